import re
import sys
from pathlib import Path

import ngspice
import numpy as np
from guarded_model import Design
from simulation import near, output_of, waves

source, program = Path(sys.argv[1]).read_text(), Path(sys.argv[2])
source = source.replace("// hold", "hold none;").replace("let q = 30", "let q = 200")
script = "scenario step { duration 100us; start off, vC = 4.7V; at 61us set io = 10A over 20ns; }"
program.write_text(re.sub(r"scenario ordeal.*", script, source, flags=re.S))
design = Design(output_of(program, "--emit=ir"))

point = (
    "i(vl)",
    "v(z)",
    "(i(vl) - v(out) / 5 - (v(out) - v(z)) / 5m)",
    "0",
    "(v(r) + v(w) - 5)",
    "1",
)
first, second = (
    " + ".join(f"({a}) * {b}" for a, b in zip(law, point, strict=True)) for law in design.laws
)
low, high = design.range
# The ramp and the integrator charge 1 uF each, and 1 kS holds them at their bounds.
netlist = f"""
bsw sw 0 v = 25 * (1 + tanh(2000 * (v(d) - v(saw))))
vl sw a 0
rl a b 10m
l1 b out 8.2u ic=0
resr out c 5m
c1 c 0 250u ic=4.7
rload out 0 5
iload out 0 pwl(0 0 61u 0 61.02u 10)
bz 0 z i = v(out) - v(z)
cz z 0 1.25u ic=0
br 0 r i = {design.rate * 1e-6} + 1k * (max(0, min(v(out) - {design.behind}, 5) - v(r))
+ - max(0, v(r) - min(5, v(out) + {design.lead})))
cr r 0 1u ic={4.7 * 5 / 5.005 - design.behind}
bw 0 w i = {1e-6 / design.time} * (v(r) - v(out))
+ + 1k * (max(0, {low} - v(w)) - max(0, v(w) - {high}))
cw w 0 1u ic=0
blaw law 0 v = max(0, min(min({first}, {second}),
+ min(1, ({design.guard[0]}) * i(vl) + {design.guard[1]})))
rlag law d 1k
clag d 0 {design.lag / 1e3} ic=-0.01
vsaw saw 0 pulse(0.002 1.001 0 1.998u 1n 1p 2u)
"""
time, current, vo = ngspice.simulate(netlist, "tran 1n 100u 0 2n uic", ["i(vl)", "v(out)"]).T
ours = waves(program)
shown = ours["time"] > 1e-6
near("gap in iL", np.abs(ours["iL"] - np.interp(ours["time"], time, current))[shown].max(), 0, 0.4)
near("gap in vo", np.abs(ours["vo"] - np.interp(ours["time"], time, vo))[shown].max(), 0, 4e-3)
near("lowest vo", ours["vo"][ours["time"] > 61e-6].min(), vo[time > 61e-6].min(), 2e-3)
