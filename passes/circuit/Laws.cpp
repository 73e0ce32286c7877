#include "passes/circuit/Laws.h"

#include "ir/Circuit.h"
#include "ir/Format.h"

#include <algorithm>

namespace empcc {
namespace {

/// A stiffer divider would waste more power than an op-amp.
constexpr double leastLevelResistance = 75, bufferedLevelResistance = 3e3;
/// Keeps the capacitance of a cable from making the op-amp that drives it ring.
constexpr double outputResistance = 50;

} // namespace

Laws::Laws(PlanBuilder &plan, Signals &signals, int control)
    : control(control), window(plan.spec.windowOf(control)), plan(plan), signals(signals),
      spec(plan.spec), hold(designHold(spec, control)) {}

std::string Laws::named(const std::string &stem) const {
  if (spec.problem.controls.size() == 1)
    return stem;
  return plainIdentifier(spec.problem.controls[control].name) + "_" + stem;
}

Vector Laws::rowOf(int law) const {
  return rescaled(spec.composed(spec.policy.laws.row(law)), spec.scaleOf(control));
}

NodeId Laws::level(const std::string &name, double volts) {
  const double tolerance = allowance::level * window.width();
  if (hold.levelResistance >= leastLevelResistance)
    return plan.level(name, volts, tolerance, hold.levelResistance, hold.levelLoad);
  return plan.buffered(plan.level(name, volts, tolerance, bufferedLevelResistance));
}

NodeId Laws::bound(bool upper) {
  const bool top = upper == (spec.scaleOf(control).gain > 0);
  return level(plainIdentifier(spec.problem.controls[control].name) + (upper ? "_max" : "_min"),
               top ? window.upper : window.lower);
}

NodeId Laws::nodeOf(int law) {
  if (const auto found = built.find(law); found != built.end())
    return found->second;
  const double tolerance = allowance::law * window.width();
  SumRequest node{.row = rowOf(law)};
  node.sum = signals.sumOf(node.row, allowance::negligible * tolerance);
  if (node.sum.terms.empty())
    for (const bool top : {false, true})
      if (std::abs(node.sum.constant - (top ? window.upper : window.lower)) <=
          allowance::negligible * tolerance)
        return built[law] = bound(top == (spec.scaleOf(control).gain > 0));

  node.name = named("f" + std::to_string(++adders));
  if (node.sum.terms.empty())
    return built[law] = level(node.name, node.sum.constant);
  node.equation =
      node.name + " = " +
      formatAffine(spec.policy.laws.row(law), namesOf(spec.problem.domain.parameters), 4);

  // A law can be selected, or decide a comparison, only where it is within the control's range.
  Polytope area;
  area.appendRow(rescaled(node.row, {1, -window.lower}));
  area.appendRow(rescaled(node.row, {-1, window.upper}));
  node.accuracy = {.tolerance = tolerance, .areas = {area}, .window = window};
  if (spec.rest && std::abs(affineAt(node.row, *spec.rest) - spec.pinAtRest(control)) <= tolerance)
    node.accuracy.toleranceAtRest = allowance::target * window.width();
  return built[law] = plan.adder(std::move(node), window.centre());
}

NodeId Laws::compare(NodeId a, NodeId b, const std::string &name) {
  return plan.compare(a, b, name, plan[a].name + " > " + plan[b].name,
                      allowance::plane * window.width());
}

NodeId Laws::extreme(bool isMaximum, NodeId left, NodeId right) {
  const auto [a, b] = std::minmax(left, right);
  if (a == b)
    return a;
  const int known = plan.size();
  const NodeId result = plan.extreme(
      isMaximum, a, b, named((isMaximum ? "max" : "min") + std::to_string(extremes + 1)),
      allowance::plane * window.width());
  extremes += result >= known;
  return result;
}

NodeId Laws::latticeNode(const Factored &expression, bool orIsMaximum) {
  if (expression.kind == Factored::Kind::Literal)
    return nodeOf(expression.literal / 2);
  std::vector<NodeId> operands;
  for (const Factored &operand : expression.operands)
    operands.push_back(latticeNode(operand, orIsMaximum));
  // The two earliest are joined first, so that late ones end up near the root.
  std::ranges::sort(operands);
  const bool isMaximum = (expression.kind == Factored::Kind::Or) == orIsMaximum;
  while (operands.size() > 1) {
    std::ranges::stable_sort(operands, {}, [&](NodeId node) { return plan.delayOf(node); });
    operands.push_back(extreme(isMaximum, operands[0], operands[1]));
    operands.erase(operands.begin(), operands.begin() + 2);
  }
  return operands.front();
}

NodeId Laws::lattice(const Lattice &lattice) {
  for (const int law : lawsOf(lattice))
    nodeOf(law);
  Cover terms;
  for (const std::vector<int> &term : lattice.terms) {
    terms.emplace_back();
    for (const int law : term)
      terms.back() = conjunction(terms.back(), {2 * law});
  }
  return latticeNode(factor(terms), lattice.dual == (spec.scaleOf(control).gain < 0));
}

bool Laws::hasGuard(bool upper) const {
  return std::ranges::any_of(spec.board.dynamics.limits, [&](const Limit &limit) {
    return std::ranges::any_of(limit.guards, [&](const Guard &guard) {
      return guard.control == control && guard.upper == upper;
    });
  });
}

NodeId Laws::guardNode(const Limit &limit, const Guard &guard) {
  const Scale scale = spec.scaleOf(control);
  const Vector bound = spec.reading(guard.bound);
  SumRequest node{.name = named("limit_" + plainIdentifier(limit.name)),
                  .row = rescaled(bound, scale)};
  node.equation = spec.problem.controls[control].name + (guard.upper ? " <= " : " >= ") +
                  signals.textOf(bound) + ", so that " + limit.name +
                  (limit.upper ? " <= " : " >= ") + formatQuantity(limit.bound, limit.unit);
  const double swing = rangeOver(node.row, spec.domain).width();
  const double tolerance = std::min(allowance::law * window.width(),
                                    allowance::guard * std::max(swing, window.width() / 10));
  node.sum = signals.sumOf(node.row, allowance::negligible * tolerance);
  if (node.sum.terms.empty())
    return level(node.name, node.sum.constant);

  // It outranks the bounds of a duty, and so counts from 0 to 1.
  const Interval used = spec.problem.controls[control].duty ? voltsOf(scale, {0, 1}) : window;
  Polytope area;
  area.appendRow(rescaled(node.row, {1, -used.lower}));
  area.appendRow(rescaled(node.row, {-1, used.upper}));
  node.accuracy = {.tolerance = tolerance, .areas = {area}, .window = used};
  return plan.adder(std::move(node), used.centre());
}

NodeId Laws::guarded(NodeId value) {
  for (const bool upper : {false, true})
    for (const Limit &limit : spec.board.dynamics.limits)
      for (const Guard &guard : limit.guards)
        if (guard.control == control && guard.upper == upper)
          value =
              extreme(upper == (spec.scaleOf(control).gain < 0), value, guardNode(limit, guard));
  return value;
}

NodeId Laws::clipped(NodeId value, Interval limits) {
  const std::string &name = spec.problem.controls[control].name;
  const auto [gain, offset] = spec.scaleOf(control);
  std::vector<NodeId> inputs{value}, selects;
  for (const bool isUpper : {false, true}) {
    const bool top = isUpper == (gain > 0);
    const Interval reach = plan[value].range;
    const double volts = gain * (isUpper ? limits.upper : limits.lower) + offset;
    if (top ? reach.upper <= volts : reach.lower >= volts)
      continue;
    const NodeId limit = level(plainIdentifier(name) + (isUpper ? "_max" : "_min"), volts);
    selects.push_back(compare(top ? value : limit, top ? limit : value,
                              named(isUpper ? "above_max" : "below_min")));
    inputs.resize(2 * inputs.size(), limit);
  }
  return plan.multiplexer(inputs, selects, named("clip"),
                          "limits " + name + " to its " +
                              (count(selects) > 1 ? "bounds" : "bound"));
}

NodeId Laws::driven(NodeId value) {
  const std::string net =
      basicPorts(spec.problem)[count(spec.board.sensors) + spec.driveOf(control)].net;
  // With a stage, the pin stays on the board.
  if (spec.board.stage && spec.board.dynamics.holds) {
    plan.edit(value).port = net;
    return value;
  }
  return plan.append({.shape = shape::Output{value, outputResistance},
                      .name = net + "_out",
                      .equation = "isolates the pin from the capacitance of its load",
                      .range = plan[value].range,
                      .port = net});
}

NodeId Laws::held(NodeId value) {
  if (!spec.board.dynamics.holds)
    return plan.buffered(value);
  const std::string &name = spec.problem.controls[control].name;
  Node node{
      shape::Hold{value, Plan::clock, spec.parts.holdSwitch, hold.resistance, hold.capacitance},
      plainIdentifier(name) + "_hold",
      name + " tracks while clk is high, and holds while it is low", hold.opAmp};
  node.range = plan[value].range;
  const NodeId first = plan.append(std::move(node));

  const NodeId inverse = plan.gate(*spec.parts.gate("not", 1), {Plan::clock}, "clk_low");
  Node &second = plan.edit(signals.heldValue(control));
  second.part = hold.opAmp;
  second.shape =
      shape::Hold{first, inverse, spec.parts.holdSwitch, hold.secondResistance, hold.capacitance};
  return first;
}

} // namespace empcc
