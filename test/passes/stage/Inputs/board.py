"""board.py NAME FILE: a whole board in ngspice, with only supplies, `enable` and a load."""

import re
import sys
from dataclasses import dataclass

import ngspice
import numpy as np

US = 1e-6


@dataclass
class Trial:
    """ngspice needs a fifth of a second for a period, so one run shows everything: a short early in
    the start, the rise from its end, a load pulse, a short of the full output, and switching off.
    Times are in microseconds.
    """

    rail: float
    target: float
    load: float
    pulse: float
    started: int
    undershoot: float = 0
    overshoot: float = 0
    recovered: int = 0
    limit: float | None = None


TRIALS = {
    "buck_board": Trial(12, 3.3, 3.3, 4, 410, 0.035, 0.045, recovered=50, limit=9),
    "buck_50v": Trial(50, 5, 5, 10, 430, 0.035, 0.075, recovered=140, limit=24),
    "boost_board": Trial(12, 24, 24, 0, 560),
}
trial = TRIALS[sys.argv[1]]
board = ngspice.compile_library(sys.argv[2], "-Werror")
assert board.ports == ["rail", "out", "enable", *board.supplies, "good"], board.ports

enabled = 10
loaded = trial.started
unloaded = loaded + (60 if trial.pulse else 0)
shorted = unloaded + trial.recovered
disabled = shorted + (16 if trial.limit else 0)
end = disabled + 4
shorts = [(35, 60), (shorted, disabled)] if trial.limit else []


def pulses(height, spans):
    corners = (f" {a}u 0 {a + 0.1}u {height} {b}u {height} {b + 0.1}u 0" for a, b in spans if a < b)
    return f"PWL(0 0{''.join(corners)} 1 0)"


deck = [board.text, f"X1 {' '.join(board.ports)} {board.name}"]
deck += [f"V{net} {net} 0 PWL(0 0 5u {volts})" for net, volts in board.supplies.items()]
deck += [
    f"Vrail rail 0 PWL(0 0 {5 if trial.limit else 100}u {trial.rail})",
    f"Venable enable 0 {pulses(5, [(enabled, disabled)])}",
    f"Rload out 0 {trial.load}",
    f"Iload out 0 {pulses(trial.pulse, [(loaded, unloaded)])}",
    f"Vshort short 0 {pulses(100, shorts)}",
    "Bshort out 0 I=V(out)*V(short)",
]
probes = ["v(out)", "v(good)", "l.x1.lnetwork_il#branch"]
probes += ["v(x1.sw_top_gate)-v(x1.sw)", "v(x1.sw_bottom_gate)"]
time, out, good, current, top, bottom = ngspice.simulate(
    "\n".join(deck), f"tran 20n {end}u", probes
).T
time /= US


def during(start, stop):
    return (time >= start) & (time <= stop)


def regulates(until):
    window = during(until - 20, until)
    error = np.trapezoid(out[window], time[window]) / np.ptp(time[window]) - trial.target
    print(f"at {until} us: error {1e3 * error:.1f} mV, ripple {1e3 * np.ptp(out[window]):.1f} mV")
    assert abs(error) <= 0.015 and good[window].min() > 4.5


# No shoot-through: the gates are never both above the MOSFET's threshold.
threshold = float(re.search(r"Vto=(\S+)", board.text)[1])
print(f"both gates at {np.minimum(top, bottom).max():.2f} V, threshold {threshold} V")
assert np.minimum(top, bottom).max() < threshold
for idle in during(0, enabled), during(disabled + 0.5, end):
    assert max(top[idle].max(), bottom[idle].max()) < threshold / 2 and good[idle].max() < 0.5
assert good[(out < 0.9 * trial.target) & during(0, loaded)].max() < 0.5

print(f"start: peak {out[during(0, loaded)].max():.3f} V")
assert out[during(0, loaded)].max() < 1.025 * trial.target
regulates(loaded)
if trial.pulse:
    under = 1 - out[during(loaded, unloaded)].min() / trial.target
    over = out[during(unloaded, shorted)].max() / trial.target - 1
    print(f"pulse: undershoot {100 * under:.2f} %, overshoot {100 * over:.2f} %")
    assert under <= trial.undershoot and over <= trial.overshoot
    regulates(unloaded)
    regulates(shorted)
for start, stop in shorts:
    peak = current[during(start, stop)].max()
    print(f"short at {start} us: peak {peak:.2f} A")
    assert 0.5 * trial.limit < peak and current.max() <= trial.limit
    assert good[during(start + 10, stop)].max() < 0.5
