"""buck_loop.py FILE: the C code of the safe buck through power-up, a short and bad samples."""

import sys

import numpy as np
from c_law import CLaw
from plants import NUMBERS, Buck

CORNERS = [
    (6.56e-6, 225e-6, 7.5e-3, 7e-3, 75, 100),
    (9.84e-6, 275e-6, 2.5e-3, 13e-3, 25, 0.34),
    (8.2e-6, 250e-6, 5e-3, 10e-3, 50, 5),
]


def run(law, plant, periods, spoil=lambda y: y):
    """For each period: the sample of the output, the duty, the peak current and the mean output."""
    rows = []
    for _ in range(periods):
        output = plant.output_row @ plant.state
        duty = law.step(spoil([plant.state[0], output, plant.supply - 50]))[1][0]
        rows.append([output, duty, *plant.run_period(duty)])
    return np.array(rows).T


for number in NUMBERS:
    law = CLaw(sys.argv[1], f"--c-type={number}", "-Wno-fast-estimate")
    for corner in CORNERS:
        law.init()
        plant = Buck(*corner)
        output, _, peak, mean = run(law, plant, 600)
        print(number, corner, "peaks", output.max(), peak.max(), "end", output[-1], mean[-1])
        assert output.max() < 5.1 and peak.max() < 24
        assert 2 < output[125] < 3, "it follows the ramp"
        # The integrator sees the samples. The mean is above them by about half of the ripple.
        assert abs(output[-20:] - 5).max() < 1e-4 and abs(mean[-1] - 5) < 0.007

        plant.load = 0.01
        assert 18 < run(law, plant, 100)[2].max() < 24
        # With no sample of the current, only a skipped pulse keeps the limit.
        for bad in [-1e9] if number == "fixed" else [np.nan, -1e30]:
            assert not run(law, plant, 3, lambda y, bad=bad: [bad, *y[1:]])[1].any()
        plant.load = corner[-1]
        output, _, peak, _ = run(law, plant, 600)
        assert output.max() < 5.15 and peak.max() < 24 and abs(output[-1] - 5) < 1e-4
