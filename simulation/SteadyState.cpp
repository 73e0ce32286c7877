#include "simulation/SteadyState.h"

#include "math/LinearAlgebra.h"
#include "math/Tolerances.h"
#include "simulation/Newton.h"

#include <algorithm>
#include <array>

namespace empcc {
namespace {

/// Ten times the error of a Jacobian by differences, so that an integrator is not called unstable.
constexpr double marginalRadius = 1e-7;
/// The periods that the loop is left to itself before each new try at its steady state.
constexpr std::array settlingRounds{50, 400, 3000};

SteadyState withDominantPole(Loop &loop, Vector state) {
  Equations map = [&](Row at, Vector &next) {
    next.assign(at.begin(), at.end());
    loop.runPeriod(next);
  };
  Vector scales = scalesOf(loop, state);
  Matrix jacobian = centralJacobian(map, state, scales);
  for (int i = 0; i < jacobian.rows(); ++i)
    for (int j = 0; j < jacobian.cols(); ++j)
      jacobian(i, j) *= scales[j] / scales[i];
  auto poles = eigenvalues(jacobian);
  return {std::move(state), *std::ranges::max_element(poles, {}, [](auto z) { return abs(z); })};
}

/// Puts the ramps at their goals, and what integrals or memory a law needs to stay on this orbit.
void seedController(Loop &loop, Vector &state) {
  const Controller &controller = loop.controller();
  const std::span<double> own = std::span(state).subspan(loop.firstControllerState());
  loop.fillPast(state);
  for (const Controller::Ramp &ramp : controller.ramps)
    own[ramp.state] = affineAt(ramp.goal, loop.readSources(state, 0));
  for (const Controller::Integral &integral : controller.integrals)
    if (!integral.watched.empty())
      own[integral.state] +=
          state[loop.firstControl()] - affineAt(integral.watched, loop.readSources(state, 0));
  if (controller.step) {
    Vector ignored(loop.controlCount());
    loop.sample(state, 0, ignored, Controller::Moment::First);
  }
}

/// An integral that nothing reads, as that of a limit which does not act, drifts to a stop, and
/// Newton's method cannot tell. So each is also tried there, and then all of them.
std::optional<Vector> refineWithStops(Loop &loop, const Vector &guess) {
  std::optional<Vector> fixed = refineSteadyState(loop, guess);
  const std::vector<Controller::Integral> &integrals = loop.controller().integrals;
  if (fixed || integrals.empty())
    return fixed;
  Vector next = guess, allStopped = guess;
  loop.runPeriod(next);
  for (const auto &[index, range, watched] : integrals) {
    const int at = loop.firstControllerState() + index;
    if (!watched.empty() || !std::isfinite(range.width()))
      continue;
    Vector stopped = guess;
    stopped[at] = allStopped[at] = next[at] > guess[at] ? range.upper : range.lower;
    if (fixed = refineSteadyState(loop, std::move(stopped)); fixed)
      return fixed;
  }
  return integrals.size() > 1 ? refineSteadyState(loop, std::move(allStopped)) : std::nullopt;
}

class Surveyor : public Loop::Observer {
public:
  explicit Surveyor(const Setup &setup)
      : setup(setup), sums(setup.layout.size + setup.watched.size()), last(sums),
        closedTimes(setup.system.plant.switches.size()), closings(closedTimes.size()) {}

  void see(const Snapshot &snapshot) override {
    const double share = (snapshot.position - position) / setup.steps;
    for (int i = setup.layout.inputs; i < count(sums); ++i) {
      const double value = snapshot.signal(i);
      sums[i] += share * (value + last[i]) / 2;
      last[i] = value;
    }
    position = snapshot.position;
    if (share <= 0)
      return;
    for (int j = 0; j < count(closings); ++j) {
      closedTimes[j] += share * (snapshot.closed >> j & 1);
      closings[j] += firstClosed ? (snapshot.closed & ~closed) >> j & 1 : 0;
    }
    closed = snapshot.closed;
    firstClosed = firstClosed.value_or(closed);
  }

