#include "analysis/circuit/Survey.h"
#include "math/LinearProgram.h"

#include <algorithm>

namespace empcc {
namespace {

using Role = NodeRange::Role;

/// The analog nets, by slot, with their limits.
std::map<int, NodeRange> limitsOf(const Network &network) {
  const Topology &topology = *network.topology;
  std::map<int, NodeRange> nodes;
  for (int pin = 0; pin < topology.sensedCount; ++pin)
    nodes[topology.firstSensed() + pin].role = Role::Pin;
  for (const Topology::Cluster &cluster : topology.clusters)
    for (const int slot : cluster.nets)
      nodes[slot].role = Role::Input;

  for (const Network::Step &step : network.steps) {
    if (step.kind == PartKind::Gate || step.kind == PartKind::Comparator)
      continue;
    const Topology::Unit &unit = *step.unit;
    NodeRange &node = nodes[unit.output];
    node = {.unit = unit.name, .part = unit.part->name, .limits = {0, network.supply()}};
    node.currentLimit = unit.part->figure(PartFigure::OutputCurrent, INFINITY);
    if (step.kind == PartKind::OpAmp)
      node.limits = step.rails;
    if (unit.block == BlockKind::Estimator)
      node.role = Role::Estimator;
  }

  for (const Network::Step &step : network.steps) {
    const Topology::Unit &unit = *step.unit;
    Interval allowed{0, unit.part->figure(PartFigure::OwnSupply, network.supply())};
    if (step.kind == PartKind::OpAmp || step.kind == PartKind::Comparator)
      allowed = {unit.part->figure(PartFigure::InputMarginLow),
                 network.supply() - unit.part->figure(PartFigure::InputMarginHigh)};
    else if (step.kind != PartKind::Multiplexer)
      continue;
    const int analog = step.kind == PartKind::Multiplexer ? step.dataInputs : 2;
    for (const int slot : std::span(unit.inputs).first(analog)) {
      const auto found = nodes.find(slot);
      if (found == nodes.end() || (allowed.lower <= found->second.limits.lower &&
                                   allowed.upper >= found->second.limits.upper))
        continue;
      NodeRange &node = found->second;
      node.limits = {std::max(node.limits.lower, allowed.lower),
                     std::min(node.limits.upper, allowed.upper)};
      if (node.role != Role::Estimator) {
        node.role = Role::Input;
        node.unit = unit.name;
        node.part = unit.part->name;
      }
    }
  }
  return nodes;
}

/// The corners of the domain where each net would be extreme if nothing switched or saturated.
std::vector<Vector> extremePoints(const Survey &survey, const Matrix &inputs,
                                  const std::map<int, NodeRange> &nodes) {
  const Network &network = survey.network;
  const int dimension = inputs.cols() - 1;
  Vector origin(network.slotCount()), slots = origin;
  network.evaluate(affineAt(inputs, Vector(dimension)), origin, {.ignoresRails = true});
  Matrix slopes(network.slotCount(), dimension + 1);
  for (int j = 0; j < dimension; ++j) {
    Vector point(dimension);
    point[j] = 1;
    network.evaluate(affineAt(inputs, point), slots, {origin, true});
    for (const auto &[slot, node] : nodes)
      slopes(slot, j) = network.voltage(slot, slots) - network.voltage(slot, origin);
  }
  std::vector<Vector> points;
  for (const auto &[slot, node] : nodes)
    for (const double sign : {-1.0, 1.0})
      if (LpResult best = maximize(scaled(slopes.row(slot), sign), survey.situations.domain);
          best.status == LpStatus::Optimal)
        points.push_back(std::move(best.point));
  return points;
}

} // namespace

std::vector<NodeRange> findNodeRanges(const Survey &survey) {
  const Network &network = survey.network;
  const Topology &topology = *network.topology;
  const Matrix inputs = survey.situations.inputsOf(network);
  std::map<int, NodeRange> nodes = limitsOf(network);
  std::vector<Vector> points = extremePoints(survey, inputs, nodes);
  points.insert(points.end(), survey.corners.begin(), survey.corners.end());
  for (const Crossing &crossing : survey.crossings)
    points.push_back(crossing.before);

  for (auto &[slot, node] : nodes)
    node.volts = {INFINITY, -INFINITY};
  Vector slots(network.slotCount());
  for (const Vector &point : points) {
    network.evaluate(affineAt(inputs, point), slots, {});
    Vector volts(slots.size()), currents(slots.size());
    for (int slot = 0; slot < count(slots); ++slot)
      volts[slot] = network.voltage(slot, slots);
    for (const auto &[a, b, quantity] : topology.resistors) {
      currents[a] += (volts[a] - volts[b]) / network.values[quantity];
      currents[b] -= (volts[a] - volts[b]) / network.values[quantity];
    }
    for (const Network::Step &step : network.steps)
      if (step.unit->block == BlockKind::Estimator)
        volts[step.unit->output] = step.form.at(slots);
      else if (step.kind == PartKind::Reference)
        nodes[step.unit->output].backCurrent =
            std::max(nodes[step.unit->output].backCurrent, -currents[step.unit->output]);
    for (auto &[slot, node] : nodes) {
      node.volts = {std::min(node.volts.lower, volts[slot]),
                    std::max(node.volts.upper, volts[slot])};
      if (network.resistances[slot] == 0)
        node.current = std::max(node.current, std::abs(currents[slot]));
    }
  }

  std::vector<NodeRange> ranges;
  for (auto &[slot, node] : nodes) {
    node.net = topology.nets[slot];
    if (node.role == Role::Pin || !node.unit.empty())
      ranges.push_back(std::move(node));
  }
  return ranges;
}

} // namespace empcc
