#include "backends/simulation/Metrics.h"
#include "backends/simulation/Waves.h"
#include "driver/Emit.h"

namespace empcc {

Stage simulationStage(const Problem &problem, const SimulationOptions &options) {
  const bool holds = !problem.board || problem.board->dynamics.holds;
  return options.asBuilt || !holds ? Stage::Circuit : Stage::Dynamics;
}

bool emitMetrics(Emission &emission) {
  const SimulationOptions &options = emission.options.simulation;
  const auto result = study(emission.module, emission.options.scenario, options, Traces::Omit,
                            emission.diagnostics);
  if (!result)
    return false;
  writeMetrics(emission.module.problem, *result, emission.out);
  reportMissedExpectations(*emission.module.problem.system, *result, emission.diagnostics);
  return true;
}

bool emitWaves(Emission &emission) {
  const Module &module = emission.module;
  Diagnostics &diagnostics = emission.diagnostics;
  SimulationOptions options = emission.options.simulation;
  options.rival = options.rival.value_or(RivalKind::TypeThree);
  const auto scenario =
      selectScenario(module.problem, emission.options.scenario, options, diagnostics);
  if (!scenario)
    return false;
  // Simulating is far quicker than printing, so the findings come from a pass of their own.
  const auto result = runScenarios(module, scenario->name, options, Traces::Omit, diagnostics);
  if (!result)
    return false;

  const System &system = *module.problem.system;
  const ControllerSource controllers = options.baseline
                                           ? rivalSource(module, result->rivals.front().rival)
                                           : *designedController(module, options, diagnostics);
  writeWaves(Simulator(module, *scenario, controllers), chosenRuns(system, *scenario, options),
             emission.out);
  if (!options.baseline)
    reportMissedExpectations(system, *result, diagnostics);
  return true;
}

} // namespace empcc
