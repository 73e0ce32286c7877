#pragma once

#include "passes/Pass.h"

namespace empcc {

/// The policy as `mpqp` gives it: one rule for all controls, with a region for each optimal active
/// set. It is solved again for IR that was read from text. Null if the problem has no mp-QP, or
/// that has no solution. It may point into `module`.
std::shared_ptr<const Policy> criticalRegions(const Module &module);

} // namespace empcc
