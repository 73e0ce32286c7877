#pragma once

#include "ir/Diagnostics.h"
#include "ir/Policy.h"

namespace empcc::sizing {

/// Gives guards to each limit that has none, and says where they cannot keep it. Returns false
/// after reporting an error.
bool deriveGuards(Problem &problem, const Policy &policy, Diagnostics &diagnostics);

} // namespace empcc::sizing
