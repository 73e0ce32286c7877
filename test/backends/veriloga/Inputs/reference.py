"""reference.py FILE CSV FLAGS...: with the clock high, the module gives the reference law.

Every parameter of FILE must have a pin.
"""

import re
import sys
from pathlib import Path

import numpy as np
from c_law import read_reference
from evas_run import Module, staircase

source, reference, *levels = sys.argv[1:]
points, optimal = read_reference(reference)
PERIOD = 1e-7
for level in levels:
    module = Module(source, level)
    # The head comment says what each pin carries: "// il in 0.1 iL + 1.5 volts".
    scales = [
        (float(gain or 1), float(offset.replace(" ", "") or 0))
        for gain, offset in re.findall(
            r"^//   \w+ +(?:in|out) +([\d.e+-]+ )?\S+( [+-] \S+)? volts", module.text, re.M
        )
    ]
    size = points.shape[1]
    assert len(scales) == size + optimal.shape[1]
    inputs = {
        port: staircase(gain * column + offset, PERIOD)
        for port, (gain, offset), column in zip(module.ports, scales, points.T, strict=False)
    }
    waves = module.simulate({**inputs, "clk": 5, "vdd": 5}, len(points) * PERIOD, PERIOD / 10)
    times = PERIOD * (np.arange(len(points)) + 0.7)
    for port, (gain, offset), wanted in zip(
        module.ports[size:], scales[size:], optimal.T, strict=False
    ):
        found = (np.interp(times, waves["time"], waves[port]) - offset) / gain
        error = np.abs(found - wanted).max() / np.ptp(wanted)
        print(Path(source).stem, level, port, f"error {error:.1e} of the range")
        assert error < 1e-6
