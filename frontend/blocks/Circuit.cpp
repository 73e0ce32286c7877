#include "frontend/blocks/Circuit.h"

#include "control/Sampling.h"
#include "frontend/Limits.h"
#include "frontend/blocks/Domain.h"
#include "frontend/blocks/Estimates.h"
#include "frontend/blocks/Observer.h"
#include "frontend/design/Memory.h"
#include "frontend/values/Evaluate.h"
#include "ir/Format.h"

#include <algorithm>

namespace empcc::frontend {
namespace {

using Role = Symbol::Role;

class CircuitReader {
public:
  CircuitReader(Scope &scope, const Safeguards &safeguards, Board &board)
      : scope(scope), context(scope.context), safeguards(safeguards), board(board) {}

  void readHold(const syntax::Expression &hold) {
    if (hold.kind != syntax::Expression::Kind::Name || hold.text != "none")
      context.fail(hold.location, "the hold can only be left out", "write 'hold none;'");
    board.dynamics.holds = false;
  }

  void readSupply(const syntax::Expression &supply) {
    board.supply = evaluatePositive(supply, scope, volt, "the supply");
    const CoefficientTable &table = context.coefficients;
    if (const auto index =
            table.asParameter(evaluate(supply, scope, volt).entries[0].constantPart()))
      board.supplyTolerance = table.parameters[*index].tolerance / board.supply;
    requireShare(board.supplyTolerance, supply.location);
  }

  void readSeries(const syntax::Series &given) {
    if (const auto [first, added] =
            seriesGiven.try_emplace(given.keyword.text, given.keyword.location);
        !added) {
      context.error(given.keyword.location, quote(given.keyword.text) + " is given twice")
          .note(first->second, "it is first given here")
          .help("remove one of them");
      return;
    }
    Series &series = given.keyword.text == "resistors" ? board.resistors : board.capacitors;
    const std::vector<std::string> names{"E3", "E6", "E12", "E24", "E48", "E96", "E192"};
    const auto found = std::ranges::find(names, given.series.text);
    if (found == names.end())
      context.fail(given.series.location, "unknown series " + quote(given.series.text),
                   "use " + formatNames(names, "or"));
    series.valuesPerDecade = 3 << (found - names.begin());
    if (!given.tolerance)
      return;
    series.tolerance = evaluateNumber(*given.tolerance, scope, {}, "the tolerance of a series");
    if (series.tolerance != 0 && !evaluate(*given.tolerance, scope).isShare)
      context.fail(given.tolerance->location, "the tolerance of a series is a share",
                   "write it with '%', as in '+- 1%'");
    requireShare(series.tolerance, given.tolerance->location);
  }

  void readSensed(const syntax::Connection &connection) {
    const Location place = connection.signal.location;
    const Value signal = evaluate(connection.signal, scope);
    requireAffine(signal, "what is sensed", context);
    const auto scales = readScales(connection, signal);
    const double source = connection.source ? evaluateNumber(*connection.source, scope, ohm,
                                                             "the resistance of a source")
                                            : 0;
    if (source < 0)
      context.fail(connection.source->location, "a resistance cannot be negative",
                   "leave out the sign");
    for (int i = 0; i < signal.size(); ++i) {
      for (const Term &term : signal.entries[i].terms)
        if (safeguards.isShift(term.second))
          context.fail(place, "what is sensed cannot move with a ramp or an integrator",
                       "write 'ref(...)' here, not in a 'let'");
      const Vector row = signalRow(signal.entries[i], place, "what is sensed", context);
      const std::string name = nameOfEntry(connection.signal, signal, i, context);
      if (const auto earlier = std::ranges::find(board.sensors, name, &Sensor::name);
          earlier != board.sensors.end())
        reportTwice(quote(name) + " is sensed twice", place, earlier->location);
      if (count(board.sensors) >= limit::signals)
        context.fail(place, "there are more than " + std::to_string(limit::signals) + " sensors",
                     "sense each signal once");
      board.sensors.push_back(
          {{name, unitOf(signal.entries[i].dimension), place}, row, scales[i], source});
    }
  }

