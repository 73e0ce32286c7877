#pragma once

#include "driver/Options.h"

namespace empcc {

/// Fills in the options of the simulator that `options.kind` runs, if any. Reports an error for a
/// bad value, or for a flag of the other simulator.
bool readSimulationFlags(Options &options, Diagnostics &diagnostics);

} // namespace empcc
