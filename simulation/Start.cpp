#include "simulation/Start.h"

#include "ir/Diagnostics.h"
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
/// A source's term in a state's equation is switched if the modes change it by more than this
/// share.
constexpr double switchedShare = 0.01;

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

/// Puts these of [controller states; lagging sensors] where they would be had everything else stood
/// still for ever.
void settle(Loop &loop, Vector &state, std::span<const int> chosen) {
  if (chosen.empty())
    return;
  std::vector<int> places;
  for (const int index : chosen)
    state[places.emplace_back(loop.firstControllerState() + index)] = 0;
  const Matrix rates = loop.controllerDynamics().selectRows(chosen);
  const Matrix settled = leastSquares(rates.transposed().selectRows(places).transposed(),
                                      -1 * Matrix::fromColumn(affineAt(rates, state)));
  for (int i = 0; i < count(places); ++i)
    state[places[i]] = settled(i, 0);
}

/// The lagging sensors, and if asked the filters, as indices for `settle`.
std::vector<int> lagsOf(const Loop &loop, bool withFilters) {
  const Controller &controller = loop.controller();
  std::vector<int> chosen;
  for (int i = withFilters && !controller.step ? 0 : controller.dynamics.rows();
       i < loop.firstControl() - loop.firstControllerState(); ++i)
    if (std::ranges::count(controller.ramps, i, &Controller::Ramp::state) +
            std::ranges::count(controller.integrals, i, &Controller::Integral::state) ==
        0)
      chosen.push_back(i);
  return chosen;
}

/// The plant's states after a long time with its switches open. One that a source feeds through a
/// switch is 0. The others are too, unless a source reaches them directly, as a boost's supply
/// does.
Vector statesWhileOff(const System &system, const Conditions &conditions) {
  const int states = count(system.plant.states), constant = states + count(system.plant.inputs);
  Vector off(states);
  if (system.plant.switches.empty())
    return off;
  Conditions undisturbed = conditions;
  std::ranges::fill(undisturbed.disturbances, 0);
  Matrix feeds(0, states);
  for (int mode = 0; mode < count(system.plant.modes); ++mode)
    feeds.appendRow(ModeEquations(system, undisturbed, mode).dynamics.column(constant));
  std::vector<int> free;
  bool isCharged = false;
  for (int i = 0; i < states; ++i) {
    const auto [least, most] = std::ranges::minmax(feeds.column(i));
    // A switch's resistance changes a direct feed a little.
    if (most - least > switchedShare * std::max(most, -least))
      continue;
    free.push_back(i);
    isCharged = isCharged || most != 0;
  }
  if (!isCharged)
    return off;
  const Matrix open = ModeEquations(system, conditions, 0).dynamics.selectRows(free);
  const Matrix a = open.transposed().selectRows(free).transposed();
  const Matrix b = -1 * Matrix::fromColumn(open.column(constant));
  const Matrix rest = solve(a, b).value_or(leastSquares(a, b));
  for (int i = 0; i < count(free); ++i)
    off[free[i]] = rest(i, 0);
  return off;
}

InitialState steadyStart(Loop &loop, bool givesState) {
  std::optional<SteadyState> steady = findSteadyState(loop);
  InitialState initial{steady ? steady->state : orbitOnTarget(loop)};
  if (steady)
    initial.spectralRadius = steady->spectralRadius();
  initial.unsteady = !givesState && (!steady || isUnstableRadius(steady->spectralRadius()));
  if (initial.unsteady)
    initial.state = attractorNear(loop, initial.state);
  return initial;
}

/// `states` is the number of the controller's states that are given out as such.
StartingPoint startOf(const Problem &problem, Controller controller, const Run &run, double delay,
                      int states) {
  Setup setup(problem, delay);
  Loop loop(setup, controller, run.conditions);
  Vector state = initialState(loop, run).state;
  auto own = state.begin() + loop.firstControllerState();
  auto controls = state.begin() + loop.firstControl();
  StartingPoint point{
      {state.begin(), own}, {own, own + states}, {controls, controls + loop.controlCount()}};
  for (const Controller::Ramp &ramp : controller.ramps)
    point.ramps.push_back(own[ramp.state]);
  for (const Controller::Integral &integral : controller.integrals)
    point.integrators.push_back(own[integral.state]);
  return point;
}

} // namespace

InitialState initialState(Loop &loop, const Run &run, Row channels) {
  const bool givesState = std::ranges::any_of(run.start, [](const Setting &setting) {
    return setting.variable.kind == Variable::Kind::State;
  });
  Controller controller = loop.controller();
  InitialState initial;
  if (run.startsOff) {
    initial.state = statesWhileOff(loop.setup().system, run.conditions);
  } else if (channels.empty()) {
    initial = steadyStart(loop, givesState);
  } else {
    Loop still(loop.setup(), controller, run.conditions, {{}, loop.extension().longestDeadTime});
    initial = steadyStart(still, givesState);
  }
  Vector &state = initial.state;
  state.resize(loop.stateSize());
  std::ranges::copy(channels, state.begin() + loop.firstChannel());
  if (run.start.empty() && !run.startsOff)
    return initial;
  if (run.startsOff)
    for (const Controller::Unwinder &unwinder : controller.unwinders) {
      const Controller::Integral &trim = controller.integrals[unwinder.integral];
      state[loop.firstControllerState() + trim.state] = trim.range.lower;
    }

  for (const Setting &setting : run.start) {
    const bool isState = setting.variable.kind == Variable::Kind::State;
    state[setting.variable.index + (isState ? 0 : loop.firstControl())] = setting.value;
  }
  loop.fillPast(state);
  const bool isFresh = givesState || run.startsOff;
  // A circuit's capacitors have charged to their levels before its switches run.
  if (isFresh)
    settle(loop, state, lagsOf(loop, !run.startsOff || controller.capacitors > 0));
  if (!controller.step)
    loop.boundRamps(state);
  Vector controls(loop.controlCount());
  initial.sample = loop.sample(state, 0, controls,
                               isFresh ? Controller::Moment::First : Controller::Moment::Isolated);
  std::ranges::copy(controls, state.begin() + loop.firstControl());
  return initial;
}

StartingPoint startingPoint(const Module &module, const Run &run, double delay, bool asBuilt) {
  Diagnostics ignored;
  const Dynamics &dynamics = module.problem.board->dynamics;
  std::optional<ControllerSource> source =
      designedController(module, {.asBuilt = asBuilt}, ignored);
  const bool isBuilt = asBuilt && source;
  Controller controller = isBuilt ? (*source)(run) : exactController(module);
  const int states = isBuilt ? controller.capacitors : count(dynamics.filters);
  return startOf(module.problem, std::move(controller), run, delay, states);
}

StartingPoint startingPoint(const Module &module, const Run &run, const Controller &rival) {
  return startOf(module.problem, rival, run, 0, rival.dynamics.rows());
}

} // namespace empcc
