"""The figures in the warnings of design-checks.test."""

import json
import re
import sys
from pathlib import Path

import numpy as np
from buck_model import LAWS, PERIOD, Buck
from simulation import near

folder = Path(sys.argv[1])


def figure(name, pattern):
    return float(re.search(pattern, (folder / name).read_text())[1])


def corners(name):
    return json.loads((folder / name).read_text())["stability"]["corners"]


buck, loop, highest = Buck(io=15, vin=25), np.zeros(4), np.zeros(2)
loop[3] = np.clip(buck.demand(loop[:3], LAWS), 0, 1)
for _ in range(50):
    for time in (loop[3] * PERIOD, PERIOD / 2, PERIOD):
        state = buck.at(loop[:3], loop[3], time)
        highest = np.maximum(highest, [state[0], buck.vo(state)])
    loop = buck.period(loop)
near("current at power-up", figure("published", r"'iL' reaches (\S+) A"), highest[0], 0.6)
near("overshoot at power-up", figure("published", r"target by (\S+) V"), highest[1] - 5, 0.06)

# The law is u = 2 - 2 (x - 2), and the plant rests at x = gain u.
for corner in corners("heater.json"):
    gain = corner["values"].get("gain", 1)
    near("steady error", corner["mean_errors"]["x"], 6 * gain / (1 + 2 * gain) - 2, 1e-8)
near("the warning's error", figure("heater", r"it is (\S+) "), 2 - 4.2 / 2.4, 1e-3)
for corner in corners("integrated.json"):
    near("error with an integrator", corner["mean_errors"]["x"], 0, 1e-8)
