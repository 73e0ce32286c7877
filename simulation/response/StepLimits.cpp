#include "simulation/response/StepLimits.h"

#include "control/LeastDeviation.h"
#include "math/LinearAlgebra.h"
#include "math/Parallel.h"
#include "simulation/Newton.h"

#include <algorithm>
#include <deque>
#include <utility>

namespace empcc {
namespace {

/// The stretches start at this share of a period and grow by at least this factor. The deviation is
/// looked at only between them, which misses a peak by under 1 % of its height.
constexpr double firstStretch = 1.0 / 16, stretchGrowth = 1.2;
/// After this many, some hundred periods, they grow faster instead.
constexpr int mostStretches = 40;

/// For each position of the switches, [der(states); the targets' errors] over [states; inputs].
std::vector<Matrix> modesUnder(const Setup &setup, const Conditions &conditions) {
  const System &system = setup.system;
  std::vector<Matrix> modes;
  for (int mode = 0; mode < count(system.plant.modes); ++mode) {
    ModeEquations equations(system, conditions, mode);
    Matrix errors = substitute(setup.watchedRows, equations.signals);
    for (int i = 0; i < errors.rows(); ++i)
      errors.row(i).back() -= system.targets[i].value;
    equations.dynamics.appendRows(errors);
    modes.push_back(std::move(equations.dynamics));
  }
  return modes;
}

/// The plant with its inputs held, where each switch is closed from the start of a period.
class HeldPlant {
public:
  HeldPlant(const Setup &setup, const Conditions &conditions)
      : setup(setup), modes(modesUnder(setup, conditions)), states(setup.layout.inputs),
        free(setup.layout.disturbances) {}

  /// Moves [states; inputs] between two moments of a period, given as shares of it. Returns the
  /// integrals of the targets' errors, in periods.
  Vector advance(Vector &point, double from, double to) const {
    const std::vector<int> &switches = setup.system.plant.switches;
    const int errors = modes[0].rows() - states;
    Vector flowing = point;
    flowing.push_back(1);
    flowing.resize(free + 1 + errors);
    for (double edge = to; from < to; from = std::exchange(edge, to)) {
      int mode = 0;
      for (int j = 0; j < count(switches); ++j)
        if (const double duty = point[states + switches[j]]; from < duty) {
          mode |= 1 << j;
          edge = std::min(edge, duty);
        }
      Matrix rates(count(flowing), count(flowing));
      rates.setBlock(0, 0, setup.system.period * modes[mode].block(0, 0, states, free + 1));
      rates.setBlock(free + 1, 0, modes[mode].block(states, 0, errors, free + 1));
      flowing = exponential((edge - from) * rates) * flowing;
    }
    std::copy_n(flowing.begin(), states, point.begin());
    return toVector(Row(flowing).last(errors));
  }

  /// [states; inputs] as a period starts, on the orbit whose means meet the targets. Nothing unless
  /// that is within the domain and the inputs' bounds.
  std::optional<Vector> orbit() const {
    const Model &model = setup.system.model;
    const Row scales = Row(setup.halfRanges).first(free);
    Vector point = toVector(Row(model.restState).first(states));
    point.insert(point.end(), model.restInput.begin(), model.restInput.end());
    const Equations equations = [&](Row at, Vector &residual) {
      residual = toVector(at);
      const Vector means = advance(residual, 0, 1);
      residual.resize(states);
      for (int i = 0; i < states; ++i)
        residual[i] = (residual[i] - at[i]) / scales[i];
      for (int i = 0; i < count(means); ++i)
        residual.push_back(means[i] / setup.halfRangeOf(setup.watchedRows.row(i)));
    };
    if (!solveByNewton(equations, point, scales))
      return std::nullopt;
    const Problem &problem = setup.problem;
    for (int i = 0; i < free; ++i)
      if (const Interval range =
              i < states ? problem.domain.parameters[i].range : problem.controls[i - states].bounds;
          point[i] < range.lower || point[i] > range.upper)
        return std::nullopt;
    return point;
  }

private:
  const Setup &setup;
  std::vector<Matrix> modes;
  int states, free;
};

/// One event of a run, with the conditions just before it.
struct Step {
  const Setup &setup;
  const Run::Event &event;
  Conditions before;
  /// Until the next event or the end.
  double duration = 0;

