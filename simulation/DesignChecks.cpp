#include "simulation/DesignChecks.h"

#include "ir/Format.h"
#include "simulation/ConstraintWatch.h"
#include "simulation/PowerUp.h"
#include "simulation/Study.h"

#include <algorithm>

namespace empcc {
namespace {

/// As shares of the target: the steady error, and the overshoot or shortfall at power-up.
constexpr double mostSteadyError = 0.01, mostPowerUpError = 0.1;
/// As a share of a signal's range: how far past a constraint, or past its own ripple, counts.
constexpr double mostExcess = 0.02;
/// A corner with no steady state is left to itself so long, and then averaged.
constexpr int wanderingPeriods = 2000, averagedPeriods = 200;
/// The scenarios are searched for a passed constraint for at most so many periods in all.
constexpr double mostScenarioPeriods = 1e6;
/// A ramp that is suggested takes so many periods.
constexpr int suggestedRampPeriods = 250;

/// As a program writes it: "500us".
std::string literal(double value, std::string_view unit) {
  std::string text = formatQuantity(value, unit);
  std::erase(text, ' ');
  return text;
}

class DesignChecker {
public:
  DesignChecker(const Module &module, const Setup &setup, Controller controller,
                std::span<const Corner> corners, Diagnostics &diagnostics)
      : module(module), setup(setup), system(setup.system),
        dynamics(module.problem.board->dynamics), controller(std::move(controller)),
        corners(corners), diagnostics(diagnostics), passes(system.constraints.size()) {
    for (const System::Constraint &constraint : system.constraints)
      bounds.emplace_back(setup, constraint);
  }

  void run() {
    checkStability();
    checkPulses();
    if (system.targets.empty())
      return;
    goals.emplace(module);
    if (diagnostics.wants(Warning::DcError))
      checkSteadyError();
    const bool watches = !passes.empty() && diagnostics.wants(Warning::BetweenSamples);
    if (watches)
      watchCornersAndScenarios();
    if (!system.plant.switches.empty() && diagnostics.wants(Warning::PowerUp))
      checkPowerUp();
    for (int i = 0; i < count(passes) && watches; ++i)
      reportPassed(bounds[i], passes[i]);
  }

private:
  /// The worst of one kind of fault so far.
  struct Worst {
    double size = 0, value = 0;
    int index = 0;
    const Corner *corner = nullptr;
    std::string where = {};
  };

  std::string amongCorners(long some) const {
    return std::to_string(some) + " of " + formatCount(count(corners), "corner");
  }
  const std::string &firstInput() const { return module.problem.controls.front().name; }
  const Integrator *integratorOf(int target) const {
    const auto found =
        std::ranges::find(dynamics.integrators, std::optional(target), &Integrator::target);
    return found == dynamics.integrators.end() ? nullptr : &*found;
  }

  /// Whether an inequality of the domain among the disturbances and references rules it out.
  bool isExcluded(const Corner &corner) const {
    const Conditions conditions = conditionsWith(setup, corner.settings);
    Vector point = conditions.disturbances;
    const Vector references = withPreviews(system, conditions);
    point.insert(point.end(), references.begin(), references.end());
    const Polytope &cuts = module.problem.domain.cuts;
    for (int i = 0; i < cuts.rows(); ++i) {
      const Row given = cuts.row(i).subspan(setup.layout.inputs);
      if (maxAbs(cuts.row(i).first(setup.layout.inputs)) == 0 &&
          maxAbs(linearPart(given).subspan(point.size())) == 0 &&
          affineAt(given, point) < -tolerance::regionRadius * maxAbs(given))
        return true;
    }
    return false;
  }

