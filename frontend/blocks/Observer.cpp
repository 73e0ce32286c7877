#include "frontend/blocks/Observer.h"

#include "control/Kalman.h"
#include "control/PeriodMap.h"
#include "frontend/Limits.h"
#include "frontend/blocks/Estimates.h"
#include "frontend/design/Memory.h"
#include "frontend/values/Evaluate.h"
#include "ir/Format.h"
#include "math/LinearAlgebra.h"

#include <algorithm>
#include <utility>

namespace empcc::frontend {
namespace {

using Role = Symbol::Role;

/// In a period, an unknown disturbance is taken to drift by this share of its range, rms, and a
/// state to stray from the model by this share of its own.
constexpr double disturbanceDrift = 3e-3, stateDrift = 3e-4;

/// Estimates z = [states; unknown disturbances]. Its matrices are for z divided by its range, and
/// for measurements that are scaled to rows of unit length.
class ObserverDesign {
public:
  ObserverDesign(Controller &controller, Row noises, Board &board)
      : controller(controller), context(controller.context), problem(controller.problem),
        system(controller.system()), plant(*controller.delayedPlant), board(board),
        states(count(system.plant.states)), inputs(count(system.plant.inputs)),
        sensors(count(board.sensors)), place(controller.syntax.observed[0].signal.location),
        sensed(sensedSignals(board.sensors, context.firstOf(Role::Previous))),
        unknowns(indexRange(0, states)) {
    for (int j = 0; j < count(system.plant.disturbances); ++j) {
      known.push_back(sensed.contains(states + inputs + j));
      if (!known.back())
        unknowns.push_back(states + j);
    }
    if (count(unknowns) > limit::lqrSignals)
      context.fail(place,
                   "an observer is found for at most " + std::to_string(limit::lqrSignals) +
                       " states and disturbances",
                   "reduce the model");
    for (const int parameter : unknowns) {
      sizes.push_back(problem.domain.parameters[parameter].range.width());
      drift.push_back(std::pow(parameter < states ? stateDrift : disturbanceDrift, 2));
    }
    const Matrix shown = overUnknowns(measure(indexRange(0, count(noises)), system.model.outputs));
    for (int i = 0; i < count(noises); ++i)
      if (const double size = norm(shown.row(i)); size > 0) {
        measurements.push_back(i);
        weights.push_back(1 / size);
        noise.push_back(std::pow(noises[i] / size, 2));
      }
    a = rates(system.model.next);
    for (int i = states; i < count(unknowns); ++i)
      a(i, i) = 1;
    c = seen(system.model.outputs);
  }

  void checkObservable() const {
    const std::vector<std::string> disturbances = namesAt(indexRange(states, count(unknowns)));
    std::vector<std::string> observed;
    for (const int i : measurements)
      observed.push_back(board.sensors[i].name);
    if (disturbances.size() > observed.size())
      context.fail(place,
                   "there are more unknown disturbances, " + formatNames(disturbances) +
                       ", than measurements of the plant" +
                       (observed.empty() ? "" : ", " + formatNames(observed)),
                   "observe more signals, or join the disturbances into one");
    const Matrix hidden = unobservableStates(a - Matrix::identity(a.rows()), c);
    // A transfer function may be written with more states than it needs.
    const Matrix outputs = overUnknowns(system.model.outputs);
    std::vector<int> lost;
    for (int i = 0; i < hidden.rows(); ++i)
      if (maxAbs(hidden.row(i)) > 1e-6)
        lost.push_back(i);
    bool matters =
        !lost.empty() && (lost.front() < controller.plant->firstMadeState || lost.back() >= states);
    for (int i = 0; i < outputs.rows() && !lost.empty(); ++i)
      matters |= maxAbs(hidden.transposed() * outputs.row(i)) > 1e-6 * norm(outputs.row(i));
    if (matters)
      context.fail(
          place,
          "the plant is not observable: " +
              (observed.empty() ? "nothing shows " : formatNames(observed) + " cannot show ") +
              (count(lost) > 1 ? "a combination of " : "") + formatNames(namesAt(lost)),
          "observe one of them, or a signal that it drives");
  }

