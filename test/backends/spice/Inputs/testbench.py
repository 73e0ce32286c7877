import sys

import ngspice
import numpy as np
from simulation import near, waves

released, examples = sys.argv[1:]


def compare_waves(file, nodes, lag, allowed):
    """`nodes` names the deck's node for some signals, which is read `lag` after each row."""
    time, *columns = ngspice.testbench_waves(list(nodes.values()), file).T
    ours = waves(file, "--as-built")
    for name, column in zip(nodes, columns, strict=True):
        gaps = np.interp(ours["time"] + lag, time, column) - ours[name]
        assert np.ptp(ours[name]) > 1
        near(f"largest gap in {name}", np.abs(gaps[:-1]).max(), 0, allowed)


def check_modulator():
    """Its clock runs free, so an event may come at a better moment than just after a sample."""
    time, clock, vo = ngspice.testbench_waves(["clk", "vo"], "modulated.mpc", "--run=4").T
    periods = np.diff(time[1:][(clock[:-1] > 2.5) & (clock[1:] <= 2.5)])[1:]
    near("period", periods.mean(), 2e-6, 0.04e-6)
    near("jitter", np.ptp(periods), 0, 10e-9)
    # At best, each step of 10 A moves vo by 50 mV at once, and the overshoot is 5.5 %.
    assert 5 * (1 - 0.029) < vo.min() < 4.955 and 5.27 < vo.max() < 5 * 1.073, (vo.min(), vo.max())
    tail = np.interp(np.linspace(230e-6, 250e-6, 5000), time, vo)
    near("mean", tail.mean(), 5, 5e-3)
    near("ripple", np.ptp(tail), 5.5e-3, 1e-3)


def check_steady_start():
    """At this supply the boost's integrator makes up for 1 %, and must do so from the first."""
    start = ngspice.run_testbench(f"{examples}/boost.mpc", "--scenario=load_step", "--run=2")[0]
    near("mean error", start["mean_error"], 0, 0.01)
    near("undershoot", start["undershoot"], 0, 0.15)


def check_lock_out():
    """With its switches open, a charged buck draws nothing back from its output."""
    flags = f"{examples}/buck.mpc", "--scenario=already_charged"
    time, current = ngspice.testbench_waves(["iL"], *flags).T
    near("current", np.abs(current[time < 10e-6]).max(), 0, 1e-6)
    assert current.max() > 1


compare_waves(
    f"{released}/double_integrator.mpc", {"x[1]": "x_1", "x[2]": "x_2", "u": "u"}, 5e-6, 0.03
)
# The hold lets a step of 2 V through 2 us early, which is worth 0.04 V behind a lag of 100 us.
compare_waves("heater.mpc", {"temp": "temp_2", "Temp": "Temp_3"}, 0, 0.05)
check_modulator()
check_steady_start()
check_lock_out()
