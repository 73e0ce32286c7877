#pragma once

#include "passes/Pass.h"

namespace empcc {

/// Warns if the `steepest` law of the policy that `mpqp` found is too steep to follow, and names
/// the constraints that are active there.
void warnOfSteepLaws(const Problem &problem, const Policy &policy, double steepest,
                     Diagnostics &diagnostics);

} // namespace empcc
