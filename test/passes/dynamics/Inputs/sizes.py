import re
import sys

from simulation import metrics, near, output_of


def figures(file, pattern):
    text = output_of(file, "--passes=mpqp,size-dynamics", "--emit=ir")
    return [float(number) for number in re.search(pattern, text).groups()]


def check_guard():
    """A whole period at 75 V adds 22.9 A to the least inductance. The slope is gentler by a quarter
    for the circuit's lag, and the bound lower by what the reference and the resistors may cost."""
    slope, constant = figures(f"{sys.argv[1]}/buck.mpc", r"guard d <= -(\S+) sensed.iL \+ (\S+)")
    near("span", 1 / slope, 1.25 * 75 * 2e-6 / 6.56e-6, 0.2)
    # The pin is at 39 A times its gain, and a duty of 0 is at half the volts of a whole one.
    lower = 39 * (0.002 + 3 * 0.001) + 35 * 0.002 + 0.5 / slope * (0.002 + 2 * 0.001)
    near("bound", constant / slope, 24 - lower, 0.005)


def check_lag():
    """With the gain g, x rests at 1.5 g s / (1 + 0.5 g) for a target s, and the pole is at
    0.75 - 0.125 g. The area of the step response's error is 1 / (1 - pole) periods."""
    low, high = (10 * (1 + 0.5 * g) / (1.5 * g) - 10 for g in (1.1, 0.9))
    area = {g: 1 / (0.25 + 0.125 * g) for g in (0.9, 1.1)}
    time, lower, upper = figures("lag.mpc", r"integrator .* time (\S+) in \[(\S+), (\S+)\]")
    near("lower", lower, 1.3 * low - 0.07, 1e-3)
    near("upper", upper, min(1.3 * high + 0.07, 1), 1e-3)
    near("time", time, 2.5 * (area[1.1] * 1.5 * 1.1 / 1.55 + 0.5), 0.01)
    lead, lag = figures("lag.mpc", r"ramp .* lead (\S+) lag (\S+)")
    near("lead", lead, 1.3 * (high + 0.1 * (area[0.9] + 0.5)) + 0.07, 1e-3)
    near("lag", lag, -1.3 * low + 0.07, 1e-3)
    assert metrics("lag.mpc")["passed"]


def check_battery():
    """A battery fills over a million periods, which is no reason for a slow integrator."""
    with open(f"{sys.argv[1]}/charger.mpc") as example, open("battery.mpc", "w") as file:
        file.write(example.read().replace("cell = 2mF", "cell = 5F"))
    assert figures("battery.mpc", r"integral.* time (\S+) in")[0] < 50 * 2.5e-6


check_battery()
check_guard()
check_lag()
