#pragma once

#include "passes/circuit/Signals.h"

namespace empcc {

/// Builds the `Unwinding` of one of `Dynamics::integrators`, and joins it to that one's node.
/// `controls` are the nodes that follow the controls while the clock is high.
void addUnwinder(PlanBuilder &plan, const Signals &signals, int index,
                 std::span<const NodeId> controls);

} // namespace empcc
