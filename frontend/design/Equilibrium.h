#pragma once

#include "control/Rest.h"
#include "frontend/values/Context.h"

namespace empcc::frontend {

/// Gives the system its model, linearised at rest if the plant switches. Of several equilibria it
/// takes that of the smallest duty. The plant's formulas are those of the context's table.
Rest findModel(System &system, Location sample, Context &context);

bool readsReference(const Target &target, const System &system);
/// For the target of a switched plant that has no equilibrium in use with its references at 0.
[[noreturn]] void reportMovingTarget(const Target &target, Context &context);

} // namespace empcc::frontend
