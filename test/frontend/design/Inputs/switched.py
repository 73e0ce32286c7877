import numpy as np
from mpc_source import model, problem_ir
from scipy.integrate import solve_ivp


def check(plant, controller, names, rates, switches, period):
    """`rates` takes the signals in the order of `names`. Returns the states and inputs at rest."""
    source = f"plant P {{ {plant} }} controller c {{ plant P; sample {period}s; {controller} }}"
    rows, states, inputs = model(problem_ir(source), names)
    n = len(states)

    def after_period(point):
        x, held = point[:n], point[n:]
        edges = sorted({0, 1, *held[switches]})
        for start, end in zip(edges, edges[1:], strict=False):
            now = held.copy()
            now[switches] = held[switches] > start
            x = solve_ivp(
                lambda _, x, now=now: period * np.array(rates(*x, *now)),
                (start, end),
                x,
                method="DOP853",
                rtol=1e-13,
                atol=1e-30,
                first_step=(end - start) / 4,
            ).y[:, -1]
        return x

    rest = np.zeros(len(names))
    rest[: n + len(inputs)] = [*states, *inputs]
    np.testing.assert_allclose(after_period(rest), states, rtol=1e-9)
    np.testing.assert_allclose(rows[:n] @ [*rest, 1], states, rtol=1e-9)
    for j, size in enumerate(np.where(rest == 0, 1, rest) * 1e-4):
        step = size * np.eye(len(names))[j]
        slope = (after_period(rest + step) - after_period(rest - step)) / 2
        np.testing.assert_allclose(rows[:n, j] * size / states, slope / states, atol=1e-9)
    return states, inputs


# With winding resistance a boost has two equilibria: here near duties of 0.55 and 0.95.
states, duty = check(
    """state i: A, v: V; input d: pwm; disturbance io: A;
       der(i) = (12V - 0.27Ohm * i - (1 - d) * v) / 100uH;
       der(v) = ((1 - d) * i - io - v / 12Ohm) / 100uF;""",
    """horizon 2; target v = 24V; minimize d^2; constrain 0 <= d <= 1;
       domain i in [0, 9A], v in [0, 30V], io in [0, 1A];""",
    ["i", "v", "d", "io"],
    lambda i, v, d, io: [(12 - 0.27 * i - (1 - d) * v) / 1e-4, ((1 - d) * i - io - v / 12) / 1e-4],
    [0],
    2e-6,
)
assert abs(states[1] - 24) < 1e-9 and abs(duty[0] - 0.55) < 0.01, duty

# Two switches that multiply each other, one in a divisor, and a plain input between them.
states, _ = check(
    """state a, b, c; input p: pwm, u, q: pwm;
       der(a) = (3 * p - a / (1 + q) + p * q * b) / 1s;
       der(b) = (2 * q - b + 0.1 * u * p) / 1s;
       der(c) = (u - c + a) / 1s;""",
    """horizon 2; target a = 0.9, b = 1.4, c = 2; minimize p^2 + q^2 + u^2;
       constrain 0 <= [p; q] <= 1; domain [a; b; c] in [0, 3];""",
    ["a", "b", "c", "p", "u", "q"],
    lambda a, b, c, p, u, q: [3 * p - a / (1 + q) + p * q * b, 2 * q - b + 0.1 * u * p, u - c + a],
    [0, 2],
    0.3,
)
np.testing.assert_allclose(states, [0.9, 1.4, 2], rtol=1e-10)

# One target for two equal phases: they share the load, with or without losses.
for loss in (0.02, 0):
    states, duty = check(
        f"""state i[2]: A, v: V; input d[2]: pwm;
            der(i) = (d * 12V - v - {loss}Ohm * i) / 10uH;
            der(v) = (sum(i) - v / 1Ohm) / 100uF;""",
        """horizon 2; target v = 3V; minimize d^2; constrain 0 <= d <= 1;
           domain i in [0, 9A], v in [0, 5V];""",
        ["i[1]", "i[2]", "v", "d[1]", "d[2]"],
        lambda i, j, v, d, e, loss=loss: [
            (d * 12 - v - loss * i) / 1e-5,
            (e * 12 - v - loss * j) / 1e-5,
            (i + j - v) / 1e-4,
        ],
        [0, 1],
        2e-6,
    )
    np.testing.assert_allclose([states[0], duty[0], states[2]], [states[1], duty[1], 3], rtol=1e-8)

# Signals twelve decades apart, and an inductor that only the target keeps from drifting.
check(
    """state small, large; input d: pwm;
       der(small) = (2e-6 * d - 1e-12 * large) / 1s;
       der(large) = (1e12 * small - large) / 1s;""",
    """horizon 2; target large = 1e6; minimize d^2; constrain 0 <= d <= 1;
       domain small in [0, 1e-5], large in [0, 1e7];""",
    ["small", "large", "d"],
    lambda small, large, d: [2e-6 * d - 1e-12 * large, 1e12 * small - large],
    [0],
    0.5,
)
_, duty = check(
    "state i: A; input d: pwm; der(i) = (d * 48V - 12V) / 1mH;",
    "horizon 2; target i = 2A; minimize d^2; constrain 0 <= d <= 1; domain i in [0, 9A];",
    ["i", "d"],
    lambda i, d: [(d * 48 - 12) / 1e-3],
    [0],
    1e-5,
)
assert abs(duty[0] - 0.25) < 1e-12

# A battery that takes hours to charge rests at the mean of the output, like a small one.
rests = [
    model(
        problem_ir(f"""
          plant P {{ input d: pwm; netlist {{
            supply (rail, 0) = 15V; switch (rail, sw) = d; switch (sw, 0) = 1 - d;
            inductor i(sw, out) = 22uH series 30mOhm; capacitor v(out, 0) = 47uF;
            capacitor b(out, 0) = {cell}F series 0.1Ohm; load (out, 0) = 1kOhm; }} }}
          controller c {{ plant P; sample 400kHz; horizon 2; target v = 8.4V; minimize d^2;
            constrain 0 <= d <= 1; domain i in [-4A, 4A], [v; b] in [0, 9V]; }}"""),
        ["i", "v", "b", "d"],
    )
    for cell in (1, 5e3, 1e6)
]
for _, states, duty in rests:
    np.testing.assert_allclose([*states, *duty], [*rests[0][1], *rests[0][2]], rtol=1e-7)
    np.testing.assert_allclose(states[2], 15 * duty[0] / (1 + 0.03 / 1e3), rtol=1e-8)
