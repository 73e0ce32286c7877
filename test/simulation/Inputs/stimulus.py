import sys

import numpy as np
from scipy.integrate import solve_ivp
from simulation import metrics, near, waves

program = sys.argv[1]


def check(name, w, tau=lambda t: 1e-3, run=0, allowed=1e-6):
    ours = waves(program, f"--scenario={name}", f"--run={run}")
    time = ours["time"]
    exact = solve_ivp(
        lambda t, x: (w(t) - x) / tau(t),
        (0, time[-1]),
        [0],
        dense_output=True,
        max_step=5e-6,
        rtol=1e-9,
        atol=1e-11,
    ).sol
    near(f"{name}: gap in w", np.abs(ours["w"] - [w(t) for t in time]).max(), 0, 100 * allowed)
    near(f"{name}: gap in x", np.abs(ours["x"] - exact(time)[0]).max(), 0, allowed)


for run, late in enumerate((0, 0.37e-3)):
    times = np.array([1.31e-3, 3.31e-3, 5.76e-3]) + late
    check("slopes", lambda t, times=times: np.interp(t, times, [0, 2, -1]), run=run)
highest, lowest, _ = metrics(program, "--scenario=slopes")["scenarios"][0]["expectations"]
near("max(w)", highest["worst"], 2, 1e-9)
near("min(w)", lowest["worst"], -1, 1e-9)
assert lowest["at_least"] and not highest["at_least"]


def fast_then_slow(t):
    fast, slow = (
        lambda t: 3 * np.sin(2 * np.pi * 23e3 * t),
        lambda t: 2 * np.cos(2 * np.pi * 200 * t),
    )
    if t <= 4e-3:
        return fast(t)
    return slow(t) if t > 5.5e-3 else np.interp(t, [4e-3, 5.5e-3], [fast(4e-3), slow(5.5e-3)])


check("waves", fast_then_slow, allowed=1e-5)
check("drift", lambda t: 5, lambda t: np.interp(t, [0.5e-3, 2.5e-3], [1e-3, 6e-3]), allowed=1e-5)

# The law is u = -k (y + noise), so the samples give back the noise. The plant does not get it.
a, b = np.exp(-1), 1 - np.exp(-1)
last = 1 + a * a - (a * b) ** 2 / (0.1 + b * b)
gain = a * b * last / (0.1 + b * b * last)
noisy = waves(program, "--scenario=noisy")
at_samples = np.flatnonzero(np.abs(noisy["time"] * 1e3 - np.round(noisy["time"] * 1e3)) < 1e-6)[
    1:-1
]
y, u = noisy["y"][at_samples], noisy["u"][at_samples]
noise = -u / gain - y
near("the plant's own step", np.abs(y[1:] - a * y[:-1] - b * u[:-1]).max(), 0, 1e-8)
near("rms", noise.std(), 0.1, 0.006)
near("mean", noise.mean(), 0, 0.008)
near("correlation", np.corrcoef(noise[1:], noise[:-1])[0, 1], 0, 0.08)
near("share beyond 2 rms", np.mean(np.abs(noise) > 0.2), 0.0455, 0.016)
assert np.array_equal(noisy["u"], waves(program, "--scenario=noisy", "--threads=1")["u"])
