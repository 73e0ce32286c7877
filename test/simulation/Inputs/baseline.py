import sys

import ngspice
import numpy as np
from simulation import metrics, near

buck, boost = (f"{sys.argv[1]}/{name}.mpc" for name in ("buck", "boost"))


def buck_response(s):
    output = 1 / (1 / 3.681 + 1 / (5e-3 + 1 / (s * 250e-6)))
    return 50 * output / (output + s * 8.2e-6)


def boost_response(s):
    off = max(np.roots([24, -12, 0.02 * 24 / 12]))
    coil = s * 10e-6 + 0.02
    return (off * 24 - coil * 2 / off) / (coil * (s * 100e-6 + 1 / 12) + off**2)


def check_design(design, plant):
    s = 2j * np.pi * design["crossover"]
    lead = (1 + s / (2 * np.pi * design["zero"])) / (1 + s / (2 * np.pi * design["pole"]))
    loop = design["integral_gain"] / s * lead**2 * plant(s)
    near("loop gain at the crossover", abs(loop), 1, 0.01)
    near("phase margin", 180 + np.angle(loop, deg=True), 60, 0.5)


result = metrics(buck, "--scenario=load_pulse", "--baseline")
check_design(result["baseline"], buck_response)
near("crossover", result["baseline"]["crossover"], 50e3, 1)
runs = result["scenarios"][0]["baseline"]["runs"]
for run in runs:
    # An integrator leaves no error at rest.
    near("mean error at rest", run["start"][0]["mean_error"], 0, 1e-4)

_, *measured = ngspice.run_testbench(buck, "--baseline", "--run=4")
for ours, theirs in zip(runs[4]["events"], measured, strict=True):
    near("undershoot", ours["undershoot_percent"], theirs["undershoot"], 0.1)
    near("overshoot", ours["overshoot_percent"], theirs["overshoot"], 0.1)
    near("settling", ours["settling_time"], theirs["settling"], 2e-6)

# The boost's zero in the right half plane, at 48 kHz, holds the crossover down.
result = metrics(boost, "--baseline")
check_design(result["baseline"], boost_response)
assert 2e3 < result["baseline"]["crossover"] < 48e3 / 2
assert abs(result["scenarios"][0]["baseline"]["runs"][0]["events"][0]["mean_error"]) < 0.24
