"""Loop gains, margins and physical limits against formulas and other solvers."""

import sys

import numpy as np
from scipy.linalg import expm
from scipy.optimize import brentq, linprog
from simulation import metrics, near

released, folder = sys.argv[1:]


def check_curve(response, expected, allowed=1e-3):
    curve = response["curves"][0]
    ours = 10 ** (np.array(curve["gain_db"]) / 20) * np.exp(1j * np.radians(curve["phase_degrees"]))
    theirs = np.array([expected(frequency) for frequency in curve["frequency"]])
    near("the curve's largest error", abs(ours / theirs - 1).max(), 0, allowed)


def check_margins(loop, expected, nyquist):
    """For a loop that crosses over once."""
    crossover = brentq(lambda f: abs(expected(f)) - 1, nyquist / 10, nyquist)
    near("crossover", loop["nominal"]["crossover"], crossover, 2e-3 * crossover)
    margin = np.angle(-expected(crossover), deg=True)
    near("phase margin", loop["nominal"]["phase_margin_degrees"], margin, 0.05)
    gain = -20 * np.log10(abs(expected(nyquist)))
    near("gain margin", loop["nominal"]["gain_margin_db"], gain, 0.01)


def check_published_buck():
    """Its period map and its law at rest were computed apart from empcc."""
    a = np.array([[0.99781157, -0.24308046], [0.00797304, 0.99686097]])
    b, k = np.array([12.1721685, 0.08752273]), np.array([0.0681391962, 4.02118559])

    def expected(frequency):
        return k @ np.linalg.solve(np.exp(2j * np.pi * frequency * 2e-6) * np.eye(2) - a, b)

    result = metrics(f"{released}/buck.mpc", "--scenario=load_pulse")
    loop = result["responses"]["loops"][1]
    assert (loop["at"], loop["signal"]) == ("input", "d")
    check_curve(loop, expected)
    check_margins(loop, expected, 250e3)
    # Exactly the unstable corners have no margin.
    radii = [corner["spectral_radius"] for corner in result["stability"]["corners"]]
    margins = loop["corners"]["gain_margin_db"]
    assert [radius > 1 for radius in radii] == [margin == 0 for margin in margins]

    # With the switch closed from the current's valley, to second order in time.
    (scenario,) = result["scenarios"]
    limits = [limit for limit in scenario["least_deviations"] if "undershoot_percent" in limit]
    assert len(limits) == 9 and all(limit["global"] for limit in limits)
    for limit in limits:
        values = scenario["runs"][limit["run"]]["values"]
        supply = 50 + values["vin"]
        slope, duty = (supply - 5) / 8.2e-6, 5 / supply
        ripple = slope * duty * 2e-6
        lacking = 10 + ripple / 2
        below_mean = ripple * 2e-6 * (1 - 2 * duty) / 12 / 250e-6
        dip = lacking**2 / (2 * slope * 250e-6) + slope * 5e-3**2 * 250e-6 / 2 + below_mean
        near("least undershoot", limit["undershoot_percent"], 100 * dip / 5, 0.02)


def check_plain_loops():
    """One step ahead, with u = -x / 2 + prev(u) / 4 + const."""
    for delay in (0, 1):
        result = metrics(f"{folder}/lag.mpc", f"--delay={delay * 1e-3}")["responses"]

        def expected(frequency, delay=delay):
            z = np.exp(2j * np.pi * frequency * 1e-3)
            return 0.5 / (1 - 0.25 / z) / (z - 1) / z**delay

        # The controller's own feedback of prev(u) is no part of either loop.
        for loop in result["loops"]:
            check_curve(loop, expected)
        if not delay:
            check_margins(result["loops"][1], expected, 500)


def check_dead_time():
    """With next to no feedback, a disturbance's path is the plant's own."""
    (path,) = metrics(f"{folder}/pipe.mpc")["responses"]["disturbances"]
    check_curve(
        path, lambda f: np.exp(-2j * np.pi * f * 2.3) / (1 + 2j * np.pi * f * 10), allowed=0.02
    )


def check_inverse_response():
    """More input first moves y the wrong way, so the input at its bound is not the best."""
    a, b, c = np.array([[-1, 0], [0, -4]]), np.array([[1, 1], [4, 0]]), np.array([2, -1])
    steps, step = 500, 0.01
    flow = expm(step * np.block([[a, b], [np.zeros((2, 4))]]))
    impulse = np.array(
        [c @ np.linalg.matrix_power(flow[:2, :2], k) @ flow[:2, 2:] for k in range(steps)]
    )
    gains = np.array([[impulse[k - j, 0] * (j <= k) for j in range(steps)] for k in range(steps)])
    free = -0.1 * np.cumsum(impulse[:, 1])
    best = linprog(
        np.eye(steps + 1)[-1],
        A_ub=np.column_stack([-gains, -np.ones(steps)]),
        b_ub=free,
        bounds=[(-1, 1)] * steps + [(0, None)],
    )
    (limit,) = metrics(f"{folder}/inverse.mpc")["scenarios"][0]["least_deviations"]
    assert limit["global"]
    near("least undershoot", limit["undershoot_percent"], 100 * best.fun, 3 * best.fun)


def check_boost():
    """The switch stays closed until the inductor can feed the new load; vo falls meanwhile."""
    (limit,) = metrics(f"{folder}/boost.mpc")["scenarios"][0]["least_deviations"]
    assert not limit["global"]
    # From the valley, 4 A less half of 1.5 A, and the top of the ripple.
    start, top = 4 - 0.75, 24 + 2 * 1.25e-6 / 100e-6 / 2

    def voltage_at(time):
        return (top + 4 * 12) * np.exp(-time / (12 * 100e-6)) - 4 * 12

    def power_to_spare(time):
        return 12 * (start + 12 / 10e-6 * time) - voltage_at(time) * (voltage_at(time) / 12 + 4)

    dip = 100 * (1 - voltage_at(brentq(power_to_spare, 0, 50e-6)) / 24)
    near("least undershoot", limit["undershoot_percent"], dip, 0.03 * dip)


check_published_buck()
check_plain_loops()
check_dead_time()
check_inverse_response()
check_boost()
