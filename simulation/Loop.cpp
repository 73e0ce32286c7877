#include "simulation/Loop.h"

#include <algorithm>

namespace empcc {
namespace {

/// A comparator's edge is placed to this share of the ramp, or as well as so many tries allow.
constexpr double crossingAccuracy = 1e-14;
constexpr int crossingTries = 12;

void show(Loop::Observer *observer, double position, Row state, const Matrix &signals) {
  if (observer)
    observer->see({position, state, signals});
}

} // namespace

Loop::Loop(const Setup &setup, Controller &controller, Conditions conditions)
    : shared(&setup), controller(&controller), fixed(std::move(conditions)),
      modes(setup.system.plant.modes.size()), nextControls(setup.problem.controls.size()) {
  earlier.resize(stateSize());
  sources.resize(controller.sensors.rows() + stateSize() - firstControllerState());
}

Loop::Mode &Loop::modeAt(int index) {
  if (modes[index])
    return *modes[index];
  const System &system = shared->system;
  int states = firstControllerState(), size = stateSize(), controls = count(nextControls);
  Matrix plantVariables(states + controls, size + 1);
  plantVariables.setBlock(0, 0, Matrix::identity(states));
  plantVariables.setBlock(states, firstControl(), Matrix::identity(controls));

  ModeEquations equations(system, fixed, index);
  Matrix signals = substitute(equations.signals, plantVariables);
  Matrix sourceRows = substitute(controller->sensors, signals);
  sourceRows.appendRows(Matrix::identity(size + 1).block(states, 0, size - states, size + 1));
  Matrix parameters = controller->parameters.rows() > 0
                          ? substitute(controller->parameters, sourceRows)
                          : substitute(trueParameters(system), signals);
  signals.appendRows(substitute(shared->watchedRows, signals));

  Matrix dynamics = substitute(equations.dynamics, plantVariables);
  Matrix rates(firstControl(), size + 1), next;
  if (system.plant.continuous)
    rates.setBlock(0, 0, dynamics);
  else
    next = dynamics;
  rates.setBlock(states, 0, substitute(controller->dynamics, sourceRows));
  return modes[index].emplace(Mode{std::move(signals), std::move(sourceRows), std::move(parameters),
                                   std::move(next), Flow(shared->stepTime * rates, shared->steps)});
}

int Loop::switchesAt(Row state, double position) const {
  const std::vector<int> &switches = shared->system.plant.switches;
  int closed = 0;
  for (int j = 0; j < count(switches); ++j)
    if (position < state[firstControl() + switches[j]] * shared->steps)
      closed |= 1 << j;
  return closed;
}

Loop::Mode &Loop::sampledMode(Row state, double position) {
  return modeAt(position > 0 && position < shared->steps ? switchesAt(state, position) : 0);
}

void Loop::advance(std::span<double> state, double from, double to, Observer *observer) {
  if (hasCompensator())
    advanceByComparator(state, from, to, observer);
  else
    advanceByDuty(state, from, to, observer);
}

void Loop::advanceByDuty(std::span<double> state, double from, double to, Observer *observer) {
  bool endsPeriod = from < to && to == shared->steps;
  do {
    Mode &mode = modeAt(switchesAt(state, from));
    double edge = to;
    for (int input : shared->system.plant.switches)
      if (double opens = state[firstControl() + input] * shared->steps; opens > from)
        edge = std::min(edge, opens);

    if (observer) {
      show(observer, from, state, mode.signals);
      for (int point = static_cast<int>(from) + 1; from < edge; ++point) {
        double stop = std::min<double>(edge, point);
        if (stop - from == 1)
          mode.flow.step(state);
        else
          mode.flow.advance(state, stop - from);
        from = stop;
        show(observer, from, state, mode.signals);
      }
    } else {
      mode.flow.advance(state, edge - from);
    }
    from = edge;
  } while (from < to);

  if (endsPeriod && !shared->system.plant.continuous) {
    const Matrix &next = modeAt(0).next;
    std::ranges::copy(state, earlier.begin());
    for (int i = 0; i < next.rows(); ++i)
      state[i] = affineAt(next.row(i), earlier);
  }
}

/// The comparator is looked at on the grid, and may change once in each step.
void Loop::advanceByComparator(std::span<double> state, double from, double to,
                               Observer *observer) {
  auto closedAt = [&](double position) { return state.back() * shared->steps > position; };
  moveCompensated(modeAt(0), state, 0);
  bool closed = closedAt(from);
  show(observer, from, state, modeAt(closed).signals);
  while (from < to) {
    double stop = std::min(to, std::floor(from) + 1);
    std::ranges::copy(state, earlier.begin());
    moveCompensated(modeAt(closed), state, stop - from);
    if (closedAt(stop) != closed) {
      double edge = findCrossing(modeAt(closed), state, from, stop);
      show(observer, edge, state, modeAt(closed).signals);
      closed = !closed;
      show(observer, edge, state, modeAt(closed).signals);
      moveCompensated(modeAt(closed), state, stop - edge);
    }
    from = stop;
    show(observer, from, state, modeAt(closed).signals);
  }
}

/// Advances, takes back any windup of the integral, and brings the duty up to date.
void Loop::moveCompensated(Mode &mode, std::span<double> state, double time) {
  const TypeThree &design = *controller->compensator;
  std::span<double> own = state.subspan(firstControllerState(), TypeThree::stateCount);
  double before = own[0];
  mode.flow.advance(state, time);
  double demand = design.output(own);
  double excess = demand - std::clamp(demand, design.duty.lower, design.duty.upper);
  own[0] -= std::clamp(excess, std::min(0.0, own[0] - before), std::max(0.0, own[0] - before));
  state.back() = demand - excess;
}

/// By false position, between `earlier` at `from` and `state` at `to`. Leaves `state` at the edge.
double Loop::findCrossing(Mode &mode, std::span<double> state, double from, double to) {
  auto gapAt = [&](Row at, double position) { return at.back() - position / shared->steps; };
  double left = from, leftGap = gapAt(earlier, from), right = to, rightGap = gapAt(state, to);
  bool bracketed = leftGap * rightGap <= 0 && leftGap != rightGap;
  for (int tries = 1;; ++tries) {
    double edge = bracketed ? left + (right - left) * leftGap / (leftGap - rightGap) : from;
    std::ranges::copy(earlier, state.begin());
    moveCompensated(mode, state, edge - from);
    double gap = gapAt(state, edge);
    if (!bracketed || !(std::abs(gap) > crossingAccuracy) || tries == crossingTries)
      return edge;
    (gap * leftGap > 0 ? left : right) = edge;
    (gap * leftGap > 0 ? leftGap : rightGap) = gap;
  }
}

bool Loop::sample(Row state, double position, std::span<double> controls) {
  if (hasCompensator()) {
    controls[0] = state.back();
    return true;
  }
  const Matrix &rows = sampledMode(state, position).sources;
  for (int i = 0; i < rows.rows(); ++i)
    sources[i] = affineAt(rows.row(i), state);
  bool linear = controller->law(sources, controls);
  for (int input : shared->system.plant.switches)
    controls[input] = std::clamp(controls[input], 0.0, 1.0);
  return linear;
}

void Loop::runPeriod(std::span<double> state) {
  double position = shared->samplePosition;
  advance(state, 0, position);
  sample(state, position, nextControls);
  advance(state, position, shared->steps);
  std::ranges::copy(nextControls, state.begin() + firstControl());
}

void Loop::runOpenPeriod(std::span<double> state) {
  advanceByDuty(state, 0, shared->steps, nullptr);
}

Snapshot Loop::snapshot(Row state, double position) {
  return {position, state, sampledMode(state, position).signals};
}

void Loop::readParameters(Row state, double position, std::span<double> parameters) {
  const Matrix &rows = sampledMode(state, position).parameters;
  for (int i = 0; i < rows.rows(); ++i)
    parameters[i] = affineAt(rows.row(i), state);
}

} // namespace empcc
