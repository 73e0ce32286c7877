#include "simulation/Findings.h"

#include "ir/Format.h"

#include <algorithm>

namespace empcc {
namespace {

using Counts = MonteCarloResult::Counts;

std::string formatTime(double seconds) { return formatQuantity(seconds, "s", 4); }

/// "run 4 (load = 3 Ohm, vin = 0 V)".
std::string describeRun(const System &system, const Run &run) {
  std::string text = (run.partSeed ? "random run " : "run ") + std::to_string(run.index);
  return run.varied.empty() ? text : text + " (" + describe(system, run.varied) + ")";
}

std::string describeWindow(const Scenario &scenario, int window) {
  if (window > 0)
    return "after the event at " + formatTime(scenario.events[window - 1].time);
  return scenario.events.empty() ? "from the start" : "before the first event";
}

/// Warns of the incidents in one set of runs, unless an earlier set had the same kind.
class IncidentReporter {
public:
  IncidentReporter(const Problem &problem, const Scenario &scenario, Diagnostics &diagnostics)
      : problem(problem), scenario(scenario), diagnostics(diagnostics) {}

  /// `examples` holds the first run of each kind.
  void report(std::span<const RunResult> examples, const Counts &found, int runs) {
    counts = found;
    total = runs;
    for (const RunResult &example : examples) {
      run = &example;
      reportLimits(example.incidents);
      reportDynamics(example.incidents);
    }
  }

private:
  void reportLimits(const Incidents &incidents) {
    if (const auto &left = incidents.leftDomain)
      warn(Warning::LeftDomain, &Counts::leftDomain,
           "leaves the domain at " + formatTime(left->time) + excursion(*left),
           "the law is optimal only inside the domain: widen it");
    if (incidents.infeasible)
      warn(Warning::Infeasible, &Counts::infeasible,
           "leaves the feasible set at " + formatTime(*incidents.infeasible),
           "no move meets every constraint there: make one 'soft', or lengthen the horizon");
    if (incidents.railed)
      warn(Warning::EstimatorRail, &Counts::railed,
           "drives an estimator to a rail at " + formatTime(*incidents.railed),
           "its states are simulated as if it stayed linear: widen the domain, or lower a gain");
  }

  void reportDynamics(const Incidents &incidents) {
    if (incidents.diverged)
      warn(Warning::Diverged, &Counts::diverged,
           "diverges, and is stopped at " + formatTime(*incidents.diverged),
           "check the plant's values, and that the inputs are strong enough to hold it");
    if (const auto &found = incidents.oscillation) {
      const Control &control = problem.controls[found->control];
      warn(Warning::Oscillation, &Counts::oscillation,
           "oscillates at " + formatQuantity(found->frequency, "Hz") + " " +
               describeWindow(scenario, found->window) + ": '" + control.name + "' swings by " +
               formatQuantity(found->swing, control.unit),
           "weigh the inputs more, shorten the delay, or improve the estimates");
    }
    if (incidents.unsteadyStart)
      warn(Warning::UnsteadyStart, &Counts::unsteadyStart, "has no stable steady state to start in",
           "it starts in what the loop falls into; give the states with 'start' to choose");
  }

  std::string excursion(const Incidents::Excursion &left) const {
    if (left.parameter < 0)
      return ", across one of its inequalities";
    const Parameter &parameter = problem.domain.parameters[left.parameter];
    return ": '" + parameter.name + "' reaches " + formatQuantity(left.value, parameter.unit, 4) +
           ", outside [" + formatQuantity(parameter.range.lower, parameter.unit, 4) + ", " +
           formatQuantity(parameter.range.upper, parameter.unit, 4) + "]";
  }

  void warn(Warning name, int Counts::*kind, const std::string &what, std::string remedy) {
    if (reported.*kind > 0)
      return;
    reported.*kind = 1;
    Diagnostic &warning =
        diagnostics.warning(name, scenario.location, "scenario '" + scenario.name + "' " + what);
    if (total > 1 || !run->run.varied.empty())
      warning.note({}, "in " + std::to_string(counts.*kind) + " of " + formatCount(total, "run") +
                           ", first in " + describeRun(*problem.system, run->run));
    warning.help(std::move(remedy));
  }

