import sys

import numpy as np
from buck_model import PERIOD, Buck
from simulation import metrics, near, waves

buck, table = sys.argv[1:]
runs = metrics(buck, "--scenario=load_pulse")["scenarios"][0]["runs"]
columns = waves(buck)
assert list(columns) == ["run", "time", "iL", "vC", "vo", "d", "io", "vin"]

for run, row in zip(runs, np.genfromtxt(table, delimiter=",", names=True), strict=True):
    assert run["values"] == {"load": row["load_ohm"], "vin": row["vin_volt"]}
    rise, fall = run["events"]
    near("undershoot", rise["undershoot_percent"], row["undershoot_percent"], 0.05)
    near("overshoot", fall["overshoot_percent"], row["overshoot_percent"], 0.05)
    near("settling", 1e6 * rise["settling_time"], row["settle_us"], 0.3)
    near("recovery", 1e6 * fall["settling_time"], row["recover_us"], 0.3)
    near("mean error", 1e3 * rise["mean_error"], row["mean_error_mv"], 0.5)
    near("ripple", 1e3 * rise["ripple"], row["ripple_mv"], 0.5)
    own = columns["run"] == run["run"]
    near("least iL", columns["iL"][own].min(), row["least_iL_amp"], 0.02)
    time = columns["time"][own]
    assert time[0] == 0 and time[-1] == 400e-6
    assert 0 < np.diff(time).min() and np.diff(time).max() <= PERIOD / 20 * (1 + 1e-6)

for delay in (0, 0.5e-6):
    columns = waves(buck, "--run=5", f"--delay={delay}")
    plant = Buck(load=3, vin=10, delay=delay)
    loop, worst = plant.steady(), 0
    for period in range(200):
        plant.io = 10 if 25 <= period < 125 else 0
        time = (period + 0.55) * PERIOD
        expected = [*plant.at(loop[:3], loop[3], 0.55 * PERIOD)[:2], loop[3]]
        found = [np.interp(time, columns["time"], columns[name]) for name in ("iL", "vC", "d")]
        worst = max(worst, np.abs(np.subtract(found, expected)).max())
        loop = plant.period(loop)
    near(f"largest gap in iL, vC and d with a delay of {delay}", worst, 0, 1e-5)
