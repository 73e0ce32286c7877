#include "ir/Diagnostics.h"
#include "ir/PartFigures.h"
#include "ir/Sections.h"

#include <algorithm>

namespace empcc {
namespace {

/// The Hessian's halves may differ by this share of their diagonal entries' mean.
constexpr double symmetryTolerance = 1e-8;

/// A matrix of no rows has any width.
bool hasShape(const Matrix &matrix, int rows, int cols) {
  return matrix.rows() == rows && (rows == 0 || matrix.cols() == cols) && matrix.isFinite();
}

bool isAffineRow(Row row, int variables) {
  return count(row) == variables + 1 && Matrix::fromRow(row).isFinite();
}

bool isAscendingBelow(const std::vector<int> &indices, int bound) {
  return std::adjacent_find(indices.begin(), indices.end(), std::greater_equal<>()) ==
             indices.end() &&
         (indices.empty() || (indices.front() >= 0 && indices.back() < bound));
}

/// Each check returns false after reporting its first fault.
class ProblemVerifier {
public:
  ProblemVerifier(const Problem &problem, Diagnostics &diagnostics)
      : problem(problem), diagnostics(diagnostics), parameters(problem.domain.dimension()) {}

  bool run() {
    return checkDomain() && checkControls() && (!problem.program || checkProgram()) &&
           (!problem.system || checkSystem(*problem.system)) &&
           (!problem.board || checkBoard(*problem.board));
  }

private:
  bool require(bool holds, Location place, const std::string &message) {
    if (!holds)
      diagnostics.error(place.source ? place : problem.location, message);
    return holds;
  }

  bool distinct(std::vector<std::string> names, Location place, const std::string &what) {
    std::sort(names.begin(), names.end());
    const auto twice = std::adjacent_find(names.begin(), names.end());
    if (twice != names.end())
      return require(false, place, "two " + what + " are called '" + *twice + "'");
    return require(names.empty() || !names.front().empty(), place,
                   "one of the " + what + " has no name");
  }

  bool checkDomain() {
    const Domain &domain = problem.domain;
    for (const Parameter &parameter : domain.parameters)
      if (!require(std::isnormal(parameter.range.width()) && parameter.range.width() > 0 &&
                       std::isfinite(parameter.range.centre()),
                   parameter.location,
                   "'" + parameter.name + "' needs finite bounds, the lower below the upper"))
        return false;
    return require(!problem.name.empty(), {}, "the problem has no name") &&
           require(parameters > 0, {}, "the problem has no parameter") &&
           distinct(namesOf(domain.parameters), {}, "parameters") &&
           require(hasShape(domain.cuts, domain.cuts.rows(), parameters + 1) &&
                       domain.toScaled(domain.cuts).isFinite(),
                   {}, "a cut is not a finite affine row over the parameters") &&
           require(domain.cuts.rows() == 0 || isFullDimensional(domain.scaledPolytope()), {},
                   "the cuts leave nothing of the domain");
  }

  bool checkControls() {
    for (const Control &control : problem.controls)
      if (!require(control.bounds.width() >= 0, control.location,
                   "no value lies within the bounds of '" + control.name + "'"))
        return false;
    return require(!problem.controls.empty(), {}, "the problem has no control") &&
           distinct(namesOf(problem.controls), {}, "controls");
  }

  bool checkProgram() {
    const Mpqp &program = *problem.program;
    const int moves = count(program.moves);
    const int rows = count(program.constraints);
    if (!require(moves >= count(problem.controls), {},
                 "the program has fewer moves than controls") ||
        !require(hasShape(program.hessian, moves, moves) &&
                     hasShape(program.gradient, moves, parameters + 1),
                 program.moves.front().location,
                 "the cost needs a finite Hessian and gradient with a row for each move") ||
        !require(hasShape(program.rows, rows, moves) &&
                     hasShape(program.limits, rows, parameters + 1),
                 {}, "each constraint needs a finite row and limit"))
      return false;
    const Matrix &h = program.hessian;
    for (int i = 0; i < moves; ++i)
      for (int j = 0; j < i; ++j)
        if (std::abs(h(i, j) - h(j, i)) >
            symmetryTolerance * (std::abs(h(i, i)) + std::abs(h(j, j))))
          return require(false, program.moves[i].location,
                         "the Hessian is not symmetric in '" + program.moves[j].name + "' and '" +
                             program.moves[i].name + "'");
    return true;
  }

