"""steep_cases.py NAME...: the C code of NAME.mpc gives the moves of NAME.csv."""

import sys

import numpy as np
from c_law import CLaw, read_reference

for name in sys.argv[1:]:
    points, optima = read_reference(f"{name}.csv")
    for flags in ("-O2 --c-search=auto", "-O1 --c-search=scan", "-O0 --c-search=walk"):
        law = CLaw(f"{name}.mpc", *flags.split(), quiet=True)
        results, controls = law(points)
        error = np.abs(controls - optima).max() / np.ptp(law.bounds)
        assert error <= 1e-6 and not results.any(), (name, flags, error)
