#pragma once

#include "frontend/blocks/Blocking.h"
#include "frontend/design/Prediction.h"

namespace empcc::frontend {

/// Eliminates the states, and gives the problem its program and its controls. It needs the domain
/// and the system. A row that no move can influence is dropped, and so is a repeated one. It
/// reports weights whose spread alone makes the Hessian singular.
void condense(const Stages &stages, const Prediction &prediction, const Moves &moves,
              Location horizon, Problem &problem, Context &context);

} // namespace empcc::frontend
