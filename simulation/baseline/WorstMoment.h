#pragma once

#include "simulation/Simulator.h"

namespace empcc {

/// Of each figure after any event, the value of the largest size over the runs and over every
/// moment of the period at which the events may come. A controller that has just sampled, or whose
/// latch has just opened, answers a whole period later than one that is about to.
ByFigure<double> atWorstMoment(const Simulator &simulator, std::span<const Run> runs);

/// The runs of the sweep that differ in more than their `phase`.
std::vector<Run> runsButForPhase(const System &system, const Scenario &scenario,
                                 const SimulationOptions &options);

} // namespace empcc
