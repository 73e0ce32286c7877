#pragma once

#include "passes/circuit/Signals.h"

namespace empcc {

/// Builds one of `Dynamics::ramps` from the sources before it. Returns the node of its state.
NodeId addRamp(PlanBuilder &plan, const Signals &signals, int index);

/// The same for one of `Dynamics::integrators`.
NodeId addIntegrator(PlanBuilder &plan, const Signals &signals, int index);

} // namespace empcc
