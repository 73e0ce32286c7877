"""estimates.py FILE: the sampled filters against SciPy, and what bad samples do to them."""

import sys

import numpy as np
from c_law import CLaw
from scipy import signal

PERIOD, STEPS = 0.1, 120
times = PERIOD * np.arange(STEPS)
position = 0.3 + 0.5 * np.sin(times) + 0.1 * np.sin(7 * times)


def run(law, samples):
    """The results, the controls and the estimates of each step."""
    law.init()
    steps = [(*law.step([y], [0.25]), law.estimates()) for y in samples]
    return [np.array(column) for column in zip(*steps, strict=True)]


def response(numerator, denominator, values, between_samples_is_linear):
    return signal.lsim((numerator, denominator), values, times, interp=between_samples_is_linear)[1]


for number, tolerance in (("double", 1e-11), ("float", 1e-4), ("fixed", 1e-5)):
    law = CLaw(sys.argv[1], f"--c-type={number}")
    results, controls, estimates = run(law, position)
    force = controls[:, 0]
    assert np.ptp(force) > 0.5

    # Both start at rest for the first sample, where their gain from the position is zero.
    moved = position - position[0]
    speed = response([1, 0], [0.04, 0.4, 1], moved, True)
    push = response([1, 0, 0], [0.25, 0.5, 1], moved, True)
    push -= response([1], [0.25, 0.5, 1], force, False)
    held = np.concatenate([[0], force[:-1]])
    expected = np.column_stack([position, speed, push, np.full(STEPS, 0.25), held])
    print(number, np.abs(estimates - expected).max(axis=0))
    assert np.abs(estimates - expected).max() < tolerance
    assert (law(estimates)[0] == results).all() and (law(estimates)[1] == controls).all()

    # One bad sample is as if the last were repeated, and is reported.
    bad = {1e30: 2, -np.inf: 2, 3.5: 2} | ({} if number == "fixed" else {np.nan: 3})
    repeated = position.copy()
    repeated[20] = repeated[19]
    for value, result in bad.items():
        spoilt = position.copy()
        spoilt[20] = value
        results, controls, _ = run(law, spoilt)
        assert results[20] == result and (controls == run(law, repeated)[1]).all()

        # The first sample is bad: the filters start from the second.
        spoilt[0] = value
        assert np.abs(run(law, spoilt)[2][1, 1]) < tolerance

        # Many in a row leave everything bounded, and are forgotten.
        spoilt[:30] = value
        results, controls, found = run(law, spoilt)
        assert (results[:30] == result).all() and np.abs(controls).max() <= 2
        assert np.isfinite(found).all() and np.abs(found - estimates)[-1, :2].max() < 1e-4
        if result == 2:
            assert abs(found[29, 0]) > 1.99, "a signal that stays far out is believed"
