#include "ir/Diagnostics.h"
#include "ir/Format.h"
#include "ir/PartFigures.h"
#include "ir/Sections.h"

#include <algorithm>

namespace empcc {
namespace {

bool isNetName(const std::string &name) {
  return name == plainIdentifier(name) &&
         std::ranges::none_of(name, [](char letter) { return letter >= 'A' && letter <= 'Z'; });
}

bool mayHold(BlockKind block, PartKind part) {
  using enum PartKind;
  switch (block) {
  case BlockKind::Reference:
    return part == Resistor || part == Reference;
  case BlockKind::Estimator:
  case BlockKind::Integrator:
    return part == Resistor || part == Capacitor || part == OpAmp;
  case BlockKind::Adder:
    return part == Resistor || part == OpAmp;
  case BlockKind::Comparator:
    return part == Resistor || part == Capacitor || part == Comparator;
  case BlockKind::Logic:
    return part == Gate;
  case BlockKind::Selector:
    return part == Multiplexer;
  case BlockKind::Hold:
    return part == Resistor || part == Capacitor || part == Switch || part == OpAmp;
  case BlockKind::Divider:
  case BlockKind::Output:
    return part == Resistor;
  case BlockKind::Ramp:
    return part != Gate && part != Switch && part != Reference && part != Inductor &&
           !isPowerPart(part);
  case BlockKind::Power:
    return true;
  case BlockKind::Modulator:
    break;
  }
  return !isPowerPart(part) && part != Inductor;
}

/// The kinds of which such a block has exactly one.
std::vector<PartKind> essentialParts(BlockKind block) {
  if (block == BlockKind::Adder || block == BlockKind::Estimator || block == BlockKind::Integrator)
    return {PartKind::OpAmp};
  if (block == BlockKind::Comparator)
    return {PartKind::Comparator};
  if (block == BlockKind::Hold)
    return {PartKind::Switch, PartKind::Capacitor, PartKind::OpAmp};
  return {};
}

bool drives(const Component &component, const std::string &terminal) {
  return terminal == "out" && component.kind != PartKind::Switch;
}

class Verifier {
public:
  Verifier(const Circuit &circuit, const Problem &problem, Diagnostics &diagnostics)
      : circuit(circuit), problem(problem), diagnostics(diagnostics) {}

  /// Each step relies on those before it.
  bool run() {
    return checkBoard() && checkPorts() && checkParts() && checkBlocks() && findDrivers() &&
           checkPaths() && checkOrder() && checkStates() &&
           (!circuit.stage || verifyPowerStage(circuit, diagnostics));
  }

private:
  bool fail(Location place, const std::string &message) {
    diagnostics.error(place.source ? place : circuit.location, message);
    return false;
  }

  bool checkBoard() {
    const auto isScaled = [](const auto &pin) { return pin.scale.has_value(); };
    if (problem.board && std::ranges::all_of(problem.board->sensors, isScaled) &&
        std::ranges::all_of(problem.board->drives, isScaled))
      return true;
    return fail({}, "a circuit needs a board with a gain for every pin");
  }

  bool checkPorts() {
    const std::vector<Port> basic = basicPorts(problem);
    const auto same = [](const Port &a, const Port &b) {
      const bool fixedName = a.kind == Port::Kind::Clock || a.kind == Port::Kind::Supply;
      return a.kind == b.kind && a.index == b.index && (!fixedName || a.net == b.net);
    };
    if (std::ranges::mismatch(basic, circuit.ports, same).in1 != basic.end())
      return fail({}, "the ports must start with the sensed pins, the driven pins, clk and vdd");
    std::set<std::string> nets{std::string(groundNet)};
    for (int i = 0; i < count(circuit.ports); ++i) {
      const Port &port = circuit.ports[i];
      if (!isNetName(port.net) || !nets.insert(port.net).second)
        return fail({}, "port '" + port.net + "' needs a lower-case plain name of its own");
      if (i >= count(basic) && port.kind < std::max(circuit.ports[i - 1].kind, Port::Kind::Supply))
        return fail({}, "only further supplies, then PWM outputs, may follow vdd");
      if (port.kind == Port::Kind::Supply && !(port.voltage > 0))
        return fail({}, "supply '" + port.net + "' must be positive");
    }
    return true;
  }

