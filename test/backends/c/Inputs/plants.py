"""Plants to close the loop of the C code with. They share nothing with empcc."""

from collections import deque

import numpy as np
from scipy import linalg, signal

NUMBERS = ("double", "float", "fixed")


class Lags:
    """gain * exp(-s * delay) / product(1 + s * lag), advanced exactly in ticks."""

    TICK = 0.5

    def __init__(self, gain, lags, delay):
        denominator = np.poly(-1 / np.array(lags)) * np.prod(lags)
        system = signal.tf2ss([gain], denominator)
        self.a, self.b, self.c, *_ = signal.cont2discrete(system, self.TICK)
        self.state = np.zeros(len(lags))
        self.pipe = deque([0.0] * round(delay / self.TICK))

    def hold(self, value, seconds):
        for _ in range(round(seconds / self.TICK)):
            self.pipe.append(value)
            self.state = self.a @ self.state + self.b[:, 0] * self.pipe.popleft()

    @property
    def output(self):
        return float(self.c[0] @ self.state)


class Buck:
    """A synchronous buck converter that switches, from rest."""

    PERIOD = 2e-6

    def __init__(self, inductance, capacitance, esr, dcr, supply, load):
        self.parts, self.supply, self.load = (inductance, capacitance, esr, dcr), supply, load
        self.state = np.zeros(2)

    @property
    def output_row(self):
        esr = self.parts[2]
        return np.array([esr, 1]) * self.load / (self.load + esr)

    def run_period(self, duty):
        """Returns the peak of the current, and the mean of the output."""
        inductance, capacitance, _, dcr = self.parts
        rates = np.zeros((4, 4))
        rates[0, :2] = -(self.output_row + [dcr, 0]) / inductance
        rates[1, :2] = ([1, 0] - self.output_row / self.load) / capacitance
        rates[2, :2] = self.output_row / self.PERIOD
        closed = rates.copy()
        closed[0, 3] = self.supply / inductance
        peak = linalg.expm(closed * duty * self.PERIOD) @ [*self.state, 0, 1]
        end = linalg.expm(rates * (1 - duty) * self.PERIOD) @ peak
        self.state = end[:2]
        return peak[0], end[2]
