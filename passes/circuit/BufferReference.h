#pragma once

#include "passes/Pass.h"

namespace empcc {

/// Where resistors would overload the reference, or drive current into it, moves them onto as many
/// followers of V0 as they need.
bool bufferReference(Module &module, PassContext &context);

} // namespace empcc