  std::string cureForInstability(const Corner &corner) const {
    // Only a mode well below the sampling frequency can be an integrator's.
    constexpr double slowMode = 0.02;
    if (corner.limited)
      return "a 'limit' acts there: raise it, or narrow the 'domain'";
    for (int i = 0; i < count(system.targets); ++i)
      if (const Integrator *integrator = integratorOf(i);
          integrator && corner.frequency > 0 && corner.frequency * system.period < slowMode)
        return "slow the integrator, as in 'integrate " + system.targets[i].name + " over " +
               literal(4 * integrator->time, "s") + ";', or retune 'minimize'";
    if (&corner == &corners.front() || corners.front().isUnstable())
      return "retune the cost in 'minimize', lengthen the 'horizon', or improve the estimates";
    return "weigh the inputs more in 'minimize', as with a larger weight on 'delta(" +
           firstInput() + ")^2', or narrow the tolerances or the domain";
  }

  void checkStability() {
    const Corner &worst = corners[worstCornerOf(corners)];
    if (!worst.isUnstable())
      return;
    const std::string reason = describeInstability(system, worst);
    const bool atRest = corners.front().isUnstable();
    Diagnostic &warning = diagnostics.warning(
        Warning::Unstable, module.problem.location,
        atRest ? "the loop is unstable: " + reason
               : "the loop is stable at rest, but unstable at " +
                     amongCorners(std::ranges::count_if(corners, &Corner::isUnstable)) +
                     " of the tolerances and the disturbances");
    if (!atRest)
      warning.note({}, reason);
    warning.help(cureForInstability(worst));
  }

  void checkPulses() {
    const Corner &worst = *std::ranges::max_element(corners, {}, &Corner::pulses);
    if (worst.pulses > 1)
      diagnostics
          .warning(Warning::ExtraPulses, module.problem.location,
                   "with no hold, a switch closes more than once a period at " +
                       amongCorners(
                           std::ranges::count_if(corners, [](auto &at) { return at.pulses > 1; })))
          .note({}, "it closes " + std::to_string(worst.pulses) + " times " +
                        placeOf(system, worst) +
                        ": the ripple makes the law rise faster than the modulator's ramp")
          .help("weigh the inputs more in 'minimize', or remove 'hold none;'");
  }

  bool meetsConstraint(Loop &loop, Row state) const {
    return std::ranges::any_of(bounds, [&](const SignalBound &bound) {
      return bound.excessAt(loop.snapshot(state, 0)) >= -mostExcess * bound.range;
    });
  }

  /// Each target's mean error where the loop ends up. None where a limit or a constraint acts, or
  /// where the loop is unstable, which has its own warning.
  Vector steadyErrors(const Corner &corner) {
    if (corner.limited || corner.isUnstable() || isExcluded(corner))
      return {};
    if (corner.spectralRadius && system.constraints.empty())
      return corner.meanErrors;
    Loop loop(setup, controller, conditionsWith(setup, corner.settings));
    if (corner.spectralRadius)
      return meetsConstraint(loop, corner.state) ? Vector() : corner.meanErrors;
    Vector state = orbitOnTarget(loop), errors(system.targets.size());
    runFreely(loop, state, wanderingPeriods);
    for (int k = 0; k < averagedPeriods; ++k) {
      const PeriodSurvey survey = surveyPeriod(loop, state);
      if (survey.sample.limited || meetsConstraint(loop, state))
        return {};
      addScaled(errors, 1.0 / averagedPeriods,
                difference(survey.means, goals->at(survey.references)));
      loop.runPeriod(state);
    }
    return errors;
  }

  /// The goals and the scales of the targets.
  std::pair<Vector, Vector> aimsAt(const Corner &corner) const {
    const Vector references = corner.spectralRadius
                                  ? corner.references
                                  : conditionsWith(setup, corner.settings).references;
    Vector aims = goals->at(references), scales;
    for (int i = 0; i < count(aims); ++i)
      scales.push_back(std::abs(goals->scaleOf(i, goals->levelOf(i, aims[i], references), 0)));
    return {aims, scales};
  }

