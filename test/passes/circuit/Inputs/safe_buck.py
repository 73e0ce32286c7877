"""The circuit of safe_buck.mpc on a converter that is written here, apart from the testbench.

Every run starts with the supply at 0 V, and nothing sets a node of the controller. The limits are
the program's own `expect`s. Arguments: the name of a case, then those of empcc.
"""

import itertools
import sys

import ngspice
import numpy as np

US = 1e-6
PERIOD = 2 * US
case, *arguments = sys.argv[1:]
library = ngspice.compile_library(*arguments, "-Werror")
assert ".ic" not in library.text


def steps(first, *changes):
    """A source that starts at `first`, and at each (microseconds, value) moves within 20 ns."""
    points, value = [f"0 {first}"], first
    for at, new in changes:
        points.append(f"{at * US:.9g} {value} {at * US + 20e-9:.9g} {new}")
        value = new
    return f"PWL({' '.join(points)})"


def run(
    microseconds,
    *,
    inductance,
    vdd,
    vin,
    load,
    shorts=(),
    pulses=(),
    charge=0,
    bank=(250e-6, 5e-3),
    step="20n",
):
    """Time in microseconds, vo and iL. The switches are open for the first 10 us."""
    deck = f"""{library.text}
Vdd vdd 0 PWL(0 0 5u {vdd})
Vtick tick 0 PULSE(0 1 {0.9 * PERIOD - 2e-9} 2n 2n {0.1 * PERIOD - 4e-9} {PERIOD})
Bclk clk 0 V=V(tick)*V(vdd)
Vsaw saw 0 PULSE(0.5 1.499 0 {PERIOD - 2e-9} 1n 1n {PERIOD})
Vrun run 0 {steps(0, (10, 1))}
Bgate 0 gate I=0.5+0.5*tanh(400*(V(d)-V(saw)))
Rgate gate 0 1
Cgate gate 0 2n
Bswitch sw 0 V=V(run)*{vin}*V(gate)+(1-V(run))*V(vo)
Vsense sw coil 0
Rcoil coil mid 10m
Lcoil mid vo {inductance} ic=0
Resr vo cap {bank[1]}
Cout cap 0 {bank[0]} ic={charge}
Vload load 0 {steps(1 / load, *((at, 1 / ohms) for at, ohms in shorts))}
Bload vo 0 I=V(vo)*V(load)
Iload vo 0 {steps(0, *pulses)}
Bil il 0 V=1.5+0.1*I(Vsense)
Vvin vin 0 {2 + 0.04 * (vin - 50)}
X1 {" ".join(library.ports)} {library.name}"""
    waves = ngspice.simulate(
        deck, f"tran {step} {microseconds}u 0 {step} uic", ["v(vo)", "i(vsense)"]
    )
    return waves[:, 0] / US, waves[:, 1], waves[:, 2]


def check(what, found, least=-np.inf, most=np.inf):
    print(f"{what}: {found:.4f}")
    assert least <= found <= most, (what, least, most)


def check_mean(time, vo, end):
    grid = np.linspace(end - 20, end, 4000, endpoint=False)
    check(f"mean error at {end} us", np.interp(grid, time, vo).mean() - 5, -5e-3, 5e-3)


def between(time, wave, start, end):
    return wave[(time >= start) & (time < end)]


def starts_and_survives(least_peak, **corner):
    time, vo, current = run(1440, shorts=[(640, 0.01), (760, 5)], **corner)
    check("time to half", time[np.argmax(vo > 2.5)], 225, 285)
    check("peak at power-up", between(time, vo, 0, 640).max(), most=5.1)
    check("current at power-up", between(time, current, 0, 640).max(), most=24)
    check_mean(time, vo, 640)
    check("current in the short", current.max(), least_peak, 24)
    check("peak after the short", between(time, vo, 760, 1440).max(), most=5.15)
    check_mean(time, vo, 1440)


def starts_charged():
    time, vo, current = run(420, inductance=6.56e-6, vdd=4.9, vin=50, load=100, charge=2.5)
    check("least vo", vo.min(), least=2.3)
    check("most vo", vo.max(), most=5.1)
    check("least current", current.min(), least=-4)
    check_mean(time, vo, 420)


def takes_pulses(vin, undershoot=3.1, overshoot=7.3, vdd=5):
    """From a charged output, to save the time of the ramp: one pulse in each quarter period."""
    starts = [120 + 160.5 * k for k in range(4)]
    pulses = [change for at in starts for change in ((at, 10), (at + 60, 0))]
    time, vo, _ = run(780, inductance=8.2e-6, vdd=vdd, vin=vin, load=5, pulses=pulses, charge=4.9)
    check("undershoot", 100 * (1 - between(time, vo, 120, 780).min() / 5), 1, undershoot)
    check("overshoot", 100 * (between(time, vo, 120, 780).max() / 5 - 1), 5, overshoot)
    check_mean(time, vo, 780)


def repeats_each_period():
    """At the corners, kicked by the start and a load step, the current has one peak a period."""
    for inductance, *bank, vin in itertools.product(
        (6.56e-6, 9.84e-6), (225e-6, 275e-6), (2.5e-3, 7.5e-3), (25, 75)
    ):
        corner = {"inductance": inductance, "bank": bank, "vin": vin}
        # Longer steps move the edges by enough to pass for an oscillation. At the low supply the
        # slope is gentler, and the start rings for longer.
        end, step = (100, "3n") if vin == 75 else (160, "8n")
        time, _, current = run(end, vdd=5, load=5, charge=5, pulses=[(20, 3)], step=step, **corner)
        grid = np.linspace(end - 20, end, 2000, endpoint=False)
        periods = np.interp(grid, time, current).reshape(10, -1)
        slopes = np.sign(np.diff(periods[:, 4:]))
        check(f"{corner}: closings", (np.diff(slopes) > 0).sum(axis=1).max(), most=1)
        # A second difference is four times a subharmonic, and little of a slow ring.
        check("alternation of the peak", np.abs(np.diff(periods.max(axis=1), 2)).max(), most=0.05)


CASES = {
    # The guard is designed for the first, where the current must come within 2 % of its limit.
    "steep": lambda: starts_and_survives(23.52, inductance=6.56e-6, vdd=5.1, vin=75, load=0.34),
    "gentle": lambda: starts_and_survives(23, inductance=9.84e-6, vdd=4.9, vin=25, load=100),
    "charged": starts_charged,
    "pulses-low": lambda: takes_pulses(40, vdd=5.1),
    "pulses-high": lambda: takes_pulses(60, vdd=4.9),
    # Those of examples/fast_buck.mpc, whose guard gives up more of the current.
    "fast-steep": lambda: starts_and_survives(22, inductance=6.56e-6, vdd=5.1, vin=75, load=0.34),
    "fast-gentle": lambda: starts_and_survives(20, inductance=9.84e-6, vdd=4.9, vin=25, load=100),
    "fast-pulses": lambda: [takes_pulses(vin, 1.8, 6.7) for vin in (40, 60)],
    "corners": repeats_each_period,
}
CASES[case]()
