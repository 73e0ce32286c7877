#include "passes/circuit/Plan.h"

#include "ir/Circuit.h"
#include "ir/Format.h"

#include <algorithm>
#include <bit>
#include <numbers>

namespace empcc {
namespace {

using Kind = Node::Kind;

/// Smaller shares would need resistors of more than ten megohms. The ground's only scales a fan,
/// for which the other values can make up, so it goes sooner.
constexpr double leastShare = 1e-4, leastGroundShare = 1e-3;

bool isClose(double a, double b) {
  return std::abs(a - b) <= tolerance::samePlane * std::max({1.0, std::abs(a), std::abs(b)});
}

/// Of two nodes with the same operands.
bool isSame(const Node &a, const Node &b) {
  const auto sameGain = [](Sum::Term x, Sum::Term y) { return isClose(x.gain, y.gain); };
  return a.kind == b.kind && a.part == b.part && a.resistance == b.resistance && a.port == b.port &&
         isClose(a.sum.constant, b.sum.constant) &&
         std::ranges::equal(a.sum.terms, b.sum.terms, sameGain);
}

/// One fan before it is scaled to a mean.
struct WeightedSum {
  std::vector<Fans::Branch> branches;
  double weight = 0;
  Interval range;

  void add(NodeId node, double gain, Interval volts) {
    if (branches.empty() || branches.back().node != node)
      branches.push_back({node, 0});
    branches.back().share += gain;
    weight += gain;
    range = {range.lower + gain * volts.lower, range.upper + gain * volts.upper};
  }

