#pragma once

#include "passes/Pass.h"

namespace empcc {

/// With `stage;`, builds the plant's netlist around the circuit, from the parts that the board has
/// chosen, and warns of those that are stressed past their margins. Does nothing without.
bool buildStage(Module &module, PassContext &context);

} // namespace empcc
