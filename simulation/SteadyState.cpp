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

} // namespace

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
  return state;
}

Vector scalesOf(const Loop &loop, Row state) {
  const Vector &halfRanges = loop.setup().halfRanges;
  int states = loop.firstControllerState();
  Vector scales(state.size(), 1);
  std::copy_n(halfRanges.begin(), states, scales.begin());
  std::copy_n(halfRanges.begin() + states, loop.stateSize() - loop.firstControl(),
              scales.begin() + loop.firstControl());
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
  // A compensator's integral has no periodic orbit of its own; it must supply the duty.
  int periodic = loop.hasCompensator() ? loop.firstControllerState() : loop.firstControl();
  int targets = count(setup.system.targets);
  Equations equations = [&](Row at, Vector &residual) {
    residual.assign(at.begin(), at.end());
    loop.runOpenPeriod(residual);
    residual.resize(periodic + targets);
    for (int i = 0; i < periodic; ++i)
      residual[i] = (residual[i] - at[i]) / scales[i];
    Snapshot sampled = loop.snapshot(at, 0);
    for (int i = 0; i < targets; ++i) {
      double target = setup.system.targets[i].value;
      residual[periodic + i] =
          (sampled.signal(setup.layout.size + i) - target) / (target == 0 ? 1 : target);
    }
  };
  // Without targets the controls stay at rest.
  Vector freedom = scales;
  std::fill(freedom.begin() + periodic, freedom.begin() + loop.firstControl(), 0);
  if (targets == 0)
    std::fill(freedom.begin() + loop.firstControl(), freedom.end(), 0);
  if (!solveByNewton(equations, state, freedom))
    state = restState(loop);
  if (loop.hasCompensator())
    state[loop.firstControllerState()] = state.back();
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
  std::optional<SteadyState> first;
  for (int round = 0;; ++round) {
    if (std::optional<Vector> fixed = refineSteadyState(loop, state)) {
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

std::optional<RestLaw> findRestLaw(const Module &module, const Setup &setup) {
  const Problem &problem = module.problem;
  Controller controller = fullStateController(module);
  Loop loop(setup, controller, setup.restConditions());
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
