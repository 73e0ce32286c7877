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
      const bool valid =
          node.op == Op::Number || node.op == Op::Time
              ? std::isfinite(node.number)
              : node.left >= 0 && node.left < bound && node.right >= 0 && node.right <= i;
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
    values = plant.formulas.evaluate(plant.nominalParameters());
    for (const Formulas::Node &node : plant.formulas.nodes)
      timed.push_back(node.op == Formulas::Op::Time ||
                      (node.op > Formulas::Op::Parameter &&
                       (timed[node.left] ||
                        (isBinary(node.op) && node.right < count(timed) && timed[node.right]))));
    const auto isValid = [&](const Plant::Mode &mode) {
      return areRows(mode.dynamics, count(plant.states), width) &&
             areRows(mode.outputs, count(plant.outputs), width);
    };
    return require(std::ranges::all_of(plant.modes, isValid), {},
                   "a mode needs a finite row for each state and output") &&
           require(std::ranges::all_of(plant.modes,
                                       [&](const Plant::Mode &mode) {
                                         return areRows(mode.voltages, count(plant.nodes), width) &&
                                                areRows(mode.currents, count(plant.netlist), width);
                                       }),
                   {}, "a mode needs a finite row for each node and element") &&
           std::ranges::all_of(
               plant.deadTimes,
               [&](const Plant::DeadTime &deadTime) {
                 return require(isValid(deadTime.terms), {},
                                "a dead time needs a finite row for each state and output") &&
                        checkDeadTime(deadTime, plant);
               }) &&
           std::ranges::all_of(plant.netlist, [&](const Element &element) {
             return checkElement(element, plant, width);
           });
  }

  bool isFormula(FormulaId id) const { return id >= 0 && id < count(values); }
  bool isConstant(FormulaId id) const {
    return isFormula(id) && !timed[id] && std::isfinite(values[id]);
  }

  bool areRows(const FormulaMatrix &matrix, int rows, int width) const {
    return count(matrix.entries) == matrix.rows * matrix.cols &&
           std::ranges::all_of(matrix.entries, [&](FormulaId id) { return isConstant(id); }) &&
           hasShape(matrix.evaluate(values), rows, width);
  }

  bool checkDeadTime(const Plant::DeadTime &deadTime, const Plant &plant) {
    bool readsOnlySignals = true;
    for (const FormulaMatrix *formulas : {&deadTime.terms.dynamics, &deadTime.terms.outputs}) {
      const Matrix terms = formulas->evaluate(values);
      for (int i = 0; i < terms.rows(); ++i)
        readsOnlySignals &=
            maxAbs(terms.row(i).first(plant.states.size())) == 0 && terms.row(i).back() == 0;
    }
    return require(plant.continuous && plant.switches.empty(), {},
                   "only a continuous plant without switches has a dead time") &&
           require(isConstant(deadTime.time) && values[deadTime.time] >= 0, {},
                   "a dead time cannot be negative") &&
           require(readsOnlySignals, {}, "a dead time delays only inputs and disturbances");
  }

  bool checkElement(const Element &element, const Plant &plant, int width) {
    using Kind = Element::Kind;
    const bool isSource = element.kind == Kind::Supply || element.kind == Kind::CurrentLoad;
    bool valid = !element.from.empty() && !element.to.empty() && element.from != element.to &&
                 areRows(element.source, isSource ? 1 : 0, width) &&
                 (element.value || isSource || element.kind == Kind::Switch);
    for (const std::optional<FormulaId> &id : {element.value, element.series, element.shunt})
      valid &=
          !id || (isConstant(*id) && (values[*id] >= 0 || element.kind == Kind::ResistiveLoad));
    if (element.kind <= Kind::Capacitor)
      valid &= element.index >= 0 && element.index < count(plant.states);
    if (element.kind == Kind::Switch)
      valid &= std::ranges::binary_search(plant.switches, element.index);
    return require(valid, element.location,
                   "the element '" + element.name +
                       "' needs two nodes, and what its kind takes: a value that is not negative, "
                       "a source, a state or a 'pwm' input");
  }

  bool checkAssignment(const Assignment &assignment, bool isStart, Location place) {
    using Kind = Variable::Kind;
    const Kind kind = assignment.variable.kind;
    const bool canMove =
        kind == Kind::PlantParameter || kind == Kind::Disturbance || kind == Kind::Reference;
    return require(isFormula(assignment.value) && assignment.duration >= 0, place,
                   "an assignment needs a value, and a duration that is not negative") &&
           require(canMove || (!timed[assignment.value] && assignment.duration == 0), place,
                   "only a parameter, a disturbance or a reference can move with time") &&
           require(isStart || kind != Kind::Phase, place, "an event cannot set the phase") &&
           checkSettable(assignment.variable, place);
  }

  bool checkSettable(Variable variable, Location place) {
    const System &system = *problem.system;
    return require(
        variable.kind != Variable::Kind::Reference ||
            (std::ranges::count(system.targets, std::optional(variable.index), &Target::shift) ==
                 0 &&
             std::ranges::count(system.previews, variable.index, &Preview::reference) == 0),
        place, "a scenario cannot set a shift or a preview");
  }

  bool checkReferences(const System &system) {
    std::vector<int> derived;
    for (const Preview &preview : system.previews) {
      const bool ofReference = preview.of.kind == Variable::Kind::Reference;
      if (!require(preview.steps > 0 &&
                       (ofReference || preview.of.kind == Variable::Kind::Disturbance) &&
                       preview.of.index >= 0 &&
                       preview.of.index <
                           count(ofReference ? system.references : system.plant.disturbances),
                   {}, "a preview is of a reference or a disturbance") ||
          !checkSettable(preview.of, {}))
        return false;
      derived.push_back(preview.reference);
    }
    for (const Target &target : system.targets)
      if (target.shift)
        derived.push_back(*target.shift);
    std::ranges::sort(derived);
    return require(isAscendingBelow(derived, count(system.references)), {},
                   "each preview and each shift needs a reference of its own");
  }

  bool checkScenario(const Scenario &scenario, const System &system) {
    const Location place = scenario.location;
    double last = -1;
    for (const Scenario::Event &event : scenario.events) {
      if (!require(event.time > last && event.time >= 0 && event.time <= scenario.duration, place,
                   "events must come in order, within the duration"))
        return false;
      last = event.time;
      for (const Assignment &assignment : event.assignments)
        if (!checkAssignment(assignment, false, place))
          return false;
    }
    for (const Assignment &assignment : scenario.start)
      if (!checkAssignment(assignment, true, place))
        return false;
    for (const Scenario::Noise &noise : scenario.noises)
      if (!require(noise.sensor >= 0 && noise.sensor < count(problem.board->sensors) &&
                       noise.rms >= 0 && (!noise.value || isFormula(*noise.value)),
                   place, "noise needs a sensor, and a size that is not negative"))
        return false;
    for (const Scenario::Sweep &sweep : scenario.sweeps)
      if (!require(!sweep.values.empty(), place, "a sweep has no value") ||
          !checkSettable(sweep.variable, place))
        return false;
    for (const Expectation &expected : scenario.expectations)
      if (!require(expected.target.value_or(-1) < count(system.targets) &&
                       expected.event.value_or(-1) < count(scenario.events),
                   expected.location, "there is no such target or event") ||
          !require(expected.figure < Expectation::Figure::Max ||
                       isAffineRow(expected.expression, count(system.signalNames())),
                   expected.location, "a signal is not an affine row over the signals"))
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
    const int further = parameters - states - count(plant.disturbances) - count(system.references) -
                        count(system.previousInputs);
    if (!require(system.period > 0 && system.horizon > 0, {},
                 "period and horizon must be positive") ||
        !distinct(system.signalNames(), {}, "signals") || !checkPlant(plant, width) ||
        !require(isAscendingBelow(system.previousInputs, inputs), {},
                 "previous inputs must come once each, in the order of the inputs") ||
        !require(inputs == count(problem.controls) &&
                     (further == 0 ||
                      (further > 0 && problem.board && problem.board->dynamics.recursion)),
                 {},
                 "the controls must be the plant's inputs, and the parameters its states, "
                 "disturbances, references and previous inputs") ||
        !require(hasShape(model.next, states, width) &&
                     hasShape(model.outputs, count(plant.outputs), width) &&
                     count(model.restState) == states && count(model.restInput) == inputs,
                 {}, "the model needs finite rows, and a rest value for each state and input") ||
        !require(problem.board.has_value(), {}, "a problem with a system needs a board") ||
        !checkReferences(system) || !distinct(namesOf(system.scenarios), {}, "scenarios"))
      return false;
    const int signals = count(system.signalNames());
    for (const Target &target : system.targets)
      if (!require(isAffineRow(target.expression, signals), target.location,
                   "a target is not an affine row over the signals"))
        return false;
    for (const System::Constraint &constraint : system.constraints)
      if (!require(isAffineRow(constraint.excess, signals), constraint.location,
                   "a constraint is not an affine row over the signals"))
        return false;
    return std::all_of(system.scenarios.begin(), system.scenarios.end(),
                       [&](const Scenario &scenario) { return checkScenario(scenario, system); });
  }

  /// Of each formula: its nominal value, and whether it reads the time.
  Vector values;
  std::vector<bool> timed;
};

} // namespace

bool verifySystem(const Problem &problem, Diagnostics &diagnostics) {
  return SystemVerifier(problem, diagnostics).run();
}

} // namespace empcc
