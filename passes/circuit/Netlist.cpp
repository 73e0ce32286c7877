#include "passes/circuit/Netlist.h"

#include "ir/Problem.h"
#include "passes/circuit/FanValues.h"

#include <algorithm>

namespace empcc {
namespace {

using Connections = std::vector<Component::Connection>;

BlockKind blockKindOf(const Node &node) {
  if (node.group != Node::Group::Law)
    return node.group == Node::Group::Ramp ? BlockKind::Ramp : BlockKind::Modulator;
  if (node.is<shape::Reference>() || node.is<shape::Level>())
    return BlockKind::Reference;
  if (node.is<shape::LowPass>() || node.is<shape::HighPass>())
    return BlockKind::Estimator;
  return node.is<shape::Divider>()       ? BlockKind::Divider
         : node.is<shape::Comparator>()  ? BlockKind::Comparator
         : node.is<shape::Gate>()        ? BlockKind::Logic
         : node.is<shape::Multiplexer>() ? BlockKind::Selector
         : node.is<shape::Hold>()        ? BlockKind::Hold
         : node.is<shape::Integral>()    ? BlockKind::Integrator
         : node.is<shape::Output>()      ? BlockKind::Output
                                         : BlockKind::Adder;
}

/// Within a rank, nodes were made in the order of signal flow.
int rankOf(const Node &node) {
  switch (blockKindOf(node)) {
  case BlockKind::Reference:
    return 0;
  case BlockKind::Hold:
    return node.as<shape::Hold>()->clock == Plan::clock ? 2 : 3;
  case BlockKind::Output:
    return 2;
  case BlockKind::Modulator:
    return 4;
  default:
    return 1;
  }
}

bool invertsClock(const Node &gate) { return gate.operands().front() == Plan::clock; }

class NetlistWriter {
public:
  NetlistWriter(const Plan &plan, const Problem &problem)
      : plan(plan), board(*problem.board), nets(plan.size()) {
    circuit.ports = boardPorts(problem);
  }

  Circuit run() {
    for (const Port &port : circuit.ports)
      netNames.claim(port.net);
    std::vector<NodeId> order;
    std::map<std::string, int> gates;
    for (NodeId id = 0; id < plan.size(); ++id) {
      const Node &node = plan[id];
      nets[id] = node.port;
      if (node.is<shape::Input>())
        continue;
      order.push_back(id);
      const bool isNumbered = node.is<shape::Gate>() && !invertsClock(node);
      if (node.port.empty())
        nets[id] =
            netNames.claim(node.name + (isNumbered ? std::to_string(++gates[node.name]) : ""));
    }
    std::ranges::stable_sort(order, {}, [&](NodeId id) { return rankOf(plan[id]); });
    for (const NodeId id : order) {
      openBlock(plan[id]);
      std::visit([&](const auto &own) { this->write(id, own); }, plan[id].shape);
    }
    return std::move(circuit);
  }

private:
  Block &block() { return circuit.blocks.back(); }

  void openBlock(const Node &node) {
    if (node.is<shape::Gate>() && !circuit.blocks.empty() && block().name == node.name)
      return;
    circuit.blocks.push_back({blockNames.claim(node.name), blockKindOf(node), node.equation});
    if (node.is<shape::Gate>() && node.equation.empty())
      block().equation =
          invertsClock(node) ? "the inverse of clk" : "the select code, from the comparators";
    componentNames = NameTable();
  }

  void passive(PartKind kind, const std::string &name, double value, const std::string &a,
               const std::string &b) {
    double tolerance = (kind == PartKind::Resistor ? board.resistors : board.capacitors).tolerance;
    if (kind == PartKind::Resistor && value > largestUsualResistance)
      tolerance = std::max(tolerance, coarseTolerance);
    block().components.push_back(
        {componentNames.claim(name), kind, "", value, tolerance, {{"a", a}, {"b", b}}});
  }

  void resistor(const std::string &name, ResistorPair pair, const std::string &a,
                const std::string &b) {
    passive(PartKind::Resistor, name, pair.main, a, b);
    if (pair.trim > 0)
      passive(PartKind::Resistor, block().components.back().name + "_trim", pair.trim, a, b);
  }

  void active(const std::string &name, const Part &part, Connections connections) {
    if (std::ranges::count(circuit.parts, part.name, &Part::name) == 0)
      circuit.parts.push_back(part);
    block().components.push_back(
        {componentNames.claim(name), part.kind, part.name, 0, 0, std::move(connections)});
  }

  std::string innerNet(const std::string &role) {
    return netNames.claim(block().name + "_" + role);
  }

  std::string roleOf(const Node &reader, NodeId operand) const {
    if (operand == Fans::feedback)
      return "feedback";
    if (operand == Plan::ground)
      return "ground";
    if (const auto *integral = reader.as<shape::Integral>();
        integral && operand == integral->unwinder)
      return std::string(unwindingResistor);
    return operand == plan.v0 ? "v0" : "in_" + nets[operand];
  }

  /// Writes the resistors of a fan of `id` to `node`. `output` is the net that feeds back.
  void fanTo(NodeId id, const std::string &node, const std::vector<Fans::Branch> &branches,
             const std::vector<ResistorPair> &resistors, const std::string &output,
             const std::string &prefix = "") {
    for (int j = 0; j < count(branches); ++j)
      resistor(prefix + roleOf(plan[id], branches[j].node), resistors[j],
               branches[j].node == Fans::feedback ? output : nets[branches[j].node], node);
  }

