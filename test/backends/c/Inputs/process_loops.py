"""process_loops.py FURNACE ZONES: loops with dead time, around plants that are 20 % off."""

import itertools
import sys

import numpy as np
from c_law import CLaw
from plants import NUMBERS, Lags

furnace, zones = sys.argv[1:]


def heat(law, slope, lag, goals, spoil=lambda step, rise: rise):
    """The rise at each sample. 40 W are lost from step 200 on."""
    law.init()
    plant, rises = Lags(slope, [lag, 15], 12), []
    for step, goal in enumerate(goals):
        rises.append(plant.output)
        power = law.step([spoil(step, plant.output)], goal)[1][0]
        assert 0 <= power <= 400
        plant.hold(power - 40 * (step >= 200), 6)
    return np.array(rises)


for number in NUMBERS:
    law = CLaw(furnace, f"--c-type={number}")
    goals = np.full((450, 4), 180)
    for slope, lag in itertools.product([0.64, 0.96], [72, 108]):
        rises = heat(law, slope, lag, goals)
        print(number, slope, lag, "peak", rises.max(), "errors", rises[[199, -1]] - 180)
        assert abs(rises[199] - 180) < 0.01 and abs(rises[-20:] - 180).max() < 0.01
        assert rises[200:].min() < 179, "the loss is felt"
    # The estimate takes in the error of the gain: 0.96 (power - 40) = 0.8 (power - loss).
    assert np.abs(law.estimates() - (180 / 0.96 + 40 - 180 / 0.8)).min() < 0.05

    bad = {150: 1e9, 160: -1e9} | ({} if number == "fixed" else {170: np.nan, 171: np.nan})
    assert np.abs(heat(law, 0.96, 108, goals, bad.get) - rises).max() < 0.01
    burst = heat(law, 0.96, 108, goals, dict.fromkeys(range(100, 120), 1e9).get)
    assert abs(burst[-1] - 180) < 0.01

    # A step of the goal that is known three periods ahead, or only when it comes.
    goal = np.where(np.arange(200) < 150, 100, 120)
    ahead = np.column_stack([goal[np.minimum(np.arange(200) + k, 199)] for k in range(4)])
    costs = [
        np.sum((heat(law, 0.8, 90, given) - goal)[120:] ** 2)
        for given in (ahead, np.tile(goal[:, None], 4))
    ]
    print("squared errors with and without preview", costs)
    assert costs[0] < 0.7 * costs[1]

    law = CLaw(zones, f"--c-type={number}")
    paths = [
        [Lags(1.2 * 1.0, [0.8 * 40], 7), Lags(0.8 * 0.3, [1.2 * 60], 4.5)],
        [Lags(1.2 * 0.4, [1.2 * 50], 7), Lags(0.8 * 0.9, [0.8 * 30], 4.5)],
    ]
    errors, waiting = [], np.zeros(2)
    for step in range(500):
        rises = np.array([sum(path.output for path in row) for row in paths])
        errors.append(rises - [50, 40])
        powers, waiting = waiting, law.step(rises, [50, 40])[1]
        for row in paths:
            for path, power, loss in zip(row, powers, [10, -5], strict=True):
                path.hold(power - loss * (step >= 250), 3)
    errors = np.abs(errors)
    print(number, "zones", errors[249], errors[250:].max(axis=0), errors[-1])
    assert errors[249].max() < 0.01 and errors[250:].max() > 0.5 and errors[-20:].max() < 0.01
