import sys

import ngspice
from simulation import metrics, near

arguments = [sys.argv[1], "--scenario=load_pulse"]
measured = {(row["run"], row["event"]): row for row in ngspice.run_testbench(*arguments)}
assert len(measured) == 9 * 3

for options in ([], ["--as-built"]):
    for run in metrics(*arguments, *options)["scenarios"][0]["runs"]:
        for event, ours in enumerate(run["start"] + run["events"]):
            theirs = measured[run["run"], event]
            near("undershoot", ours["undershoot_percent"], theirs["undershoot"], 0.3)
            near("overshoot", ours["overshoot_percent"], theirs["overshoot"], 0.3)
            near("settling", ours["settling_time"], theirs["settling"], 2e-6)
            near("mean error", ours["mean_error"], theirs["mean_error"], 3e-3)
            near("ripple", ours["ripple"], theirs["ripple"], 1e-3)
