#pragma once

#include "frontend/design/Stages.h"
#include "ir/Problem.h"

namespace empcc::frontend {

/// Adds `lqr` and `invariant` to the terminal stage, if the objective has them.
///
/// The regulator's state is the plant's, with the last value of each input whose change is read,
/// and all that is still within a dead time. Its stage is that of the last step.
/// Disturbances and references stay as they are for ever, so its law and its cost are affine in
/// them, and the invariant set is one of states, disturbances and references together.
void addTerminalIngredients(const Objective &objective, const Problem &problem, Stages &stages,
                            Context &context);

} // namespace empcc::frontend
