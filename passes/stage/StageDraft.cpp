#include "passes/stage/StageDraft.h"

#include <algorithm>

namespace empcc {

StageDraft::StageDraft(const Problem &problem, Circuit &circuit, std::vector<HalfBridge> bridges,
                       PartChoice parts)
    : problem(problem), board(*problem.board), netlist(problem.system->plant.netlist),
      envelope(problem), bridges(std::move(bridges)), parts(std::move(parts)), circuit(circuit),
      stage(circuit.stage.emplace()) {
  nameNodes();
  for (const Block &block : circuit.blocks) {
    blocks.claim(block.name);
    for (const Component &component : block.components)
      if (component.kind == PartKind::Reference)
        v0 = component.net("out");
  }
  run = newNet("run");
}

/// The board's ports have the first choice of names, then the controller's nets, then the other
/// nodes. A pin that senses a node's voltage becomes that node.
void StageDraft::nameNodes() {
  NameTable outer = netNameTable();
  for (const Port &port : circuit.ports)
    if (port.kind == Port::Kind::Supply && port.net != supplyNet)
      outer.claim(port.net);
  stage.enable = outer.claim("enable");
  stage.good = outer.claim("good");
  nodeNets["0"] = groundNet;
  for (const std::string &node : problem.system->plant.nodes)
    nodeNets[node] = outer.claim(node);

  std::map<std::string, std::string> renamed{{std::string(groundNet), std::string(groundNet)}};
  for (const Port &port : circuit.ports)
    if (port.kind == Port::Kind::Supply || port.kind == Port::Kind::Clock)
      renamed[port.net] = port.net;
    else if (const auto tap = port.kind == Port::Kind::Sensed
                                  ? envelope.nodeOf(board.sensors[port.index].expression)
                                  : std::nullopt)
      renamed[port.net] = netOf(tap->node);
  nets = std::move(outer);
  const auto rename = [&](std::string &net) {
    const auto [entry, isNew] = renamed.try_emplace(net);
    if (isNew)
      entry->second = nets.claim(net);
    net = entry->second;
  };
  for (Port &port : circuit.ports)
    rename(port.net);
  for (Block &block : circuit.blocks) {
    for (Component &component : block.components)
      for (Component::Connection &connection : component.connections)
        rename(connection.net);
    if (block.state && !block.state->base.empty())
      rename(block.state->base);
  }
}

const Part *StageDraft::chosen(PartKind kind) const {
  const auto found = std::ranges::find(board.chosenParts, kind, &Part::kind);
  return found == board.chosenParts.end() ? nullptr : &*found;
}

const std::string &StageDraft::pin(Port::Kind kind, int index) const {
  return std::ranges::find_if(
             circuit.ports,
             [&](const Port &port) { return port.kind == kind && port.index == index; })
      ->net;
}

void StageDraft::open(std::string_view name, BlockKind kind, std::string equation) {
  stage.blocks.push_back({blocks.claim(name), kind, std::move(equation), {}});
}

void StageDraft::addPassive(const std::string &name, PartKind kind, double value, double tolerance,
                            const std::string &a, const std::string &b) {
  stage.blocks.back().components.push_back(
      {name, kind, "", value, tolerance, {{"a", a}, {"b", b}}});
}

void StageDraft::addUnit(const std::string &name, const Part &part, Connections connections) {
  if (std::ranges::find(circuit.parts, part.name, &Part::name) == circuit.parts.end())
    circuit.parts.push_back(part);
  stage.blocks.back().components.push_back(
      {name, part.kind, part.name, 0, 0, std::move(connections)});
}

void StageDraft::addStress(PowerStage::Stress stress) {
  const Block &block = stage.blocks.back();
  stress.component = block.name + "." + block.components.back().name;
  stage.stresses.push_back(std::move(stress));
}

} // namespace empcc
