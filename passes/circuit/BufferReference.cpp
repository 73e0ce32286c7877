#include "passes/circuit/BufferReference.h"

#include "analysis/circuit/Budget.h"
#include "passes/circuit/PartChoice.h"

#include <algorithm>

namespace empcc {
namespace {

/// The share of an output's current that is given out. The analysis may miss the worst point, and
/// leaves out the modulator.
constexpr double usableShare = 0.8;

/// Adds followers of V0 after the block of the reference.
class Followers {
public:
  Followers(Circuit &circuit, const Part &opAmp, std::string v0)
      : circuit(circuit), opAmp(opAmp), v0(std::move(v0)) {
    for (const Port &port : circuit.ports)
      names.claim(port.net);
    std::set<std::string> known;
    for (const Block &block : circuit.blocks) {
      known.insert(block.name);
      for (const Component &component : block.components)
        for (const Component::Connection &connection : component.connections)
          known.insert(connection.net);
    }
    for (const std::string &name : known)
      names.claim(name);
  }

  /// The net of one that has this much current to spare. A trim stays beside its resistor.
  std::string netFor(double current, bool isTrim) {
    if (blocks.empty() || (current > spare && !isTrim)) {
      const std::string name = names.claim("v0_buffer");
      blocks.push_back({name, BlockKind::Adder, "follows V0, for more current than it gives"});
      blocks.back().components.push_back(
          {"amp", PartKind::OpAmp, opAmp.name, 0, 0, {{"inp", v0}, {"inn", name}, {"out", name}}});
      spare = usableShare * opAmp.figure(PartFigure::OutputCurrent);
    }
    spare -= current;
    return blocks.back().name;
  }

  /// Returns how many there are.
  int insertAfter(int block) {
    circuit.blocks.insert(circuit.blocks.begin() + block + 1, blocks.begin(), blocks.end());
    if (!blocks.empty() && std::ranges::count(circuit.parts, opAmp.name, &Part::name) == 0)
      circuit.parts.push_back(opAmp);
    return count(blocks);
  }

private:
  Circuit &circuit;
  const Part &opAmp;
  const std::string v0;
  NameTable names = netNameTable();
  std::vector<Block> blocks;
  double spare = 0;
};

bool canFollow(const Part &opAmp, double volts, double supply) {
  return volts <= supply - std::max(opAmp.figure(PartFigure::OutputMargin),
                                    opAmp.figure(PartFigure::InputMarginHigh));
}

} // namespace

bool bufferReference(Module &module, PassContext &context) {
  Circuit &circuit = *module.circuit;
  const Board &board = *module.problem.board;
  const auto home = std::ranges::find_if(circuit.blocks, [](const Block &block) {
    return block.components.front().kind == PartKind::Reference;
  });
  if (home == circuit.blocks.end())
    return true;
  const std::string v0 = home->components.front().net("out");
  const std::optional<std::vector<NodeRange>> nodes =
      analyseNodeRanges(module, context.diagnostics);
  if (!nodes)
    return false;
  const NodeRange &reference = *std::ranges::find(*nodes, v0, &NodeRange::net);
  if (reference.current <= usableShare * reference.currentLimit && reference.backCurrent == 0)
    return true;
  const std::optional<PartChoice> parts =
      PartChoice::choose(board, context.catalog, context.diagnostics);
  if (!parts)
    return false;
  const double volts = reference.volts.upper;
  if (!canFollow(*parts->lowBiasOpAmp, volts, board.supply))
    return true;

  Followers followers(circuit, *parts->lowBiasOpAmp, v0);
  for (Block &block : circuit.blocks)
    for (Component &resistor : block.components) {
      const auto end = std::ranges::find(resistor.connections, v0, &Component::Connection::net);
      if (resistor.kind != PartKind::Resistor || end == resistor.connections.end())
        continue;
      const auto other = std::ranges::find(*nodes, resistor.net(end->terminal == "a" ? "b" : "a"),
                                           &NodeRange::net);
      const Interval range = other == nodes->end() ? Interval{0, volts} : other->volts;
      const double current = std::max(volts - range.lower, range.upper - volts) / resistor.value;
      end->net = followers.netFor(current, resistor.name.ends_with("_trim"));
    }
  context.counters.emplace_back(
      "followers", followers.insertAfter(static_cast<int>(home - circuit.blocks.begin())));
  return true;
}

} // namespace empcc
