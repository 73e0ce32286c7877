#pragma once

#include "passes/Pass.h"

namespace empcc {

/// The policy as `mpqp` gives it: one rule for all controls, with a region for each optimal active
/// set. It is solved again for IR that was read from text. Null if the problem has no mp-QP, or
/// that has no solution. It may point into `module`.
std::shared_ptr<const Policy> criticalRegions(const Module &module);

/// The same, but always with cracks narrower than `Policy::crackWidth`. `mpqp` itself may leave
/// wider ones where the law hardly bends, which is harmless until there is an `otherwise` to fall
/// through to. The module must have a policy.
std::shared_ptr<const Policy> tightRegions(const Module &module);

/// Whether no pass has run since `mpqp`.
bool isFreshlySolved(const Module &module);

} // namespace empcc
