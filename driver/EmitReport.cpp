#include "backends/report/Report.h"
#include "driver/Emit.h"

#include <llvm/Support/raw_ostream.h>

#include <algorithm>
#include <utility>

namespace empcc {
namespace {

/// Unasked, a report draws as many random runs as fit in this many periods, within these counts.
constexpr double periodsToSpare = 3e5;
constexpr int fewestRandomRuns = 20, mostRandomRuns = 100;

int affordableRandomRuns(const System &system, const Emission &emission, bool asBuilt) {
  const auto hasTolerance = [](const PlantParameter &parameter) { return parameter.tolerance > 0; };
  double periods = 0;
  for (const Scenario &scenario : system.scenarios)
    if (emission.options.scenario.empty() || scenario.name == emission.options.scenario)
      periods += scenario.duration / system.period;
  if (periods == 0 || (!asBuilt && std::ranges::none_of(system.plant.parameters, hasTolerance)))
    return 0;
  const int runs = static_cast<int>(std::min<double>(periodsToSpare / periods, mostRandomRuns));
  return runs >= fewestRandomRuns ? runs : 0;
}

/// Random runs that nobody asked for fail nothing, so the exit code is that of `--emit=metrics`.
void reportMissed(const Study &result, bool askedForRandomRuns, Emission &emission) {
  Study judged = result;
  for (ScenarioStudy &scenario : judged.scenarios)
    if (!askedForRandomRuns)
      scenario.monteCarlo.reset();
  reportMissedExpectations(*emission.module.problem.system, judged, emission.diagnostics);
}

std::optional<Study> studyForReport(SimulationOptions options, Emission &emission) {
  const Problem &problem = emission.module.problem;
  const bool askedForRandomRuns = options.monteCarloRuns > 0;
  if (problem.system && !askedForRandomRuns && !options.run)
    options.monteCarloRuns = affordableRandomRuns(*problem.system, emission, options.asBuilt);
  options.randomRunsAreOptional = !askedForRandomRuns;
  options.rivalsAreOptional = !std::exchange(options.baseline, true);
  auto result = study(emission.module, emission.options.scenario, options, Traces::Keep,
                      emission.diagnostics);
  if (result)
    reportMissed(*result, askedForRandomRuns, emission);
  return result;
}

} // namespace

bool emitReport(Emission &emission) {
  const Module &module = emission.module;
  const SimulationOptions &options = emission.options.simulation;
  std::optional<Budget> budget;
  if (module.circuit) {
    budget = analyseBudget(module, emission.diagnostics);
    if (!budget)
      return false;
  }
  // A bare mp-QP has nothing to simulate, which is an error only if an option asks for it.
  std::optional<Study> result;
  if (module.problem.system || options.monteCarloRuns > 0 || options.baseline || options.run) {
    result = studyForReport(options, emission);
    if (!result)
      return false;
  }
  emission.out << printReport({module, emission.passes, result ? &*result : nullptr,
                               budget ? &*budget : nullptr, emission.diagnostics});
  return true;
}

} // namespace empcc
