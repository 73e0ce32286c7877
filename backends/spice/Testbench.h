#pragma once

#include "backends/spice/PowerStage.h"
#include "ir/Module.h"
#include "simulation/Options.h"

namespace empcc::spice {

/// A deck that runs `scenario` against the true plant and measures it: under the module's circuit,
/// or with `options.baseline` under a classical controller. The module needs a system, a policy
/// and a circuit. Gives nothing after reporting an error.
std::optional<std::string> buildTestbench(const Module &module, const Scenario &scenario,
                                          const SimulationOptions &options, const PowerStage &stage,
                                          Diagnostics &diagnostics);

} // namespace empcc::spice