  bool checkFormulas(const Plant &plant) {
    using Op = Formulas::Op;
    for (int i = 0; i < count(plant.formulas.nodes); ++i) {
      const Formulas::Node &node = plant.formulas.nodes[i];
      const int bound = node.op == Op::Parameter ? count(plant.parameters) : i;
      const bool valid = node.op == Op::Number ? std::isfinite(node.number)
                                               : node.left >= 0 && node.left < bound &&
                                                     node.right >= 0 && node.right <= i;
      if (!valid)
        return require(false, {}, "formula %" + std::to_string(i) + " is malformed");
    }
    return true;
  }

  bool checkPlant(const Plant &plant, int width) {
    for (const PlantParameter &parameter : plant.parameters)
      if (!require(parameter.tolerance >= 0, parameter.location,
                   "the tolerance of '" + parameter.name + "' is negative"))
        return false;
    if (!distinct(namesOf(plant.parameters), {}, "parameters of the plant") ||
        !checkFormulas(plant) ||
        !require(isAscendingBelow(plant.switches, count(plant.inputs)) &&
                     (plant.continuous || plant.switches.empty()),
                 {}, "only the inputs of a continuous plant can be switches") ||
        !require(count(plant.modes) == std::ldexp(1.0, count(plant.switches)), {},
                 "the plant needs one mode for each position of its switches"))
      return false;
    const Vector values = plant.formulas.evaluate(plant.nominalParameters());
    const auto isValid = [&](const FormulaMatrix &matrix, int rows) {
      return count(matrix.entries) == matrix.rows * matrix.cols &&
             std::all_of(matrix.entries.begin(), matrix.entries.end(),
                         [&](FormulaId id) { return id >= 0 && id < count(values); }) &&
             hasShape(matrix.evaluate(values), rows, width);
    };
    for (const Plant::Mode &mode : plant.modes)
      if (!require(isValid(mode.dynamics, count(plant.states)) &&
                       isValid(mode.outputs, count(plant.outputs)),
                   {}, "a mode needs a finite row for each state and output"))
        return false;
    return true;
  }

  bool checkScenario(const Scenario &scenario, const System &system) {
    const Location place = scenario.location;
    double last = -1;
    for (const Scenario::Event &event : scenario.events) {
      if (!require(event.time > last && event.time >= 0 && event.time <= scenario.duration, place,
                   "events must come in order, within the duration"))
        return false;
      last = event.time;
    }
    for (const Scenario::Sweep &sweep : scenario.sweeps)
      if (!require(!sweep.values.empty(), place, "a sweep has no value"))
        return false;
    for (const Expectation &expected : scenario.expectations)
      if (!require(expected.target.value_or(-1) < count(system.targets) &&
                       expected.event.value_or(-1) < count(scenario.events),
                   expected.location, "there is no such target or event"))
        return false;
    return require(scenario.duration > 0 && scenario.band > 0 && scenario.delay >= 0, place,
                   "duration and band must be positive, and the delay not negative");
  }

