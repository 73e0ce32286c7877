#pragma once

#include "math/Polytope.h"

namespace empcc {

/// Ranges for the states of next(x) = `next` [x; signals; 1] that have none. `ranges` has one for
/// each state and signal, infinite where it is not known; `cuts` are half-spaces over the same.
///
/// A state that settles gets all that it can reach from zero. One that does not gets what keeps
/// the others within their ranges and the cuts for a while. Failing both, it stays unbounded.
std::vector<Interval> boundStates(const Matrix &next, std::vector<Interval> ranges,
                                  const Polytope &cuts);

} // namespace empcc
