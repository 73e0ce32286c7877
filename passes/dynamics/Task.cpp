#include "passes/dynamics/Task.h"

#include "analysis/SourceDomain.h"
#include "math/LinearAlgebra.h"

#include <algorithm>

namespace empcc::sizing {
namespace {

/// The lag that a guard's own circuit may add.
constexpr double circuitLagShare = 0.05, longestCircuitLag = 200e-9;
/// `fit-pins` puts the bottom of a sensor's range and of a control's this many widths above 0 V.
constexpr double fittedSensorOffset = 0.06, fittedDriveOffset = 0.5;

/// The signal over the readings: as a sum of sensors if it is one, else from the parameters.
Vector readingOf(const Problem &problem, Row signal, const Corner &nominal) {
  const std::vector<Sensor> &sensors = problem.board->sensors;
  const int parameters = problem.domain.dimension();
  Vector reading(nominal.readings.rows());
  Matrix sensed(0, count(signal) - 1);
  for (const Sensor &sensor : sensors)
    sensed.appendRow(linearPart(sensor.expression));
  if (!sensors.empty()) {
    const Vector weights =
        leastSquares(sensed.transposed(), Matrix::fromColumn(linearPart(signal))).column(0);
    if (maxAbs(difference(composed(weights, sensed), linearPart(signal))) <
        1e-9 * maxAbs(linearPart(signal))) {
      reading.back() = signal.back();
      for (int k = 0; k < count(sensors); ++k)
        if (std::abs(weights[k]) > 1e-9 * maxAbs(weights)) {
          reading[parameters + k] = weights[k];
          reading.back() -= weights[k] * sensors[k].expression.back();
        }
      return reading;
    }
  }
  const Vector value = composed(signal, nominal.signals[0]);
  std::copy_n(value.begin(), parameters, reading.begin());
  reading.back() = value.back();
  return reading;
}

/// The domain with the controls, stretched along `value` until that passes the bound.
Domain domainReaching(const Problem &problem, const Policy &policy, Row value, double bound) {
  const int parameters = problem.domain.dimension();
  Domain domain{problem.domain.parameters, Matrix(0, count(value))};
  const std::vector<Interval> ranges = controlRanges(problem, policy);
  for (int j = 0; j < count(ranges); ++j)
    domain.parameters.push_back({problem.controls[j], ranges[j]});
  for (int i = 0; i < problem.domain.cuts.rows(); ++i) {
    Vector cut = toVector(problem.domain.cuts.row(i));
    cut.insert(cut.end() - 1, ranges.size(), 0.0);
    domain.cuts.appendRow(cut);
  }
  if (Space(domain).greatest(value) >= bound)
    return domain;
  domain.cuts = Matrix(0, count(value));
  const Space box(domain);
  Vector ofStates(value.size());
  std::copy_n(value.begin(), problem.system->plant.states.size(), ofStates.begin());
  const double width = box.width(ofStates);
  const double stretch = width > 0 ? std::max(bound - box.greatest(value), 0.0) / width + 1e-6 : 0;
  for (int i = 0; i < parameters; ++i)
    if (Interval &range = domain.parameters[i].range; ofStates[i] != 0)
      (value[i] > 0 ? range.upper : range.lower) +=
          std::copysign(stretch * range.width(), value[i]);
  return domain;
}

Domain withZero(Domain domain, int states) {
  domain.cuts = Matrix(0, domain.dimension() + 1);
  for (int i = 0; i < states; ++i) {
    Interval &range = domain.parameters[i].range;
    range = {std::min(range.lower, 0.0), std::max(range.upper, 0.0)};
  }
  return domain;
}

/// The signs of the averaged plant's transfer functions at a slow real frequency, which is beyond
/// any pole that grows. Their first response may go the other way: a boost's output dips.
Vector directionsOf(const Problem &problem, const Corner &nominal, Row value, Row rest) {
  const Plant &plant = problem.system->plant;
  const int states = count(plant.states), parameters = problem.domain.dimension();
  Matrix averaged = nominal.rates[0];
  Matrix inputs = averaged.block(0, parameters, states, count(plant.inputs));
  for (int j = 0; j < count(plant.switches); ++j) {
    const Matrix swing = nominal.rates[1 << j] - nominal.rates[0];
    averaged = averaged + rest[parameters + plant.switches[j]] * swing;
    inputs.setBlock(0, plant.switches[j],
                    Matrix::fromColumn(Row(affineAt(swing, rest)).first(states)));
  }
  const Matrix a = averaged.block(0, 0, states, states);
  double frequency = 1e-4 / problem.system->period;
  for (const std::complex<double> pole : states > 0 ? eigenvalues(a) : decltype(eigenvalues(a))())
    frequency = std::max(frequency, 2 * pole.real());
  Vector gains = toVector(linearPart(value).subspan(parameters));
  if (states > 0)
    if (const auto response = solve(frequency * Matrix::identity(states) - a, inputs))
      addScaled(gains, 1, composed(value.first(states), *response));
  for (double &gain : gains)
    gain = gain < 0 ? -1 : 1;
  return gains;
}

double delayOf(const Problem &problem, Row reading) {
  const Board &board = *problem.board;
  const Vector sources = overSources(reading, board.dynamics.parameters, count(board.sensors));
  double sensor = 0, sampling = 0;
  for (int k = 0; k < count(board.sensors); ++k)
    if (sources[k] != 0)
      sensor = std::max(sensor, board.sensors[k].lag);
  for (const Scenario &scenario : problem.system->scenarios)
    sampling = std::max(sampling, scenario.delay);
  return sensor + sampling + board.dynamics.driverDelay +
         std::min(circuitLagShare * problem.system->period, longestCircuitLag);
}

/// Of the fixed voltage from which the circuit makes its constants, as a share.
double fixedVoltageError(const Board &board) {
  for (const Part &part : board.chosenParts)
    if (part.kind == PartKind::Reference)
      return part.figure(PartFigure::Accuracy);
  return board.supplyTolerance;
}

} // namespace

std::optional<Task> taskOf(const Problem &problem, const Policy &policy, const Limit &limit,
                           std::span<const Corner> corners) {
  const double sign = limit.upper ? 1 : -1, bound = sign * limit.bound;
  const Vector signal = scaled(limit.expression, sign);
  const Vector value = composed(signal, corners[0].signals[0]);
  const Domain domain = domainReaching(problem, policy, value, bound);
  const Space space(domain);
  if (space.width(value) == 0 || space.least(value) >= bound)
    return std::nullopt;
  Vector rest = restPoint(problem);
  if (affineAt(value, rest) >= bound)
    rest = space.below(value, bound).centre();
  const Vector reading = readingOf(problem, signal, corners[0]);
  return Task{problem,
              limit,
              corners,
              signal,
              reading,
              bound,
              space,
              Space(withZero(domain, count(problem.system->plant.states))),
              rest,
              directionsOf(problem, corners[0], value, rest),
              delayOf(problem, reading)};
}

double sensingError(const Task &task, const Barrier::Level &level, Row row, BlockError block) {
  const Board &board = *task.problem.board;
  const Matrix &readings = task.corners[0].readings;
  const Vector value = composed(level.row, readings);
  Space edge = task.space.at(value, level.bound);
  if (edge.isEmpty())
    edge = task.space;
  // A filter passes a steady error on.
  const int sensors = count(board.sensors);
  Vector weights = overSources(row, board.dynamics.parameters, sensors);
  for (int i = count(board.dynamics.filters) - 1; i >= 0; --i)
    addScaled(weights, weights[sensors + i],
              Row(board.dynamics.filters[i].input).first(sensors + i));

  const double pinError = fixedVoltageError(board) + block.resistors * board.resistors.tolerance;
  double error = block.share * task.space.width(composed(task.reading, readings));
  for (int k = 0; k < sensors; ++k) {
    const Sensor &sensor = board.sensors[k];
    const Row sensed = readings.row(task.problem.domain.dimension() + k);
    if (weights[k] == 0)
      continue;
    const auto sizeFrom = [&](double zero) {
      return std::max(std::abs(edge.greatest(sensed) - zero), std::abs(edge.least(sensed) - zero));
    };
    const double zeroVolts =
        sensor.scale ? -sensor.scale->offset / sensor.scale->gain
                     : task.space.least(sensed) - fittedSensorOffset * task.space.width(sensed);
    error += std::abs(weights[k]) *
             (sensor.offsetError + sensor.gainError * sizeFrom(0) + pinError * sizeFrom(zeroVolts));
  }
  return error;
}

double driveError(const Problem &problem, int control) {
  const Board &board = *problem.board;
  const std::optional<Scale> &scale =
      std::ranges::find(board.drives, control, &Drive::control)->scale;
  const double width = problem.controls[control].bounds.width();
  return (fixedVoltageError(board) + 2 * board.resistors.tolerance) *
         (scale                  ? std::abs(scale->offset / scale->gain)
          : std::isfinite(width) ? fittedDriveOffset * width
                                 : 0);
}

} // namespace empcc::sizing
