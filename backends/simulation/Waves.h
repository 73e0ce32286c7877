#pragma once

#include "simulation/Simulator.h"

namespace empcc {

/// CSV with the columns run, time, states, outputs, inputs, disturbances and references. Rows are
/// written as they are simulated, on the simulator's grid and at every edge, and their times rise
/// strictly within a run. A row shows the values just after a sample or an edge, but before an
/// event.
void writeWaves(const Simulator &simulator, const RunList &runs, llvm::raw_ostream &out);

} // namespace empcc
