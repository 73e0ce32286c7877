#include "ir/Plan.h"

#include "ir/Circuit.h"
#include "ir/Format.h"

#include <algorithm>
#include <utility>

namespace empcc {

void Accuracy::tighten(const Accuracy &other) {
  tolerance = std::min(tolerance, other.tolerance);
  toleranceAtRest = std::min(toleranceAtRest, other.toleranceAtRest);
  window = {std::min(window.lower, other.window.lower), std::max(window.upper, other.window.upper)};
  for (const Polytope &area : other.areas)
    if (std::ranges::find(areas, area) == areas.end())
      areas.push_back(area);
}

const Weighted *Node::weighted() const {
  return std::visit(
      []<typename Kind>(const Kind &own) -> const Weighted * {
        if constexpr (std::is_base_of_v<Weighted, Kind>)
          return &own;
        return nullptr;
      },
      shape);
}

Weighted *Node::weighted() { return const_cast<Weighted *>(std::as_const(*this).weighted()); }

std::vector<NodeId> Node::operands() const {
  std::vector<NodeId> all;
  if (const Weighted *own = weighted())
    for (const Sum::Term &term : own->sum.terms)
      all.push_back(term.node);
  else if (const auto *gate = as<shape::Gate>())
    all = gate->inputs;
  else if (const auto *multiplexer = as<shape::Multiplexer>())
    all = multiplexer->inputs;
  else if (const auto *highPass = as<shape::HighPass>())
    all.push_back(highPass->input);
  else if (const auto *hold = as<shape::Hold>())
    all.insert(all.end(), {hold->input, hold->clock});
  else if (const auto *sawtooth = as<shape::Sawtooth>())
    all.push_back(sawtooth->reset);
  else if (const auto *output = as<shape::Output>())
    all.push_back(output->input);
  if (const auto *integral = as<shape::Integral>(); integral && integral->unwinder != Plan::ground)
    all.push_back(integral->unwinder);
  return all;
}

std::vector<int> Node::filteredFans(NodeId v0) const {
  if (!is<shape::LowPass>() && !is<shape::Integral>())
    return {};
  const auto isSignal = [&](Fans::Branch branch) {
    return branch.node != Plan::ground && branch.node != v0 && branch.node != Fans::feedback;
  };
  std::vector<int> fans;
  for (int fan = 0; fan < 2; ++fan)
    if (std::ranges::any_of(weighted()->fans.branches[fan], isSignal) ||
        (fan == 1 && is<shape::Integral>()))
      fans.push_back(fan);
  return fans;
}

std::array<size_t, 3> Node::valueCounts(NodeId v0) const {
  if (const Weighted *own = weighted()) {
    const auto resistors = [&](int fan) {
      return own->fans.branches[fan].size() > 1 ? own->fans.branches[fan].size() : 0;
    };
    const size_t ofTracker = is<shape::Tracker>();
    return {resistors(0), resistors(1) + ofTracker, filteredFans(v0).size() + ofTracker};
  }
  if (is<shape::HighPass>())
    return {2, 2, 1};
  if (is<shape::Sawtooth>())
    return {2, 1, 1};
  const bool holds = is<shape::Hold>();
  return {0, holds || is<shape::Output>(), holds};
}

void Node::forEachReference(const std::function<void(NodeId &)> &onNode,
                            const std::function<void(const Part *&)> &onPart) {
  if (part)
    onPart(part);
  if (Weighted *own = weighted()) {
    for (Sum::Term &term : own->sum.terms)
      onNode(term.node);
    for (std::vector<Fans::Branch> &fan : own->fans.branches)
      for (Fans::Branch &branch : fan)
        if (branch.node != Fans::feedback)
          onNode(branch.node);
  }
  if (auto *gate = std::get_if<shape::Gate>(&shape)) {
    std::ranges::for_each(gate->inputs, onNode);
  } else if (auto *multiplexer = std::get_if<shape::Multiplexer>(&shape)) {
    std::ranges::for_each(multiplexer->inputs, onNode);
  } else if (auto *highPass = std::get_if<shape::HighPass>(&shape)) {
    onNode(highPass->input);
  } else if (auto *hold = std::get_if<shape::Hold>(&shape)) {
    onNode(hold->input);
    onNode(hold->clock);
    onPart(hold->sampler);
  } else if (auto *sawtooth = std::get_if<shape::Sawtooth>(&shape)) {
    onNode(sawtooth->reset);
    onPart(sawtooth->discharger);
  } else if (auto *state = std::get_if<shape::RampState>(&shape)) {
    onNode(state->base);
  } else if (auto *integral = std::get_if<shape::Integral>(&shape)) {
    onNode(integral->unwinder);
  } else if (auto *output = std::get_if<shape::Output>(&shape)) {
    onNode(output->input);
  }
}

Polytope Plan::domain() const { return intersection(unitBox(count(sources)), cuts); }

Polytope Plan::feasible() const { return intersection(domain(), limits); }

Node Plan::constant(int sources, double volts) {
  Node node{
      .name = formatQuantity(volts, "V"), .row = Vector(sources + 1), .range = {volts, volts}};
  node.row.back() = volts;
  return node;
}

std::vector<Node> Plan::fixedNodes(int sources, double supply) {
  std::vector<Node> nodes{constant(sources, 0), constant(sources, supply), {.range = {0, supply}}};
  nodes[ground].port = groundNet;
  nodes[Plan::supply].port = supplyNet;
  nodes[clock].port = clockNet;
  return nodes;
}

} // namespace empcc
