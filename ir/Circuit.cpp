#include "ir/Circuit.h"

#include "ir/Format.h"
#include "ir/Problem.h"

#include <algorithm>
#include <cassert>
#include <cctype>

namespace empcc {

const std::string &Component::net(std::string_view terminal) const {
  const auto found = std::ranges::find(connections, terminal, &Connection::terminal);
  assert(found != connections.end());
  return found->net;
}

std::string_view spelling(BlockKind kind) {
  static constexpr std::string_view words[] = {
      "reference", "estimator", "adder",   "comparator", "logic",      "selector", "hold",
      "modulator", "power",     "divider", "ramp",       "integrator", "output"};
  return words[static_cast<int>(kind)];
}

const Part &Circuit::partOf(const Component &component) const {
  const auto found = std::ranges::find(parts, component.part, &Part::name);
  assert(found != parts.end());
  return *found;
}

const std::string &Circuit::supplyOf(const Part &part) const {
  const double own = part.figure(PartFigure::OwnSupply);
  const auto found = std::ranges::find_if(ports, [&](const Port &port) {
    return port.kind == Port::Kind::Supply && (own == 0 || port.voltage == own);
  });
  assert(found != ports.end());
  return found->net;
}

PartCounts countParts(const Circuit &circuit) {
  PartCounts counts;
  for (const Block &block : circuit.blocks)
    for (const Component &component : block.components) {
      const PartKind kind = component.kind;
      counts.resistors += kind == PartKind::Resistor;
      counts.capacitors += kind == PartKind::Capacitor;
      counts.opAmps += kind == PartKind::OpAmp;
      counts.comparators += kind == PartKind::Comparator;
      counts.gates += kind == PartKind::Gate;
      if (kind == PartKind::Multiplexer && block.kind != BlockKind::Hold)
        counts.muxInputs += circuit.partOf(component).inputCount();
      counts.muxInputs += kind == PartKind::Switch && block.kind != BlockKind::Hold;
    }
  return counts;
}

bool unwinds(const Block &block, const Component &component) {
  return block.kind == BlockKind::Integrator && component.kind == PartKind::Resistor &&
         component.name.starts_with(unwindingResistor);
}

NameTable netNameTable() {
  NameTable table(NameTable::Case::Lowered, "ground time temp temper hertz pi params");
  for (const std::string_view net : {groundNet, supplyNet, clockNet})
    table.claim(net);
  return table;
}

std::vector<Port> basicPorts(const Problem &problem) {
  assert(problem.board);
  const Board &board = *problem.board;
  NameTable nets = netNameTable();
  std::vector<Port> ports;
  for (int i = 0; i < count(board.sensors); ++i)
    ports.push_back({Port::Kind::Sensed, nets.claim(board.sensors[i].name), i});
  for (int i = 0; i < count(board.drives); ++i)
    ports.push_back(
        {Port::Kind::Driven, nets.claim(problem.controls[board.drives[i].control].name), i});
  ports.push_back({Port::Kind::Clock, std::string(clockNet)});
  ports.push_back({Port::Kind::Supply, std::string(supplyNet), 0, board.supply});
  return ports;
}

std::vector<Port> boardPorts(const Problem &problem) {
  const Board &board = *problem.board;
  std::vector<Port> ports = basicPorts(problem);
  NameTable nets = netNameTable();
  for (const Port &port : ports)
    nets.claim(port.net);
  std::set<double> supplies;
  for (const Part &part : board.chosenParts)
    supplies.insert(part.figure(PartFigure::OwnSupply));
  for (double voltage : supplies)
    if (voltage != 0 && voltage != board.supply)
      ports.push_back({Port::Kind::Supply, nets.claim("vdd" + formatNumber(voltage)), 0, voltage});
  for (int i = 0; i < count(board.drives); ++i)
    if (const Control &control = problem.controls[board.drives[i].control];
        board.modulator && control.duty)
      ports.push_back({Port::Kind::Pwm, nets.claim(control.name + "_pwm"), i});
  return ports;
}

} // namespace empcc
