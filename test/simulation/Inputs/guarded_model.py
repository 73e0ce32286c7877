"""The buck of guarded.mpc and all that surrounds its law, by Runge-Kutta steps of 20 ns.

Only the law and the sizes that the compiler chose are read from the IR.
"""

import math
import re
from dataclasses import dataclass, field

import numpy as np

PERIOD = 2e-6
# Prime, so that no round duty ends on a step.
SUBSTEPS = 97


def affine(text, names):
    row = dict.fromkeys([*names, ""], 0.0)
    for term in text.replace('"', "").replace(" - ", " + -").split(" + "):
        number, name = re.fullmatch(r"-?(\d[\d.e+-]*)? ?(.*)", term).groups()
        row[name] = (-1 if term.startswith("-") else 1) * float(number or 1)
    return list(row.values())


class Design:
    def __init__(self, ir):
        def numbers(pattern):
            found = re.search(pattern, ir)
            return [float(text) for text in found.groups()] if found else [0.0]

        names = ["iL", "vC", "io", "vin", "shift(vo)"]
        laws = [affine(text, names) for text in re.findall(r"= law (.*)", ir)]
        # The duty is the least of the laws that are not constant, within [0, 1].
        self.laws = [law for law in laws if any(law[:-1])]
        self.guard = affine(re.search(r"guard d <= (.*)", ir)[1], ["sensed.iL"])
        self.rate, self.lead, self.behind = numbers(r"rate (\S+) lead (\S+) lag (\S+)")
        self.time, *self.range = numbers(r"time (\S+) in \[(\S+), (\S+)\]")
        self.holds = "hold none" not in ir
        (self.lag,) = numbers(r"timing lag (\S+)")
        (self.delay,) = numbers(r"timing.* driver (\S+)")
        (self.shortest,) = numbers(r"timing.* pulse (\S+)")
        (self.sensor_lag,) = numbers(r"sense iL .*lag (\S+)")


@dataclass
class Model:
    """The state is [iL, vC, vo's filter, integrator, lagging iL, duty, ramp]."""

    design: Design
    L: float = 8.2e-6
    esr: float = 5e-3
    vin: float = 0
    io: object = lambda time: 0
    load: object = lambda time: 5
    noise: object = lambda time: 0
    pulses: list = field(default_factory=list)
    points: list = field(default_factory=list)

    def vo(self, time, x):
        load = self.load(time)
        return load * (x[1] + self.esr * (x[0] - self.io(time))) / (load + self.esr)

    def law(self, time, x):
        design, vo = self.design, self.vo(time, x) + self.noise(time)
        current = x[4] if design.sensor_lag else x[0]
        point = (current, x[2], current - vo / 5 - (vo - x[2]) / 5e-3, self.vin, x[6] + x[3] - 5, 1)
        duty = min(sum(a * b for a, b in zip(law, point, strict=True)) for law in design.laws)
        return max(0, min(duty, 1, design.guard[0] * current + design.guard[1]))

    def rates(self, time, x, closed):
        design, vo = self.design, self.vo(time, x)
        sensed = vo + self.noise(time)
        return (
            (closed * (50 + self.vin) - 0.01 * x[0] - vo) / self.L,
            (x[0] - self.io(time) - vo / self.load(time)) / 250e-6,
            (sensed - x[2]) / 1.25e-6,
            (x[6] - sensed) / design.time,
            (x[0] - x[4]) / design.sensor_lag if design.sensor_lag else 0,
            0 if design.holds else (self.law(time, x) - x[5]) / design.lag,
            0,
        )

    def bounded(self, time, x, step):
        design, sensed = self.design, self.vo(time, x) + self.noise(time)
        ramp = max(min(5, x[6] + design.rate * step), min(sensed - design.behind, 5))
        integral = min(max(x[3], design.range[0]), design.range[1])
        return [*x[:3], integral, x[4], x[5], min(ramp, sensed + design.lead)]

    def step(self, time, x, end):
        closed = any(on <= (time + end) / 2 < off for on, off in self.pulses)
        h = end - time
        # An event at either end belongs to the other side.
        first, last = time + 1e-6 * h, end - 1e-6 * h
        k1 = self.rates(first, x, closed)
        k2 = self.rates(time + h / 2, [a + h / 2 * b for a, b in zip(x, k1, strict=True)], closed)
        k3 = self.rates(time + h / 2, [a + h / 2 * b for a, b in zip(x, k2, strict=True)], closed)
        k4 = self.rates(last, [a + h * b for a, b in zip(x, k3, strict=True)], closed)
        slopes = zip(x, k1, k2, k3, k4, strict=True)
        return self.bounded(
            last, [a + h / 6 * (b + 2 * c + 2 * d + e) for a, b, c, d, e in slopes], h
        )

    def period(self, start, x):
        """From just after one sample to just after the next."""
        design, time = self.design, start
        self.pulses = [pulse for pulse in self.pulses if pulse[1] > start]
        high = not design.holds and x[5] > 0
        if high:
            self.pulses.append([start + design.delay, math.inf])
        elif design.holds and x[5] * PERIOD >= design.shortest:
            self.pulses.append([start + design.delay, start + design.delay + x[5] * PERIOD])
        for k in range(1, SUBSTEPS + 1):
            goal = start + k * PERIOD / SUBSTEPS
            while time < goal - 1e-16:
                end = min([goal] + [t for pulse in self.pulses for t in pulse if t > time + 1e-16])
                after = self.step(time, x, end)
                before, gap = x[5] - (time - start) / PERIOD, after[5] - (end - start) / PERIOD
                if not design.holds and (gap > 0) != high:
                    end = time + (end - time) * min(1, max(1e-6, before / (before - gap)))
                    after, high = self.step(time, x, end), not high
                    if high:
                        self.pulses.append([end + design.delay, math.inf])
                    else:
                        self.pulses[-1][1] = end + design.delay
                time, x = end, after
                self.points.append((time, x[0], self.vo(time - 1e-15, x)))
        if high:
            self.pulses[-1][1] = time + design.delay
        return [*x[:5], self.law(time, x) if design.holds else x[5], x[6]]

    def run_from_off(self, charge, periods):
        x = self.bounded(0, [0, charge, 0, 0, 0, 0, 0], 0)
        x[5] = self.law(0, x)
        for k in range(periods):
            x = self.period(k * PERIOD, x)
        return np.array(self.points)

    def steady(self):
        """The spectral radius of the periodic steady state, its mean error and its pulses."""

        def period(x):
            self.pulses, self.points = [], []
            return np.array(self.period(0, [*x, 5])[:6])

        current = 1 + self.io(0) - 0.55
        x = np.array([current, 5, 5, 0, current, 5 / (50 + self.vin)])
        free = [i for i in range(6) if i != 4 or self.design.sensor_lag]
        for _ in range(15):
            x = period(x)
        for _ in range(8):
            columns = [period(x + h) - period(x - h) for h in 1e-6 * np.eye(6)[free]]
            jacobian = np.transpose(columns)[free] / 2e-6
            residual = (period(x) - x)[free]
            if np.abs(residual).max() < 1e-9:
                time, _, vo = np.array([self.points[-1], *self.points]).T
                time[0] = 0
                mean = np.sum(np.diff(time) * (vo[1:] + vo[:-1]) / 2) / PERIOD
                return np.abs(np.linalg.eigvals(jacobian)).max(), mean - 5, len(self.pulses)
            x[free] -= np.linalg.solve(jacobian - np.eye(len(free)), residual)
        raise AssertionError("the model has no steady state")
