#pragma once

#include "math/Polytope.h"

#include <functional>

namespace empcc {

/// A stretch of time in which a plant's equations and inputs stay the same.
struct DeviationStretch {
  double duration = 0;
  /// For each position of the switches, [der(states); the deviation] as affine rows over
  /// [states; inputs]. Bit j of the index is set while `switches[j]` is closed.
  const std::vector<Matrix> *modes = nullptr;
  /// Of each input. Both ends are finite.
  std::vector<Interval> bounds;
};

/// A plant that is to be kept from deviating. A switch's input is the share of the time for which
/// it is closed, and it may switch at any rate: that allows all that a modulator can do, and more.
struct DeviationProblem {
  Vector state;
  /// Where the search for the inputs starts.
  Vector inputs;
  /// Into the inputs.
  std::vector<int> switches;
  std::vector<DeviationStretch> stretches;
};

struct LeastDeviation {
  double value = 0;
  /// If switches change the state matrix the problem is not convex, and `value` is only the least
  /// that a local search finds.
  bool isGlobal = true;
};

/// The least, over all inputs within their bounds, of the largest deviation at the end of any
/// stretch; at least 0. Deviations should be of size 1 where they matter. The stretches after an
/// unstable plant has grown beyond what rounding allows are left out, which can only lower it.
LeastDeviation leastDeviation(const DeviationProblem &problem);

} // namespace empcc
