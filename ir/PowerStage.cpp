// The power stage as text, at the end of its circuit:
//
//   stage {
//     supply rail [10, 14] 9                  // its net, its range in volts, and its current
//     load out [0, 3.8] 9
//     enable enable
//     good good
//     output_power 16.5
//     power network "" { inductor il 4.7e-06 +- 0.2 (a = sw, b = out) ... }
//     stress network.il voltage 14 peak 9 rms 9 worst_loss 1.2 loss 0.38 resistance 0.015
//   }

#include "ir/PowerStage.h"

#include "ir/Diagnostics.h"
#include "ir/Format.h"
#include "ir/Sections.h"

#include <algorithm>

namespace empcc {
namespace {

using StageStress = PowerStage::Stress;

constexpr std::pair<std::string_view, double StageStress::*> stressFields[] = {
    {"voltage", &StageStress::voltage}, {"peak", &StageStress::peakCurrent},
    {"rms", &StageStress::rmsCurrent},  {"worst_loss", &StageStress::worstLoss},
    {"loss", &StageStress::loss},       {"resistance", &StageStress::resistance}};

PowerStage::Terminal parseTerminal(TextReader &in, bool isSupply) {
  PowerStage::Terminal terminal{in.name(), isSupply};
  in.expect("[");
  terminal.lowest = in.number();
  in.expect(",");
  terminal.highest = in.number();
  in.expect("]");
  terminal.current = in.number();
  return terminal;
}

StageStress parseStress(TextReader &in) {
  StageStress stress{in.name()};
  for (const auto &[word, field] : stressFields) {
    in.expect(word);
    stress.*field = in.number();
  }
  return stress;
}

/// Empty if the block has one of the shapes of a power block.
std::string faultOfShape(const Block &block) {
  using enum PartKind;
  using Shape = std::map<std::string_view, PartKind>;
  const auto has = [&](PartKind kind) {
    return std::ranges::count(block.components, kind, &Component::kind) > 0;
  };
  Shape shape;
  if (has(Driver))
    shape = {{"top", Mosfet},        {"bottom", Mosfet},        {"driver", Driver},
             {"gate_top", Resistor}, {"gate_bottom", Resistor}, {"bootstrap", Capacitor},
             {"local", Capacitor},   {"hold_off", Resistor}};
  else if (has(Shunt))
    shape = {{"shunt", Shunt}, {"amp", CurrentAmplifier}};
  for (const Component &component : block.components)
    if (component.kind == Driver &&
        std::ranges::count(component.connections, "timing", &Component::Connection::terminal) > 0)
      shape.emplace("timing", Resistor);
  if (has(Driver) && has(Diode))
    shape.emplace("diode", Diode);
  const bool isNetwork = shape.empty();
  for (const Component &component : block.components) {
    const auto role = shape.find(component.name);
    if (isNetwork ? !component.isPassive() : role == shape.end() || role->second != component.kind)
      return "has no place for '" + component.name + "'";
    shape.erase(component.name);
  }
  return shape.empty() ? "" : "lacks '" + std::string(shape.begin()->first) + "'";
}

} // namespace

const StageStress *PowerStage::stressOf(const Block &block, const Component &component) const {
  const auto found =
      std::ranges::find(stresses, block.name + "." + component.name, &Stress::component);
  return found == stresses.end() ? nullptr : &*found;
}

double PowerStage::loss() const {
  double sum = 0;
  for (const Stress &stress : stresses)
    sum += stress.loss;
  return sum;
}

std::vector<const Block *> Circuit::allBlocks() const {
  std::vector<const Block *> all;
  for (const Block &block : blocks)
    all.push_back(&block);
  if (stage)
    for (const Block &block : stage->blocks)
      all.push_back(&block);
  return all;
}

std::vector<std::string> Circuit::outerNets() const {
  std::vector<std::string> nets;
  if (stage) {
    for (const PowerStage::Terminal &terminal : stage->terminals)
      nets.push_back(terminal.net);
    nets.push_back(stage->enable);
  }
  for (const Port &port : ports)
    if (!stage || port.kind == Port::Kind::Supply)
      nets.push_back(port.net);
  if (stage)
    nets.push_back(stage->good);
  return nets;
}

Circuit withoutStage(Circuit circuit) {
  if (!circuit.stage)
    return circuit;
  std::map<std::string, std::string> sources;
  for (const Block &block : circuit.stage->blocks)
    if (block.kind == BlockKind::Selector)
      sources[block.components.back().net("out")] = block.components.back().net("in1");
  circuit.stage.reset();
  std::set<std::string> used;
  for (Block &block : circuit.blocks)
    for (Component &component : block.components) {
      used.insert(component.part);
      for (Component::Connection &connection : component.connections)
        if (const auto source = sources.find(connection.net); source != sources.end())
          connection.net = source->second;
    }
  std::erase_if(circuit.parts, [&](const Part &part) { return !used.contains(part.name); });
  return circuit;
}

void printPowerStage(const PowerStage &stage, TextWriter &out) {
  out.open("stage");
  for (const PowerStage::Terminal &terminal : stage.terminals)
    out.line((terminal.isSupply ? "supply " : "load ") + terminal.net + " " +
             out.list(Vector{terminal.lowest, terminal.highest}) + " " +
             out.number(terminal.current));
  out.line("enable " + stage.enable);
  out.line("good " + stage.good);
  out.line("output_power " + out.number(stage.outputPower));
  for (const Block &block : stage.blocks)
    printBlock(block, out);
  for (const StageStress &stress : stage.stresses) {
    std::string text = "stress " + TextWriter::name(stress.component);
    for (const auto &[word, field] : stressFields)
      text += " " + std::string(word) + " " + out.number(stress.*field);
    out.line(text);
  }
  out.close();
}

PowerStage parsePowerStage(TextReader &in) {
  PowerStage stage;
  in.expect("{");
  while (in.more()) {
    if (const bool isSupply = in.accept("supply"); isSupply || in.accept("load"))
      stage.terminals.push_back(parseTerminal(in, isSupply));
    else if (in.accept("enable"))
      stage.enable = in.name();
    else if (in.accept("good"))
      stage.good = in.name();
    else if (in.accept("output_power"))
      stage.outputPower = in.number();
    else if (in.accept("stress"))
      stage.stresses.push_back(parseStress(in));
    else
      stage.blocks.push_back(parseBlock(in));
  }
  return stage;
}

bool verifyPowerStage(const Circuit &circuit, Diagnostics &diagnostics) {
  const PowerStage &stage = *circuit.stage;
  const auto fail = [&](Location place, const std::string &message) {
    diagnostics.error(place.source ? place : circuit.location, message);
    return false;
  };
  std::map<std::string, int> pinsOnNet;
  std::set<std::string> components;
  for (const Block *block : circuit.allBlocks())
    for (const Component &component : block->components) {
      components.insert(block->name + "." + component.name);
      for (const Component::Connection &connection : component.connections)
        ++pinsOnNet[connection.net];
    }
  for (const Port &port : circuit.ports)
    pinsOnNet[port.net] += 2;
  std::set<std::string> outer{std::string(groundNet)};
  for (const std::string &net : circuit.outerNets())
    if (pinsOnNet[net]++ == 0 || !outer.insert(net).second)
      return fail({}, "the board's port '" + net + "' needs a net of its own that a part is on");
  for (const Block &block : stage.blocks) {
    if (block.kind != BlockKind::Power && block.kind != BlockKind::Comparator &&
        block.kind != BlockKind::Logic && block.kind != BlockKind::Selector)
      return fail(block.location,
                  "a stage holds only power, comparator, logic and selector blocks");
    if (const std::string fault = block.kind == BlockKind::Power ? faultOfShape(block) : "";
        !fault.empty())
      return fail(block.location, "power block '" + block.name + "' " + fault);
    for (const Component &component : block.components)
      for (const Component::Connection &connection : component.connections)
        if (pinsOnNet[connection.net] < 2)
          return fail(component.location, "net '" + connection.net + "' has only one pin");
  }
  for (const StageStress &stress : stage.stresses)
    if (components.erase(stress.component) == 0)
      return fail({},
                  "a stress needs a component of its own, but names '" + stress.component + "'");
  return true;
}

} // namespace empcc
