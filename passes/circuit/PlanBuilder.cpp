#include "passes/circuit/PlanBuilder.h"

#include "ir/Format.h"

#include <algorithm>
#include <bit>
#include <numbers>

namespace empcc {
namespace {

/// Smaller shares would need resistors of more than ten megohms. The ground's only scales a fan,
/// for which the other values can make up, so it goes sooner.
constexpr double leastShare = 1e-4, leastGroundShare = 1e-3;

bool isClose(double a, double b) {
  return std::abs(a - b) <= tolerance::samePlane * std::max({1.0, std::abs(a), std::abs(b)});
}

/// Of two nodes with the same operands.
bool isSame(const Node &a, const Node &b) {
  if (a.shape.index() != b.shape.index() || a.part != b.part || a.port != b.port)
    return false;
  if (a.is<shape::Level>() && a.as<shape::Level>()->resistance != b.as<shape::Level>()->resistance)
    return false;
  const auto sameGain = [](Sum::Term x, Sum::Term y) { return isClose(x.gain, y.gain); };
  const Weighted *x = a.weighted(), *y = b.weighted();
  return !x || (isClose(x->sum.constant, y->sum.constant) &&
                std::ranges::equal(x->sum.terms, y->sum.terms, sameGain));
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
  double noiseGain = 1;
  if (const auto *highPass = node.as<shape::HighPass>())
    noiseGain += highPass->gain;
  else if (node.weighted())
    noiseGain = node.weighted()->fans.noiseGain;
  return std::max(timeConstants * noiseGain /
                      (2 * std::numbers::pi * node.part->figure(PartFigure::GainBandwidth)),
                  supply / 4 / node.part->figure(PartFigure::SlewRate));
}

Fans meanOf(NodeId source, double share) {
  return {{std::vector<Fans::Branch>{{source, share}, {Plan::ground, 1 - share}}, {}}};
}

bool isWithin(Interval inner, Interval outer) {
  return inner.lower >= outer.lower && inner.upper <= outer.upper;
}

} // namespace

void Cost::add(const Node &node, NodeId v0) {
  for (const size_t amount : node.valueCounts(v0))
    passives += static_cast<int>(amount);
  for (const std::vector<ResistorPair> &fan : node.values.resistors)
    for (const ResistorPair &pair : fan)
      passives += pair.trim > 0;
  if (node.is<shape::Multiplexer>())
    multiplexerInputs += node.part->inputCount();
  else if (node.part)
    ++units;
  multiplexers +=
      node.is<shape::Multiplexer>() || node.is<shape::Hold>() || node.is<shape::Sawtooth>();
}

PlanBuilder::PlanBuilder(const Specification &specification) : spec(specification) {
  for (Node &node : Plan::fixedNodes(spec.sources.dimension(), spec.board.supply))
    append(std::move(node));
  if (spec.parts.reference) {
    Node reference = Plan::constant(spec.sources.dimension(), spec.v0);
    reference.shape = shape::Reference{};
    reference.name = "v0";
    reference.equation = "V0 = " + formatQuantity(spec.v0, "V", 4);
    reference.part = spec.parts.reference;
    v0 = append(std::move(reference));
  }
}

NodeId PlanBuilder::append(Node node) {
  double start = 0;
  for (const NodeId operand : node.operands())
    start = std::max(start, delays[operand]);
  const bool isState = node.is<shape::RampState>() || node.is<shape::Integral>();
  delays.push_back(isState ? 0 : start + ownDelay(node, spec.board.supply));
  nodes.push_back(std::move(node));
  return size() - 1;
}

NodeId PlanBuilder::intern(Node node) {
  std::vector<NodeId> &rivals = readers[node.operands()];
  for (const NodeId rival : rivals)
    if (isSame(nodes[rival], node)) {
      if (node.weighted())
        nodes[rival].weighted()->accuracy.tighten(node.weighted()->accuracy);
      return rival;
    }
  rivals.push_back(append(std::move(node)));
  return rivals.back();
}

Fans PlanBuilder::layOut(const Sum &sum, const Part &part, Inputs inputs, double leastGain) const {
  std::array<WeightedSum, 2> sides;
  // An op-amp's inputs part only when it is at a rail, and then the output pulls the node back.
  if (part.kind == PartKind::OpAmp && inputs != Inputs::Integrated)
    sides[1].add(Fans::feedback, 1, {spec.rails().upper, spec.rails().lower});
  for (const auto &[node, gain] : sum.terms)
    sides[gain < 0].add(node, std::abs(gain), nodes[node].range);
  const Interval fixed{spec.v0, spec.v0}, allowed = spec.inputRange(part);
  sides[sum.constant < 0].add(v0, std::abs(sum.constant) / spec.v0, fixed);

  // Ground on both sides lowers both nodes, and V0 on both raises them.
  constexpr int rounds = 20;
  constexpr double division = 1.1;
  if (inputs == Inputs::Integrated && sides[1].weight < sides[0].weight / 100)
    for (WeightedSum &side : sides)
      side.add(v0, sides[0].weight / 10, fixed);
  // On a board that is off, only a resistor limits what a live pin drives into an input's clamp.
  const auto divisionOf = [&](int side) {
    const std::vector<Fans::Branch> &fan = sides[side].branches;
    const auto isPin = [&](Fans::Branch branch) {
      return branch.node > Plan::clock && nodes[branch.node].is<shape::Input>();
    };
    const bool isLive =
        part.has(PartFigure::ClampCurrent) && std::ranges::any_of(fan, isPin) &&
        std::ranges::count_if(fan, [](Fans::Branch branch) { return branch.share > 0; }) == 1;
    return isLive || inputs == Inputs::Integrated || (inputs == Inputs::Filtered && side == 0)
               ? division
               : 1;
  };
  double gain = 1;
  for (int round = 0; round < rounds; ++round) {
    gain = std::max({leastGain, divisionOf(0) * sides[0].weight, divisionOf(1) * sides[1].weight,
                     sides[0].range.upper / allowed.upper, sides[1].range.upper / allowed.upper});
    const double lack = allowed.lower * gain - std::min(sides[0].range.lower, sides[1].range.lower);
    if (lack <= leastShare * gain || round == rounds - 1)
      break;
    for (WeightedSum &side : sides)
      side.add(v0, std::max(lack / spec.v0, gain / 100), fixed);
  }
  return {{sides[0].shares(gain), sides[1].shares(gain)}, gain};
}

/// Whether a resistor on it would pull it away.
bool PlanBuilder::isWeak(NodeId id) const {
  const Node &node = nodes[id];
  return node.is<shape::Level>() || node.is<shape::Divider>() || node.is<shape::Tracker>() ||
         (node.is<shape::Multiplexer>() &&
          std::ranges::any_of(node.operands(), [&](NodeId input) { return isWeak(input); }));
}

NodeId PlanBuilder::buffered(NodeId id) {
  if (!isWeak(id))
    return id;
  const Node &weak = nodes[id];
  return intern({.shape = shape::Adder{following(id)},
                 .name = weak.name + "_buffer",
                 .equation = "follows " + weak.name,
                 .part = spec.parts.opAmp,
                 .range = weak.range});
}

double PlanBuilder::gainForDifferential(const SumRequest &request, const Part &part) const {
  if (!part.has(PartFigure::DifferentialInputMax) || request.row.empty())
    return 0;
  Interval reach{request.sum.constant, request.sum.constant};
  double atZero = request.sum.constant;
  for (const auto &[id, gain] : request.sum.terms) {
    const Node &term = nodes[id];
    const Interval volts = voltsOf({gain, 0}, term.range);
    reach = {reach.lower + volts.lower, reach.upper + volts.upper};
    const double start = term.row.empty() ? 0 : spec.sources.fromScaled(term.row).back();
    atZero += gain * (term.part ? std::clamp(start, 0.0, spec.board.supply) : start);
  }
  // A term at a rail keeps the sum short of its row.
  const Interval ideal = rangeOver(request.row, spec.domain);
  const Interval output = part.kind == PartKind::OpAmp ? spec.rails(part) : Interval();
  const double excess =
      std::max(std::max(std::min(reach.upper, ideal.upper), atZero) - output.upper,
               output.lower - std::min(std::max(reach.lower, ideal.lower), atZero));
  constexpr double forRounding = 1.1;
  return forRounding * excess / part.figure(PartFigure::DifferentialInputMax);
}

Weighted PlanBuilder::laidOut(SumRequest &request, const Part &part) {
  const double leastGain = gainForDifferential(request, part);
  Fans fans = layOut(request.sum, part, Inputs::Direct, leastGain);
  for (Sum::Term &term : request.sum.terms)
    if (fans.branches[term.gain < 0].size() > 1 && isWeak(term.node)) {
      term.node = buffered(term.node);
      fans = layOut(request.sum, part, Inputs::Direct, leastGain);
    }
  return {std::move(request.sum), std::move(fans), std::move(request.accuracy)};
}

NodeId PlanBuilder::singleAdder(SumRequest request) {
  const Interval rails = spec.rails();
  const Interval reach = request.row.empty() ? rails : rangeOver(request.row, spec.domain);
  return intern({shape::Adder{laidOut(request, *spec.parts.opAmp)},
                 std::move(request.name),
                 std::move(request.equation),
                 spec.parts.opAmp,
                 std::move(request.row),
                 {std::clamp(reach.lower, rails.lower, rails.upper),
                  std::clamp(reach.upper, rails.lower, rails.upper)}});
}

NodeId PlanBuilder::adder(SumRequest node, double centre) {
  const double noiseGain = layOut(node.sum, *spec.parts.opAmp).noiseGain;
  if (noiseGain <= spec.fastGain() || node.row.empty())
    return singleAdder(std::move(node));

  // The first stage works about the middle of the supply, so it reaches a rail after the second.
  const double gain = std::min(std::sqrt(noiseGain), spec.fastGain() / 2);
  const double middle = spec.board.supply / 2;
  const Scale shrink{1 / gain, middle - centre / gain};
  SumRequest first{.name = node.name + "_pre",
                   .equation = node.name + " at 1/" + formatNumber(gain, 3) + " of its gain",
                   .row = rescaled(node.row, shrink),
                   .sum = node.sum};
  first.accuracy.window = {shrink.gain * node.accuracy.window.lower + shrink.offset,
                           shrink.gain * node.accuracy.window.upper + shrink.offset};
  for (Sum::Term &term : first.sum.terms)
    term.gain /= gain;
  first.sum.constant = node.sum.constant / gain + shrink.offset;
  node.sum = {{{adder(std::move(first), middle), gain}}, centre - gain * middle};
  return singleAdder(std::move(node));
}

NodeId PlanBuilder::comparator(SumRequest request, const Part &part) {
  if (request.sum.terms.empty())
    return request.sum.constant >= 0 ? Plan::supply : Plan::ground;
  return intern({shape::Comparator{laidOut(request, part)},
                 std::move(request.name),
                 std::move(request.equation),
                 &part,
                 std::move(request.row),
                 {0, spec.board.supply}});
}

/// All dividers have the same values, so their ratio need not be exact.
NodeId PlanBuilder::divided(NodeId signal, const Part &comparator) {
  const double ratio = spec.inputRange(comparator).upper / spec.board.supply;
  const Node &source = nodes[signal];
  shape::Divider divider{{{{{signal, ratio}}}, meanOf(signal, ratio)}};
  divider.accuracy.samples = {{spec.board.supply}};
  return intern({.shape = std::move(divider),
                 .name = source.name + "_low",
                 .equation = source.name + ", brought within the comparators' inputs",
                 .range = {ratio * source.range.lower, ratio * source.range.upper}});
}

NodeId PlanBuilder::compare(NodeId a, NodeId b, std::string name, std::string equation,
                            double tolerance) {
  const Part &part = *spec.parts.wideComparator;
  const Interval allowed = spec.inputRange(part);
  const bool fit = isWithin(nodes[a].range, allowed) && isWithin(nodes[b].range, allowed);
  const bool divide = !fit && allowed.lower <= 0 && !isWeak(a) && !isWeak(b);
  SumRequest node{std::move(name), std::move(equation)};
  node.accuracy.tolerance = tolerance;
  for (const auto &[signal, sign] : {std::pair(a, 1.0), std::pair(b, -1.0)})
    if (nodes[signal].range.width() == 0 && !(fit && nodes[signal].is<shape::Level>()))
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
  return comparator(std::move(node), part);
}

NodeId PlanBuilder::extreme(bool isMaximum, NodeId a, NodeId b, const std::string &name,
                            double tolerance) {
  const std::string first = nodes[a].name, second = nodes[b].name;
  const NodeId select = compare(a, b, name + "_pick", first + " > " + second, tolerance);
  return multiplexer(std::array{isMaximum ? b : a, isMaximum ? a : b}, {&select, 1}, name,
                     name + (isMaximum ? " = max" : " = min") + "(V(" + first + "), V(" + second +
                         "))");
}

NodeId PlanBuilder::level(std::string name, double volts, double tolerance, double resistance,
                          double load) {
  if (volts <= tolerance)
    return Plan::ground;
  if (volts >= spec.board.supply - tolerance)
    return Plan::supply;
  if (std::abs(volts - spec.v0) <= tolerance)
    return v0;
  SumRequest node{std::move(name)};
  node.equation = node.name + " = " + formatQuantity(volts, "V", 4);
  node.sum.constant = volts;
  node.row = rescaled(nodes[Plan::ground].row, {0, volts});
  node.accuracy = {.tolerance = tolerance, .samples = Matrix(1, 0)};
  if (volts > spec.v0)
    return singleAdder(std::move(node));
  return intern(
      {shape::Level{{node.sum, meanOf(v0, volts / spec.v0), node.accuracy}, resistance, load},
       node.name,
       node.equation,
       nullptr,
       node.row,
       {volts, volts}});
}

NodeId PlanBuilder::gate(const Part &part, std::vector<NodeId> inputs, std::string block) {
  std::ranges::sort(inputs);
  return intern({.shape = shape::Gate{std::move(inputs)}, .name = std::move(block), .part = &part});
}

NodeId PlanBuilder::multiplexer(std::span<const NodeId> inputs, std::span<const NodeId> selects,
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

  Interval range = nodes[inputs.front()].range;
  for (const NodeId input : inputs)
    range = {std::min(range.lower, nodes[input].range.lower),
             std::max(range.upper, nodes[input].range.upper)};
  std::vector<NodeId> all(inputs.begin(), inputs.end());
  all.resize(part.inputCount(), Plan::ground);
  all.insert(all.end(), selects.begin(), selects.end());
  all.resize(part.inputCount() + bits, Plan::ground);
  return intern({shape::Multiplexer{std::move(all)}, name, equation, &part, {}, range});
}

std::vector<bool> PlanBuilder::reachedFrom(std::span<const NodeId> outputs) const {
  std::vector<bool> reached(nodes.size());
  std::vector<NodeId> pending(outputs.begin(), outputs.end());
  pending.insert(pending.end(), {Plan::ground, Plan::supply, Plan::clock, v0});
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

Cost PlanBuilder::costOf(std::span<const NodeId> outputs) const {
  Cost cost;
  const std::vector<bool> reached = reachedFrom(outputs);
  for (NodeId id = 0; id < size(); ++id)
    if (reached[id])
      cost.add(nodes[id], v0);
  for (const NodeId output : outputs)
    cost.delay = std::max(cost.delay, delays[output]);
  return cost;
}

Plan PlanBuilder::finish(std::span<const NodeId> outputs) const {
  const std::vector<bool> reached = reachedFrom(outputs);
  Plan plan;
  std::vector<NodeId> numbers(nodes.size());
  for (NodeId id = 0; id < size(); ++id)
    if (reached[id]) {
      numbers[id] = plan.size();
      plan.nodes.push_back(nodes[id]);
    }
  plan.v0 = numbers[v0];
  std::map<std::string, const Part *> copies;
  const auto adopt = [&](const Part *&part) {
    const Part *&copy = copies[part->name];
    if (!copy)
      copy = plan.parts.emplace_back(std::make_shared<const Part>(*part)).get();
    part = copy;
  };
  for (Node &node : plan.nodes)
    node.forEachReference([&](NodeId &id) { id = numbers[id]; }, adopt);
  return plan;
}

Weighted following(NodeId input) {
  return {{{{input, 1}}}, {{{{{input, 1}}, {{Fans::feedback, 1}}}}}};
}

} // namespace empcc
