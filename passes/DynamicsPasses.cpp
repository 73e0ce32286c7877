#include "passes/Pass.h"

namespace empcc {

std::span<const Pass> dynamicsPasses() { return {}; }

} // namespace empcc