  void addRecursion() const {
    const auto gain = kalmanGain(a, c, drift, noise);
    if (!gain)
      context.fail(place, "no stable observer can be found from these signals",
                   "observe more signals, or give a noise that is nearer to their ranges");
    std::vector<Recursion::Cell> cells;
    for (const int parameter : unknowns) {
      const Parameter &signal = problem.domain.parameters[parameter];
      cells.push_back({{"expected(" + signal.name + ")", signal.unit, place}, signal.range});
    }
    const Memory memory(problem, plant, controller.inputRanges, sensors, cells, known);
    Matrix present = givenRows(memory.width());
    for (int i = 0; i < count(unknowns); ++i)
      present.setBlock(unknowns[i], 0, Matrix::fromRow(memory.cell(i)));

    // At the sample, the inputs that the sensors see are still the last ones.
    const auto innovation = [&](const Matrix &estimates, const Matrix &window) {
      Matrix signals = estimates.block(0, 0, states, memory.width());
      for (int i = 0; i < inputs; ++i)
        signals.appendRow(window.row(plant.column(i, 0)));
      signals.appendRows(estimates.block(states, 0, count(known), memory.width()));
      signals.appendRows(cleanProduct(plant.outputs(), window));
      return innovationOf(signals, estimates);
    };
    const Matrix correction =
        rescaled(*gain, sizes, weights) * innovation(present, memory.window(present, 1));
    for (int i = 0; i < count(unknowns); ++i)
      addScaled(present.row(unknowns[i]), 1, correction.row(i));
    Matrix next = present.selectRows(unknowns);
    next.setBlock(0, 0, cleanProduct(plant.advance(0, 1), memory.window(present, 0)));
    board.dynamics.recursion =
        memory.finish(present, next, firstEstimate(memory), controller.prediction);
  }

  /// False if there is none. Its poles are kept below the sampling rate, where ripple begins.
  bool addFilters() const {
    Vector point = system.model.restState;
    point.insert(point.end(), system.model.restInput.begin(), system.model.restInput.end());
    const Row values = context.coefficients.nominalValues();
    const PeriodMap::Average average =
        PeriodMap(system.plant, values, system.period).averagedAt(point, values);
    const Matrix own = system.period * rates(average.rates), shown = seen(average.outputs);
    const double fastest = std::max(1.0, 2 * spectralRadius(own));
    std::optional<Matrix> gain;
    for (Vector density = noise; maxAbs(density) < 1e12; density = scaled(density, 2))
      if (gain = continuousKalmanGain(own, shown, drift, density);
          gain && spectralRadius(own - *gain * shown) <= fastest)
        break;
    const auto modes = gain ? asCascade(own - *gain * shown) : std::nullopt;
    if (!modes)
      return false;

    // What drives z besides itself, a period, over the sources.
    const int size = count(unknowns), width = sensors + size + inputs + 1;
    Matrix parameters = givenRows(width);
    const Matrix arguments = plantArguments(parameters);
    Matrix drive(size, width);
    drive.setBlock(0, 0, system.period * average.rates * arguments);
    Matrix signals = arguments.block(0, 0, arguments.rows() - 1, width);
    signals.appendRows(average.outputs * arguments);
    drive = modes->toModes *
            (rescaled(drive, reciprocals(sizes), Vector(width, 1)) +
             rescaled(*gain, Vector(size, 1), weights) * innovationOf(signals, parameters));
    drive.setBlock(0, sensors, modes->cascade);
    for (int i = 0; i < size; ++i) {
      const double periods = -1 / std::exchange(drive(i, sensors + i), 0);
      std::string name = "observer" + std::to_string(i + 1);
      while (std::ranges::count(board.sensors, name, &Sensor::name) > 0)
        name += "_";
      board.dynamics.filters.push_back(
          {{name, "", place}, periods * system.period, scaled(drive.row(i), periods)});
      addScaled(parameters.row(unknowns[i]).subspan(sensors, size), sizes[i],
                modes->fromModes.row(i));
      // The law takes a state at the start of a period, and the observer gives its mean.
      if (i < states && !system.plant.switches.empty())
        parameters(i, width - 1) = system.model.restState[i] - average.meanState[i];
    }
    for (const int input : system.previousInputs)
      parameters.appendRow(arguments.row(states + input));
    board.dynamics.parameters = parameters;
    return true;
  }

private:
  std::vector<std::string> namesAt(std::span<const int> indices) const {
    std::vector<std::string> names;
    for (const int i : indices)
      names.push_back(problem.domain.parameters[unknowns[i]].name);
    return names;
  }

  /// Rows over [states; inputs; disturbances; 1], over z.
  Matrix overUnknowns(const Matrix &rows) const {
    std::vector<int> columns;
    for (const int parameter : unknowns)
      columns.push_back(parameter < states ? parameter : parameter + inputs);
    return rescaled(select(rows, indexRange(0, rows.rows()), columns), Vector(rows.rows(), 1),
                    sizes);
  }

