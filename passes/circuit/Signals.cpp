#include "passes/circuit/Signals.h"

#include "ir/Circuit.h"
#include "ir/Format.h"
#include "math/LinearAlgebra.h"
#include "passes/circuit/Ramps.h"

#include <algorithm>

namespace empcc {
namespace {

/// The share of the supply that an internal signal spans.
constexpr double usedSwing = 0.8;

/// In watts: what the resistor from a pin to its divider may take.
constexpr double dividerPower = 0.04;
constexpr double leastDividerResistance = 2e3;

/// The one source that a filter reads, if there is only one and it is a pin or a held control.
std::optional<int> onlyInput(const Board &board, int filter) {
  const Row gains = linearPart(board.dynamics.filters[filter].input);
  const auto isUsed = [&](double gain) { return std::abs(gain) > tolerance::rank * maxAbs(gains); };
  if (std::ranges::count_if(gains, isUsed) != 1)
    return std::nullopt;
  const int source = static_cast<int>(std::ranges::find_if(gains, isUsed) - gains.begin());
  const int first = count(board.sensors);
  if ((source >= first && source < first + count(board.dynamics.filters)) ||
      source >= first + count(board.dynamics.filters) + count(board.drives))
    return std::nullopt;
  return source;
}

/// Whether the laws are sums of much smaller terms if they read `passed`, a filter's input less its
/// state, in place of the state. Then tolerances count for less, and adders are faster.
bool prefersHighPass(const Specification &spec, int input, int state, Row passed) {
  const double swing = rangeOver(passed, spec.domain).width() / 2;
  double lowPass = 0, highPass = 0;
  for (int law = 0; law < spec.policy.laws.rows(); ++law) {
    const Vector row = spec.composed(spec.policy.laws.row(law));
    const double gain = row[state] / passed[state];
    lowPass += std::abs(row[input]) + std::abs(row[state]);
    highPass += std::abs(row[input] - gain * passed[input]) + std::abs(gain) * swing;
  }
  return highPass < 0.7 * lowPass;
}

} // namespace

Signals::Signals(PlanBuilder &plan, std::vector<Sum> shared)
    : plan(plan), shared(std::move(shared)) {
  const Specification &spec = plan.spec;
  const std::vector<Port> ports = basicPorts(spec.problem);
  for (int i = 0; i < count(spec.board.sensors); ++i)
    nodes.push_back(addPin(i, ports[i].net));
  nodes.resize(spec.firstHeld());
  for (int control = 0; control < count(spec.problem.controls); ++control) {
    const std::string &name = spec.problem.controls[control].name;
    nodes.push_back(
        addSignal({shape::Hold{}, "prev_" + plainIdentifier(name),
                   "keeps the last " + name + " while clk is high"},
                  rescaled(sourceRow(spec.firstHeld() + control), spec.scaleOf(control))));
  }
  for (int filter = 0; filter < count(spec.board.dynamics.filters); ++filter)
    nodes[count(spec.board.sensors) + filter] = addEstimator(filter);

  solveGains();
  for (int ramp = 0; ramp < count(spec.board.dynamics.ramps); ++ramp) {
    nodes.push_back(addRamp(plan, *this, ramp));
    solveGains();
  }
  for (int integrator = 0; integrator < count(spec.board.dynamics.integrators); ++integrator) {
    nodes.push_back(addIntegrator(plan, *this, integrator));
    solveGains();
  }
  for (int filter = 0; filter < count(spec.board.dynamics.filters); ++filter)
    connectEstimator(filter);
}

void Signals::solveGains() {
  Matrix rows(0, count(nodes));
  for (const NodeId node : nodes)
    rows.appendRow(Row(plan[node].row).first(nodes.size()));
  // It is triangular, and every pin has a gain.
  toGains = inverse(rows.transposed()).value();
}

std::string Signals::textOf(Row row) const {
  Vector shown = toVector(row);
  for (double &entry : shown)
    entry = std::abs(entry) > tolerance::rank * maxAbs(row) ? entry : 0;
  shown = plan.spec.sources.fromScaled(shown);
  if (std::abs(shown.back()) <= tolerance::redundancy * maxAbs(row))
    shown.back() = 0;
  return formatAffine(shown, namesOf(plan.spec.sources.parameters), 4);
}

std::string Signals::equationOf(const std::string &name, Row row) const {
  return "V(" + name + ") = " + textOf(row);
}

Vector Signals::sourceRow(int source) const {
  Vector row(plan.spec.domain.cols());
  row[source] = 1;
  return plan.spec.sources.toScaled(row);
}

NodeId Signals::addSignal(Node node, Vector row) {
  node.range = rangeOver(row, plan.spec.domain);
  node.row = std::move(row);
  return plan.append(std::move(node));
}

/// Fans read a pin directly, unless it is far beyond the rails or has a source resistance. Their
/// currents would then be large, or would meet in that resistance, where no values can absorb them.
NodeId Signals::addPin(int index, const std::string &net) {
  const Specification &spec = plan.spec;
  const Sensor &sensor = spec.board.sensors[index];
  const double supply = spec.board.supply;
  const NodeId pin =
      addSignal({.name = net, .port = net}, rescaled(sourceRow(index), *sensor.scale));
  Interval volts = plan[pin].range;
  if (sensor.sourceResistance == 0 && volts.lower > -supply / 2 && volts.upper < 1.5 * supply)
    return pin;

  // It also follows the pin from 0 V, and from where a ramp starts.
  const double start = spec.board.dynamics.ramps.empty() ? 0 : sensor.scale->offset;
  volts = {std::min({volts.lower, start, 0.0}), std::max({volts.upper, start, 0.0})};
  const Part &opAmp = *spec.parts.lowBiasOpAmp;
  const Interval allowed = spec.inputRange(opAmp);
  const double floor = supply / 50 + std::max(allowed.lower, spec.rails(opAmp).lower);
  const double top = std::min(0.85 * supply, allowed.upper);
  const double share = std::min((top - floor) / volts.width(),
                                (0.95 - floor / spec.v0) / (1 - volts.lower / spec.v0));
  const Scale scale{share, floor - share * volts.lower};
  const double largest = std::max(-volts.lower, volts.upper);
  shape::Buffer buffer{{{{{pin, share}}, scale.offset}},
                       std::max({leastDividerResistance, share * largest * largest / dividerPower,
                                 2.1 * share * sensor.sourceResistance}),
                       sensor.sourceResistance};
  buffer.fans.branches = {{{{pin, share},
                            {plan.v0, scale.offset / spec.v0},
                            {Plan::ground, 1 - share - scale.offset / spec.v0}},
                           {{Fans::feedback, 1}}}};
  buffer.accuracy.tolerance = supply / 500;
  const Vector row = rescaled(plan[pin].row, scale);
  const std::string name = net + "_in";
  return addSignal({std::move(buffer), name, equationOf(name, row), &opAmp}, row);
}

NodeId Signals::addEstimator(int filter) {
  const Specification &spec = plan.spec;
  const Filter &wanted = spec.board.dynamics.filters[filter];
  const int state = count(spec.board.sensors) + filter;
  const std::string lag = "(1 + s " + formatQuantity(wanted.timeConstant, "s", 4) + ")";
  const double time = wanted.timeConstant;
  Node node{.part = time > slowestBipolarFilter ? spec.parts.lowBiasOpAmp : spec.parts.opAmp};

  const Vector passed = difference(spec.sources.toScaled(wanted.input), sourceRow(state));
  if (const std::optional<int> input = onlyInput(spec.board, filter);
      input && prefersHighPass(spec, *input, state, passed)) {
    const Node &source = plan[nodes[*input]];
    const Vector ofPin = scaled(passed, source.row[*input] / passed[*input]);
    const Interval swing = rangeOver(ofPin, spec.domain);
    const double level = std::min(spec.board.supply / 2, 0.9 * spec.v0);
    const double gain =
        std::min(usedSwing * level / std::max(-swing.lower, swing.upper), spec.fastGain() / 3);
    node.shape = shape::HighPass{nodes[*input], gain, level, time};
    node.name = source.name + "_fast";
    node.equation = node.name + " = " + formatQuantity(level, "V") + " - " + formatNumber(gain, 3) +
                    " V(" + source.name + ") s " + formatQuantity(time, "s", 4) + " / " + lag;
    return addSignal(std::move(node), rescaled(ofPin, {-gain, level}));
  }

  const Scale scale = fittedToSupply(spec.sources.parameters[state].range, spec.board.supply);
  node.shape = shape::LowPass{{}, time};
  node.name = plainIdentifier(wanted.name);
  node.equation = wanted.name + " = (" + textOf(spec.sources.toScaled(wanted.input)) + ") / " + lag;
  return addSignal(std::move(node), rescaled(sourceRow(state), scale));
}

void Signals::connectEstimator(int filter) {
  const Specification &spec = plan.spec;
  const int state = count(spec.board.sensors) + filter;
  Node &node = plan.edit(nodes[state]);
  auto *lowPass = std::get_if<shape::LowPass>(&node.shape);
  if (!lowPass)
    return;
  // A filter that reads itself has in truth another time constant.
  Vector input = spec.board.dynamics.filters[filter].input;
  if (const double kept = 1 - input[state]; kept > 0) {
    input[state] = 0;
    input = scaled(input, 1 / kept);
    lowPass->time /= kept;
  }
  const Scale scale = fittedToSupply(spec.sources.parameters[state].range, spec.board.supply);
  lowPass->sum = plainSumOf(rescaled(spec.sources.toScaled(input), scale),
                            tolerance::regionRadius * spec.board.supply);
  lowPass->fans = plan.layOut(lowPass->sum, *node.part, PlanBuilder::Inputs::Filtered);
}

Sum Signals::plainSumOf(Row row, double negligible) const {
  const Vector gains = toGains * row.first(nodes.size());
  Sum sum{{}, row.back()};
  for (int source = 0; source < count(nodes); ++source) {
    const Node &node = plan[nodes[source]];
    sum.constant -= gains[source] * node.row.back();
    if (std::abs(gains[source]) * node.range.width() >= negligible)
      sum.terms.push_back({nodes[source], gains[source]});
    else
      sum.constant += gains[source] *
                      (plan.spec.rest ? affineAt(node.row, *plan.spec.rest) : node.range.centre());
  }
  return sum;
}

NodeId Signals::sharedNode(int index) {
  SumRequest node{.name = "sum" + std::to_string(index + 1),
                  .row = Vector(plan.spec.domain.cols())};
  for (const auto &[term, gain] : shared[index].terms)
    addScaled(node.row, gain, plan[term].row);
  const Scale scale = fittedToSupply(rangeOver(node.row, plan.spec.domain), plan.spec.board.supply);
  node.row = rescaled(node.row, scale);
  node.sum = plainSumOf(node.row, tolerance::regionRadius);
  node.equation = equationOf(node.name, node.row);
  return plan.adder(std::move(node), plan.spec.board.supply / 2);
}

Sum Signals::sumOf(Row row, double negligible) {
  Sum sum = plainSumOf(row, negligible);
  for (int index = 0; index < count(shared); ++index) {
    if (multipleIn(sum, shared[index]) == 0)
      continue;
    const NodeId node = sharedNode(index);
    const Sum part = plainSumOf(plan[node].row, tolerance::regionRadius);
    const double gain = multipleIn(sum, part);
    if (gain == 0)
      continue;
    for (const Sum::Term &term : part.terms)
      std::erase_if(sum.terms, [&](Sum::Term other) { return other.node == term.node; });
    sum.terms.push_back({node, gain});
    sum.constant -= gain * part.constant;
  }
  return sum;
}

Scale fittedToSupply(Interval range, double supply) {
  const double gain = usedSwing * supply / range.width();
  return {gain, supply / 2 - gain * range.centre()};
}

double multipleIn(const Sum &sum, const Sum &part) {
  constexpr double sameRatio = 1e-5;
  double factor = 0;
  for (const auto &[node, gain] : part.terms) {
    const auto term = std::ranges::find(sum.terms, node, &Sum::Term::node);
    if (term == sum.terms.end())
      return 0;
    if (factor == 0)
      factor = term->gain / gain;
    if (std::abs(term->gain / gain - factor) > sameRatio * std::abs(factor))
      return 0;
  }
  return factor;
}

} // namespace empcc