  Conditions after(double time) const {
    Conditions conditions = before;
    for (Setting setting : event.settings) {
      const auto [kind, index] = setting.variable;
      if (time < setting.duration)
        setting.value = std::lerp(kind == Variable::Kind::Disturbance ? before.disturbances[index]
                                                                      : before.parameters[index],
                                  setting.value, time / setting.duration);
      apply(setting, conditions);
    }
    return conditions;
  }

  double longestSlope() const {
    return std::ranges::max(event.settings, {}, &Setting::duration).duration;
  }

  /// For each target, how the event moves it within two periods if the inputs stay as they were.
  Vector push(const Vector &orbit) const {
    const HeldPlant plant(setup, after(INFINITY));
    Vector point = orbit;
    plant.advance(point, 0, 1);
    return plant.advance(point, 0, 1);
  }

  /// From `point`, for the deviation `weight` times a target's error.
  LeastDeviation least(const Vector &point, int target, double weight) const {
    const int states = setup.layout.inputs;
    const double period = setup.system.period, slope = longestSlope();
    DeviationProblem task{toVector(Row(point).first(states)), toVector(Row(point).subspan(states)),
                          setup.system.plant.switches};
    std::deque<std::vector<Matrix>> equations;
    const double growth = std::max(
        stretchGrowth, std::pow(duration / (firstStretch * period) / 3, 1.0 / mostStretches));
    bool isFinal = false;
    for (double time = 0, length = firstStretch * period; time < duration; length *= growth) {
      // The deviation may be largest where a slope ends.
      const double end =
          std::min(time + length, time < slope ? std::min(slope, duration) : duration);
      if (!isFinal) {
        isFinal = time >= slope;
        for (Matrix &mode : equations.emplace_back(modesUnder(setup, after((time + end) / 2)))) {
          const Vector deviation = scaled(mode.row(states + target), weight);
          mode = mode.block(0, 0, states, mode.cols());
          mode.appendRow(deviation);
        }
      }
      DeviationStretch &stretch =
          task.stretches.emplace_back(DeviationStretch{end - time, &equations.back()});
      // A bound on a duty is one on whole periods, so for a while a switch is free of it.
      for (const Control &control : setup.problem.controls)
        stretch.bounds.push_back(control.duty && time < period ? Interval{0, 1}
                                                               : boundsOf(control));
      time = end;
    }
    return leastDeviation(task);
  }