  void checkSteadyError() {
    std::vector<Worst> worst(system.targets.size());
    for (const Corner &corner : corners) {
      const Vector errors = steadyErrors(corner);
      const Vector scales = errors.empty() ? Vector() : aimsAt(corner).second;
      for (int i = 0; i < count(errors); ++i) {
        const double share = std::isnan(errors[i]) ? INFINITY : std::abs(errors[i]) / scales[i];
        worst[i].index += share > mostSteadyError;
        if (share > worst[i].size)
          worst[i] = {share, errors[i], worst[i].index, &corner};
      }
    }
    for (int i = 0; i < count(worst); ++i)
      if (worst[i].index > 0)
        reportSteadyError(i, worst[i]);
  }

  bool isAtStop(int target, const Corner &corner) const {
    const Integrator *integrator = integratorOf(target);
    if (!integrator)
      return false;
    const int state = controller.integrals[integrator - dynamics.integrators.data()].state;
    const double value = corner.state[setup.layout.inputs + state];
    return std::abs(value - integrator->range.centre()) >=
           (0.5 - mostExcess) * integrator->range.width();
  }

  void reportSteadyError(int index, const Worst &worst) {
    const Target &target = system.targets[index];
    Diagnostic &warning =
        diagnostics.warning(Warning::DcError, target.location,
                            "the mean of '" + target.name + "' is over 1 % from its target at " +
                                amongCorners(worst.index));
    warning.note({},
                 (worst.size > 1e3 ? "it runs away"
                                   : "it is " + formatQuantity(std::abs(worst.value), target.unit) +
                                         " (" + formatNumber(100 * worst.size, 3) + " %) too " +
                                         (worst.value > 0 ? "high" : "low")) +
                     " " + placeOf(system, *worst.corner) +
                     (worst.corner->spectralRadius ? "" : ", where it finds no steady state"));
    if (worst.corner->saturated || !worst.corner->spectralRadius)
      warning.help(
          "the inputs cannot hold it there: loosen their 'constrain', or narrow the 'domain'");
    else if (isAtStop(index, *worst.corner))
      warning.help("its integrator is at the end of its range: weigh '" + target.name +
                   "' more in 'minimize', or narrow the tolerances or the 'domain'");
    else if (integratorOf(index))
      warning.help("its integrator reads a value that is off as much: add 'sense " + target.name +
                   ";' to the circuit");
    else
      warning.help("add 'integrate " + target.name + ";' to the controller");
  }

  void notePasses(const ConstraintWatch &watch, const std::string &where) {
    for (int i = 0; i < count(passes); ++i)
      if (watch.excesses[i] > passes[i].size)
        passes[i] = {.size = watch.excesses[i], .where = where};
  }

  void watchCornersAndScenarios() {
    for (const Corner &corner : corners)
      if (corner.spectralRadius && !isExcluded(corner)) {
        Loop loop(setup, controller, conditionsWith(setup, corner.settings));
        ConstraintWatch watch(bounds, mostExcess);
        Vector state = corner.state;
        loop.runPeriod(state, &watch);
        notePasses(watch, "in the steady state " + placeOf(system, corner));
      }
    Diagnostics ignored;
    double periods = 0;
    for (const Scenario &scenario :
         selectScenarios(module.problem, "", {}, ignored).value_or(std::vector<Scenario>())) {
      const double cost = sweepCount(scenario) * scenario.duration / system.period;
      if (periods + cost > mostScenarioPeriods) {
        diagnostics
            .remark(scenario.location,
                    "scenario '" + scenario.name +
                        "' is too long to be checked for constraints between samples")
            .help("give it an 'expect max(...)', and run it with --emit=metrics");
        continue;
      }
      periods += cost;
      const Simulator simulator(module, scenario, sameForEveryRun(controller));
      for (int index = 0; index < sweepCount(scenario); ++index) {
        const Run run = sweepRun(system, scenario, index);
        ConstraintWatch watch(bounds, mostExcess);
        simulator.simulate(run, &watch);
        notePasses(watch, "in scenario '" + scenario.name + "'" +
                              (run.varied.empty() ? "" : " with " + describe(system, run.varied)));
      }
    }
  }

