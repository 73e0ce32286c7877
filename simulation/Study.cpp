#include "simulation/Study.h"

#include "control/Sampling.h"
#include "ir/Format.h"
#include "simulation/Batches.h"
#include "simulation/DesignChecks.h"
#include "simulation/Findings.h"
#include "simulation/baseline/WorstMoment.h"

#include <algorithm>

namespace empcc {
namespace {

/// A longer run would take minutes, and is more likely a slip of a prefix.
constexpr double mostPeriods = 1e8;
/// Each period of a dead time is a state of the loop.
constexpr double mostDeadPeriods = 2000;

void reportUnknownScenario(const Problem &problem, std::string_view name,
                           Diagnostics &diagnostics) {
  std::vector<std::string> names = namesOf(problem.system->scenarios);
  std::string closest = closestName(name, names);
  Diagnostic &error = diagnostics.error({}, "there is no scenario '" + std::string(name) + "'");
  if (!closest.empty())
    error.help("did you mean '" + closest + "'?");
  else if (names.empty())
    error.help("add one, as in 'scenario " + std::string(name) + " { duration 1ms; }'");
  else
    error.help("choose " + formatNames(names, "or"));
}

bool checkDelay(const System &system, double delay, Location location, Diagnostics &diagnostics) {
  if (delay <= system.period)
    return true;
  diagnostics
      .error(location, "the delay of " + formatQuantity(delay, "s") +
                           " is longer than the period of " + formatQuantity(system.period, "s"))
      .help("model whole periods of delay as states of the plant");
  return false;
}

bool hasFiniteEquations(const System &system, const Conditions &conditions) {
  for (int mode = 0; mode < count(system.plant.modes); ++mode)
    if (ModeEquations equations(system, conditions, mode);
        !equations.dynamics.isFinite() || !equations.signals.isFinite())
      return false;
  return true;
}

bool checkEquations(const System &system, const Scenario &scenario, Diagnostics &diagnostics) {
  for (int index = 0; index < sweepCount(scenario); ++index) {
    Run run = sweepRun(system, scenario, index);
    bool finite = hasFiniteEquations(system, run.conditions);
    for (const Run::Event &event : run.events) {
      for (const Setting &setting : event.settings)
        apply(setting, run.conditions);
      finite = finite && hasFiniteEquations(system, run.conditions);
    }
    if (!finite) {
      diagnostics
          .error(scenario.location,
                 "scenario '" + scenario.name + "' makes the plant's equations infinite" +
                     (run.varied.empty() ? "" : " with " + describe(system, run.varied)))
          .help("look for a value of 0 that an equation divides by");
      return false;
    }
  }
  return true;
}

/// A run keeps the past inputs of one fixed dead time.
bool checkDeadTimes(const System &system, const Scenario &scenario, Diagnostics &diagnostics) {
  const Plant &plant = system.plant;
  for (int index = 0; index < sweepCount(scenario) && !plant.deadTimes.empty(); ++index) {
    const Run run = sweepRun(system, scenario, index);
    std::vector<Setting> later = run.following;
    for (const Run::Event &event : run.events)
      later.insert(later.end(), event.settings.begin(), event.settings.end());
    for (const Plant::DeadTime &deadTime : plant.deadTimes) {
      const double length = plant.formulas.evaluate(run.conditions.parameters)[deadTime.time];
      if (!(length >= 0 && length <= mostDeadPeriods * system.period)) {
        diagnostics
            .error(scenario.location, "scenario '" + scenario.name + "' makes a dead time " +
                                          formatQuantity(length, "s"))
            .help("keep it between 0 and " + formatQuantity(mostDeadPeriods * system.period, "s"));
        return false;
      }
      for (Setting setting : later) {
        Conditions changed = run.conditions;
        // Any other value shows whether the dead time reads it.
        setting.value = setting.formula ? 2 * setting.value + 1 : setting.value;
        apply(setting, changed);
        if (plant.formulas.evaluate(changed.parameters)[deadTime.time] == length)
          continue;
        diagnostics
            .error(scenario.location, "scenario '" + scenario.name +
                                          "' changes a dead time during a run, through '" +
                                          system.signalOf(setting.variable).name + "'")
            .help("give it a constant value with 'start' or 'sweep'");
        return false;
      }
    }
  }
  return true;
}

bool checkScenario(const System &system, const Scenario &scenario, const SimulationOptions &options,
                   Diagnostics &diagnostics) {
  if (scenario.duration > mostPeriods * system.period) {
    diagnostics
        .error(scenario.location, "scenario '" + scenario.name + "' lasts " +
                                      formatNumber(scenario.duration / system.period, 3) +
                                      " periods")
        .help("shorten its duration to at most " +
              formatQuantity(mostPeriods * system.period, "s"));
    return false;
  }
  for (const Expectation &expectation : scenario.expectations)
    for (int run = 0; expectation.event && run < sweepCount(scenario); ++run)
      if (sweepRun(system, scenario, run).events[*expectation.event].time >= scenario.duration) {
        diagnostics.error(expectation.location, "nothing follows this event: it ends the scenario")
            .help("lengthen the duration");
        return false;
      }
  int runs = options.monteCarloRuns > 0 ? options.monteCarloRuns : sweepCount(scenario);
  if (options.run && *options.run >= runs) {
    diagnostics
        .error(scenario.location,
               "scenario '" + scenario.name + "' has no run " + std::to_string(*options.run))
        .help("it has " + formatCount(runs, "run") + ", numbered from 0");
    return false;
  }
  return checkDelay(system, scenario.delay, scenario.location, diagnostics) &&
         checkEquations(system, scenario, diagnostics) &&
         checkDeadTimes(system, scenario, diagnostics);
}

void runBatches(const Simulator &simulator, const SimulationOptions &options, Traces traces,
                SweepResult &sweep, std::optional<MonteCarloResult> &monteCarlo) {
  const System &system = simulator.setup().system;
  RunList chosen = chosenRuns(system, simulator.scenario(), options);
  if (!chosen.seed || options.run) {
    sweep = runSweep(simulator, chosen, traces);
    return;
  }
  sweep = runSweep(simulator, chosenRuns(system, simulator.scenario(), {}), traces);
  monteCarlo = runMonteCarlo(simulator, chosen, traces);
}

bool meetsExpectations(const ScenarioStudy &scenario) {
  auto allMet = [](const std::vector<ExpectationResult> &results) {
    return std::ranges::all_of(results, [](const auto &result) { return result.failedRuns == 0; });
  };
  return allMet(scenario.sweep.expectations) &&
         (!scenario.monteCarlo || allMet(scenario.monteCarlo->expectations));
}

void warnIfNothingIsDrawn(const Problem &problem, const SimulationOptions &options,
                          Diagnostics &diagnostics) {
  auto hasTolerance = [](const PlantParameter &parameter) { return parameter.tolerance > 0; };
  if (options.monteCarloRuns > 0 && !options.asBuilt &&
      std::ranges::none_of(problem.system->plant.parameters, hasTolerance))
    diagnostics
        .warning(Warning::NoTolerances, problem.location,
                 "the random runs draw nothing: no value has a tolerance")
        .help("give a plant parameter one, as in '+- 10%', or draw the circuit's with --as-built");
}

/// Sets the scenario beside what physics allows and, if there are any, beside the rivals.
void compare(const Module &module, const Study &study, const ControllerSource &controllers,
             ScenarioStudy &studied) {
  const Scenario &scenario = studied.scenario;
  if (scenario.events.empty())
    return;
  const Setup setup(module.problem, 0);
  const SimulationOptions &options = study.options;
  const RunList swept =
      chosenRuns(setup.system, scenario, options.run ? options : SimulationOptions{});
  studied.limits = stepLimits(setup, scenario, spreadRuns(swept), Moment::AsWritten);
  if (study.rivals.empty())
    return;
  const std::vector<Run> runs = runsButForPhase(setup.system, scenario, options);
  RivalComparison &comparison = studied.comparison.emplace();
  comparison.figures.push_back(atWorstMoment(Simulator(module, scenario, controllers), runs));
  for (const RivalDesign &design : study.rivals)
    comparison.figures.push_back(
        atWorstMoment(Simulator(module, scenario, rivalSource(module, design.rival)), runs));
  comparison.limits = stepLimits(setup, scenario, runs, Moment::Worst);
}

} // namespace

std::optional<std::vector<Scenario>> selectScenarios(const Problem &problem, std::string_view name,
                                                     const SimulationOptions &options,
                                                     Diagnostics &diagnostics) {
  if (!problem.system || !problem.board) {
    diagnostics.error(problem.location, "'" + problem.name + "' has no plant to simulate")
        .help("simulation needs a .mpc file, or IR that was printed from one");
    return std::nullopt;
  }
  const System &system = *problem.system;
  if (options.delay && !checkDelay(system, *options.delay, {}, diagnostics))
    return std::nullopt;
  std::vector<Scenario> selected;
  for (Scenario scenario : system.scenarios) {
    if (!name.empty() && scenario.name != name)
      continue;
    scenario.delay = options.delay.value_or(scenario.delay);
    scenario.band = options.band.value_or(scenario.band);
    if (!checkScenario(system, scenario, options, diagnostics))
      return std::nullopt;
    selected.push_back(std::move(scenario));
  }
  if (selected.empty() && !name.empty()) {
    reportUnknownScenario(problem, name, diagnostics);
    return std::nullopt;
  }
  return selected;
}

std::optional<Scenario> selectScenario(const Problem &problem, std::string_view name,
                                       const SimulationOptions &options, Diagnostics &diagnostics) {
  if (name.empty() && problem.system && !problem.system->scenarios.empty())
    name = problem.system->scenarios.front().name;
  auto selected = selectScenarios(problem, name, options, diagnostics);
  if (!selected)
    return std::nullopt;
  if (!selected->empty())
    return std::move(selected->front());
  diagnostics.error(problem.location, "there is no scenario to run")
      .help("add one, as in 'scenario step { duration " +
            formatNumber(100 * problem.system->period, 3) + "s; }'");
  return std::nullopt;
}

std::optional<Study> runScenarios(const Module &module, std::string_view scenario,
                                  const SimulationOptions &options, Traces traces,
                                  Diagnostics &diagnostics) {
  const Problem &problem = module.problem;
  auto scenarios = selectScenarios(problem, scenario, options, diagnostics);
  if (!scenarios)
    return std::nullopt;
  auto controllers = designedController(module, options, diagnostics);
  if (!controllers)
    return std::nullopt;
  Setup setup(problem, 0);
  Study result{options, setup.watched, tracedSignals(setup)};
  if (options.baseline) {
    Diagnostics unheard;
    auto rivals = designRivals(module, options, options.rivalsAreOptional ? unheard : diagnostics);
    if (rivals)
      result.rivals = std::move(*rivals);
    else if (!options.rivalsAreOptional)
      return std::nullopt;
  }
  warnIfNothingIsDrawn(problem, options, diagnostics);
  if (options.sampled || problem.board->dynamics.needsProcessor)
    warnOfFastEstimates(problem, diagnostics);

  SimulationOptions rivalOptions = options;
  if (options.rivalsAreOptional && options.randomRunsAreOptional)
    rivalOptions.monteCarloRuns = 0;
  for (const Scenario &script : *scenarios) {
    ScenarioStudy studied{script};
    runBatches(Simulator(module, script, *controllers), options, traces, studied.sweep,
               studied.monteCarlo);
    for (const RivalDesign &design : result.rivals) {
      RivalRuns &runs = studied.rivals.emplace_back();
      runBatches(Simulator(module, script, rivalSource(module, design.rival)), rivalOptions, traces,
                 runs.sweep, runs.monteCarlo);
    }
    reportIncidents(problem,
                    options.randomRunsAreOptional ? ScenarioStudy{script, studied.sweep} : studied,
                    diagnostics);
    result.meetsExpectations = result.meetsExpectations && meetsExpectations(studied);
    result.scenarios.push_back(std::move(studied));
  }
  return result;
}

std::optional<Study> study(const Module &module, std::string_view scenario,
                           const SimulationOptions &options, Traces traces,
                           Diagnostics &diagnostics) {
  std::optional<Study> result = runScenarios(module, scenario, options, traces, diagnostics);
  if (!result)
    return std::nullopt;
  auto controllers = designedController(module, options, diagnostics);
  double delay = options.delay.value_or(0);
  for (ScenarioStudy &studied : result->scenarios) {
    delay = std::max(delay, studied.scenario.delay);
    compare(module, *result, *controllers, studied);
  }
  const Controller controller = (*controllers)(Run{});
  result->stability = analyseStability(module, controller, delay);
  const Setup setup(module.problem, delay);
  checkDesign(module, setup, controller, result->stability.corners, diagnostics);
  result->responses =
      analyseResponses(setup, controller, result->stability.corners, Paths::Include);
  result->margins = judgeMargins(*module.problem.system, result->responses);
  result->meetsExpectations &= std::ranges::all_of(result->margins, &MarginResult::isMet);
  return result;
}

} // namespace empcc
