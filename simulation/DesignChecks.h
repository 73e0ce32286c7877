#pragma once

#include "ir/Diagnostics.h"
#include "simulation/Controller.h"
#include "simulation/Setup.h"
#include "simulation/stability/Stability.h"

namespace empcc {

/// Warns of what would go wrong with a circuit that is built from the module: `unstable`,
/// `dc-error`, `power-up`, `between-samples` and `extra-pulses`. Each warning names the corner, the
/// figure and the statement that cures it. It does nothing without a plant that has a target.
void checkDesign(const Module &module, Diagnostics &diagnostics);

/// The same for a controller whose corners are known. Without a target, only stability is checked.
void checkDesign(const Module &module, const Setup &setup, const Controller &controller,
                 std::span<const Corner> corners, Diagnostics &diagnostics);

} // namespace empcc