  bool checkParts() {
    for (const Part &part : circuit.parts) {
      if (!verifyPart(part, diagnostics))
        return false;
      if (!parts.emplace(part.name, &part).second)
        return fail(part.location, "part '" + part.name + "' is defined twice");
      const double own = part.figure(PartFigure::OwnSupply);
      if (own != 0 && std::ranges::count(circuit.ports, own, &Port::voltage) == 0)
        return fail(part.location,
                    "part '" + part.name + "' needs a supply port of " + formatQuantity(own, "V"));
    }
    return true;
  }

  bool checkBlocks() {
    std::set<std::string> names;
    for (const Block *block : circuit.allBlocks()) {
      if (block->name != plainIdentifier(block->name) || !names.insert(block->name).second)
        return fail(block->location, "block '" + block->name + "' needs a plain name of its own");
      if (!checkBlock(*block))
        return false;
    }
    for (const Block &block : circuit.blocks)
      if (block.kind == BlockKind::Power)
        return fail(block.location, "block '" + block.name + "' belongs in a 'stage'");
    return true;
  }

  bool checkBlock(const Block &block) {
    const std::string title = std::string(spelling(block.kind)) + " '" + block.name + "'";
    if (block.components.empty())
      return fail(block.location, title + " is empty");
    std::set<std::string> names;
    for (const Component &component : block.components) {
      if (component.name != plainIdentifier(component.name) || !names.insert(component.name).second)
        return fail(component.location,
                    "component '" + component.name + "' needs a plain name of its own");
      if (!mayHold(block.kind, component.kind))
        return fail(component.location,
                    title + " cannot hold any " + std::string(spelling(component.kind)));
      if (!checkComponent(component, "'" + block.name + "." + component.name + "'"))
        return false;
    }
    for (PartKind kind : essentialParts(block.kind))
      if (std::ranges::count(block.components, kind, &Component::kind) != 1)
        return fail(block.location, title + " needs exactly one " + std::string(spelling(kind)));
    return true;
  }

  bool checkComponent(const Component &component, const std::string &title) {
    if (component.isPassive()) {
      if (!(component.value > 0 && component.tolerance >= 0 && component.tolerance < 1))
        return fail(component.location,
                    title + " needs a positive value and a tolerance from 0 to under 1");
      return checkTerminals(component, title, {"a", "b"});
    }
    const auto part = parts.find(component.part);
    if (part == parts.end())
      return fail(component.location, title + " names the unknown part '" + component.part + "'");
    if (part->second->kind != component.kind || part->second->units.empty())
      return fail(component.location, "part '" + component.part + "' has no " +
                                          std::string(spelling(component.kind)) + " for " + title);
    std::set<std::string> terminals;
    for (const Part::Pin &pin : part->second->units.front())
      terminals.insert(pin.role);
    return checkTerminals(component, title, std::move(terminals));
  }

  bool checkTerminals(const Component &component, const std::string &title,
                      std::set<std::string> open) {
    for (const auto &[terminal, net] : component.connections) {
      if (open.erase(terminal) == 0)
        return fail(component.location, title + " has no free terminal '" + terminal + "'");
      if (!isNetName(net))
        return fail(component.location, "net '" + net + "' needs a lower-case plain name");
    }
    return open.empty() ||
           fail(component.location, title + " leaves terminal '" + *open.begin() + "' open");
  }

  bool findDrivers() {
    const bool ownClock =
        std::ranges::count(circuit.blocks, BlockKind::Modulator, &Block::kind) > 0;
    drivers[std::string(groundNet)] = {};
    for (const Port &port : circuit.ports)
      if (port.kind == Port::Kind::Sensed || port.kind == Port::Kind::Supply)
        drivers[port.net] = {};
    for (const Block &block : circuit.blocks)
      for (const Component &component : block.components)
        for (const auto &[terminal, net] : component.connections)
          if (drives(component, terminal) &&
              !drivers.emplace(net, Driver{&block, &component}).second)
            return fail(component.location, "net '" + net + "' has two drivers");
    for (const Block &block : circuit.blocks)
      if (const Component &series = block.components.front();
          block.kind == BlockKind::Output &&
          !(block.components.size() == 1 && drivers.contains(series.net("a")) &&
            drivers.emplace(series.net("b"), Driver{&block, &series}).second))
        return fail(block.location, "output '" + block.name +
                                        "' must be one resistor, from a driven net to a free one");
    if (!drivers.emplace(clockNet, Driver{}).second && !ownClock)
      return fail({}, "net 'clk' has two drivers");
    for (const Port &port : circuit.ports)
      if (!drivers.contains(port.net))
        return fail({}, "nothing drives port '" + port.net + "'");
    return true;
  }

