"""Dead time, latency, preview and steps, against a simulation of the plant on a fine grid.

The cost and the constraints are plain functions of a run. Differences of them give the QP.
"""

import re

import numpy as np
from mpc_source import mpqp, problem_ir, recursion
from scipy.linalg import expm

random = np.random.default_rng(3)
FINE = 20  # Every dead time is a whole number of these parts of the period of 1 s.
PAST = 8
A = np.array([[-0.3, 0.8], [-0.2, -0.1]])
B = np.array([[1.0, 0.2, 0.5], [-0.4, 0.9, 0.3]])  # a, b, w
C = np.array([1.0, 0.5])
FLOW = expm(np.block([[A, np.eye(2)], [np.zeros((2, 4))]]) / FINE)[:2]


def run(x, signals, delays, steps):
    """The states on the fine grid. signals[PAST + k] holds during period k."""
    states = [x]
    for tick in range(steps * FINE):
        seen = [signals[PAST + (tick - round(d * FINE)) // FINE, j] for j, d in enumerate(delays)]
        states.append(FLOW @ [*states[-1], *(B @ seen + [0.1, 0])])
    return np.array(states)


def check(text, cost, rows, dead=(0, 0, 0), latency=0, through=0, lead=None, extra=(), known=1):
    """`known` values of r and w are given. `lead` is how far the law should predict."""
    n = 8
    delays = [dead[0] + latency, dead[1] + latency, dead[2]]
    lead = min(delays[:2]) if lead is None else lead
    a, b, w = (f"exp(-s * {d}s) * {u}" if d else u for d, u in zip(dead, "abw", strict=True))
    source = f"""
      plant P {{
        state x[2]; input a, b; disturbance w preview {known};
        der(x) = ({A.tolist()} * x + {B.tolist()} * [{a}; {b}; {w}] + [0.1; 0]) / 1s;
        output y = x[1] + 0.5 * x[2] + {through} * {a};
      }}
      controller c {{
        plant P; sample 1s; horizon {n}; latency {latency}; reference r preview {known};
        constrain -2 <= [a; b] <= 2;
        domain x in [-9, 9], [w; r] in [-3, 3], prev(a) in [-2, 2];
        {text}
      }}"""
    ir, qp = problem_ir(source), mpqp(source)
    names = re.findall(r'^  parameter "?([^" ]+)', ir, re.M)
    moves = re.findall(r'move "(.*?)"', ir)
    assert len(names) == 3 + 2 * known + len(extra) and set(extra) <= set(names), names

    x, past = random.normal(size=2), random.normal(size=(PAST, 3))
    ahead, goals = (random.normal(size=known)[np.minimum(range(n + 1), known - 1)] for _ in "wr")
    past[:, 2] = ahead[0]

    def outcome(z):
        signals = np.vstack([past, np.zeros((n + 1, 3))])
        signals[PAST:, 2] = ahead
        for move, value in zip(moves, z, strict=True):
            signals[PAST + int(move[2:]), "ab".index(move[0])] = value
        states = run(x, signals, delays, n)
        u = signals[PAST:, :2]
        late = signals[PAST + np.floor(np.arange(n + 1) - delays[0]).astype(int), 0]
        y = states[::FINE] @ C + through * late
        change = np.diff(signals[PAST - 1 : PAST + n, 0])
        limits = [*(u[:n].ravel() - 2), *(-2 - u[:n].ravel()), *rows(y, u, goals)]
        return cost(y, u, change, goals), np.array(limits), states[round(lead * FINE)]

    unit = np.eye(len(moves))
    base, excess, predicted = outcome(0 * unit[0])
    up, down = ([outcome(sign * e) for e in unit] for sign in (1, -1))
    values = {"x[1]": predicted[0], "x[2]": predicted[1], "prev(a)": past[-1, 0]}
    values |= {f"{u}@-{k}": past[-k, j] for j, u in enumerate("ab") for k in range(1, PAST)}
    given = {
        name + f"@{k}" * (k > 0): series[k]
        for name, series in (("w", ahead), ("r", goals))
        for k in range(known)
    }
    p = np.array([(values | given)[name] for name in names])

    slope = np.array([(u[0] - d[0]) / 2 for u, d in zip(up, down, strict=True)])
    np.testing.assert_allclose(qp["F"] @ p + qp["f"], slope, atol=1e-9, err_msg=source)
    for z in random.normal(size=(3, len(moves))):
        quadratic = z @ qp["H"] @ z / 2 + slope @ z
        np.testing.assert_allclose(quadratic, outcome(z)[0] - base, atol=1e-8, err_msg=source)
    wanted = np.column_stack([*(u[1] - excess for u in up), -excess])
    wanted = wanted[abs(wanted[:, :-1]).max(axis=1) > 1e-12]
    found = np.column_stack([qp["A"], qp["B"] @ p + qp["b"]])
    distances = abs(wanted[:, None] - found).max(axis=2)
    assert distances.min(axis=0).max() < 1e-9 and distances.min(axis=1).max() < 1e-9, source

    # The recursion makes those parameters from the samples and the inputs that it remembers.
    if max(delays) > 0:
        controller = recursion(ir)
        sensors = [({"x[1]": x[0], "x[2]": x[1]} | given)[name] for name in controller.sensors]
        memory = np.zeros(len(controller.cells))
        for held in past[:, :2]:
            memory = controller.next @ [*sensors, *memory, *held, 1]
        found = controller.parameters @ [*sensors, *memory, *past[-1, :2], 1]
        np.testing.assert_allclose(found, p, atol=1e-10, err_msg=source)


def tracking(y, u, change, r):
    return sum((y - r)[:8] ** 2) + 0.3 * sum(change**2) + 0.1 * sum(u[:8, 1] ** 2)


TRACKING = "minimize (y - r)^2 + 0.3 * delta(a)^2 + 0.1 * b^2;"
BOUNDED = dict(text=TRACKING + "constrain y <= 4;", cost=tracking, rows=lambda y, u, r: y[:8] - 4)

check(**BOUNDED, known=4)
check(**BOUNDED, latency=2)
# One dead time adds no parameter, whole or not.
check(**BOUNDED, dead=(2, 2, 0))
check(**BOUNDED, dead=(2.35, 2.35, 2.35), through=0.4)
check(**BOUNDED, dead=(0.4, 0.4, 0), latency=1, known=5)
check(**BOUNDED, dead=(1.3, 1.3, 2.6), known=3)
# A longer one leaves the inputs that are still on their way.
check(**BOUNDED, dead=(3.15, 1.6, 0.5), through=0.4, extra=["a@-2"])
check(**BOUNDED, dead=(0, 1.5, 0), extra=["b@-1", "b@-2"])
check(**BOUNDED, dead=(0.3, 2.3, 1), extra=["b@-1", "b@-2"], known=2)
# A constraint that ties a move to the present state leaves nothing to predict across.
check(
    TRACKING + "constrain a + y <= 3;",
    tracking,
    lambda y, u, r: (u[:, 0] + y)[:8] - 3,
    dead=(1.5, 1.5, 0),
    lead=0,
    extra=["a@-2", "b@-1", "b@-2"],
)

STEPS = """
  let top = [1, 2, inf, 3, 4, 5, 6, 7];
  minimize 0.9^step * (y - r)^2 + 0.3 * delta(a)^2 + 0.1 * b^2;
  minimize 5 * y^2 at steps 3 to 5;
  terminal minimize step * (x[1] + 0.5 * x[2] - r)^2;
  constrain y <= top[step + 1], b >= -step / 10 at steps 1 to 6;
  constrain y >= r - 1 at step 7;"""
for dead in (0, 1.25):
    check(
        STEPS,
        lambda y, u, change, r: (
            (y - r) ** 2 @ [*0.9 ** np.arange(8), 8]
            + 5 * sum(y[3:6] ** 2)
            + 0.3 * sum(change**2)
            + 0.1 * sum(u[:8, 1] ** 2)
        ),
        lambda y, u, r: [
            *(y[[1, 3, 4, 5, 6]] - [2, 3, 4, 5, 6]),
            *(-np.arange(1, 7) / 10 - u[1:7, 1]),
            r[7] - 1 - y[7],
        ],
        dead=(dead, dead, 0),
        known=9,
    )

# With `lqr` and no constraint active, the horizon does not matter, across a dead time either.
LQR = """
  plant P { input u; output y = exp(-s * 2.4s) / (1 + s * 3s)^2 * u; }
  controller c {
    let N = 4;
    plant P; sample 1s; horizon N; latency 1; reference r preview 3;
    minimize (y - r)^2 + delta(u)^2; terminal minimize lqr;
    domain [r; prev(u)] in [-1, 1];
  }"""
short, long = (mpqp(LQR, f"-DN={n}") for n in (4, 25))
laws = [np.linalg.solve(qp["H"], qp["F"])[0] for qp in (short, long)]
np.testing.assert_allclose(*laws, atol=1e-9)
