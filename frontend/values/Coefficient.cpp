#include "frontend/values/Coefficient.h"

#include <algorithm>
#include <cfloat>
#include <cmath>

namespace empcc::frontend {
namespace {

using Op = Formulas::Op;

constexpr int laplaceIndex = -1;

bool isLeaf(Op op) { return op == Op::Number || op == Op::Parameter || op == Op::Time; }

/// 0.3 - 0.1 - 0.2 is zero, so that a signal which cancels is gone.
double fold(Op op, double left, double right) {
  const double result = Formulas::apply(op, left, right);
  const bool cancels =
      (op == Op::Add || op == Op::Subtract) && std::abs(result) <= 2 * DBL_EPSILON * std::abs(left);
  return cancels ? 0 : result;
}

template <typename Visit>
void forEachAssignment(System &system, const Visit &visit) {
  for (Scenario &scenario : system.scenarios) {
    for (Assignment &assignment : scenario.start)
      visit(assignment);
    for (Scenario::Event &event : scenario.events)
      for (Assignment &assignment : event.assignments)
        visit(assignment);
  }
}

template <typename Visit>
void forEachRoot(System &system, const Visit &visit) {
  const auto visitAll = [&](FormulaMatrix &matrix) {
    std::ranges::for_each(matrix.entries, visit);
  };
  for (Plant::Mode &mode : system.plant.modes) {
    visitAll(mode.dynamics);
    visitAll(mode.outputs);
    visitAll(mode.voltages);
    visitAll(mode.currents);
  }
  for (Plant::DeadTime &deadTime : system.plant.deadTimes) {
    visit(deadTime.time);
    visitAll(deadTime.terms.dynamics);
    visitAll(deadTime.terms.outputs);
  }
  for (Element &element : system.plant.netlist) {
    for (std::optional<FormulaId> *id : {&element.value, &element.series, &element.shunt})
      if (*id)
        visit(**id);
    visitAll(element.source);
  }
  for (Scenario &scenario : system.scenarios)
    for (Scenario::Noise &noise : scenario.noises)
      if (noise.value)
        visit(*noise.value);
  forEachAssignment(system, [&](Assignment &assignment) { visit(assignment.value); });
}

/// Returns the new index of each parameter of the table.
std::vector<int> installParameters(const CoefficientTable &table, std::span<const int> declared,
                                   const std::vector<bool> &live, Plant &plant) {
  std::vector<int> renumbered(table.parameters.size(), -1);
  std::map<std::string, int> uses;
  const auto keep = [&](int index) {
    if (renumbered[index] >= 0)
      return;
    renumbered[index] = count(plant.parameters);
    PlantParameter &kept = plant.parameters.emplace_back(table.parameters[index]);
    const std::string name = kept.name;
    while (uses[kept.name]++ > 0)
      kept.name = name + "_" + std::to_string(uses[name]++);
  };
  for (const int index : declared)
    keep(index);
  for (size_t id = 0; id < live.size(); ++id)
    if (live[id] && table.formulas().nodes[id].op == Op::Parameter)
      keep(table.formulas().nodes[id].left);
  return renumbered;
}

} // namespace

Coefficient CoefficientTable::intern(Formulas::Node node, double value, bool isDynamic) {
  const auto [entry, added] =
      known.try_emplace({node.op, node.left, node.right, node.number}, count(values));
  if (added) {
    program.append(node);
    values.push_back(value);
    dynamic.push_back(isDynamic);
    timed.push_back(isLeaf(node.op) ? node.op == Op::Time
                                    : timed[node.left] || (isBinary(node.op) && timed[node.right]));
  }
  return {value, entry->second};
}

FormulaId CoefficientTable::formulaOf(Coefficient c) {
  return c.formula != Coefficient::none ? c.formula
                                        : intern({.number = c.value}, c.value, false).formula;
}

Coefficient CoefficientTable::apply(Op op, Coefficient left, Coefficient right) {
  if (left.formula == Coefficient::none && right.formula == Coefficient::none)
    return {fold(op, left.value, right.value)};
  const bool scales = op == Op::Multiply || op == Op::Divide;
  if (((op == Op::Add || op == Op::Subtract) && right.isExactly(0)) ||
      ((scales || op == Op::Power) && right.isExactly(1)) || (scales && left.isExactly(0)))
    return left;
  if ((op == Op::Add && left.isExactly(0)) ||
      (op == Op::Multiply && (left.isExactly(1) || right.isExactly(0))))
    return right;
  const bool readsLaplace = isDynamic(left) || isDynamic(right);
  const double value = readsLaplace ? 1 : Formulas::apply(op, left.value, right.value);
  if (!std::isfinite(value) || !std::isfinite(left.value) || !std::isfinite(right.value))
    return {std::isfinite(value) ? INFINITY : value};
  return intern({op, formulaOf(left), isBinary(op) ? formulaOf(right) : 0}, value, readsLaplace);
}

Coefficient CoefficientTable::addParameter(PlantParameter parameter) {
  parameters.push_back(std::move(parameter));
  return intern({Op::Parameter, count(parameters) - 1}, parameters.back().nominal, false);
}

Coefficient CoefficientTable::laplaceVariable() {
  return intern({Op::Parameter, laplaceIndex}, 1, true);
}

Coefficient CoefficientTable::time() { return intern({Op::Time}, 0, false); }

std::optional<int> CoefficientTable::asParameter(Coefficient c) const {
  if (c.formula == Coefficient::none || dynamic[c.formula] ||
      program.nodes[c.formula].op != Op::Parameter)
    return std::nullopt;
  return program.nodes[c.formula].left;
}

std::optional<int> CoefficientTable::likeliestCause(Coefficient c) const {
  if (c.formula == Coefficient::none)
    return std::nullopt;
  const std::vector<bool> read = nodesReadBy({&c.formula, 1}, program);
  std::optional<int> cause;
  for (FormulaId id = 0; id <= c.formula; ++id)
    if (const auto index = read[id] ? asParameter(coefficientOf(id)) : std::nullopt) {
      if (values[id] == 0)
        return index;
      cause = cause ? cause : index;
    }
  return cause;
}

std::vector<bool> nodesReadBy(std::span<const FormulaId> roots, const Formulas &formulas) {
  std::vector<bool> read(formulas.nodes.size());
  for (const FormulaId id : roots)
    read[id] = true;
  for (int id = count(read) - 1; id >= 0; --id) {
    const Formulas::Node &node = formulas.nodes[id];
    if (read[id] && !isLeaf(node.op))
      read[node.left] = read[isBinary(node.op) ? node.right : node.left] = true;
  }
  return read;
}

void installFormulas(const CoefficientTable &table, std::span<const int> declared, System &system) {
  std::vector<FormulaId> roots;
  forEachRoot(system, [&](FormulaId id) { roots.push_back(id); });
  const std::vector<bool> live = nodesReadBy(roots, table.formulas());
  const std::vector<int> parameters = installParameters(table, declared, live, system.plant);

  std::vector<FormulaId> renumbered(live.size());
  for (size_t id = 0; id < live.size(); ++id) {
    if (!live[id])
      continue;
    Formulas::Node node = table.formulas().nodes[id];
    if (node.op != Op::Number && node.op != Op::Time)
      node.left = node.op == Op::Parameter ? parameters[node.left] : renumbered[node.left];
    if (isBinary(node.op))
      node.right = renumbered[node.right];
    renumbered[id] = system.plant.formulas.append(node);
  }
  forEachRoot(system, [&](FormulaId &id) { id = renumbered[id]; });

  const auto renumber = [&](Variable &variable) {
    if (variable.kind == Variable::Kind::PlantParameter)
      variable.index = parameters[variable.index];
  };
  forEachAssignment(system, [&](Assignment &assignment) { renumber(assignment.variable); });
  for (Scenario &scenario : system.scenarios)
    for (Scenario::Sweep &sweep : scenario.sweeps)
      renumber(sweep.variable);
}

} // namespace empcc::frontend
