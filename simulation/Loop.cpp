// The layout of the loop's state, the equations of its modes, and its samples.

#include "simulation/Loop.h"

#include <algorithm>
#include <utility>

namespace empcc {
namespace {

/// A control within this share of its range of a guard is cut by it. A circuit's guard is that
/// far from the ideal one.
constexpr double nearGuard = 5e-3;

} // namespace

Loop::Loop(const Setup &setup, Controller &controller, Conditions conditions, Extension extension)
    : shared(&setup), closer(&controller), fixed(std::move(conditions)),
      extra(std::move(extension)),
      formulaValues(setup.system.plant.formulas.evaluate(fixed.parameters)),
      driver{.longestPulse = static_cast<double>(setup.steps)},
      confines(!controller.step && !(controller.ramps.empty() && controller.integrals.empty())),
      parameters(setup.problem.domain.dimension()), nextControls(setup.problem.controls.size()),
      integralsBefore(controller.integrals.size()), demands(2 * nextControls.size()) {
  const Plant &plant = setup.system.plant;
  if (controller.onBoard) {
    const Board &board = *setup.problem.board;
    for (int i = 0; i < count(board.sensors); ++i)
      if (board.sensors[i].lag > 0)
        laggingSensors.push_back(i);
    driver = {setup.toSteps(board.dynamics.driverDelay),
              setup.toSteps(board.dynamics.shortestPulse),
              setup.steps - setup.toSteps(board.dynamics.shortestGap)};
  }
  // With no hold there is no sample to take early, and the loop is late by as much instead.
  if (!controller.holds && !controller.isRival)
    driver.delay += setup.steps - setup.samplePosition;
  driver.delay = std::min<double>(driver.delay, setup.steps);

  double longest = setup.toSteps(extra.longestDeadTime);
  for (const Plant::DeadTime &deadTime : plant.deadTimes) {
    double steps = std::max(0.0, setup.toSteps(formulaValues[deadTime.time]));
    if (!plant.continuous)
      steps = std::round(steps);
    int periods = static_cast<int>(steps / setup.steps);
    deadTimes.push_back({periods, steps - periods * setup.steps});
    longest = std::max(longest, steps);
  }
  pastPeriods = controller.latency + static_cast<int>(std::ceil(longest / setup.steps)) +
                (controller.holds && driver.delay > 0);

  controlsAt = firstLaggingSensor() + count(laggingSensors);
  channelsAt = firstPulse() + (controller.holds ? 0 : 3 * count(plant.switches));
  int size = channelsAt;
  controlChannels.resize(controlCount());
  for (const Channel &channel : extra.channels) {
    if (channel.kind == Channel::Kind::Control)
      controlChannels[channel.index] = size;
    size += channel.order;
  }
  earlier.resize(size);
  sources.resize(controller.sensors.rows() + controller.dynamics.rows() + controlCount());
  modes.resize(plant.modes.size() + deadTimes.size());
}

/// Replaces a constant row by its channel, or for noise adds it.
void Loop::putChannel(Matrix &rows, int row, Channel::Kind kind, int index, int deadTime) const {
  int at = channelsAt;
  for (const Channel &channel : extra.channels) {
    if (channel.kind == kind && channel.index == index && channel.deadTime == deadTime) {
      if (kind != Channel::Kind::Noise)
        rows.row(row).back() = 0;
      rows(row, at) = 1;
    }
    at += channel.order;
  }
}

/// [states; inputs; disturbances] as rows over the state, with the inputs of an earlier period.
Matrix Loop::plantVariables(int periodsAgo, std::optional<int> deadTime) const {
  const SignalLayout &layout = shared->layout;
  Matrix rows(layout.outputs, stateSize() + 1);
  for (int i = 0; i < layout.inputs; ++i)
    rows(i, i) = 1;
  for (int i = 0; i < controlCount(); ++i) {
    rows(layout.inputs + i, controlsAt + (closer->latency + periodsAgo) * controlCount() + i) = 1;
    if (periodsAgo == 0 && controlChannels[i] > 0)
      rows(layout.inputs + i, controlChannels[i]) = 1;
  }
  for (int i = 0; i < count(fixed.disturbances); ++i) {
    rows.row(layout.disturbances + i).back() = fixed.disturbances[i];
    putChannel(rows, layout.disturbances + i,
               deadTime ? Channel::Kind::Delayed : Channel::Kind::Disturbance, i,
               deadTime.value_or(0));
  }
  return rows;
}

/// [dynamics; outputs]. With dead times, `index` counts those whose input has changed in this
/// period.
Matrix Loop::plantEquations(int index) const {
  const Plant &plant = shared->system.plant;
  auto termsOf = [&](const Plant::Mode &mode, const Matrix &variables) {
    Matrix terms = substitute(mode.dynamics.evaluate(formulaValues), variables);
    terms.appendRows(substitute(mode.outputs.evaluate(formulaValues), variables));
    return terms;
  };
  Matrix equations = termsOf(plant.modes[deadTimes.empty() ? index : 0], plantVariables(0, {}));
  for (int k = 0; k < count(deadTimes); ++k) {
    const Lateness late = deadTimes[k];
    auto changedByThen = std::ranges::count_if(
        deadTimes, [&](Lateness other) { return other.steps > 0 && other.steps <= late.steps; });
    equations = equations + termsOf(plant.deadTimes[k].terms,
                                    plantVariables(late.periods + (index < changedByThen), k));
  }
  return equations;
}

Loop::Mode &Loop::buildMode(int index) {
  const System &system = shared->system;
  const SignalLayout &layout = shared->layout;
  const int states = layout.inputs, size = stateSize(), own = closer->dynamics.rows();
  const Matrix equations = plantEquations(index);
  Matrix signals(layout.size, size + 1);
  signals.setBlock(0, 0, plantVariables(0, {}));
  signals.setBlock(layout.outputs, 0,
                   equations.block(states, 0, layout.references - layout.outputs, size + 1));
  signals.setBlock(layout.references, size, Matrix::fromColumn(withPreviews(system, fixed)));
  for (int i = 0; i < count(system.references); ++i)
    putChannel(signals, layout.references + i, Channel::Kind::Reference, i);

  Matrix sourceRows = substitute(closer->sensors, signals), lagRates(0, size + 1);
  for (int i = 0; i < sourceRows.rows(); ++i)
    putChannel(sourceRows, i, Channel::Kind::Noise, i);
  for (const int sensor : laggingSensors) {
    const int at = firstLaggingSensor() + lagRates.rows();
    std::span<double> row = sourceRows.row(sensor);
    row[at] -= 1;
    lagRates.appendRow(scaled(row, 1 / shared->problem.board->sensors[sensor].lag));
    std::ranges::fill(row, 0);
    row[at] = 1;
  }
  Matrix picked(own + controlCount(), size + 1);
  for (int i = 0; i < picked.rows(); ++i)
    picked(i, i < own ? states + i : controlsAt + i - own) = 1;
  sourceRows.appendRows(picked);

  auto overState = [&](Row row) { return substitute(Matrix::fromRow(row), sourceRows); };
  for (const Controller::Made &made : closer->references)
    signals.setBlock(layout.references + made.reference, 0, overState(made.value));
  Matrix believed = closer->parameters.rows() > 0 ? substitute(closer->parameters, sourceRows)
                                                  : substitute(trueParameters(system), signals);
  signals.appendRows(substitute(shared->watchedRows, signals));
  Matrix stops(0, size + 1);
  for (const Controller::Ramp &ramp : closer->ramps) {
    stops.appendRows(overState(ramp.measured));
    stops.appendRows(overState(ramp.goal));
  }
  for (const Controller::Integral &integral : closer->integrals)
    stops.appendRows(integral.watched.empty() ? Matrix(1, size + 1) : overState(integral.watched));

  Matrix controllerRates = substitute(closer->dynamics, sourceRows), rates(size, size + 1), next;
  controllerRates.appendRows(lagRates);
  if (system.plant.continuous)
    rates.setBlock(0, 0, equations.block(0, 0, states, size + 1));
  else
    next = equations.block(0, 0, states, size + 1);
  rates.setBlock(states, 0, controllerRates);
  rates = shared->stepTime * rates;
  int at = channelsAt;
  for (const Channel &channel : extra.channels) {
    for (int k = 1; k < channel.order; ++k)
      rates(at + k - 1, at + k) = 1;
    at += channel.order;
  }
  return modes[index].emplace(Mode{SparseRows(signals), SparseRows(sourceRows),
                                   SparseRows(believed), std::move(next),
                                   std::move(controllerRates), SparseRows(stops),
                                   Flow(rates, shared->steps), deadTimes.empty() ? index : 0});
}

Loop::Mode &Loop::sampledMode(Row state, double position) {
  if (!deadTimes.empty())
    return modeAt(heldStretch(state, position > 0 ? position : shared->steps).mode);
  if (position <= 0 || position >= shared->steps)
    return modeAt(0);
  return modeAt(
      (closer->holds ? heldStretch(state, position) : comparedStretch(state, position)).mode);
}

void Loop::loadSources(const Mode &mode, Row state) {
  const int sensors = closer->sensors.rows(), own = closer->dynamics.rows();
  for (int i = 0; i < sensors; ++i)
    sources[i] = mode.sources.at(i, state);
  for (int i = 0; i < own; ++i)
    sources[sensors + i] = state[firstControllerState() + i];
  for (int i = 0; i < controlCount(); ++i)
    sources[sensors + own + i] = state[controlsAt + i];
}

bool Loop::guardActs(Row controls) const {
  return std::ranges::any_of(closer->guards, [&](const Guard &guard) {
    double room = affineAt(guard.bound, sources) - controls[guard.control];
    return (guard.upper ? room : -room) <=
           nearGuard * 2 * shared->halfRanges[shared->layout.inputs + guard.control];
  });
}

void Loop::unwind(std::span<double> state, Row controls, double time) const {
  for (const auto &[index, rate] : closer->unwinders) {
    const Controller::Integral &integral = closer->integrals[index];
    double &value = state[firstControllerState() + integral.state];
    value =
        std::max(value - time * shared->stepTime * rate(sources, controls), integral.range.lower);
  }
}

Loop::Sample Loop::sample(std::span<double> state, double position, std::span<double> controls,
                          Controller::Moment moment) {
  const Mode &mode = sampledMode(state, position);
  const int sensors = closer->sensors.rows();
  loadSources(mode, state);
  Sample taken;
  if (closer->step) {
    closer->step(moment, sources, parameters, controls);
    std::copy_n(sources.begin() + sensors, closer->dynamics.rows(),
                state.begin() + firstControllerState());
  } else {
    taken.linear = closer->law(sources, controls);
    for (int i = 0; i < mode.parameters.size(); ++i)
      parameters[i] = mode.parameters.at(i, state);
  }
  for (int input : shared->system.plant.switches)
    controls[input] = std::clamp(controls[input], 0.0, 1.0);
  if (closer->holds)
    unwind(state, controls, shared->steps);
  taken.limited = std::exchange(guardEndedPulse, false) || guardActs(controls);
  taken.ramping = std::ranges::any_of(closer->ramps, [&](const Controller::Ramp &ramp) {
    return std::abs(affineAt(ramp.goal, sources) - sources[sensors + ramp.state]) >
           ramp.rate * shared->system.period / 2;
  });
  return taken;
}

void Loop::beginPeriod(std::span<double> state, Row controls) const {
  auto first = state.begin() + controlsAt;
  std::copy_backward(first, first + pastPeriods * controlCount(), state.begin() + firstPulse());
  for (int i = 0; i < controlCount() && pastPeriods > closer->latency; ++i)
    first[(closer->latency + 1) * controlCount() + i] += addedTo(i, state);
  if (closer->holds)
    std::ranges::copy(controls, first);
  for (int i = firstPulse(); i < channelsAt; ++i)
    if (state[i] < pulseNotEnded * shared->steps)
      state[i] = std::max(0.0, state[i] - shared->steps);
}

Loop::Sample Loop::runPeriod(std::span<double> state, Observer *observer) {
  double position = samplePosition();
  advance(state, 0, position, observer);
  Sample taken = sample(state, position, nextControls);
  if (position < shared->steps)
    advance(state, position, shared->steps, observer);
  beginPeriod(state, nextControls);
  return taken;
}

void Loop::fillPast(std::span<double> state) const {
  for (int i = controlsAt + controlCount(); i < firstPulse(); ++i)
    state[i] = state[i - controlCount()];
}

void Loop::runOpenPeriod(std::span<double> state) {
  fillPast(state);
  advanceByDuty(state, 0, shared->steps, nullptr);
}

void Loop::boundRamps(std::span<double> state) { moveRamps(modeAt(0), state, 0); }

Snapshot Loop::snapshot(Row state, double position) {
  const Mode &mode = sampledMode(state, position);
  return {position, state, mode.signals, mode.closed};
}

Vector Loop::readSources(Row state, double position) {
  loadSources(sampledMode(state, position), state);
  return sources;
}

void Loop::readParameters(Row state, double position, std::span<double> believed) {
  const Mode &mode = sampledMode(state, position);
  if (closer->step) {
    loadSources(mode, state);
    closer->step(Controller::Moment::Isolated, sources, believed, nextControls);
    return;
  }
  for (int i = 0; i < mode.parameters.size(); ++i)
    believed[i] = mode.parameters.at(i, state);
}

Matrix Loop::controllerDynamics() { return modeAt(0).controllerRates; }

} // namespace empcc