  void readDriven(const syntax::Connection &connection) {
    const Location place = connection.signal.location;
    const Value signal = evaluate(connection.signal, scope);
    for (const Scalar &entry : signal.entries)
      if (const auto symbol = entry.asSymbol();
          !symbol || context.symbols[*symbol].role != Role::Input)
        context.fail(place, context.excerpt(place) + " is not an input",
                     "'drive' names an input of the plant, and 'sense' what is measured");
    if (connection.source)
      context.fail(connection.source->location, "only a sensed pin has a source", "remove it");
    const auto scales = readScales(connection, signal);
    for (int i = 0; i < signal.size(); ++i) {
      const Symbol &input = context.symbols[*signal.entries[i].asSymbol()];
      if (const auto earlier = std::ranges::find(board.drives, input.index, &Drive::control);
          earlier != board.drives.end())
        reportTwice(quote(input.name) + " is driven twice", place, earlier->location);
      board.drives.push_back({input.index, scales[i], place});
    }
  }

private:
  [[noreturn]] void reportTwice(const std::string &message, Location place, Location first) {
    context.error(place, message).note(first, "the first pin is here").help("remove one of them");
    throw Reported();
  }

  void requireShare(double tolerance, Location place) {
    if (tolerance < 0 || tolerance >= 1)
      context.fail(place, "this tolerance must be from 0 % to below 100 %",
                   "write, for example, '+- 1%'");
  }

  /// The general message would ask for a current's gain in ohms.
  void checkGainUnit(const syntax::Connection &connection, const Value &signal) {
    const auto sensed = signal.commonDimension();
    const std::string unit = sensed ? unitOf(*sensed) : "";
    if (!findUnit(unit) || *sensed == volt)
      return;
    const auto given = evaluate(*connection.gain, scope, volt / *sensed).commonDimension();
    if (given && !given->fits(volt / *sensed))
      context.fail(connection.gain->location,
                   "the gain of " + context.excerpt(connection.signal.location) + " must be in V/" +
                       unit + ", but this is " + describe(*given),
                   "write it like '0.1V/" + unit + "'");
  }

  /// One for each entry of the signal.
  std::vector<std::optional<Scale>> readScales(const syntax::Connection &connection,
                                               const Value &signal) {
    std::vector<std::optional<Scale>> scales(signal.size());
    if (!connection.gain && connection.offset)
      context.fail(connection.offset->location, "an offset needs a gain",
                   "add 'gain ...' before it, or leave both to the compiler");
    if (!connection.gain)
      return scales;
    const auto constants = [&](const syntax::Expression &written, const std::string &what,
                               int power) {
      Value shape = signal;
      for (Scalar &entry : shape.entries)
        entry.dimension = volt * entry.dimension.raisedTo(power);
      const std::string whole = what + " of " + context.excerpt(connection.signal.location);
      const Value value = evaluateFor(shape, written, scope, whole);
      requireConstant(value, written.location, whole, context);
      Vector numbers;
      for (const Scalar &entry : value.entries)
        numbers.push_back(entry.constantPart().value);
      return numbers;
    };
    checkGainUnit(connection, signal);
    const Vector gains = constants(*connection.gain, "the gain", -1);
    const Vector offsets =
        connection.offset ? constants(*connection.offset, "the offset", 0) : Vector(gains.size());
    for (int i = 0; i < signal.size(); ++i) {
      if (!std::isnormal(gains[i]))
        context.fail(connection.gain->location, "a gain cannot be zero",
                     "leave it out to have one fitted");
      scales[i] = Scale{gains[i], offsets[i]};
    }
    return scales;
  }

