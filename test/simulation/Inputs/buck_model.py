"""The published buck, its estimator and its law, written out by hand with SciPy."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm
from scipy.optimize import fsolve

PERIOD = 2e-6
# Over [iL - io, vC, vin, 1]. The duty is the smaller of the two, within [0, 1].
LAWS = np.array(
    [
        [-0.0681391962, -4.02118559, -0.00206375466, 20.2722217],
        [-0.0822089200, -2.88407950, -0.00449746310, 14.7156987],
    ]
)


@dataclass
class Buck:
    """The state is [iL, vC, z]. z estimates vC: it is vo through a lag of the nominal C esr."""

    L: float = 8.2e-6
    C: float = 250e-6
    esr: float = 5e-3
    load: float = 3.681
    io: float = 0
    vin: float = 0
    delay: float = 0

    def vo_row(self):
        return self.load / (self.load + self.esr) * np.array([self.esr, 1, 0, -self.esr * self.io])

    def vo(self, state):
        return self.vo_row() @ [*state, 1]

    def flow(self, state, closed, time):
        iL, _, z, one = np.eye(4)
        vo = self.vo_row()
        rates = [
            (closed * (50 + self.vin) * one - vo) / self.L,
            (iL - self.io * one - vo / self.load) / self.C,
            (vo - z) / (Buck.C * Buck.esr),
            0 * one,
        ]
        return (expm(np.array(rates) * time) @ [*state, 1])[:3]

    def at(self, state, duty, time):
        on = min(time, duty * PERIOD)
        return self.flow(self.flow(state, 1, on), 0, time - on)

    def estimated_io(self, state):
        vo = self.vo(state)
        return state[0] - vo / Buck.load - (vo - state[2]) / Buck.esr

    def demand(self, state, laws):
        point = [state[0] - self.estimated_io(state), state[2], self.vin, 1]
        return min(laws @ point)

    def period(self, loop, laws=LAWS):
        """From one [state, duty] to the next."""
        *state, duty = loop
        sampled = self.at(state, duty, PERIOD - self.delay)
        demand = self.demand(sampled, laws)
        return np.array(
            [*self.at(state, duty, PERIOD), np.clip(demand, 0, 1) if laws is LAWS else demand]
        )

    def steady(self):
        loop = np.array([5 / self.load + self.io, 5, 5, 5 / (50 + self.vin)])
        # The first law alone is smooth, so the search also finds an unstable steady state.
        loop = fsolve(lambda at: self.period(at, LAWS[:1]) - at, loop, full_output=True)[0]
        assert np.abs(self.period(loop) - loop).max() < 1e-9
        return loop

    def spectral_radius(self):
        loop = self.steady()
        columns = [self.period(loop + h) - self.period(loop - h) for h in 1e-6 * np.eye(4)]
        return np.abs(np.linalg.eigvals(np.transpose(columns) / 2e-6)).max()