  /// Every net has a path for direct current to a driver, through resistors and switches.
  bool checkPaths() {
    std::map<std::string, std::vector<std::string>> links;
    for (const Block &block : circuit.blocks)
      for (const Component &component : block.components)
        if (component.kind == PartKind::Resistor || component.kind == PartKind::Switch) {
          const std::string &a = component.net(component.isPassive() ? "a" : "in0");
          const std::string &b = component.net(component.isPassive() ? "b" : "out");
          links[a].push_back(b);
          links[b].push_back(a);
        }
    std::set<std::string> reached;
    std::vector<std::string> pending;
    for (const auto &[net, driver] : drivers)
      pending.push_back(net);
    while (!pending.empty()) {
      const std::string net = std::move(pending.back());
      pending.pop_back();
      if (reached.insert(net).second)
        pending.insert(pending.end(), links[net].begin(), links[net].end());
    }
    for (const Block &block : circuit.blocks)
      for (const Component &component : block.components)
        for (const Component::Connection &connection : component.connections)
          if (!reached.contains(connection.net))
            return fail(component.location, "net '" + connection.net + "' floats");
    return true;
  }

  bool checkOrder() {
    for (const Block &block : circuit.blocks)
      for (const Component &component : block.components)
        for (const auto &[terminal, net] : component.connections) {
          const auto found = drivers.find(net);
          if (found != drivers.end() && !drives(component, terminal) &&
              isReadTooEarly(found->second, block, component))
            return fail(component.location, "net '" + net + "' is read before it is driven");
        }
    return true;
  }

  bool checkStates() {
    const Dynamics &dynamics = problem.board->dynamics;
    const int ramps = count(dynamics.ramps);
    std::set<int> seen;
    for (const Block &block : circuit.blocks) {
      const bool integrates = block.kind == BlockKind::Integrator;
      if (integrates && !(block.state && std::ranges::count(block.components, "capacitor_f",
                                                            &Component::name) == 1))
        return fail(block.location,
                    "integrator '" + block.name + "' needs a 'state' and a 'capacitor_f'");
      if (!block.state)
        continue;
      const auto &[index, scale, base] = *block.state;
      const bool isOfKind = integrates
                                ? index >= ramps && index < ramps + count(dynamics.integrators)
                                : block.kind == BlockKind::Ramp && index < ramps;
      if (!isOfKind || !seen.insert(index).second || scale.gain == 0 ||
          std::ranges::count(block.components, PartKind::OpAmp, &Component::kind) != 1)
        return fail(block.location, "block '" + block.name + "' needs one op-amp, and a state of " +
                                        "its own kind, with a gain, that no other block gives");
      const auto isOnBase = [&](const Component &part) {
        return part.isPassive() && part.net("b") == block.state->base;
      };
      const auto givesBase = [&](const Block &other) {
        return other.kind == BlockKind::Reference &&
               std::ranges::any_of(other.components, isOnBase);
      };
      if (!base.empty() && std::ranges::none_of(circuit.blocks, givesBase))
        return fail(block.location, "net '" + base + "' is no level");
    }
    return true;
  }

  /// Null for a port.
  struct Driver {
    const Block *block = nullptr;
    const Component *component = nullptr;
  };

  static bool isReadTooEarly(Driver driver, const Block &block, const Component &reader) {
    if (!driver.block || unwinds(block, reader))
      return false;
    const BlockKind kind = driver.block->kind;
    if (driver.block == &block)
      return (kind == BlockKind::Logic || kind == BlockKind::Selector) &&
             driver.component >= &reader;
    return driver.block > &block && kind != BlockKind::Hold && kind != BlockKind::Estimator &&
           kind != BlockKind::Modulator;
  }

  const Circuit &circuit;
  const Problem &problem;
  Diagnostics &diagnostics;
  std::map<std::string, const Part *> parts;
  std::map<std::string, Driver> drivers;
};

} // namespace

bool verifyCircuit(const Circuit &circuit, const Problem &problem, Diagnostics &diagnostics) {
  return Verifier(circuit, problem, diagnostics).run();
}

} // namespace empcc
