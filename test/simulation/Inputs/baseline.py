"""The rivals against textbook models, and against ngspice."""

import sys
from pathlib import Path

import ngspice
import numpy as np
from simulation import metrics, near

buck, boost = (f"{sys.argv[1]}/{name}.mpc" for name in ("buck", "boost"))
safe_buck = sys.argv[3]
text = Path(sys.argv[2], "buck.mpc").read_text()
Path(safe_buck).write_text(text.replace("\ncircuit {", "\ncircuit { hold none;"))


def compensator(design, s, leads):
    lead = (1 + s / (2 * np.pi * design["zero"])) / (1 + s / (2 * np.pi * design["pole"]))
    return design["integral_gain"] / s * lead**leads


def check_loop(design, averaged, allowed_db, allowed_degrees):
    """Averaging holds far below the switching frequency."""
    curve = design["responses"]["loops"][0]["curves"][0]
    frequency = np.array(curve["frequency"])
    ours = 10 ** (np.array(curve["gain_db"]) / 20) * np.exp(1j * np.radians(curve["phase_degrees"]))
    ratio = (ours / averaged(2j * np.pi * frequency))[frequency < 10e3]
    assert len(ratio) > 20
    near("gain", abs(20 * np.log10(abs(ratio))).max(), 0, allowed_db)
    near("phase", abs(np.angle(ratio, deg=True)).max(), 0, allowed_degrees)


def check_margins(design):
    assert design["suits_all_corners"] and design["spectral_radius"] < 1
    least = design["responses"]["loops"][0]["least"]["phase_margin_degrees"]
    assert 45 <= least < 60, least


def check_in_ngspice(scenario, key, run, *arguments):
    _, *measured = ngspice.run_testbench(*arguments, f"--run={run}")
    for ours, theirs in zip(scenario[key]["runs"][run]["events"], measured, strict=True):
        near("undershoot", ours["undershoot_percent"], theirs["undershoot"], 0.1)
        near("overshoot", ours["overshoot_percent"], theirs["overshoot"], 0.15)


# The boost's zero in the right half plane, at 48 kHz, holds both crossovers down.
result = metrics(boost, "--baseline")
OFF = max(np.roots([24, -12, 0.02 * 24 / 12]))


def boost_response(s):
    coil = s * 10e-6 + 0.02
    return (OFF * 24 - coil * 2 / OFF) / (coil * (s * 100e-6 + 1 / 12) + OFF**2)


def boost_current(s):
    coil, load = s * 10e-6 + 0.02, s * 100e-6 + 1 / 12
    return (24 * load + 2) / (coil * load + OFF**2)


def boost_under_current_mode(s):
    """The peak is the mean plus half the rise, so d = (ic - iL) / ((Se + Sn / 2) T)."""
    design = result["current_mode"]
    modulator = 400e3 / (design["slope"] + 12 / 10e-6 / 2)
    inner = modulator * boost_response(s) / (1 + modulator * boost_current(s))
    return compensator(design, s, 1) * inner


type3 = result["baseline"]
# The ripple that reaches the comparator grows with the load, which moves the resonance a little.
check_loop(type3, lambda s: compensator(type3, s, 2) * boost_response(s), 1.5, 5)
check_loop(result["current_mode"], boost_under_current_mode, 0.3, 3)
# The current falls fastest from 24 V to 9 V across 8 uH.
near("slope", result["current_mode"]["slope"], 15 / 8e-6, 0.06e6)
for key in ("baseline", "current_mode"):
    check_margins(result[key])
    assert 2e3 < result[key]["crossover"] < 48e3 / 3

result = metrics(buck, "--scenario=load_pulse", "--baseline")
(scenario,) = result["scenarios"]
for key, flag in (("baseline", "--baseline"), ("current_mode", "--baseline=current-mode")):
    check_margins(result[key])
    for run in scenario[key]["runs"]:
        near("an integrator's error", run["start"][0]["mean_error"], 0, 1e-4)
    check_in_ngspice(scenario, key, 4, buck, flag)

# The steps come as a period starts: the best moment for a comparator, and the worst for a hold.
worst = scenario["worst_moment"]
for key, runs, least, most in [
    ("design", scenario["runs"], 0, 0.01),
    ("baseline", scenario["baseline"]["runs"], 0.2, 1),
    ("current_mode", scenario["current_mode"]["runs"], 0.2, 1.5),
]:
    written = max(run["events"][0]["undershoot_percent"] for run in runs)
    assert least <= worst[key]["undershoot_percent"] - written <= most, (key, worst, written)
    for figure, limit in worst["limit"].items():
        assert worst[key][figure] >= limit, (key, worst)

# With the program's lag, soft start and current limit, neither harms the load.
result = metrics(safe_buck, "--baseline", "--scenario=power_up")
(scenario,) = result["scenarios"]
for key, flag in (("baseline", "--baseline=type3"), ("current_mode", "--baseline=current-mode")):
    check_margins(result[key])
    peaks = {each["signal"]: each["worst"] for each in scenario[key]["expectations"][:2]}
    assert peaks["vo"] < 5.15 and peaks["iL"] < 24, peaks
    rows = ngspice.run_testbench(safe_buck, flag, "--scenario=power_up", "--run=1")
    (theirs,) = (row for row in rows if "settling" in row)
    ours = scenario[key]["runs"][1]["start"][0]
    near("settling", ours["settling_time"], theirs["settling"], 15e-6)
    near("overshoot", ours["overshoot_percent"], theirs["overshoot"], 0.15)

# The guard of a program with a hold is made for the valley. It must leave a rival its full load.
check_margins(
    metrics(f"{sys.argv[2]}/boost.mpc", "--baseline=type3", "--scenario=load_step")["baseline"]
)

# Nor does it slow a rival at a corner where it only just acts.
with open(f"{sys.argv[2]}/boost.mpc") as example:
    text = example.read()
crossovers = []
for amperes in 18, 25:
    with open(sys.argv[3], "w") as file:
        file.write(text.replace("limit iL <= 18A", f"limit iL <= {amperes}A"))
    rival = metrics(sys.argv[3], "--baseline=current-mode", "--scenario=load_step")["current_mode"]
    check_margins(rival)
    crossovers.append(rival["crossover"])
near("crossover", crossovers[0], crossovers[1], 1)
