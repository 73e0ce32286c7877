#pragma once

#include "driver/tune/Candidates.h"

namespace empcc::tune {

/// Says what was found. If `best` misses the specification, errors say which limits it misses, by
/// how much, and what stands in the way: physics, the ranges, or other limits. `problem` and
/// `score` are those of `best`, with places in `diagnostics`.
void reportVerdict(const Candidates &candidates, const Candidate &best, const Problem &problem,
                   const Score &score, Diagnostics &diagnostics);

/// How far a candidate is from meeting the `item`-th expectation alone, while it is stable.
double costOfItem(const Candidate &candidate, int item);

} // namespace empcc::tune
