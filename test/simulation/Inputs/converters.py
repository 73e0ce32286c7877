import re
import subprocess
import sys

import ngspice
import numpy as np
from simulation import metrics, near, waves


def ratio(duty):
    return duty / (1 - duty)


# vo from the mean values over a period, by the balance of volt-seconds on the inductors.
BALANCES = {
    "lossy_buck": lambda m: 12 * m["d"] - 0.015 * m["iL"],
    "two_inductor_buck": lambda m: 12 * m["d2"] - 0.006 * m["iL2"],
    "buck_boost": lambda m: -12 * ratio(m["d"]) + (0.025 / (1 - m["d"]) + 0.005 * m["d"]) * m["iL"],
    "sepic": lambda m: (12 - 0.04 * m["iL1"]) * ratio(m["d"]) - 0.04 * m["iL2"],
}

for name, balance in BALANCES.items():
    file = f"{sys.argv[1]}/{name}.mpc"
    command = ["empcc", file, "--emit=metrics", "--as-built"]
    built = subprocess.run(command, capture_output=True, text=True, check=True)
    # These programs have neither a ramp nor an integrator.
    warnings = set(re.findall(r"\[-W(.*)\]", built.stderr))
    assert warnings - {"dc-error"} == {"power-up"}, built.stderr
    result = metrics(file)
    (scenario,) = result["scenarios"]
    assert result["passed"] and scenario["expectations"]
    assert result["stability"]["verdict"] == "certified"

    # The middle run has the nominal supply.
    run = scenario["runs"][len(scenario["runs"]) // 2]
    ours = run["events"][0]
    near(f"{name}: mean error", ours["mean_error"], 0, 0.005 * abs(ours["goal"]))
    columns = waves(file, f"--run={run['run']}")
    loaded = columns["time"][columns["io"] > 0]
    grid = np.linspace(loaded[-1] - 10e-6, loaded[-1], 4000)
    means = {key: np.interp(grid, columns["time"], wave).mean() for key, wave in columns.items()}
    near(f"{name}: balance", means["vo"], balance(means), 0.003 * abs(ours["goal"]))

    rows = ngspice.run_testbench(file, f"--run={run['run']}")
    (theirs,) = (row for row in rows if (row["event"], row["signal"]) == (1, "vo"))
    near(f"{name}: undershoot in ngspice", theirs["undershoot"], ours["undershoot_percent"], 0.3)
    near(f"{name}: error in ngspice", theirs["mean_error"], 0, 0.005 * abs(ours["goal"]))
