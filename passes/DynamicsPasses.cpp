#include "ir/Readings.h"
#include "passes/Pass.h"
#include "passes/dynamics/Limits.h"
#include "passes/dynamics/Targets.h"

namespace empcc {
namespace {

bool sizeDynamics(Module &module, PassContext &context) {
  // Limits come first: where one acts, the targets ask for nothing.
  return isSized(module.problem) ||
         (sizing::deriveGuards(module.problem, *module.policy, context.diagnostics) &&
          sizing::sizeTargets(module.problem, *module.policy, context.diagnostics));
}

} // namespace

std::span<const Pass> dynamicsPasses() {
  static const Pass passes[] = {
      {"size-dynamics", "derive the guards of limits, and size ramps and integrators",
       Stage::Policy, sizeDynamics},
  };
  return passes;
}

} // namespace empcc
