#include "analysis/Inductors.h"

namespace empcc {
namespace {

/// Two coefficients that differ by this share of the largest are one, but for rounding.
constexpr double sameCoefficient = 1e-9;

Vector derivativeRow(const Plant &plant, int mode, int state, Row parameters) {
  return toVector(
      plant.modes[mode].dynamics.evaluate(plant.formulas.evaluate(parameters)).row(state));
}

bool dividesDerivative(const Plant &plant, int parameter, int state) {
  const Vector nominal = plant.nominalParameters();
  Vector doubled = nominal;
  doubled[parameter] *= 2;
  for (int mode = 0; mode < count(plant.modes); ++mode) {
    const Vector before = derivativeRow(plant, mode, state, nominal);
    const Vector after = scaled(derivativeRow(plant, mode, state, doubled), 2);
    if (maxAbs(difference(before, after)) > sameCoefficient * maxAbs(before))
      return false;
  }
  return true;
}

} // namespace

std::optional<FormulaId> inductanceOf(const Plant &plant, int state) {
  for (const Element &element : plant.netlist)
    if (element.kind == Element::Kind::Inductor && element.index == state)
      return element.value;
  for (FormulaId id = 0; plant.netlist.empty() && id < count(plant.formulas.nodes); ++id)
    if (const Formulas::Node &node = plant.formulas.nodes[id];
        node.op == Formulas::Op::Parameter && plant.parameters[node.left].unit == "H" &&
        dividesDerivative(plant, node.left, state))
      return id;
  return std::nullopt;
}

Vector carriedCurrents(const System &system, int bit) {
  const Plant &plant = system.plant;
  const Vector nominal = plant.nominalParameters();
  Vector rest = system.model.restState;
  rest.resize(plant.states.size());
  rest.insert(rest.end(), system.model.restInput.begin(), system.model.restInput.end());
  rest.resize(plant.states.size() + plant.inputs.size() + plant.disturbances.size());
  Vector signs(plant.states.size());
  for (int state = 0; state < count(signs); ++state) {
    const double open = affineAt(derivativeRow(plant, 0, state, nominal), rest);
    const double closed = affineAt(derivativeRow(plant, 1 << bit, state, nominal), rest);
    if (plant.states[state].unit == "A" &&
        std::abs(closed - open) > sameCoefficient * std::abs(open))
      signs[state] = closed > open ? 1 : -1;
  }
  return signs;
}

Vector sensedCurrents(const Problem &problem) {
  const Plant &plant = problem.system->plant;
  Vector sensed(plant.states.size());
  for (const Sensor &sensor : problem.board->sensors)
    for (int state = 0; state < count(sensed); ++state)
      if (sensesCurrent(sensor) && plant.states[state].unit == "A" && sensor.expression[state] != 0)
        sensed[state] = 1;
  return sensed;
}

} // namespace empcc