  Scope &scope;
  Context &context;
  const Safeguards &safeguards;
  Board &board;
  std::map<std::string_view, Location> seriesGiven;
};

/// False if a sensor or an estimate failed.
bool readCircuit(const syntax::Block &circuit, Controller &controller, Estimates &estimates,
                 Board &board) {
  board.declared = true;
  board.location = circuit.name.location;
  board.modulator = circuit.modulator || circuit.stage;
  board.stage = circuit.stage;
  Scope scope(controller.context, &controller.scope);
  scope.defineLets(circuit.lets);
  scope.evaluateAll();
  CircuitReader reader(scope, controller.safeguards, board);
  if (const syntax::Expression *hold = circuit.setting("hold"))
    Context::attempt([&] { reader.readHold(*hold); });
  if (const syntax::Expression *supply = circuit.setting("supply"))
    Context::attempt([&] { reader.readSupply(*supply); });
  for (const syntax::Series &series : circuit.series)
    Context::attempt([&] { reader.readSeries(series); });
  bool succeeded = true;
  for (const syntax::Connection &connection : circuit.sensed)
    succeeded &= Context::attempt([&] { reader.readSensed(connection); });
  for (const syntax::Connection &connection : circuit.driven)
    Context::attempt([&] { reader.readDriven(connection); });
  return estimates.read(circuit.estimates, scope) && succeeded;
}

void senseByDefault(std::span<const int> parameters, const Estimates &estimates, Board &board,
                    const Controller &controller) {
  const Context &context = controller.context;
  const auto sense = [&](int symbol) {
    board.sensors.push_back({context.symbols[symbol],
                             affineRow(context.scalarOf(symbol), context.firstOf(Role::Previous))});
  };
  for (const int symbol : parameters)
    if (!estimates.has(symbol) && context.symbols[symbol].role != Role::Previous &&
        !controller.safeguards.isShift(symbol))
      sense(symbol);
  std::ranges::for_each(estimates.outputsRead(), sense);
}

/// What is known ahead needs no word in a circuit, which cannot be built with it anyway.
void sensePreviews(const System &system, Board &board, const Context &context) {
  for (const Preview &preview : system.previews) {
    const int symbol = context.firstOf(Role::Reference) + preview.reference;
    if (std::ranges::count(board.sensors, context.symbols[symbol].name, &Sensor::name) == 0)
      board.sensors.push_back(
          {context.symbols[symbol],
           affineRow(context.scalarOf(symbol), context.firstOf(Role::Previous))});
  }
}

std::optional<Signal> firstForProcessor(const Controller &controller) {
  if (controller.plant->deadTime)
    return Signal{"dead time", "", *controller.plant->deadTime};
  if (controller.latency > 0)
    return Signal{"latency", "", controller.syntax.setting("latency")->location};
  for (const Symbol &symbol : controller.context.symbols)
    if (symbol.preview > 1)
      return Signal{"preview", "", symbol.previewAt};
  return std::nullopt;
}

/// Predicts from what the sensors and the estimates give. Those read an input as the plant has it.
void addPredictor(const Controller &controller, Board &board) {
  const Problem &problem = controller.problem;
  const System &system = *problem.system;
  Matrix &parameters = board.dynamics.parameters;
  const Recursion estimates = filtersAsRecursion(board, system.period);
  const Memory memory(problem, *controller.delayedPlant, controller.inputRanges,
                      count(board.sensors), estimates.memory,
                      std::vector(system.plant.disturbances.size(), true));
  const Matrix present = estimates.parameters.block(
      0, 0, parameters.rows() - count(system.previousInputs), parameters.cols());
  board.dynamics.recursion =
      memory.finish(memory.adopt(present, controller.latency + 1),
                    memory.adopt(estimates.next, controller.latency),
                    memory.adopt(estimates.initial, 0), controller.prediction);
  parameters.appendRows(Matrix(problem.domain.dimension() - parameters.rows(), parameters.cols()));
}

} // namespace

Board buildBoard(const syntax::Block *circuit, Controller &controller) {
  Context &context = controller.context;
  PlantInstance &plant = *controller.plant;
  const std::vector<int> parameters = parameterSymbols(controller.system(), context);
  Board board{.location = controller.problem.location};
  Estimates estimates(context);
  bool isComplete = estimates.read(plant.definition.syntax->estimates, plant.symbolic);
  if (circuit)
    isComplete &= readCircuit(*circuit, controller, estimates, board);
  const bool observes = !controller.syntax.observed.empty();
  if (!circuit && !observes)
    senseByDefault(parameters, estimates, board, controller);
  const Vector noises = observes ? senseObserved(controller, board) : Vector();
  if (observes && circuit && !circuit->estimates.empty())
    context.error(circuit->estimates[0].left.location, "the observer gives all the estimates")
        .help("remove this one, or 'observe'");
  sensePreviews(controller.system(), board, context);
  board.dynamics.needsProcessor = firstForProcessor(controller);
  board.dynamics.latency = controller.latency;
  for (int i = 0; i < context.countOf(Role::Input); ++i)
    if (std::ranges::find(board.drives, i, &Drive::control) == board.drives.end())
      board.drives.push_back({i, std::nullopt, board.location});
  if (circuit && circuit->modulator && plant.isValid && controller.system().plant.switches.empty())
    context.error(*circuit->modulator, "a modulator needs a 'pwm' input")
        .help("remove it: this plant takes its inputs as they are");
  if (isComplete && plant.isValid && !observes)
    estimates.connect(parameters, controller.safeguards, board);
  if (!board.dynamics.holds && !controller.system().previousInputs.empty())
    context
        .error(circuit->setting("hold")->location,
               "with no hold, nothing remembers " + quote(context.symbols[parameters.back()].name))
        .help("remove it from the domain, or keep the hold");
  if (!context.hasErrors())
    Context::attempt([&] {
      if (observes)
        addObserver(controller, noises, board);
      else if (plant.deadTime || controller.latency > 0)
        addPredictor(controller, board);
      controller.safeguards.addTo(board, parameters);
    });
  return board;
}

} // namespace empcc::frontend
