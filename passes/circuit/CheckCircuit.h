#pragma once

#include "passes/Pass.h"

namespace empcc {

/// Warns where the netlist, with nominal values, will not do what the policy does: a signal that
/// does not fit, an output that is overloaded or too far from the law, a part that is too slow.
/// Records what it finds of the sensed pins, and with no hold, `Dynamics::lag`.
bool checkCircuit(Module &module, PassContext &context);

} // namespace empcc