  Matrix rates(const Matrix &dynamics) const {
    Matrix square(count(unknowns), count(unknowns));
    square.setBlock(0, 0, overUnknowns(dynamics));
    return rescaled(square, reciprocals(sizes), Vector(sizes.size(), 1));
  }

  /// These sensors over [states; inputs; disturbances; 1], without their references.
  Matrix measure(std::span<const int> indices, const Matrix &outputs) const {
    const int arguments = system.model.next.cols() - 1;
    Matrix rows(0, arguments + 1);
    for (const int i : indices) {
      const Row expression = board.sensors[i].expression;
      Vector row = toVector(expression.first(arguments));
      row.push_back(expression.back());
      for (int k = 0; k < outputs.rows(); ++k)
        addScaled(row, expression[arguments + k], outputs.row(k));
      rows.appendRow(row);
    }
    return rows;
  }

  Matrix seen(const Matrix &outputs) const {
    return rescaled(overUnknowns(measure(measurements, outputs)), weights, Vector(sizes.size(), 1));
  }

  /// [states; disturbances; references] over sources that start with the sensors: zero but for
  /// those that the sensors give.
  Matrix givenRows(int width) const {
    const int disturbances = count(known);
    Matrix rows(states + disturbances + count(system.references), width);
    for (int i = states; i < rows.rows(); ++i) {
      const auto found = sensed.find(i < states + disturbances ? i + inputs
                                                               : context.firstOf(Role::Reference) +
                                                                     i - states - disturbances);
      if (found == sensed.end())
        continue;
      for (const auto &[sensor, transfer] : found->second.bySource)
        rows(i, sensor) = transfer.gain;
      rows(i, width - 1) = found->second.constant;
    }
    return rows;
  }

  /// [states; inputs; disturbances; 1] from such rows, over sources that end with the controls.
  Matrix plantArguments(const Matrix &estimates) const {
    const int width = estimates.cols();
    Matrix rows(system.model.next.cols(), width);
    rows.setBlock(0, 0, estimates.block(0, 0, states, width));
    rows.setBlock(states, width - inputs - 1, Matrix::identity(inputs));
    rows.setBlock(states + inputs, 0, estimates.block(states, 0, count(known), width));
    rows(rows.rows() - 1, width - 1) = 1;
    return rows;
  }

  /// Each measurement less what it would be for these [states; inputs; disturbances; outputs].
  Matrix innovationOf(Matrix signals, const Matrix &estimates) const {
    const int width = estimates.cols();
    signals.appendRows(estimates.block(states + count(known), 0, count(system.references), width));
    signals(signals.appendRow(Vector(width)), width - 1) = 1;
    Matrix rows(0, width);
    for (const int i : measurements) {
      rows.appendRows(-1 * cleanProduct(Matrix::fromRow(board.sensors[i].expression), signals));
      rows(rows.rows() - 1, i) += 1;
    }
    return rows;
  }

  /// The first sample is explained by states that are as near to rest as they can be, under
  /// whatever inputs that takes, and with no unknown disturbance.
  Matrix firstEstimate(const Memory &memory) const {
    constexpr double exactly = 1e4;
    const Matrix given = givenRows(memory.width()), arguments = plantArguments(given);
    Matrix signals = arguments.block(0, 0, arguments.rows() - 1, memory.width());
    signals.appendRows(system.model.outputs * arguments);
    const Vector stateSizes(sizes.begin(), sizes.begin() + states);
    const Matrix motion = a.block(0, 0, states, states) - Matrix::identity(states);
    const double speed = motion.maxAbs() > 0 ? motion.maxAbs() : 1;
    Matrix pushes = rescaled(system.model.next.block(0, states, states, inputs),
                             reciprocals(stateSizes), Vector(inputs, 1));
    for (int j = 0; j < inputs; ++j)
      if (const double size = maxAbs(pushes.column(j)); size > 0)
        pushes.setBlock(0, j, 1 / size * pushes.block(0, j, states, 1));
    Matrix left = sideBySide(1 / speed * motion, pushes);
    left.appendRows(
        sideBySide(exactly * c.block(0, 0, c.rows(), states), Matrix(c.rows(), inputs)));
    Matrix right = rescaled(system.model.next * arguments,
                            scaled(reciprocals(stateSizes), -1 / speed), Vector(memory.width(), 1));
    right.appendRows(rescaled(innovationOf(signals, given), scaled(weights, exactly),
                              Vector(memory.width(), 1)));
    Matrix first(count(unknowns), memory.width());
    first.setBlock(0, 0, leastSquares(left, right).block(0, 0, states, memory.width()));
    for (int i = 0; i < states; ++i)
      for (int j = 0; j < inputs; ++j)
        if (double &weight = first(i, memory.width() - 1 - inputs + j);
            std::abs(weight) <= 1e-12 * maxAbs(right.column(memory.width() - 1 - inputs + j)))
          weight = 0;
    return rescaled(first, sizes, Vector(memory.width(), 1));
  }

