#include "simulation/Score.h"

#include "simulation/Batches.h"
#include "simulation/Study.h"

namespace empcc {
namespace {

Score::Item itemOf(const Setup &setup, const Scenario &scenario, const ExpectationResult &result) {
  const Expectation &expected = result.expectation;
  const Signal &signal = result.signalAmong(setup.watched);
  return {.location = expected.location,
          .text = nameOf(expected) + (expected.target ? " of '" + signal.name + "'" : "") +
                  " in '" + scenario.name + "'",
          .limit = expected.limit,
          .worst = result.worst,
          .limitText = formatFigure(expected.figure, expected.limit, signal.unit),
          .worstText = formatFigure(expected.figure, result.worst, signal.unit),
          .atLeast = expected.atLeast,
          .severity = result.severity};
}

Score::Item itemOf(const MarginResult &result) {
  const auto &[margin, least, location] = result.expectation;
  // Past twice its limit a margin is as good as any other; with none it misses by 100 %.
  const double severity = std::max(0.0, 2 - (least > 0 ? result.worst / least : 2));
  return {.location = location,
          .text = std::string(nameOf(margin)),
          .limit = least,
          .worst = std::isnan(result.worst) ? -INFINITY : result.worst,
          .limitText = formatMargin(margin, least),
          .worstText = formatMargin(margin, result.worst),
          .atLeast = true,
          .severity = result.worst > 0 ? severity : 2};
}

} // namespace

std::optional<Score> scoreDesign(const Module &module, const SimulationOptions &options) {
  Diagnostics ignored;
  const auto scenarios = selectScenarios(module.problem, "", options, ignored);
  const auto controllers = scenarios ? designedController(module, options, ignored) : std::nullopt;
  if (!controllers)
    return std::nullopt;

  Score score;
  double delay = options.delay.value_or(0);
  for (const Scenario &scenario : *scenarios) {
    delay = std::max(delay, scenario.delay);
    if (scenario.expectations.empty())
      continue;
    const Simulator simulator(module, scenario, *controllers);
    const SweepResult sweep =
        runSweep(simulator, chosenRuns(*module.problem.system, scenario, {}), Traces::Omit);
    for (const RunResult &run : sweep.runs)
      score.diverged = score.diverged || run.incidents.diverged;
    for (const ExpectationResult &result : sweep.expectations)
      score.expectations.push_back(itemOf(simulator.setup(), scenario, result));
  }

  const Setup setup(module.problem, delay);
  const Controller controller = (*controllers)(Run{});
  const std::vector<Corner> corners = analyseCorners(module, setup, controller);
  for (const Corner &corner : corners) {
    score.spectralRadius = std::max(score.spectralRadius, corner.spectralRadius.value_or(INFINITY));
    score.extraPulses = score.extraPulses || corner.pulses > 1;
  }
  if (!setup.system.margins.empty())
    for (const MarginResult &result :
         judgeMargins(setup.system, analyseResponses(setup, controller, corners, Paths::Omit)))
      score.expectations.push_back(itemOf(result));
  return score;
}

} // namespace empcc
