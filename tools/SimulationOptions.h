#pragma once

#include "backends/spice/PowerStage.h"
#include "ir/Diagnostics.h"
#include "simulation/Options.h"

namespace empcc {

/// --as-built, --baseline, --monte-carlo, --seed, --run, --delay and --band, which every output
/// that simulates shares. Reports an error for a bad value, or an option of the testbench alone.
std::optional<SimulationOptions> simulationOptions(Diagnostics &diagnostics);

struct TestbenchOptions {
  SimulationOptions simulation;
  spice::PowerStage stage;
};

/// The same but --delay, and those of the power stage.
std::optional<TestbenchOptions> testbenchOptions(Diagnostics &diagnostics);

} // namespace empcc
