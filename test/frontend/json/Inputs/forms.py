"""Each file gives the optimum that is worked out here by hand."""

import numpy as np
from c_law import CLaw


def pair(p):
    z = np.clip((p[1] - p[0]) / 3, -1, 1)
    return [z, -z]


def boxed(p):
    first = np.clip((p[1] - 3 * p[0]) / 5, -1, 1)
    return [first, -(p[1] + first) / 3]


OPTIMA = {
    "null_bound": lambda p: [min(p[0], 1)],
    "fixed_by_equality": lambda p: [min(p[0], 1)] * 2,
    "equalities": pair,
    "row_vectors": boxed,
    # z2 = 2 + p, and z1 = z2 / 2 minimises z1^2 - z1 z2 - z2^2.
    "saddle": lambda p: [1 + p[0] / 2, 2 + p[0]],
}

for name, optimum in OPTIMA.items():
    law = CLaw(f"{name}.json", "--verify", "-Werror")
    points = np.random.default_rng(0).uniform(*law.domain.T, (200, len(law.domain)))
    assert np.abs(law(points)[1] - [optimum(p) for p in points]).max() < 1e-12, name
