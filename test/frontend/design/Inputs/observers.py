"""`observe`, against SciPy's Riccati solvers and in loops with plants that are written here."""

import re

import numpy as np
from mpc_source import affine, mpqp, problem_ir, recursion
from online_qp import optima
from scipy.linalg import expm, solve_continuous_are, solve_discrete_are


def filters(ir):
    """der(z) and the parameters, over [sensors; z; held controls; 1]."""
    board = ir[ir.index("  board") :].split("recursion {")[0].replace('"', "")
    times = dict(re.findall(r"filter (\S+) tau (\S+)", board))
    held = [f"prev({u})" for u in re.findall(r"drive (\S+)", board)]
    names = [*re.findall(r"sense (\S+)", board), *times, *held]
    rates = [
        (affine(text, names) - affine(z, names)) / float(times[z])
        for z, text in re.findall(r"input (\S+) = (.*)", board)
    ]
    rows = [affine(text, names) for text in re.findall(r"parameter \S+ = (.*)", board)]
    return np.array(rates), np.array(rows)


# A spring with an unknown force. The drifts are the documented shares of the ranges.
ir = problem_ir("""
  plant P { state x[2]; input u; disturbance w; output y = x[1] + 2;
            der(x) = ([0, 1; -4, -0.4] * x + [0; 1] * (u + w)) / 1s; }
  controller c { plant P; sample 10ms; horizon 3; observe y noise 0.02; minimize x^2 + u^2;
                 domain x[1] in [-1, 1], x[2] in [-3, 3], w in [-5, 5]; }""")
a, b, c = np.array([[0, 1, 0], [-4, -0.4, 1], [0, 0, 0]]), np.array([0, 1, 0]), np.eye(3)[:1]
period, q, r = 0.01, np.diag(np.square([2 * 3e-4, 6 * 3e-4, 10 * 3e-3])), np.array([[0.02**2]])
flow = expm(period * np.block([[a, b[:, None]], [np.zeros(4)]]))[:3]
p = solve_discrete_are(flow[:, :3].T, c.T, q, r)
gain = p @ c.T / (c @ p @ c.T + r)
corrected = np.hstack([gain, np.eye(3) - gain @ c, 0 * gain, -2 * gain])
found = recursion(ir)
np.testing.assert_allclose(found.parameters, corrected, atol=1e-9)
np.testing.assert_allclose(found.next, flow @ np.vstack([corrected, np.eye(6)[4]]), atol=1e-9)
np.testing.assert_allclose(found.initial @ [2.5, 0, 0, 0, 7, 1], [0.5, 0, 0], atol=1e-6)

gain = solve_continuous_are(a.T, c.T, q / period, r * period) @ c.T / (r * period)
rates, rows = filters(ir)
for s in (0, 3j, 40j):
    wanted = np.linalg.solve(s * np.eye(3) - a + gain @ c, np.column_stack([gain, b, -2 * gain]))
    z = np.linalg.solve(s * np.eye(3) - rates[:, 1:4], rates[:, [0, 4, 5]])
    np.testing.assert_allclose(rows[:, 1:4] @ z + rows[:, [0, 4, 5]], wanted, atol=1e-8)

# A buck's continuous observer, fed with the means, gives the state at the period's start: for
# 5 V from 20 V the current is 0.375 A below its mean.
ir = problem_ir("""
  import converters;
  controller c {
    plant Buck(L = 10uH, C = 100uF, esr = 5mOhm, load = 5Ohm, Vin = 20V);
    sample 500kHz; horizon 3; target vo = 5V; observe iL noise 1mA, vo noise 1mV, vin noise 0.1V;
    minimize (vo - ref(vo))^2 + (d - ref(d))^2; constrain 0 <= d <= 1;
    domain [iL; io] in [-5A, 9A], vC in [0, 6V], vin in [-5V, 5V];
  }""")
rates, rows = filters(ir)
assert max(abs(np.linalg.eigvals(rates[:, 3:6]))) <= 500e3
sources = np.array([4, 5, 0, 0, 0, 0, 0.25, 1.0])
sources[3:6] = -np.linalg.solve(rates[:, 3:6], rates @ sources)
np.testing.assert_allclose(rows @ sources, [4 - 0.375, 5, 3, 0], atol=2e-3)


def settle(source, paths, goals, loss, period, periods):
    """`paths[i][j]` is the gain, lags and dead time from input j, less its loss, to output i."""
    qp, controller = mpqp(source), recursion(problem_ir(source))
    fine, inputs = 10, len(paths[0])
    states = [[np.zeros(len(lags)) for _, lags, _ in row] for row in paths]
    applied, held, memory = [], np.zeros(inputs), np.zeros(len(controller.cells))
    for k in range(periods):
        y = [sum(x[-1] for x in row) for row in states]
        sources = [*y, *goals, *memory]
        p = np.clip(controller.parameters @ [*sources, *held, 1], qp["lb"], qp["ub"])
        held = optima(qp, p[None])[0] if inputs == 1 else unconstrained(qp, p)[:inputs]
        memory = controller.next @ [*sources, *held, 1]
        for _ in range(fine):
            applied.append(held - (loss if k > periods / 3 else 0))
            for row, xs in zip(paths, states, strict=True):
                for j, ((gain, lags, dead), x) in enumerate(zip(row, xs, strict=True)):
                    late = len(applied) - 1 - round(dead / period * fine)
                    drive = [gain * applied[late][j] if late >= 0 else 0, *x[:-1]]
                    x += (drive - x) * -np.expm1(-period / fine / np.array(lags))
    return np.array(y)


def unconstrained(qp, p):
    return -np.linalg.solve(qp["H"], qp["F"] @ p + qp["f"])


FURNACE = """
  plant Furnace { input power: W; disturbance loss: W;
    output rise = 0.8K/W * exp(-s * 12s) / ((1 + s * 90s) * (1 + s * 15s)) * (power - loss); }
  controller furnace {
    plant Furnace; sample 6s; horizon 20; blocking 3; reference goal: K; observe rise noise 0.1K;
    minimize (rise - goal)^2 + 0.01 * delta(power)^2; constrain 0 <= power <= 400W;
    domain goal in [0, 240K], loss in [-120W, 120W], prev(power) in [0, 400W];
  }"""
for gain, lag in ((0.96, 72), (0.64, 108)):
    y = settle(FURNACE, [[(gain, [lag, 15], 12)]], [180], 40, 6, 300)
    np.testing.assert_allclose(y, 180, atol=1e-3)

# Wood and Berry's column (1973), sampled so that no dead time is whole, with its gains 10 % high.
COLUMN = """
  plant Column { input u[2]; disturbance w[2];
    output y = [12.8 * exp(-s * 1s) / (1 + s * 16.7s), -18.9 * exp(-s * 3s) / (1 + s * 21s)
                6.6 * exp(-s * 7s) / (1 + s * 10.9s), -19.4 * exp(-s * 3s) / (1 + s * 14.4s)]
               * (u - w); }
  controller column {
    plant Column; sample 2s; horizon 20; blocking 2; reference r[2]; observe y noise 0.05;
    minimize (y - r)^2 + 50 * delta(u)^2; domain [r; w; prev(u)] in [-1, 1];
  }"""
paths = [[(14.1, [16.7], 1), (-20.8, [21], 3)], [(7.3, [10.9], 7), (-21.3, [14.4], 3)]]
y = settle(COLUMN, paths, [0.5, -0.3], np.array([0.1, -0.05]), 2, 400)
np.testing.assert_allclose(y, [0.5, -0.3], atol=1e-4)
