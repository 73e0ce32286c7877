#pragma once

#include "control/stage/Switching.h"
#include "ir/Circuit.h"
#include "passes/circuit/PartChoice.h"

namespace empcc {

/// A circuit whose stage is being built.
class StageDraft {
public:
  using Connections = std::vector<Component::Connection>;

  StageDraft(const Problem &problem, Circuit &circuit, std::vector<HalfBridge> bridges,
             PartChoice parts);

  const Problem &problem;
  const Board &board;
  const std::vector<Element> &netlist;
  const StageEnvelope envelope;
  const std::vector<HalfBridge> bridges;
  const PartChoice parts;
  Circuit &circuit;
  PowerStage &stage;
  /// V0, and the net that is high while the stage may switch.
  std::string v0, run;

  /// The first of that kind among the board's chosen parts; null if there is none.
  const Part *chosen(PartKind kind) const;
  /// The net of one of the netlist's nodes.
  const std::string &netOf(const std::string &node) const { return nodeNets.at(node); }
  std::string newNet(std::string_view wish) { return nets.claim(wish); }
  /// The controller's pin of that kind and index.
  const std::string &pin(Port::Kind kind, int index) const;

  /// Those below add to the block that was opened last.
  void open(std::string_view name, BlockKind kind, std::string equation);
  void addPassive(const std::string &name, PartKind kind, double value, double tolerance,
                  const std::string &a, const std::string &b);
  void addUnit(const std::string &name, const Part &part, Connections connections);
  /// For the component that was added last.
  void addStress(PowerStage::Stress stress);

private:
  void nameNodes();

  NameTable nets = netNameTable(), blocks;
  std::map<std::string, std::string> nodeNets;
};

/// The netlist's elements, the half bridges and the shunts, each with its stress. Returns false
/// after an error.
bool addPowerPath(StageDraft &draft, Diagnostics &diagnostics);

/// The lock-out, which drives `StageDraft::run` and holds the ramps back, and `good`.
void addSupervisor(StageDraft &draft, Diagnostics &diagnostics);

} // namespace empcc
