import os
import subprocess
import sys

import numpy as np
from simulation import metrics, near, waves

buck, electrolytic = (f"{sys.argv[1]}/{name}.mpc" for name in ("buck", "buck_electrolytic"))


def random_runs(file, scenario, runs, *options):
    result = metrics(file, f"--scenario={scenario}", f"--monte-carlo={runs}", *options)
    return result["scenarios"][0]["monte_carlo"]


def largest(spread):
    return max(-spread["min"], spread["max"])


def check_published_figures():
    (event,) = random_runs(buck, "full_load", 500)["events"]
    near("median undershoot", event["undershoot_percent"]["median"], 3.9, 3.9 / 5)
    near("worst undershoot", event["undershoot_percent"]["max"], 4.8, 4.8 / 5)
    near("worst mean error", largest(event["mean_error"]), 11e-3, 11e-3 / 5)


def check_both_capacitors():
    for file, esr in [(buck, 5e-3), (electrolytic, 50e-3)]:
        for scenario in ("full_load", "line_step"):
            result = random_runs(file, scenario, 500)
            (event,) = result["events"]
            assert result["passed_runs"] == result["runs"] == 500
            # The inductor's ripple of 1.1 A flows through the capacitor's resistance.
            near("median ripple", event["ripple"]["median"], 1.1 * esr, 1.1 * esr / 5)
            if scenario == "line_step":
                assert largest(event["mean_error"]) < event["ripple"]["max"]
            elif file == electrolytic:
                # So does the whole step of the load, at first.
                drop = 100 * esr * (15 - 5 / 3.681) / 5
                near("median undershoot", event["undershoot_percent"]["median"], drop, drop / 5)


def check_statistics():
    """Against the waves of the same runs."""
    options = [buck, "--scenario=full_load", "--monte-carlo=40", "--seed=7"]
    result = metrics(*options)["scenarios"][0]["monte_carlo"]
    columns = waves(*options)
    lows = [columns["vo"][columns["run"] == run].min() for run in range(40)]
    undershoots = 100 * (1 - np.array(lows) / 5)
    spread = result["events"][0]["undershoot_percent"]
    for key, share in [("min", 0), ("p5", 5), ("median", 50), ("p95", 95), ("max", 100)]:
        expected = np.percentile(undershoots, share, method="inverted_cdf")
        near(key, spread[key], expected, 1e-3 * expected)
    assert spread["worst_run"] == undershoots.argmax()
    errors = np.abs(columns["vo"] - 5)
    assert result["worst"]["run"] == columns["run"][errors.argmax()]

    (envelope,) = result["envelopes"]
    near("envelope", min(envelope["min"]), min(lows), 1e-6)
    late = np.abs(columns["time"] - envelope["time"][-1]) <= 0.5e-6 + 1e-12
    near("end of envelope", envelope["max"][-1], columns["vo"][late].max(), 1e-6)

    (replayed,) = metrics(*options, f"--run={result['worst']['run']}")["scenarios"][0]["runs"]
    assert replayed == result["worst"]
    assert random_runs(buck, "full_load", 40, "--seed=8")["worst"]["values"] != replayed["values"]

    # The step is 15 A less the drawn load's current, so it shows the draw.
    loads = [5 / (15 - columns["io"][columns["run"] == run][-1]) for run in range(40)]
    assert 0.333 <= min(loads) < 1.2 and 6.2 < max(loads) <= 7.029


def check_parts_are_drawn():
    exact, built = (random_runs(buck, "line_step", 200, *more) for more in ([], ["--as-built"]))
    widths = [
        each["events"][0]["mean_error"]["max"] - each["events"][0]["mean_error"]["min"]
        for each in (exact, built)
    ]
    assert widths[1] > widths[0] and built["worst"]["parts"] and "parts" not in exact["worst"]


def check_memory():
    def peak_kilobytes(runs):
        command = ["empcc", buck, "--emit=metrics", "--scenario=line_step", f"--monte-carlo={runs}"]
        done = subprocess.run(["time", "-f", "%M", *command], capture_output=True, check=True)
        return int(done.stderr.split()[-1])

    near("peak memory", peak_kilobytes(12000), peak_kilobytes(1200), 2500)


check_published_figures()
check_both_capacitors()
check_statistics()
check_parts_are_drawn()
if not os.environ["EMPCC_SANITIZE"]:
    check_memory()
