#pragma once

#include "simulation/Simulator.h"

namespace empcc {

/// Both spread their runs over all threads, and give the same result with any number of them.

/// Keeps every run, but traces of at most twelve, spread evenly from the first to the last.
SweepResult runSweep(const Simulator &simulator, const RunList &runs, Traces traces);

/// Keeps statistics, in memory that does not grow with the number of runs. `traces` is for the
/// worst run.
MonteCarloResult runMonteCarlo(const Simulator &simulator, const RunList &runs, Traces traces);

/// The signals of `RunResult::traces`.
std::vector<Signal> tracedSignals(const Setup &setup);

} // namespace empcc
