"""Judges controls by empcc's promise, with no code of empcc.

At a feasible point, a control must be within 1e-6 of its range of the optimum at some point within
1e-12 of the scaled domain. DAQP answers first. Where it does not confirm a value, the QP is solved
in rational arithmetic.
"""

from fractions import Fraction

import daqp
import numpy as np
from scipy.optimize import linprog

ACCURACY, NEARNESS = 1e-6, 1e-12


def _solve_linear(matrix, right):
    rows = [[*row, value] for row, value in zip(matrix, right, strict=True)]
    for i in range(len(rows)):
        pivot = next(k for k in range(i, len(rows)) if rows[k][i])
        rows[i], rows[pivot] = rows[pivot], rows[i]
        rows[i] = [entry / rows[i][i] for entry in rows[i]]
        for k, row in enumerate(rows):
            if k != i and row[i]:
                rows[k] = [a - row[i] * b for a, b in zip(row, rows[i], strict=True)]
    return np.array([row[-1] for row in rows], dtype=object)


def _dual_active_set(hessian, gradient, rows, limits):
    """The method of Goldfarb and Idnani (1983) on fractions; None if infeasible."""
    n = len(gradient)
    z, active, multipliers = _solve_linear(hessian, -gradient), [], []
    sizes = [max(abs(row)) or 1 for row in rows]
    while True:
        excess, new = max((e / sizes[i], i) for i, e in enumerate(rows @ z - limits))
        if excess <= 0:
            return z
        own = Fraction(0)
        while new not in active:
            zeros = np.full((len(active), len(active)), Fraction(0))
            kkt = np.block([[hessian, rows[active].T], [rows[active], zeros]])
            rates = _solve_linear(kkt, [*-rows[new], *[Fraction(0)] * len(active)])
            steps = [(-multipliers[j] / rate, j) for j, rate in enumerate(rates[n:]) if rate < 0]
            if rows[new] @ rates[:n]:
                steps.append(((limits[new] - rows[new] @ z) / (rows[new] @ rates[:n]), -1))
            if not steps:
                return None
            step, dropped = min(steps)
            z, own = z + step * rates[:n], own + step
            multipliers = [m + step * rate for m, rate in zip(multipliers, rates[n:], strict=True)]
            if dropped < 0:
                active, multipliers = [*active, new], [*multipliers, own]
            else:
                del active[dropped], multipliers[dropped]


class Judge:
    """For an mp-QP in empcc's JSON form."""

    def __init__(self, qp):
        self.data = {key: np.array(qp[key], float) for key in ("H", "f", "F", "A", "b", "B")}
        self.lower, self.upper = np.array(qp["lb"], float), np.array(qp["ub"], float)
        self.outputs = qp.get("outputs", len(qp["f"]))
        self._fractions = {k: np.vectorize(Fraction, "O")(v) for k, v in self.data.items()}
        self._quick, self._exact = {}, {}

    def border_points(self, count, seed=0, least_pull=1e-6):
        """Mixes of a few vertices of the feasible moves and parameters, pulled inwards."""
        draw = np.random.default_rng(seed)
        n = len(self.data["f"])
        rows = np.hstack([self.data["A"], -self.data["B"]])
        bounds = [(None, None)] * n + list(zip(self.lower, self.upper, strict=True))
        found = (
            linprog(draw.normal(size=rows.shape[1]), rows, self.data["b"], bounds=bounds).x
            for _ in range(24)
        )
        vertices = np.array([x[n:] for x in found if x is not None])
        points = np.empty((count, len(self.lower)))
        for point in points:
            chosen = vertices[draw.integers(len(vertices), size=draw.integers(1, 4))]
            point[:] = draw.dirichlet(np.ones(len(chosen))) @ chosen
            point += 10 ** draw.uniform(np.log10(least_pull), -2) * (vertices.mean(axis=0) - point)
        return np.clip(points, self.lower, self.upper)

    def quick_optimum(self, point):
        """By DAQP; NaN where it finds none."""
        if tuple(point) not in self._quick:
            data = self.data
            sizes = np.abs(data["A"]).max(axis=1)
            moved = sizes > 0
            z, _, flag, _ = daqp.solve(
                data["H"],
                data["f"] + data["F"] @ point,
                data["A"][moved] / sizes[moved, None],
                (data["b"] + data["B"] @ point)[moved] / sizes[moved],
                np.full(moved.sum(), -1e30),
                np.zeros(moved.sum(), np.intc),
                primal_tol=1e-10,
            )
            self._quick[tuple(point)] = z[: self.outputs] * (1 if flag == 1 else np.nan)
        return self._quick[tuple(point)]

    def exact_optimum(self, point):
        """None where the problem is infeasible."""
        if tuple(point) not in self._exact:
            data, p = self._fractions, np.array([Fraction(x) for x in point])
            z = _dual_active_set(
                data["H"], data["f"] + data["F"] @ p, data["A"], data["b"] + data["B"] @ p
            )
            self._exact[tuple(point)] = None if z is None else z[: self.outputs].astype(float)
        return self._exact[tuple(point)]

    def error(self, point, controls, ranges):
        """As a share of the range; 0 at an infeasible point."""
        error = (np.abs(controls - self.quick_optimum(point)) / ranges).max()
        if error <= ACCURACY / 10:
            return error
        optima = [self.exact_optimum(point)]
        if optima[0] is None:
            return 0.0
        steps = np.diag(NEARNESS * (self.upper - self.lower) / 2)
        for step in (*steps, *-steps, None):
            outside = np.maximum(
                np.min(optima, axis=0) - controls, controls - np.max(optima, axis=0)
            )
            error = max((outside / ranges).max(), 0.0)
            if error <= ACCURACY or step is None:
                break
            if (nearby := self.exact_optimum(point + step)) is not None:
                optima.append(nearby)
        return error
