#include "ir/ProblemChecks.h"

#include <algorithm>

namespace empcc {
namespace {

class SystemVerifier : ProblemChecks {
public:
  using ProblemChecks::ProblemChecks;

  bool run() { return checkSystem(*problem.system); }

private:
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
};

} // namespace

bool verifySystem(const Problem &problem, Diagnostics &diagnostics) {
  return SystemVerifier(problem, diagnostics).run();
}

} // namespace empcc
