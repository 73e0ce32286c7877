"""replay.py FILE SCENARIO: gives the C code the simulator's samples, and expects its controls.

The same samples then go to a Cortex-M4, which must give the host's bits.
"""

import sys

import cortex_m4
import numpy as np
from c_law import CLaw

source, scenario = sys.argv[1:]
quiet = "-Wno-fast-estimate"
law = CLaw(source, quiet)
y, r, expected = law.simulated(scenario)
assert len(y) > 150
controls = np.array([law.step(*each)[1] for each in zip(y, r, strict=True)])
error = np.abs(controls - expected).max(axis=0) / np.ptp(expected, axis=0)
print("C against the simulator", error)
assert error.max() < 1e-8

law = CLaw(source, "--c-type=fixed", quiet)
y[50], y[60:65] = -1e9, 1e9
host = [law.step(*each) for each in zip(y, r, strict=True)]
bits = np.array([[result, *controls * law.control_scales] for result, controls in host])
for level in ("-O0", "-Os", "-O2"):
    assert (cortex_m4.run(law.text, law.numbers(y, r), level, False).outputs == bits).all()
