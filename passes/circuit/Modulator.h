#pragma once

#include "passes/circuit/PlanBuilder.h"

namespace empcc {

/// Adds an oscillating ramp, the clock, and a comparator for each duty. `held` has the node that
/// drives each control's pin. Returns the nodes that drive clk and the PWM ports.
std::vector<NodeId> addModulator(PlanBuilder &plan, std::span<const NodeId> held);

} // namespace empcc
