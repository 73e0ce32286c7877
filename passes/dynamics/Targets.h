#pragma once

#include "ir/Diagnostics.h"
#include "ir/Policy.h"

namespace empcc::sizing {

/// Chooses what is still open of the ramps and the targets' integrators, from the loop's periodic
/// states at the corners. The limits must have their guards. Returns false after reporting an
/// error.
bool sizeTargets(Problem &problem, const Policy &policy, Diagnostics &diagnostics);

} // namespace empcc::sizing