  const Problem &problem;
  const Scenario &scenario;
  Diagnostics &diagnostics;
  Counts counts, reported;
  int total = 0;
  const RunResult *run = nullptr;
};

std::string describeMiss(const Study &study, const Scenario &scenario,
                         const ExpectationResult &result) {
  const Signal &signal = result.signalAmong(study.watched);
  Figure figure = result.expectation.figure;
  std::string where = " " + describeWindow(scenario, result.window);
  std::string limit = formatFigure(figure, result.expectation.limit, signal.unit);
  if (std::isfinite(result.worst) && isExtent(figure))
    return nameOf(result.expectation) + where + " is " +
           formatFigure(figure, result.worst, signal.unit) +
           (result.expectation.atLeast ? ", below" : ", above") + " the limit of " + limit;
  if (std::isfinite(result.worst))
    return "the " + std::string(nameOf(figure)) + " of '" + signal.name + "'" + where + " is " +
           formatFigure(figure, result.worst, signal.unit) + ", above the limit of " + limit;
  return "'" + signal.name + "' " + (figure == Figure::Settling ? "does not settle" : "diverges") +
         where;
}

void reportMiss(const System &system, const Study &study, const Scenario &scenario,
                const ExpectationResult &result, const Run &worst, int runs,
                Diagnostics &diagnostics) {
  Diagnostic &error =
      diagnostics.error(result.expectation.location, describeMiss(study, scenario, result));
  if (runs > 1 || !worst.varied.empty())
    error.note({}, "missed in " + std::to_string(result.failedRuns) + " of " +
                       formatCount(runs, "run") + ", most in " + describeRun(system, worst));
  const SimulationOptions &options = study.options;
  std::string replay = "--emit=waves --scenario=" + scenario.name;
  if (options.asBuilt)
    replay += " --as-built";
  if (options.sampled)
    replay += " --sampled";
  if (options.delay)
    replay += " --delay=" + formatNumber(*options.delay);
  if (worst.partSeed)
    replay += " --monte-carlo=" + std::to_string(options.monteCarloRuns) +
              " --seed=" + std::to_string(options.seed);
  error.help("see that run with " + replay + " --run=" + std::to_string(worst.index));
}

} // namespace

std::string_view nameOf(Figure figure) {
  constexpr std::string_view names[] = {"undershoot", "overshoot", "settling time", "mean error",
                                        "ripple",     "max",       "min",           "mean"};
  return names[static_cast<size_t>(figure)];
}

std::string nameOf(const Expectation &expectation) {
  const std::string name(nameOf(expectation.figure));
  return isExtent(expectation.figure) ? name + "(" + expectation.signal.name + ")" : name;
}

std::string formatFigure(Figure figure, double value, std::string_view unit) {
  if (!std::isfinite(value))
    return figure == Figure::Settling ? "not settled" : "diverged";
  if (figure == Figure::Undershoot || figure == Figure::Overshoot)
    return formatNumber(100 * value, 3) + " %";
  return formatQuantity(value, figure == Figure::Settling ? "s" : unit, isExtent(figure) ? 4 : 3);
}

void reportIncidents(const Problem &problem, const ScenarioStudy &scenario,
                     Diagnostics &diagnostics) {
  IncidentReporter reporter(problem, scenario.scenario, diagnostics);
  Counts counts;
  for (const RunResult &run : scenario.sweep.runs)
    counts.add(run.incidents);
  reporter.report(scenario.sweep.runs, counts, count(scenario.sweep.runs));
  if (const auto &random = scenario.monteCarlo)
    reporter.report(random->firstIncidents, random->incidents, random->runs);
}

void reportMissedExpectations(const System &system, const Study &study, Diagnostics &diagnostics) {
  for (const ScenarioStudy &studied : study.scenarios) {
    const Scenario &scenario = studied.scenario;
    const std::vector<RunResult> &runs = studied.sweep.runs;
    for (int i = 0; i < count(scenario.expectations); ++i) {
      const ExpectationResult &swept = studied.sweep.expectations[i];
      if (swept.failedRuns > 0) {
        reportMiss(system, study, scenario, swept, runs[swept.run - runs.front().run.index].run,
                   count(runs), diagnostics);
      } else if (const auto &random = studied.monteCarlo;
                 random && random->expectations[i].failedRuns > 0) {
        const ExpectationResult &drawn = random->expectations[i];
        reportMiss(system, study, scenario, drawn,
                   randomRun(system, scenario, random->seed, drawn.run), random->runs, diagnostics);
      }
    }
  }
  reportMissedMargins(system, study.margins, study.responses, study.stability.corners, diagnostics);
}

} // namespace empcc
