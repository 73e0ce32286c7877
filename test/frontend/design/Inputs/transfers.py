"""Transfer functions against their formulas, and the ranges of their states against runs."""

import re

import numpy as np
from mpc_source import formula_rows, formulas, model, modes, problem_ir

random = np.random.default_rng(5)


def compile_plant(body, domain=""):
    return problem_ir(f"""
      plant P(k = 2, a: s = 3s, b: s = 0.5s, T: s = 1.2s) {{ input u, v; disturbance w; {body} }}
      controller c {{
        plant P; sample 1s; horizon 9; minimize u^2 + v^2;
        constrain -1 <= u <= 2, 0 <= v <= 1; domain w in [-1, 1]{domain};
      }}""")


def check(body, response, states, domain=""):
    """`response` is from [u, v, w] to the last output, for parameters that are not nominal."""
    ir = compile_plant(body, domain)
    assert len(re.findall(r"^ *state ", ir, re.M)) == states, ir
    parameters = dict(zip("kabT", random.uniform(0.5, 3, size=4), strict=True))
    values = formulas(ir, parameters)
    for s in (0.05j, 0.7j, 0.2 + 4j):
        rows = modes(ir, parameters)[0].astype(complex)
        for time, terms in re.findall(r"delayed (%\d+) \{(.*?)\}", ir, re.S):
            rows += np.exp(-s * values[time]) * np.array(formula_rows(terms, values))
        x = np.linalg.solve(s * np.eye(states) - rows[:states, :states], rows[:states, states:-1])
        found = rows[-1, :states] @ x + rows[-1, states:-1]
        np.testing.assert_allclose(found, response(s, **parameters), atol=1e-12, err_msg=body)
    return ir


def ranges(ir):
    return np.array(re.findall(r"^  parameter \S+\.x\d+\S* in \[(.*), (.*?)\]", ir, re.M), float)


check(
    "output y = k * exp(-s * T) / ((1 + s * a) * (1 + s * b)) * (u - w);",
    lambda s, k, a, b, T: k * np.exp(-s * T) / (1 + s * a) / (1 + s * b) * np.array([1, 0, -1]),
    2,
)
# Different lags, a shared one, and a zero.
check(
    """let G = 1 / (1 + s * a);
       output y = G * (1 - s * T) / (1 + s * b) * u + G * w
                  + exp(-T * s) * k / (1 + 7s * s) * v;""",
    lambda s, k, a, b, T: [
        (1 - s * T) / (1 + s * a) / (1 + s * b),
        np.exp(-s * T) * k / (1 + 7 * s),
        1 / (1 + s * a),
    ],
    3,
)
# Feed-through, a repeated pole, and two dead times on one input.
check(
    "output y = ((1 + s * b) / (1 + s * a))^2 * (1 - k * exp(-s * T)) * exp(-s * b) * u + v;",
    lambda s, k, a, b, T: [
        ((1 + s * b) / (1 + s * a)) ** 2 * (1 - k * np.exp(-s * T)) * np.exp(-s * b),
        1,
        0,
    ],
    2,
)
# An output that reads another shares its states, and so does an equation.
check(
    """state x; der(x) = (y - x + exp(-s * T) * w) * 2/s;
       output y = u / (1 + s * a), z = (y + x) / (1 + s * b);""",
    lambda s, k, a, b, T: (
        np.array([(1 + 2 / (s + 2)) / (1 + s * a), 0, 2 * np.exp(-s * T) / (s + 2)]) / (1 + s * b)
    ),
    3,
    ", x in [-5, 5]",
)

# The range of a resonant state holds the worst run, and is not much wider.
ir = check(
    "output y = k * (1 + s * b) / ((s * a)^2 + 0.2 * s * a + 1) * (u + w);",
    lambda s, k, a, b, T: k * (1 + s * b) / ((s * a) ** 2 + 0.2 * s * a + 1) * np.array([1, 0, 1]),
    2,
)
rows = model(ir, ["y.x1", "y.x2", "u", "v", "w"])[0][:2]
impulses = np.array([np.linalg.matrix_power(rows[:, :2], k) @ rows[:, 2] for k in range(600)])
for sign, side in ((-1, 0), (1, 1)):
    worst = (impulses * np.where(sign * impulses > 0, 3, -2)).sum(axis=0)
    assert np.all((1 < ranges(ir)[:, side] / worst) & (ranges(ir)[:, side] / worst < 1.3))

# The range of a double integrator bounds its speed: that from which it can just brake in time.
ir = check(
    "output y = u / (s * a)^2;",
    lambda s, k, a, b, T: [1 / (s * a) ** 2, 0, 0],
    2,
    ", y in [-10, 10]",
)
rates = modes(ir)[0]
speed = abs(ranges(ir)[1] * rates[0, 1]).max()
fastest = np.sqrt(2 * 20 * 2 / 9)
assert list(ranges(ir)[0]) == [-10, 10] and fastest < speed < 2 * fastest, speed