  void reportPassed(const SignalBound &constraint, const Worst &worst) {
    if (worst.size <= mostExcess * constraint.range)
      return;
    const double reached = constraint.bound + (constraint.upper ? worst.size : -worst.size);
    diagnostics
        .warning(Warning::BetweenSamples, constraint.location,
                 "'" + constraint.name + "' reaches " + formatQuantity(reached, constraint.unit) +
                     " between samples, past its bound of " +
                     formatQuantity(constraint.bound, constraint.unit))
        .note({}, worst.where)
        .help("'constrain' holds only at the samples: write 'limit " + constraint.name +
              (constraint.upper ? " <= " : " >= ") + literal(constraint.bound, constraint.unit) +
              ";' to bound the waveform");
  }

  /// At the corners with nominal parts, and at the least stable one.
  void checkPowerUp() {
    const Corner *leastStable = &corners[worstCornerOf(corners)];
    auto isPart = [](const Setting &setting) {
      return setting.variable.kind == Variable::Kind::PlantParameter;
    };
    for (const Corner &corner : corners)
      if ((&corner == leastStable || std::ranges::none_of(corner.settings, isPart)) &&
          !isExcluded(corner))
        powerUpAt(corner);
    if (overshoot.corner || overload.corner || shortfall.corner)
      reportPowerUp();
  }

  void powerUpAt(const Corner &corner) {
    Loop loop(setup, controller, conditionsWith(setup, corner.settings));
    const auto [wanted, scales] = aimsAt(corner);
    // What the steady state does anyway is no fault of the way there.
    Extremes steady(setup);
    Vector aims = wanted;
    if (Vector state = corner.state; corner.spectralRadius) {
      loop.runPeriod(state, &steady);
      for (int i = 0; i < count(aims) && !corner.isUnstable(); ++i)
        aims[i] = loop.snapshot(state, 0).signal(setup.layout.size + i);
    }
    ConstraintWatch watch(bounds, mostExcess);
    const PowerUp run = runPowerUp(loop, aims, scales, passes.empty() ? nullptr : &watch);
    notePasses(watch, "from 'start off' " + placeOf(system, corner));

    for (int i = 0; i < count(aims); ++i) {
      const double way = wanted[i] - run.first[i], sign = std::copysign(1.0, way);
      auto furthest = [&](const Extremes &of) {
        return way > 0 ? of.watched[i].upper : of.watched[i].lower;
      };
      const double peak = furthest(run.extremes), share = sign * (peak - wanted[i]) / scales[i];
      if (std::abs(way) > mostPowerUpError * scales[i] &&
          share > std::max(mostPowerUpError, overshoot.size) &&
          sign * (peak - furthest(steady)) > mostExcess * scales[i])
        overshoot = {share, peak - wanted[i], i, &corner};
      const double missed =
          std::min(std::abs(run.last[i] - aims[i]), std::abs(run.last[i] - wanted[i])) / scales[i];
      if (run.stalled && corner.spectralRadius && !corner.limited &&
          !(missed <= std::max(mostPowerUpError, shortfall.size)))
        shortfall = {missed, run.last[i] - wanted[i], i, &corner,
                     formatQuantity(run.duration, "s")};
    }
    for (int i = 0; i < setup.layout.inputs; ++i) {
      const Interval range = module.problem.domain.parameters[i].range,
                     seen = run.extremes.states[i];
      const double peak = seen.upper > -seen.lower ? seen.upper : seen.lower;
      const double ratio = std::abs(peak) / sizeOf(range);
      // With no steady state, the corner is an overload that 'dc-error' reports.
      if (corner.spectralRadius && ratio > std::max(1.0, overload.size) &&
          std::abs(peak) > sizeOf(steady.states[i]) + mostExcess * range.width())
        overload = {ratio, peak, i, &corner};
    }
  }

  static double sizeOf(Interval range) { return std::max(-range.lower, range.upper); }

  std::string rampCure(int index) const {
    const Target &target = system.targets[index];
    const auto ramp = std::ranges::find(dynamics.ramps, index, &Ramp::target);
    if (ramp != dynamics.ramps.end())
      return "lengthen the 'ramp' of '" + target.name + "'";
    return "add 'ramp " + target.name + " over " +
           literal(suggestedRampPeriods * system.period, "s") + ";'";
  }