  std::vector<Fans::Branch> shares(double noiseGain) const {
    std::vector<Fans::Branch> kept;
    for (const auto &[node, gain] : branches)
      if (gain >= leastShare * noiseGain || node == Fans::feedback)
        kept.push_back({node, gain});
    if (noiseGain - weight >= leastGroundShare * noiseGain)
      kept.push_back({Plan::ground, noiseGain - weight});
    std::stable_partition(kept.begin(), kept.end(),
                          [](Fans::Branch branch) { return branch.node != Fans::feedback; });
    double total = 0;
    for (const Fans::Branch &branch : kept)
      total += branch.share;
    for (Fans::Branch &branch : kept)
      branch.share /= total;
    return kept;
  }
};

double ownDelay(const Node &node, double supply) {
  if (!node.part)
    return 0;
  if (node.part->kind != PartKind::OpAmp)
    return node.part->figure(PartFigure::Delay);
  constexpr double timeConstants = 4;
  return std::max(timeConstants * node.fans.noiseGain /
                      (2 * std::numbers::pi * node.part->figure(PartFigure::GainBandwidth)),
                  supply / 4 / node.part->figure(PartFigure::SlewRate));
}

int passivesOf(const Node &node) {
  int passives = 0;
  for (const std::vector<Fans::Branch> &fan : node.fans.branches)
    passives += fan.size() > 1 ? count(fan) : 0;
  switch (node.kind) {
  case Kind::LowPass:
    return passives + 1;
  case Kind::HighPass:
    return passives + 3;
  case Kind::Hold:
    return 2;
  case Kind::Ramp:
    return 4;
  default:
    return passives;
  }
}

Fans meanOf(NodeId source, double share) {
  return {{std::vector<Fans::Branch>{{source, share}, {Plan::ground, 1 - share}}, {}}};
}

bool isWithin(Interval inner, Interval outer) {
  return inner.lower >= outer.lower && inner.upper <= outer.upper;
}

} // namespace

void Accuracy::tighten(const Accuracy &other) {
  tolerance = std::min(tolerance, other.tolerance);
  toleranceAtRest = std::min(toleranceAtRest, other.toleranceAtRest);
  window = {std::min(window.lower, other.window.lower), std::max(window.upper, other.window.upper)};
  for (const Polytope &area : other.areas)
    if (std::ranges::find(areas, area) == areas.end())
      areas.push_back(area);
}

std::vector<NodeId> Node::operands() const {
  std::vector<NodeId> all = inputs;
  for (const Sum::Term &term : sum.terms)
    all.push_back(term.node);
  return all;
}

Plan::Plan(const Specification &specification) : spec(specification) {
  const auto constant = [&](double volts) {
    return Node{.name = formatQuantity(volts, "V"),
                .sum = {{}, volts},
                .row = rescaled(Vector(spec.domain.cols()), {0, volts}),
                .range = {volts, volts}};
  };
  edit(append(constant(0))).port = groundNet;
  edit(append(constant(spec.board.supply))).port = supplyNet;
  append({.range = {0, spec.board.supply}, .port = std::string(clockNet)});
  if (spec.parts.reference) {
    Node reference = constant(spec.v0);
    reference.kind = Kind::Reference;
    reference.name = "v0";
    reference.equation = "V0 = " + formatQuantity(spec.v0, "V", 4);
    reference.part = spec.parts.reference;
    v0 = append(std::move(reference));
  }
}

NodeId Plan::append(Node node) {
  for (const NodeId operand : node.operands())
    node.delay = std::max(node.delay, nodes[operand].delay);
  node.delay += ownDelay(node, spec.board.supply);
  nodes.push_back(std::move(node));
  return size() - 1;
}

NodeId Plan::intern(Node node) {
  std::vector<NodeId> &rivals = readers[node.operands()];
  for (const NodeId rival : rivals)
    if (isSame(nodes[rival], node)) {
      nodes[rival].accuracy.tighten(node.accuracy);
      return rival;
    }
  rivals.push_back(append(std::move(node)));
  return rivals.back();
}

Fans Plan::layOut(const Sum &sum, const Part &part, Wires wires) const {
  std::array<WeightedSum, 2> sides;
  // An op-amp's inputs part only when it is at a rail, and then the output pulls the node back.
  if (part.kind == PartKind::OpAmp)
    sides[1].add(Fans::feedback, 1, {spec.rails().upper, spec.rails().lower});
  for (const auto &[node, gain] : sum.terms)
    sides[gain < 0].add(node, std::abs(gain), nodes[node].range);
  const Interval fixed{spec.v0, spec.v0}, allowed = spec.inputRange(part);
  sides[sum.constant < 0].add(v0, std::abs(sum.constant) / spec.v0, fixed);

  // Ground on both sides lowers both nodes, and V0 on both raises them.
  constexpr int rounds = 20;
  const double least = std::max(sides[0].weight, sides[1].weight);
  const double leastDivision = wires == Wires::Allowed ? 1 : 1.1;
  double gain = 1;
  for (int round = 0; round < rounds; ++round) {
    gain = std::max({leastDivision * sides[0].weight, sides[1].weight,
                     sides[0].range.upper / allowed.upper, sides[1].range.upper / allowed.upper});
    const double lack = allowed.lower * gain - std::min(sides[0].range.lower, sides[1].range.lower);
    if (lack <= leastShare * gain || round == rounds - 1)
      break;
    for (WeightedSum &side : sides)
      side.add(v0, std::max(lack / spec.v0, gain / 100), fixed);
  }
  return {{sides[0].shares(gain), sides[1].shares(gain)}, gain, gain / least};
}

/// Whether a resistor on it would pull it away.
bool Plan::isWeak(NodeId id) const {
  const Node &node = nodes[id];
  return node.kind == Kind::Level || node.kind == Kind::Divider ||
         (node.kind == Kind::Multiplexer &&
          std::ranges::any_of(node.inputs, [&](NodeId input) { return isWeak(input); }));
}

NodeId Plan::buffered(NodeId id) {
  if (!isWeak(id))
    return id;
  const Node &weak = nodes[id];
  Node follower{Kind::Adder, weak.name + "_buffer", "follows " + weak.name, spec.parts.opAmp};
  follower.sum.terms = {{id, 1}};
  follower.fans.branches = {{{{id, 1}}, {{Fans::feedback, 1}}}};
  follower.range = weak.range;
  return intern(std::move(follower));
}

void Plan::bufferWeakInputs(Node &node) {
  node.fans = layOut(node.sum, *node.part);
  for (Sum::Term &term : node.sum.terms)
    if (node.fans.branches[term.gain < 0].size() > 1 && isWeak(term.node)) {
      term.node = buffered(term.node);
      node.fans = layOut(node.sum, *node.part);
    }
}

NodeId Plan::singleAdder(Node node) {
  node.kind = Kind::Adder;
  node.part = spec.parts.opAmp;
  bufferWeakInputs(node);
  const Interval rails = spec.rails();
  const Interval reach = node.row.empty() ? rails : rangeOver(node.row, spec.domain);
  node.range = {std::clamp(reach.lower, rails.lower, rails.upper),
                std::clamp(reach.upper, rails.lower, rails.upper)};
  return intern(std::move(node));
}

NodeId Plan::adder(Node node, double centre) {
  const double noiseGain = layOut(node.sum, *spec.parts.opAmp).noiseGain;
  if (noiseGain <= spec.fastGain() || node.row.empty())
    return singleAdder(std::move(node));

  // The first stage works about the middle of the supply, so it reaches a rail after the second.
  const double gain = std::min(std::sqrt(noiseGain), spec.fastGain() / 2);
  const double middle = spec.board.supply / 2;
  const Scale shrink{1 / gain, middle - centre / gain};
  Node first{.name = node.name + "_pre",
             .equation = node.name + " at 1/" + formatNumber(gain, 3) + " of its gain",
             .sum = node.sum,
             .row = rescaled(node.row, shrink)};
  first.accuracy.window = {shrink.gain * node.accuracy.window.lower + shrink.offset,
                           shrink.gain * node.accuracy.window.upper + shrink.offset};
  for (Sum::Term &term : first.sum.terms)
    term.gain /= gain;
  first.sum.constant = node.sum.constant / gain + shrink.offset;
  node.sum = {{{adder(std::move(first), middle), gain}}, centre - gain * middle};
  return singleAdder(std::move(node));
}

NodeId Plan::comparator(Node node) {
  if (node.sum.terms.empty())
    return node.sum.constant >= 0 ? supply : ground;
  node.kind = Kind::Comparator;
  node.range = {0, spec.board.supply};
  bufferWeakInputs(node);
  return intern(std::move(node));
}

/// All dividers have the same values, so their ratio need not be exact.
NodeId Plan::divided(NodeId signal, const Part &comparator) {
  const double ratio = spec.inputRange(comparator).upper / spec.board.supply;
  const Node &source = nodes[signal];
  Node node{Kind::Divider, source.name + "_low",
            source.name + ", brought within the comparators' inputs"};
  node.sum.terms = {{signal, ratio}};
  node.fans = meanOf(signal, ratio);
  node.accuracy.samples = {{spec.board.supply}};
  node.range = {ratio * source.range.lower, ratio * source.range.upper};
  return intern(std::move(node));
}

NodeId Plan::compare(NodeId a, NodeId b, std::string name, std::string equation, double tolerance) {
  const Part &part = *spec.parts.wideComparator;
  const Interval allowed = spec.inputRange(part);
  const bool fit = isWithin(nodes[a].range, allowed) && isWithin(nodes[b].range, allowed);
  const bool divide = !fit && allowed.lower <= 0 && !isWeak(a) && !isWeak(b);
  Node node{.name = std::move(name), .equation = std::move(equation), .part = &part};
  node.accuracy.tolerance = tolerance;
  for (const auto &[signal, sign] : {std::pair(a, 1.0), std::pair(b, -1.0)})
    if (nodes[signal].range.width() == 0 && !(fit && nodes[signal].kind == Kind::Level))
      node.sum.constant += sign * nodes[signal].range.lower;
    else
      node.sum.terms.push_back({signal, sign});

  if (node.sum.terms.size() == 1) {
    node.accuracy.samples = {{-node.sum.constant / node.sum.terms.front().gain}};
  } else if (divide) {
    for (Sum::Term &term : node.sum.terms)
      term.node = divided(term.node, part);
  } else {
    const Interval rails = spec.rails();
    node.accuracy.samples = {{rails.lower, rails.lower}, {rails.upper, rails.upper}};
  }
  return comparator(std::move(node));
}

NodeId Plan::level(std::string name, double volts, double tolerance, double resistance,
                   double load) {
  if (volts <= tolerance)
    return ground;
  if (volts >= spec.board.supply - tolerance)
    return supply;
  if (std::abs(volts - spec.v0) <= tolerance)
    return v0;
  Node node{Kind::Level, std::move(name)};
  node.equation = node.name + " = " + formatQuantity(volts, "V", 4);
  node.sum.constant = volts;
  node.row = rescaled(nodes[ground].row, {0, volts});
  node.accuracy = {.tolerance = tolerance, .samples = Matrix(1, 0)};
  if (volts > spec.v0)
    return singleAdder(std::move(node));
  node.range = {volts, volts};
  node.resistance = resistance;
  node.capacitance = load;
  node.fans = meanOf(v0, volts / spec.v0);
  return intern(std::move(node));
}

NodeId Plan::gate(const Part &part, std::vector<NodeId> inputs, std::string block) {
  std::ranges::sort(inputs);
  return intern(
      {.kind = Kind::Gate, .name = std::move(block), .part = &part, .inputs = std::move(inputs)});
}

NodeId Plan::multiplexer(std::span<const NodeId> inputs, std::span<const NodeId> selects,
                         const std::string &name, const std::string &equation) {
  const size_t half = inputs.size() / 2;
  if (selects.empty())
    return inputs.front();
  if (std::ranges::equal(inputs.first(half), inputs.last(half)))
    return multiplexer(inputs.first(half), selects.first(selects.size() - 1), name, equation);

  const Part &part = spec.parts.multiplexer(count(inputs));
  const size_t bits = std::bit_width(static_cast<unsigned>(part.inputCount() - 1));
  if (part.inputCount() < count(inputs)) {
    const size_t lowBits = std::bit_width(static_cast<unsigned>(part.inputCount())) - 1;
    std::vector<NodeId> groups;
    for (size_t first = 0; first < inputs.size(); first += size_t{1} << lowBits)
      groups.push_back(multiplexer(inputs.subspan(first, size_t{1} << lowBits),
                                   selects.first(lowBits), name + "_part", "part of " + name));
    return multiplexer(groups, selects.subspan(lowBits), name, equation);
  }

  Node node{Kind::Multiplexer, name, equation, &part};
  node.range = nodes[inputs.front()].range;
  for (const NodeId input : inputs)
    node.range = {std::min(node.range.lower, nodes[input].range.lower),
                  std::max(node.range.upper, nodes[input].range.upper)};
  node.inputs.assign(inputs.begin(), inputs.end());
  node.inputs.resize(part.inputCount(), ground);
  node.inputs.insert(node.inputs.end(), selects.begin(), selects.end());
  node.inputs.resize(part.inputCount() + bits, ground);
  return intern(std::move(node));
}

std::vector<bool> Plan::reachedFrom(std::span<const NodeId> outputs) const {
  std::vector<bool> reached(nodes.size());
  std::vector<NodeId> pending(outputs.begin(), outputs.end());
  pending.push_back(v0);
  while (!pending.empty()) {
    const NodeId id = pending.back();
    pending.pop_back();
    if (!reached[id])
      for (const NodeId operand : nodes[id].operands())
        pending.push_back(operand);
    reached[id] = true;
  }
  return reached;
}

Cost Plan::costOf(std::span<const NodeId> outputs) const {
  Cost cost;
  const std::vector<bool> reached = reachedFrom(outputs);
  for (NodeId id = 0; id < size(); ++id) {
    const Node &node = nodes[id];
    if (!reached[id])
      continue;
    cost.passives += passivesOf(node);
    if (node.kind == Kind::Multiplexer)
      cost.multiplexerInputs += node.part->inputCount();
    else if (node.part)
      ++cost.units;
    cost.multiplexers +=
        node.kind == Kind::Multiplexer || node.kind == Kind::Hold || node.kind == Kind::Ramp;
  }
  for (const NodeId output : outputs)
    cost.delay = std::max(cost.delay, nodes[output].delay);
  return cost;
}

} // namespace empcc
