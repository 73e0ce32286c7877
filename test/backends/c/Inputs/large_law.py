"""large_law.py FOLDER: a law of several controls and many regions, against DAQP."""

import json
import re
import sys

import numpy as np
from c_law import CLaw
from online_qp import optima, sample_points

draw = np.random.default_rng(3)
moves, parameters, rows = 5, 3, 30
root = draw.normal(size=(moves, moves))
qp = {
    "H": root @ root.T + np.eye(moves),
    "f": np.zeros(moves),
    "F": 30 * draw.normal(size=(moves, parameters)),
    "A": draw.normal(size=(rows, moves)),
    "b": draw.uniform(1, 2, rows),
    "B": 1.2 * draw.normal(size=(rows, parameters)),
    "lb": -np.ones(parameters),
    "ub": np.ones(parameters),
}
qp = {key: value.tolist() for key, value in qp.items()}
source = f"{sys.argv[1]}/large.json"
with open(source, "w") as file:
    json.dump(qp, file)

points = sample_points(qp, 4000)
optimal = optima(qp, points)
feasible = ~np.isnan(optimal[:, 0])
assert 100 < feasible.sum() < 3900, feasible.sum()
span = np.ptp(optimal[feasible], axis=0)


def worst_case(law):
    return int(re.findall(r"Worst case: +(\d+)", law.text)[0])


scan = CLaw(source, "-O0", "--c-search=scan")
for flags in ([], ["--c-type=fixed"], ["--c-type=float"]):
    law = CLaw(source, "-O0", *flags)
    results, controls = law(points)
    error = np.abs(controls - optimal)[feasible].max(axis=0)
    print(flags, "error", error / span, "worst case", worst_case(law), "of", worst_case(scan))
    assert "by a walk" in law.text and ("law_bends" in law.text) == (not flags)
    assert (results == ~feasible).all()
    assert (error <= (np.minimum(law.errors, 1e-3 * span) if flags else 1e-8 * span)).all()
    assert worst_case(law) < worst_case(scan) / 4
