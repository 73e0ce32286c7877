import sys

import numpy as np
from simulation import metrics, near, waves

program = sys.argv[1]
found = metrics(program)
for run, late in enumerate((2.3, 1.84, 3)):
    ours = waves(program, f"--run={run}")
    time = ours["time"]
    held = np.interp(np.arange(200) + 0.5, time, ours["u"])

    def after(start, time=time, late=late):
        return np.maximum(time - start - late, 0)

    # Sums of the responses to steps and to slopes.
    exact = sum(
        2 * step * (1 - np.exp(-after(k) / 5)) for k, step in enumerate(np.diff(held, prepend=0))
    )
    for start, slope in ((40.2, -1 / 1.5), (41.7, 1 / 1.5)):
        exact += 2 * slope * (after(start) - 5 * (1 - np.exp(-after(start) / 5)))
    near("gap in y", np.abs(ours["y"] - exact).max(), 0, 1e-9)

    # The sample at 6 s is the first whose last preview, 5 s on, sees the step. It acts 1 s later.
    assert np.flatnonzero(np.abs(held) > 1e-9)[0] == 7
    near("y at the end", ours["y"][-1], 2, 1e-4)
    near("goal", found["scenarios"][0]["runs"][run]["events"][0]["goal"], 2, 1e-6)

    if run == 1:
        # Prony's method: the poles of the run's tail.
        tail = np.diff(held)[52:85]
        order = 4
        rows = np.array([tail[k : k + order] for k in range(len(tail) - order)])
        weights = 1 / np.abs(rows).max(axis=1)
        fit = np.linalg.lstsq(rows * weights[:, None], tail[order:] * weights, rcond=1e-7)[0]
        radius = np.abs(np.roots([1, *-fit[::-1]])).max()
        corner = next(c for c in found["stability"]["corners"] if c["values"].get("late", 9) < 2)
        near("spectral radius", corner["spectral_radius"], radius, 5e-3)