  const Controller &controller;
  Context &context;
  const Problem &problem;
  const System &system;
  const DelayedPlant &plant;
  Board &board;
  int states, inputs, sensors;
  Location place;
  std::map<int, FilteredSum> sensed;
  /// The parameter of each entry of z, and the sensor of each measurement.
  std::vector<int> unknowns, measurements;
  /// Of each disturbance.
  std::vector<bool> known;
  Vector sizes, drift, weights, noise;
  Matrix a, c;
};

} // namespace

Vector senseObserved(Controller &controller, Board &board) {
  Context &context = controller.context;
  std::vector<Sensor> given = std::exchange(board.sensors, {});
  const auto find = [](std::vector<Sensor> &sensors, Row row) {
    return std::ranges::find_if(sensors, [&](const Sensor &sensor) {
      return std::ranges::equal(linearPart(sensor.expression), linearPart(row));
    });
  };
  const auto sense = [&](const Sensor &sensor) {
    const auto pin = find(given, sensor.expression);
    board.sensors.push_back(pin == given.end() ? sensor : *pin);
    if (pin != given.end())
      given.erase(pin);
  };
  Vector noises;
  const auto read = [&](const syntax::Noise &observed) {
    const Location place = observed.signal.location;
    const Value signal = evaluate(observed.signal, controller.scope);
    const std::string what = "the noise of " + context.excerpt(place);
    const Value noise = evaluateFor(signal, observed.value, controller.scope, what);
    requireConstant(noise, observed.value.location, what, context);
    for (int i = 0; i < signal.size(); ++i) {
      const Vector row = signalRow(signal.entries[i], place, "what is observed", context);
      const std::string name = nameOfEntry(observed.signal, signal, i, context);
      if (maxAbs(linearPart(row).subspan(context.firstOf(Role::Reference))) > 0)
        context.fail(place, "what is observed cannot read a reference",
                     "the references are known without it");
      if (find(board.sensors, row) != board.sensors.end() || count(board.sensors) >= limit::signals)
        context.fail(place, quote(name) + " is observed twice", "observe each signal once");
      noises.push_back(noise.entries[i].constantPart().value);
      if (noises.back() <= 0)
        context.fail(observed.value.location, what + " must be positive",
                     "give its rms value, or the resolution of its converter");
      sense({{name, unitOf(signal.entries[i].dimension), place}, row});
    }
  };
  bool succeeded = true;
  for (const syntax::Noise &observed : controller.syntax.observed)
    succeeded &= Context::attempt([&] { read(observed); });
  const int signals = context.firstOf(Role::Previous);
  for (int i = 0; i < signals; ++i) {
    const Symbol &symbol = context.symbols[i];
    const Vector row = affineRow(context.scalarOf(i), signals);
    if ((symbol.role == Role::Reference || symbol.preview > 1) &&
        !controller.safeguards.isShift(i) && find(board.sensors, row) == board.sensors.end())
      sense({symbol, row});
  }
  for (const Sensor &sensor : given)
    if (succeeded)
      context
          .error(sensor.location,
                 quote(sensor.name) + " is sensed, but the controller does not observe it")
          .help("add it to 'observe' with its noise, or remove it");
  return noises;
}

void addObserver(Controller &controller, Row noises, Board &board) {
  const ObserverDesign design(controller, noises, board);
  design.checkObservable();
  design.addRecursion();
  const Problem &problem = controller.problem;
  Dynamics &dynamics = board.dynamics;
  const Location place = controller.syntax.observed[0].signal.location;
  if (!dynamics.recursion->parameters.isFinite() || !dynamics.recursion->next.isFinite() ||
      !dynamics.recursion->initial.isFinite())
    controller.context.fail(place, "the observer overflows",
                            "check the sizes of the noises and the ranges");
  if (!dynamics.needsProcessor && !(problem.system->plant.continuous && design.addFilters()))
    dynamics.needsProcessor = {
        problem.system->plant.continuous ? "this observer" : "the observer of a discrete plant", "",
        place};
  if (dynamics.filters.empty())
    dynamics.parameters =
        Matrix(problem.domain.dimension(), count(board.sensors) + count(problem.controls) + 1);
}

} // namespace empcc::frontend
