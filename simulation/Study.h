#pragma once

#include "ir/Module.h"
#include "simulation/Options.h"
#include "simulation/Results.h"
#include "simulation/baseline/RivalDesign.h"
#include "simulation/response/Margins.h"
#include "simulation/response/StepLimits.h"

namespace empcc {

/// A scenario's runs under a rival. Its missed expectations fail nothing.
struct RivalRuns {
  SweepResult sweep;
  std::optional<MonteCarloResult> monteCarlo;
};

/// A scenario's sweep, with its events at the moment of the period that is worst for each.
struct RivalComparison {
  /// Of the program's controller, then of each rival.
  std::vector<ByFigure<double>> figures;
  std::vector<StepLimit> limits;
};

struct ScenarioStudy {
  /// With the delay and the band that were used.
  Scenario scenario;
  /// Holds just the one run, random or not, that `SimulationOptions::run` picks.
  SweepResult sweep;
  std::optional<MonteCarloResult> monteCarlo;
  /// One for each of `Study::rivals`.
  std::vector<RivalRuns> rivals;
  /// Of the runs of `sweep`.
  std::vector<StepLimit> limits;
  /// If there are rivals and events.
  std::optional<RivalComparison> comparison;
};

/// All that simulation and stability analysis say of a design.
struct Study {
  SimulationOptions options;
  /// What figures are taken of: the targets; without any, the outputs; without any, the states.
  std::vector<Signal> watched;
  /// The watched signals, then the other states, outputs, inputs and disturbances.
  std::vector<Signal> traced;
  std::vector<ScenarioStudy> scenarios;
  std::vector<RivalDesign> rivals;
  Stability stability;
  Responses responses;
  std::vector<MarginResult> margins;
  /// False if any run of the controller, random or not, misses an `expect`, or a margin does.
  bool meetsExpectations = true;
};

/// The scenario called `name`, or all of them if it is empty, with the delay and band of
/// `options`. Reports an error if there is no plant or no such scenario, or an option does not fit.
std::optional<std::vector<Scenario>> selectScenarios(const Problem &problem, std::string_view name,
                                                     const SimulationOptions &options,
                                                     Diagnostics &diagnostics);

/// The same for an output that shows one scenario: the first, if `name` is empty.
std::optional<Scenario> selectScenario(const Problem &problem, std::string_view name,
                                       const SimulationOptions &options, Diagnostics &diagnostics);

/// Runs the scenarios that `selectScenarios` gives, and leaves `Study::stability` empty. Incidents
/// are reported as warnings; missed expectations are left to `reportMissedExpectations`.
std::optional<Study> runScenarios(const Module &module, std::string_view scenario,
                                  const SimulationOptions &options, Traces traces,
                                  Diagnostics &diagnostics);

/// The same with the physical limits and the comparisons, and with stability, the design checks
/// and the frequency responses at the longest of the scenarios' delays.
std::optional<Study> study(const Module &module, std::string_view scenario,
                           const SimulationOptions &options, Traces traces,
                           Diagnostics &diagnostics);

/// An error at each `expect` that the controller misses.
void reportMissedExpectations(const System &system, const Study &study, Diagnostics &diagnostics);

} // namespace empcc
