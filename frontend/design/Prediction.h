#pragma once

#include "frontend/design/Stages.h"
#include "ir/Problem.h"

namespace empcc::frontend {

/// How the law's parameters stand for the past of a plant with a dead time or a latency.
///
/// No move acts before `lead` periods have passed, so the law takes the states as they will be
/// then, and needs none of the inputs that are on their way until that time. Only an input with a
/// longer dead time leaves past values that are parameters too.
struct Prediction {
  struct Past {
    int input = 0, lag = 0;
    /// Into `Domain::parameters`: "u@-2", or at lag 1 "prev(u)" if that is one.
    int parameter = 0;
  };

  double lead = 0;
  std::vector<Past> pasts;
  /// If `lead` is not whole: the states at the next step, over v with the predicted states in it.
  Matrix arrival;
};

/// Adds the past inputs to the domain. The lead is 0 if an early step ties a move to a state, as
/// `u <= x` does: the law then needs the states of those steps too.
Prediction planPrediction(const Stages &stages, const DelayedPlant &plant,
                          std::span<const Interval> inputRanges, Problem &problem);

} // namespace empcc::frontend