  bool checkSystem(const System &system) {
    const Plant &plant = system.plant;
    const Model &model = system.model;
    const int states = count(plant.states);
    const int inputs = count(plant.inputs);
    const int width = states + inputs + count(plant.disturbances) + 1;
    if (!require(system.period > 0 && system.horizon > 0, {},
                 "period and horizon must be positive") ||
        !distinct(system.signalNames(), {}, "signals") || !checkPlant(plant, width) ||
        !require(isAscendingBelow(system.previousInputs, inputs), {},
                 "previous inputs must come once each, in the order of the inputs") ||
        !require(inputs == count(problem.controls) &&
                     parameters == states + count(plant.disturbances) + count(system.references) +
                                       count(system.previousInputs),
                 {},
                 "the controls must be the plant's inputs, and the parameters its states, "
                 "disturbances, references and previous inputs") ||
        !require(hasShape(model.next, states, width) &&
                     hasShape(model.outputs, count(plant.outputs), width) &&
                     count(model.restState) == states && count(model.restInput) == inputs,
                 {}, "the model needs finite rows, and a rest value for each state and input") ||
        !require(problem.board.has_value(), {}, "a problem with a system needs a board") ||
        !distinct(namesOf(system.scenarios), {}, "scenarios"))
      return false;
    const int signals = count(system.signalNames());
    for (const Target &target : system.targets)
      if (!require(isAffineRow(target.expression, signals), target.location,
                   "a target is not an affine row over the signals"))
        return false;
    return std::all_of(system.scenarios.begin(), system.scenarios.end(),
                       [&](const Scenario &scenario) { return checkScenario(scenario, system); });
  }

  bool checkScale(const std::optional<Scale> &scale, Location place) {
    return !scale || require(std::isnormal(scale->gain) && std::isfinite(scale->offset), place,
                             "the gain of a pin must be finite and not zero");
  }

  bool checkSeries(Series series, Location place) {
    constexpr int sizes[] = {3, 6, 12, 24, 48, 96, 192};
    return require(std::count(std::begin(sizes), std::end(sizes), series.valuesPerDecade) == 1 &&
                       series.tolerance >= 0 && series.tolerance < 1,
                   place, "a series is one of E3 to E192, with a tolerance below 100 %");
  }

  bool checkPins(const Board &board) {
    const int sensable = problem.system ? count(problem.system->signalNames()) : parameters;
    for (const Sensor &sensor : board.sensors)
      if (!checkScale(sensor.scale, sensor.location) ||
          !require(isAffineRow(sensor.expression, sensable), sensor.location,
                   "a sensor is not an affine row over the signals"))
        return false;
    std::vector<int> driven;
    for (const Drive &drive : board.drives) {
      if (!checkScale(drive.scale, drive.location))
        return false;
      driven.push_back(drive.control);
    }
    std::sort(driven.begin(), driven.end());
    return require(count(driven) == count(problem.controls) &&
                       isAscendingBelow(driven, count(driven)),
                   board.location, "each control needs exactly one drive");
  }

  bool checkBoard(const Board &board) {
    const auto sources = board.sourceNames(namesOf(problem.controls));
    for (const Filter &filter : board.dynamics.filters)
      if (!require(filter.timeConstant > 0 && isAffineRow(filter.input, count(sources)),
                   filter.location, "a filter needs a positive time constant and a finite input"))
        return false;
    return require(board.supply > 0 && board.supplyTolerance >= 0 && board.supplyTolerance < 1,
                   board.location, "the supply must be positive, with a tolerance below 100 %") &&
           checkSeries(board.resistors, board.location) &&
           checkSeries(board.capacitors, board.location) && checkPins(board) &&
           distinct(sources, board.location, "sensors, filters or held controls") &&
           require(hasShape(board.dynamics.parameters, parameters, count(sources) + 1),
                   board.location, "the board needs a finite row for each parameter") &&
           std::all_of(board.chosenParts.begin(), board.chosenParts.end(),
                       [&](const Part &part) { return verifyPart(part, diagnostics); });
  }

  const Problem &problem;
  Diagnostics &diagnostics;
  int parameters;
};

} // namespace

bool verifyProblem(const Problem &problem, Diagnostics &diagnostics) {
  return ProblemVerifier(problem, diagnostics).run();
}

} // namespace empcc
