#include "simulation/Start.h"

#include "math/LinearAlgebra.h"
#include "simulation/SteadyState.h"

#include <algorithm>

namespace empcc {
namespace {

/// As a share of each state's scale: the push off an unstable steady state.
constexpr double nudge = 1e-4;
/// A loop that ends up more than so many scales from where it was has no attractor worth the name.
constexpr double strayed = 10;
constexpr int periodsToAttractor = 3000;

/// Where the loop goes from near `state`, which is no stable steady state; if it runs away, the
/// point that it left from.
Vector attractorNear(Loop &loop, Vector state) {
  Vector scales = scalesOf(loop, state);
  for (int i = 0; i < loop.firstControllerState(); ++i)
    state[i] += nudge * scales[i] / (i + 1);
  Vector later = state;
  runFreely(loop, later, periodsToAttractor);
  for (int i = 0; i < loop.firstControllerState(); ++i)
    if (!(std::abs(later[i] - state[i]) < strayed * scales[i]))
      return state;
  return later;
}

/// Puts the filters where they would be had the plant stood still for ever.
void settleFilters(Loop &loop, Vector &state) {
  int first = loop.firstControllerState(), filters = loop.firstControl() - first;
  std::fill_n(state.begin() + first, filters, 0);
  if (filters == 0 || loop.hasCompensator())
    return;
  Matrix dynamics = loop.controllerDynamics();
  Matrix settled = leastSquares(dynamics.block(0, first, filters, filters),
                                -1 * Matrix::fromColumn(affineAt(dynamics, state)));
  std::copy_n(settled.data(), filters, state.begin() + first);
}

StartingPoint startOf(const Problem &problem, Controller controller, const Run &run, double delay) {
  Setup setup(problem, delay);
  Loop loop(setup, controller, run.conditions);
  Vector state = initialState(loop, run.start).state;
  auto own = state.begin() + loop.firstControllerState();
  auto controls = state.begin() + loop.firstControl();
  return {{state.begin(), own}, {own, controls}, {controls, state.end()}};
}

} // namespace

InitialState initialState(Loop &loop, std::span<const Setting> start) {
  bool givesState = std::ranges::any_of(
      start, [](const Setting &setting) { return setting.variable.kind == Variable::Kind::State; });
  std::optional<SteadyState> steady = findSteadyState(loop);
  InitialState initial{steady ? steady->state : orbitOnTarget(loop)};
  Vector &state = initial.state;
  if (steady)
    initial.spectralRadius = steady->spectralRadius();
  initial.unsteady = !givesState && (!steady || isUnstableRadius(steady->spectralRadius()));
  if (initial.unsteady)
    state = attractorNear(loop, state);
  if (start.empty())
    return initial;

  for (auto [variable, value] : start)
    state[variable.index + (variable.kind == Variable::Kind::State ? 0 : loop.firstControl())] =
        value;
  if (givesState) {
    settleFilters(loop, state);
    if (loop.hasCompensator())
      state[loop.firstControllerState()] = state.back();
  }
  Vector controls(loop.stateSize() - loop.firstControl());
  loop.sample(state, 0, controls);
  std::ranges::copy(controls, state.begin() + loop.firstControl());
  return initial;
}

StartingPoint startingPoint(const Module &module, const Run &run, double delay, bool asBuilt) {
  Diagnostics ignored;
  std::optional<ControllerSource> source = designedController(module, asBuilt, ignored);
  return startOf(module.problem, source ? (*source)(run) : exactController(module), run, delay);
}

StartingPoint startingPoint(const Module &module, const Run &run, const TypeThree &baseline) {
  return startOf(module.problem, baselineController(*module.problem.system, baseline), run, 0);
}

} // namespace empcc