  void reportPowerUp() {
    std::vector<std::pair<std::string, const Corner *>> faults;
    auto offTarget = [&](const Worst &worst) {
      return formatQuantity(std::abs(worst.value), system.targets[worst.index].unit) + " (" +
             formatNumber(100 * worst.size, 3) + " %)";
    };
    auto nameOfTarget = [&](const Worst &worst) {
      return "'" + system.targets[worst.index].name + "'";
    };
    std::string cure = rampCure(overshoot.corner ? overshoot.index : shortfall.index);
    if (overshoot.corner)
      faults.emplace_back(nameOfTarget(overshoot) + " passes its target by " + offTarget(overshoot),
                          overshoot.corner);
    if (overload.corner) {
      const Parameter &state = module.problem.domain.parameters[overload.index];
      const double size = std::copysign(sizeOf(state.range), overload.value);
      faults.emplace_back("'" + state.name + "' reaches " +
                              formatQuantity(overload.value, state.unit) +
                              ", where its domain allows " + formatQuantity(size, state.unit),
                          overload.corner);
      if (state.unit != system.targets.front().unit)
        cure += ", and write 'limit " + state.name + (size > 0 ? " <= " : " >= ") +
                literal(size, state.unit) + ";'";
    }
    if (shortfall.corner) {
      faults.emplace_back(nameOfTarget(shortfall) + " does not arrive: after " + shortfall.where +
                              " it is still " + offTarget(shortfall) + " from its target",
                          shortfall.corner);
      if (faults.size() == 1 && !dynamics.ramps.empty())
        cure = "weigh " + nameOfTarget(shortfall) +
               " more in 'minimize', or raise the 'limit' that holds it back";
    }
    const Target &target = system.targets[overshoot.corner ? overshoot.index : shortfall.index];
    Diagnostic &warning = diagnostics.warning(Warning::PowerUp, target.location,
                                              "from 'start off', " + faults[0].first);
    auto cornerText = [&](const Corner &corner) {
      return corner.settings.empty() ? "with nominal values" : placeOf(system, corner);
    };
    warning.note({}, cornerText(*faults[0].second));
    for (const auto &[text, corner] : std::span(faults).subspan(1))
      warning.note({}, text + ", " + cornerText(*corner));
    warning.help(cure);
  }

  const Module &module;
  const Setup &setup;
  const System &system;
  const Dynamics &dynamics;
  Controller controller;
  std::span<const Corner> corners;
  Diagnostics &diagnostics;
  std::optional<Goals> goals;
  /// One of each for each of `System::constraints`.
  std::vector<SignalBound> bounds;
  std::vector<Worst> passes;
  /// Of the power-up: past a target, a state beyond its domain, and short of a target.
  Worst overshoot, overload, shortfall;
};

} // namespace

void checkDesign(const Module &module, Diagnostics &diagnostics) {
  const Problem &problem = module.problem;
  if (!problem.system || !problem.board || !module.policy || problem.system->targets.empty() ||
      problem.board->dynamics.needsProcessor)
    return;
  constexpr Warning all[] = {Warning::Unstable, Warning::DcError, Warning::PowerUp,
                             Warning::BetweenSamples, Warning::ExtraPulses};
  if (std::ranges::none_of(all, [&](Warning each) { return diagnostics.wants(each); }))
    return;
  double delay = 0;
  for (const Scenario &scenario : problem.system->scenarios)
    delay = std::max(delay, std::min(scenario.delay, problem.system->period));
  const Setup setup(problem, delay);
  const Controller controller = exactController(module);
  checkDesign(module, setup, controller, analyseCorners(module, setup, controller), diagnostics);
}

void checkDesign(const Module &module, const Setup &setup, const Controller &controller,
                 std::span<const Corner> corners, Diagnostics &diagnostics) {
  DesignChecker(module, setup, controller, corners, diagnostics).run();
}

} // namespace empcc
