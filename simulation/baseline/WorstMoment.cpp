#include "simulation/baseline/WorstMoment.h"

#include "math/Parallel.h"
#include "simulation/response/StepLimits.h"

#include <algorithm>
#include <numeric>

namespace empcc {
namespace {

/// So many moments are tried in every run. About the worst of each of the worst few runs, their
/// spacing is then halved so often.
constexpr int momentsTried = 8, runsRefined = 3, halvings = 6;
/// A figure that varies by less than this share over those moments is left as it is.
constexpr double steadyFigure = 1e-3;

using Sampled = std::array<ByFigure<double>, momentsTried>;

void keepLarger(ByFigure<double> &worst, const ByFigure<double> &figures) {
  for (const Figure figure : allFigures)
    if (std::abs(figures[figure]) > std::abs(worst[figure]))
      worst[figure] = figures[figure];
}

/// With the events delayed until the first comes at that share of a period.
ByFigure<double> figuresAt(const Simulator &simulator, Run run, double moment) {
  const Setup &setup = simulator.setup();
  const double wait = moment - setup.toSteps(run.events.front().time) / setup.steps;
  for (Run::Event &event : run.events)
    event.time = std::min(event.time + (wait - std::floor(wait)) * setup.system.period,
                          simulator.scenario().duration);
  const RunResult result = simulator.simulate(run);
  ByFigure<double> worst;
  for (int window = 1; window < count(result.responses); ++window)
    for (const Response &response : result.responses[window])
      keepLarger(worst, response.figures);
  return worst;
}

/// The worst of all figures, on the way to the moment at which one of them is largest.
ByFigure<double> climb(const Simulator &simulator, const Run &run, const Sampled &sampled,
                       Figure figure) {
  const auto [lowest, highest] = std::ranges::minmax_element(
      sampled, {}, [&](const ByFigure<double> &figures) { return figures[figure]; });
  ByFigure<double> worst = *highest;
  if (!((*lowest)[figure] < (1 - steadyFigure) * worst[figure]))
    return worst;
  double spacing = 1.0 / momentsTried,
         moment = spacing * static_cast<int>(highest - sampled.begin());
  for (int round = 0; round < halvings; ++round) {
    spacing /= 2;
    for (const double near : {moment - spacing, moment + spacing}) {
      const ByFigure<double> figures = figuresAt(simulator, run, near);
      const bool isWorse = figures[figure] > worst[figure];
      keepLarger(worst, figures);
      if (isWorse) {
        moment = near;
        break;
      }
    }
  }
  return worst;
}

} // namespace

ByFigure<double> atWorstMoment(const Simulator &simulator, std::span<const Run> runs) {
  std::vector<Sampled> sampled(runs.size());
  parallelFor(count(runs) * momentsTried, [&](int i) {
    const int run = i / momentsTried, moment = i % momentsTried;
    sampled[run][moment] = figuresAt(simulator, runs[run], 1.0 * moment / momentsTried);
  });
  std::vector<ByFigure<double>> ofRun(runs.size());
  for (int run = 0; run < count(runs); ++run)
    for (const ByFigure<double> &figures : sampled[run])
      keepLarger(ofRun[run], figures);

  ByFigure<double> worst;
  for (const Figure figure : {Figure::Undershoot, Figure::Overshoot}) {
    std::vector<int> order(runs.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater<>(), [&](int run) { return ofRun[run][figure]; });
    std::vector<ByFigure<double>> climbed(std::min(count(runs), runsRefined));
    parallelFor(count(climbed), [&](int i) {
      climbed[i] = climb(simulator, runs[order[i]], sampled[order[i]], figure);
    });
    for (const ByFigure<double> &figures : climbed)
      keepLarger(worst, figures);
  }
  for (const ByFigure<double> &figures : ofRun)
    keepLarger(worst, figures);
  return worst;
}

std::vector<Run> runsButForPhase(const System &system, const Scenario &scenario,
                                 const SimulationOptions &options) {
  if (options.run)
    return spreadRuns(chosenRuns(system, scenario, options));
  Scenario unswept = scenario;
  std::erase_if(unswept.sweeps, [](const Scenario::Sweep &sweep) {
    return sweep.variable.kind == Variable::Kind::Phase;
  });
  return spreadRuns(chosenRuns(system, unswept, {}));
}

} // namespace empcc