  static Interval boundsOf(const Control &control) {
    return control.duty
               ? Interval{std::max(0.0, control.bounds.lower), std::min(1.0, control.bounds.upper)}
               : control.bounds;
  }
};

void appendLimits(const Step &step, Moment moment, StepLimit place,
                  std::vector<StepLimit> &limits) {
  const Setup &setup = step.setup;
  const System &system = setup.system;
  const HeldPlant plant(setup, step.before);
  const std::optional<Vector> orbit = plant.orbit();
  if (!orbit || !HeldPlant(setup, step.after(INFINITY)).orbit())
    return;
  // The ripple has its extremes at the edges.
  Vector moments{std::fmod(setup.toSteps(step.event.time), setup.steps) / setup.steps};
  if (moment == Moment::Worst) {
    moments = {0};
    for (const int input : system.plant.switches)
      moments.push_back((*orbit)[setup.layout.inputs + input]);
  }
  const Vector push = step.push(*orbit);
  for (int target = 0; target < count(system.targets); ++target) {
    const double value = system.targets[target].value;
    if (value == 0 || !(std::abs(push[target] / value) > tolerance::feasibility))
      continue;
    place.target = target;
    place.figure = push[target] / value > 0 ? Figure::Overshoot : Figure::Undershoot;
    StepLimit &limit = limits.emplace_back(place);
    for (const double share : moments) {
      Vector point = *orbit;
      plant.advance(point, 0, share);
      const LeastDeviation least =
          step.least(point, target, std::copysign(1 / value, push[target]));
      limit.share = std::max(limit.share, least.value);
      limit.isGlobal = limit.isGlobal && least.isGlobal;
    }
  }
}

std::vector<StepLimit> limitsOfRun(const Setup &setup, const Scenario &scenario, const Run &run,
                                   Moment moment) {
  const auto follows = [](const Setting &setting) { return setting.formula.has_value(); };
  const auto changesPlant = [](const Setting &setting) {
    return setting.variable.kind == Variable::Kind::Disturbance ||
           setting.variable.kind == Variable::Kind::PlantParameter;
  };
  std::vector<StepLimit> limits;
  if (!run.following.empty())
    return limits;
  Conditions conditions = run.conditions;
  for (int i = 0; i < count(run.events); ++i) {
    const Run::Event &event = run.events[i];
    if (std::ranges::any_of(event.settings, follows))
      break;
    const double end = i + 1 < count(run.events) ? run.events[i + 1].time : scenario.duration;
    // A reference that a target does not read may still move its goal, through the cost.
    bool isOnTarget = true;
    for (int j = 0; j < count(conditions.references); ++j)
      isOnTarget &= conditions.references[j] == 0 ||
                    maxAbs(setup.watchedRows.column(setup.layout.references + j)) > 0;
    if (isOnTarget && end > event.time && !event.settings.empty() &&
        std::ranges::all_of(event.settings, changesPlant))
      appendLimits({setup, event, conditions, end - event.time}, moment, {run.index, i}, limits);
    for (const Setting &setting : event.settings)
      apply(setting, conditions);
  }
  return limits;
}

} // namespace

std::vector<StepLimit> stepLimits(const Setup &setup, const Scenario &scenario,
                                  std::span<const Run> runs, Moment moment) {
  const System &system = setup.system;
  const auto isBounded = [](const Control &control) {
    return std::isfinite(Step::boundsOf(control).width());
  };
  if (!system.plant.continuous || !system.plant.deadTimes.empty() || system.targets.empty() ||
      !std::ranges::all_of(setup.problem.controls, isBounded))
    return {};
  std::vector<std::vector<StepLimit>> byRun(runs.size());
  parallelFor(count(runs),
              [&](int i) { byRun[i] = limitsOfRun(setup, scenario, runs[i], moment); });
  std::vector<StepLimit> limits;
  for (const std::vector<StepLimit> &some : byRun)
    limits.insert(limits.end(), some.begin(), some.end());
  return limits;
}

std::vector<Run> spreadRuns(const RunList &list, int most) {
  std::vector<Run> runs;
  const int taken = std::min(list.size, most);
  for (int64_t i = 0; i < taken; ++i)
    runs.push_back(list[taken == 1 ? 0 : static_cast<int>(i * (list.size - 1) / (taken - 1))]);
  return runs;
}

std::vector<StepLimit> stepLimits(const Setup &setup, const Scenario &scenario) {
  return stepLimits(setup, scenario, spreadRuns(chosenRuns(setup.system, scenario, {})),
                    Moment::AsWritten);
}

std::optional<StepLimit> largestLimit(std::span<const StepLimit> limits, Figure figure,
                                      std::optional<int> event, std::optional<int> target) {
  std::optional<StepLimit> largest;
  for (const StepLimit &limit : limits)
    if (limit.figure == figure && event.value_or(limit.event) == limit.event &&
        target.value_or(limit.target) == limit.target && (!largest || limit.share > largest->share))
      largest = limit;
  return largest;
}

} // namespace empcc
