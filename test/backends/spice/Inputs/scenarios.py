import re
import subprocess

import ngspice
import numpy as np
from simulation import metrics, near, output_of


def deck_of(scenario):
    return output_of("lag.mpc", f"--scenario={scenario}", "--emit=testbench")


def attempt(deck):
    with open("deck.cir", "w") as file:
        file.write(deck)
    return subprocess.run(
        ["ngspice", "-b", "deck.cir"], capture_output=True, text=True, check=False
    )


def check_moving_goal():
    """The step of r takes y from 1 V to 1.5 V, which is neither overshoot nor error."""
    measured = ngspice.figures(ngspice.run(deck_of("moved")))[1]
    near("mean", measured["avg"], 1.5, 0.01)
    near("mean error", measured["mean_error"], measured["avg"] - 1.5, 1e-4)
    near("overshoot", measured["overshoot"], 0, 1)
    near("undershoot", measured["undershoot"], 0, 1)
    (run,) = metrics("lag.mpc", "--scenario=moved", "--as-built")["scenarios"][0]["runs"]
    near("settling", measured["settling"], run["events"][0]["settling_time"], 5e-6)


def check_failures():
    """At rest u = y - w, which is 1 V in the first run and 0.5 V in the second."""
    done = attempt(deck_of("missed"))
    assert done.returncode == 1, done.stdout
    first, second = done.stdout.split("\nrun 1\n")
    assert "failed" not in first, first
    (value,) = re.findall(r"failed: min_u is (\S+) in window 0 and must be at least 0.8", second)
    near("least input", float(value), 0.5, 0.02)

    # One has no operating point, and the other loses its solution on the way.
    for fault in ["V1 n 0 1\nV2 n 0 2", "B1 n 0 V=sqrt(150u-time)"]:
        done = attempt(deck_of("moved").replace("\n.tran ", f"\n{fault}\n.tran "))
        assert done.returncode == 1 and "failed: the run did not reach" in done.stdout, done.stdout


def check_courses():
    deck = deck_of("courses")
    assert ".ic" not in deck[deck.index(".subckt") :]
    peaks = [row["max"] for row in ngspice.figures(ngspice.run(deck)) if row["signal"] == "w"]
    near("w as the second slope takes over", peaks[1], 0.36, 2e-3)

    nodes = ["w", "y", "pace", "u", "vdd", "y_pin", "w_pin"]
    waves = ngspice.testbench_waves(nodes, "lag.mpc", "--scenario=courses", "--run=1")
    time = np.arange(0.25, 500, 1.0) * 1e-6
    w, y, pace, u, vdd, y_pin, w_pin = (np.interp(time, waves[:, 0], v) for v in waves[:, 1:].T)
    # Every event is half a period late.
    late = time * 1e6 - 10
    wave = 0.2 * np.sin(2 * np.pi * 5e3 * np.minimum(time, 110e-6)) ** 3
    slopes = np.interp(late, [100, 160, 200], [wave[-1], 0.4 * wave[-1] + 0.36, -0.3])
    expected = np.select(
        [late < 100, late < 300, late < 400], [wave, slopes, -0.4 * np.exp(-time / 200e-6)], 0.1
    )
    near("w", np.abs(w - expected).max(), 0, 1e-3)
    near("tau", np.abs(pace - y * 100 / np.interp(late, [100, 300], [100, 50])).max(), 0, 2e-3)
    near("supply", np.abs(vdd - 5 * np.minimum(1, time / 5e-6)).max(), 0, 1e-6)
    assert not u[time < 10e-6].any() and not y[0] > 1e-6 and y[-1] > 0.9
    hum = 0.1 * np.cos(2 * np.pi * 20e3 * time)
    near("noise on y", np.abs((y_pin - 1) / 0.5 - y - hum).max(), 0, 1e-3)
    # Straight lines between the random values lower their spread by up to a fifth.
    near("noise on w", np.std(w_pin - 2 - w), 0.017, 0.004)


def check_driver_delay():
    """With no hold, each edge of the switch comes 20 ns after the duty crosses the ramp."""
    nodes = ["d", "ramp", "d_closed"]
    time, duty, ramp, closed = ngspice.testbench_waves(nodes, "unheld.mpc", "--driver-delay=20ns").T
    asked, done = (
        time[1:][np.diff(high) & (time[1:] > 2.5e-6)] for high in (duty > ramp, closed > 0.5)
    )
    assert len(done) >= 18
    near("delay", np.abs(done - asked[: len(done)] - 20e-9).max(), 0, 2e-9)


check_driver_delay()
check_moving_goal()
check_failures()
check_courses()