  /// Returns the net of the fan's node, which is a new one unless the fan is a wire.
  std::string fan(NodeId id, const std::vector<Fans::Branch> &branches,
                  const std::vector<ResistorPair> &resistors, const std::string &role) {
    if (resistors.empty())
      return nets[branches.front().node == Fans::feedback ? id : branches.front().node];
    std::string node = innerNet(role);
    fanTo(id, node, branches, resistors, nets[id]);
    return node;
  }

  void capacitor(const std::string &name, double value, const std::string &a,
                 const std::string &b) {
    passive(PartKind::Capacitor, name, value, a, b);
  }

  void amplifier(NodeId id, const std::string &plus, const std::string &minus) {
    active(plan[id].is<shape::Comparator>() ? "comparator" : "amp", *plan[id].part,
           {{"inp", plus}, {"inn", minus}, {"out", nets[id]}});
  }

  void write(NodeId, const shape::Input &) {}

  void write(NodeId id, const shape::Reference &) {
    active("reference", *plan[id].part, {{"out", nets[id]}});
  }

  void write(NodeId id, const Weighted &own) {
    const Node &node = plan[id];
    const auto &[resistors, capacitors] = node.values;
    if (!node.part) {
      fanTo(id, nets[id], own.fans.branches[0], resistors[0], "");
      return;
    }
    const std::string plus = fan(id, own.fans.branches[0], resistors[0], "p");
    const std::string minus = fan(id, own.fans.branches[1], resistors[1], "n");
    auto value = capacitors.begin();
    for (const int side : node.filteredFans(plan.v0))
      if (side == 0)
        capacitor("capacitor_p", *value++, plus, nets[Plan::ground]);
      else
        capacitor("capacitor_f", *value++, nets[id], minus);
    amplifier(id, plus, minus);

    if (const auto *state = node.as<shape::RampState>())
      block().state = {state->ramp, state->scale,
                       state->base == Plan::ground ? "" : nets[state->base]};
    else if (const auto *integral = node.as<shape::Integral>())
      block().state = {count(board.dynamics.ramps) + integral->integrator, integral->scale};
  }

  void write(NodeId id, const shape::Tracker &tracker) {
    const auto &[resistors, capacitors] = plan[id].values;
    const std::string kept = innerNet("c"), output = innerNet("lead");
    fanTo(id, kept, tracker.fans.branches[0], resistors[0], output, "charge_");
    capacitor("capacitor", capacitors.front(), kept, nets[Plan::ground]);
    fanTo(id, nets[id], tracker.fans.branches[1], resistors[1], output);
    resistor("clamp", resistors[1].back(), nets[id], kept);
    active("amp", *plan[id].part, {{"inp", kept}, {"inn", nets[id]}, {"out", output}});
  }

  void write(NodeId id, const shape::HighPass &highPass) {
    const auto &[resistors, capacitors] = plan[id].values;
    const std::string plus = fan(id, {{plan.v0}, {Plan::ground}}, resistors[0], "p");
    const std::string minus = innerNet("n");
    const std::string between = fan(id, {{highPass.input}}, resistors[1], "c");
    capacitor("capacitor", capacitors.front(), between, minus);
    resistor("feedback", resistors[1][1], nets[id], minus);
    amplifier(id, plus, minus);
  }

  void write(NodeId id, const shape::Sawtooth &sawtooth) {
    const auto &[resistors, capacitors] = plan[id].values;
    const std::string plus = fan(id, {{plan.v0}, {Plan::ground}}, resistors[0], "p");
    const std::string minus = innerNet("n");
    resistor("ground", resistors[1][0], nets[Plan::ground], minus);
    capacitor("capacitor", capacitors.front(), nets[id], minus);
    active("reset", *sawtooth.discharger,
           {{"in0", nets[id]}, {"sel0", nets[sawtooth.reset]}, {"out", minus}});
    amplifier(id, plus, minus);
  }

  void write(NodeId id, const shape::Hold &hold) {
    const auto &[resistors, capacitors] = plan[id].values;
    const std::string input = innerNet("in"), kept = innerNet("c");
    resistor("series", resistors[1].front(), nets[hold.input], input);
    active("switch", *hold.sampler, {{"in0", input}, {"sel0", nets[hold.clock]}, {"out", kept}});
    capacitor("capacitor", capacitors.front(), kept, nets[Plan::ground]);
    amplifier(id, kept, nets[id]);
  }

  void write(NodeId id, const shape::Output &output) {
    resistor("series", plan[id].values.resistors[1].front(), nets[output.input], nets[id]);
  }

  void write(NodeId id, const shape::Gate &gate) { writeUnit(id, "g", gate.inputs); }
  void write(NodeId id, const shape::Multiplexer &mux) { writeUnit(id, "mux", mux.inputs); }

  void writeUnit(NodeId id, const std::string &stem, const std::vector<NodeId> &inputs) {
    const int data = plan[id].part->inputCount();
    Connections connections;
    for (int i = 0; i < count(inputs); ++i)
      connections.push_back({i < data ? "in" + std::to_string(i) : "sel" + std::to_string(i - data),
                             nets[inputs[i]]});
    connections.push_back({"out", nets[id]});
    active(stem + std::to_string(block().components.size() + 1), *plan[id].part,
           std::move(connections));
  }

  const Plan &plan;
  const Board &board;
  std::vector<std::string> nets;
  NameTable netNames = netNameTable(), blockNames, componentNames;
  Circuit circuit;
};

} // namespace

Circuit netlistOf(const Plan &plan, const Problem &problem) {
  return NetlistWriter(plan, problem).run();
}

} // namespace empcc