  PeriodSurvey finish(Loop::Sample sample) const {
    const SignalLayout &layout = setup.layout;
    auto part = [&](int first, int end) {
      return Vector(sums.begin() + first, sums.begin() + end);
    };
    PeriodSurvey survey{part(layout.size, count(sums)), part(layout.references, layout.size),
                        part(layout.inputs, layout.disturbances), 0, sample};
    for (int j = 0; j < count(closings); ++j) {
      survey.controls[setup.system.plant.switches[j]] = closedTimes[j];
      survey.pulses =
          std::max(survey.pulses, closings[j] + ((firstClosed.value_or(0) & ~closed) >> j & 1));
    }
    return survey;
  }

private:
  const Setup &setup;
  Vector sums, last, closedTimes;
  std::vector<int> closings;
  double position = 0;
  int closed = 0;
  std::optional<int> firstClosed;
};

} // namespace

PeriodSurvey surveyPeriod(Loop &loop, Row state) {
  Surveyor surveyor(loop.setup());
  Vector moved = toVector(state);
  return surveyor.finish(loop.runPeriod(moved, &surveyor));
}

bool isUnstableRadius(double radius) { return radius > 1 + marginalRadius; }
bool isStableRadius(double radius) { return radius < 1 - marginalRadius; }

bool hasDiverged(Row state) {
  return !std::ranges::all_of(state, [](double value) { return std::abs(value) < 1e30; });
}

Vector restState(const Loop &loop) {
  const Model &model = loop.setup().system.model;
  Vector state(loop.stateSize());
  std::ranges::copy(model.restState, state.begin());
  std::ranges::copy(model.restInput, state.begin() + loop.firstControl());
  loop.fillPast(state);
  return state;
}

Vector scalesOf(const Loop &loop, Row state) {
  const Vector &halfRanges = loop.setup().halfRanges;
  int states = loop.firstControllerState();
  Vector scales(state.size(), 1);
  std::copy_n(halfRanges.begin(), states, scales.begin());
  for (int i = loop.firstControl(); i < loop.firstPulse(); ++i)
    scales[i] = halfRanges[states + (i - loop.firstControl()) % loop.controlCount()];
  for (int i = 0; i < count(scales); ++i)
    scales[i] = std::max(scales[i], std::abs(state[i]));
  return scales;
}

bool runFreely(Loop &loop, Vector &state, int periods) {
  for (int k = 0; k < periods && !hasDiverged(state); ++k)
    loop.runPeriod(state);
  return !hasDiverged(state);
}

Vector orbitOnTarget(Loop &loop) {
  const Setup &setup = loop.setup();
  Vector state = restState(loop), scales = scalesOf(loop, state);
  const Controller &controller = loop.controller();
  const int periodic = loop.firstControl(), targets = count(setup.system.targets);
  // Without targets the controls stay at rest. Only a filter has a periodic orbit of its own.
  Vector freedom = scales;
  std::fill(freedom.begin() + periodic + (targets == 0 ? 0 : loop.controlCount()), freedom.end(),
            0);
  const auto own = freedom.begin() + loop.firstControllerState();
  for (const Controller::Ramp &ramp : controller.ramps)
    own[ramp.state] = 0;
  for (const Controller::Integral &integral : controller.integrals)
    own[integral.state] = 0;
  if (controller.step)
    std::fill_n(own, controller.dynamics.rows(), 0);

  Equations equations = [&](Row at, Vector &residual) {
    Vector start = toVector(at);
    loop.fillPast(start);
    residual = start;
    loop.runOpenPeriod(residual);
    residual.resize(periodic + targets);
    for (int i = 0; i < periodic; ++i)
      residual[i] = freedom[i] > 0 ? (residual[i] - at[i]) / scales[i] : 0;
    Snapshot sampled = loop.snapshot(start, 0);
    for (int i = 0; i < targets; ++i) {
      double target = setup.system.targets[i].value;
      residual[periodic + i] =
          (sampled.signal(setup.layout.size + i) - target) / (target == 0 ? 1 : target);
    }
  };
  if (!solveByNewton(equations, state, freedom))
    state = restState(loop);
  seedController(loop, state);
  return state;
}

std::optional<Vector> refineSteadyState(Loop &loop, Vector guess) {
  Vector scales = scalesOf(loop, guess);
  Equations equations = [&](Row at, Vector &residual) {
    residual.assign(at.begin(), at.end());
    loop.runPeriod(residual);
    for (int i = 0; i < count(residual); ++i)
      residual[i] = (residual[i] - at[i]) / scales[i];
  };
  if (!solveByNewton(equations, guess, scales))
    return std::nullopt;
  return guess;
}

std::optional<SteadyState> findSteadyState(Loop &loop) {
  bool hasTargets = !loop.setup().system.targets.empty();
  Vector state = hasTargets ? orbitOnTarget(loop) : restState(loop);
  if (!hasTargets)
    seedController(loop, state);
  std::optional<SteadyState> first;
  for (int round = 0;; ++round) {
    if (std::optional<Vector> fixed = refineWithStops(loop, state)) {
      SteadyState found = withDominantPole(loop, std::move(*fixed));
      // With nothing to aim at, Newton's method may have met a saturated equilibrium on its way.
      if (hasTargets || !isUnstableRadius(found.spectralRadius()))
        return found;
      if (!first)
        first = std::move(found);
    }
    if (round == count(settlingRounds) || !runFreely(loop, state, settlingRounds[round]))
      return first;
  }
}

Matrix openLoopJacobian(Loop &loop, Row state) {
  Equations map = [&](Row at, Vector &next) {
    next.assign(at.begin(), at.end());
    loop.runOpenPeriod(next);
  };
  return centralJacobian(map, state, scalesOf(loop, state));
}

std::optional<RestLaw> findRestLaw(const Module &module, const Setup &setup,
                                   const Conditions &conditions) {
  const Problem &problem = module.problem;
  Controller controller = fullStateController(module);
  Loop loop(setup, controller, conditions);
  std::optional<SteadyState> steady = findSteadyState(loop);
  if (!steady)
    return std::nullopt;

  int dimension = problem.domain.dimension();
  Vector point(dimension);
  loop.readParameters(steady->state, 0, point);
  Vector controls = evaluate(problem, *module.policy, point);
  RestLaw rest{steady->state, Matrix(count(controls), dimension + 1)};
  // A policy may be a lattice with no regions, so its slope is taken from its values.
  for (int j = 0; j < dimension; ++j) {
    double step = tolerance::regionRadius * problem.domain.parameters[j].range.width();
    auto changeAt = [&](double offset) {
      Vector moved = point;
      moved[j] += offset;
      return difference(evaluate(problem, *module.policy, moved), controls);
    };
    Vector up = changeAt(step), down = changeAt(-step);
    for (int i = 0; i < count(controls); ++i) {
      double noise = 1e-4 * tolerance::regionRadius * setup.halfRanges[setup.layout.inputs + i];
      bool bends = std::abs(up[i] + down[i]) > noise;
      rest.isInterior = rest.isInterior && !bends;
      // Beside a bound, the side that moves tells what the controller is for.
      rest.laws(i, j) = (std::abs(up[i]) >= std::abs(down[i]) ? up[i] : -down[i]) / step;
    }
  }
  for (int i = 0; i < count(controls); ++i)
    rest.laws(i, dimension) = controls[i] - dot(point, rest.laws.row(i));
  return rest;
}

} // namespace empcc
