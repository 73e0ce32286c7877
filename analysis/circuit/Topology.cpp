#include "analysis/circuit/Topology.h"

#include "ir/PowerStage.h"

#include <algorithm>
#include <utility>

namespace empcc {
namespace {

const Component &firstOf(const Block &block, PartKind kind) {
  return *std::ranges::find(block.components, kind, &Component::kind);
}

class Reader {
public:
  Reader(Topology &topology, const Board &board, double period)
      : topology(topology), circuit(topology.circuit), board(board), period(period) {
    add("vdd", ErrorSource::V0, board.supply, board.supplyTolerance * board.supply);
    readPorts();
    tieTrackers();
    for (const Block &block : circuit.blocks)
      if (block.kind != BlockKind::Modulator && block.kind != BlockKind::Output)
        readBlock(block);
    findClusters();
  }

private:
  int slotOf(const std::string &net) {
    const auto [entry, isNew] = slots.try_emplace(net, count(topology.nets));
    if (isNew)
      topology.nets.push_back(net);
    return entry->second;
  }

  int add(std::string name, ErrorSource source, double nominal, double spread) {
    topology.quantities.push_back({std::move(name), source, nominal, spread});
    return count(topology.quantities) - 1;
  }

  void readPorts() {
    slotOf(std::string(groundNet));
    topology.nets.emplace_back();
    for (const Block &block : circuit.blocks)
      for (const Component &component : block.components)
        if (block.kind == BlockKind::Estimator && component.kind == PartKind::Capacitor)
          topology.nets.emplace_back();
    for (const Port &port : circuit.ports)
      if (port.kind == Port::Kind::Sensed) {
        slotOf(port.net);
        ++topology.sensedCount;
      }
    firstHeld = count(topology.nets);
    topology.rampCount = count(board.dynamics.ramps);
    topology.integratorCount = count(board.dynamics.integrators);
    topology.nets.resize(topology.nets.size() + board.drives.size() + topology.rampCount +
                         topology.integratorCount);
    for (const Port &port : circuit.ports)
      if (port.kind == Port::Kind::Sensed)
        readSource(port);
      else if (port.kind == Port::Kind::Driven)
        topology.driven.push_back(driverOf(port.net));
    topology.supplied = {slotOf(std::string(supplyNet)), slotOf(std::string(clockNet))};
  }

  /// What lies before a sensed pin. Behind a resistance, the input and the pin are two slots.
  void readSource(const Port &port) {
    const Sensor &sensor = board.sensors[port.index];
    const int input = slotOf(port.net);
    if (sensor.offsetError > 0 || sensor.gainError > 0) {
      topology.amplifiers.push_back({input, count(topology.quantities), sensor.scale->offset});
      add(port.net + ".offset", ErrorSource::Offset, 0,
          std::abs(sensor.scale->gain) * sensor.offsetError);
      add(port.net + ".gain", ErrorSource::Tolerance, 0, sensor.gainError);
    }
    if (sensor.sourceResistance > 0) {
      slots.erase(port.net);
      topology.resistors.push_back(
          {input, slotOf(port.net),
           add(port.net + ".source", ErrorSource::Tolerance, sensor.sourceResistance, 0)});
    }
  }

  /// Nothing loads a pin, so its series resistor makes one net of two.
  int driverOf(const std::string &pin) {
    const int known = count(topology.nets);
    for (const Block &block : circuit.blocks)
      if (block.kind == BlockKind::Output && block.components.front().net("b") == pin)
        slots[pin] = slotOf(block.components.front().net("a"));
    if (slotOf(pin) >= known)
      topology.nets.back() = pin;
    return slotOf(pin);
  }

  /// A tracker's capacitor is taken to be at the state of its ramp, whose block is the next.
  void tieTrackers() {
    std::vector<std::string> waiting;
    for (const Block &block : circuit.blocks) {
      if (block.kind != BlockKind::Ramp)
        continue;
      for (const Component &component : block.components)
        if (component.kind == PartKind::Capacitor)
          waiting.push_back(component.net("a"));
      if (block.state)
        for (const std::string &net : std::exchange(waiting, {}))
          slots.emplace(net, slotOf(firstOf(block, PartKind::OpAmp).net("out")));
    }
  }

  void readState(const Block &block, Topology::Unit &unit) {
    const auto &[index, scale, base] = *block.state;
    unit.state = firstHeld + count(topology.driven) + index;
    unit.scale = scale;
    unit.base = base.empty() ? Topology::ground : slotOf(base);
    if (block.kind != BlockKind::Integrator)
      return;
    const Component &capacitor =
        *std::ranges::find(block.components, "capacitor_f", &Component::name);
    unit.capacitor = add(block.name + "." + capacitor.name, ErrorSource::Tolerance, capacitor.value,
                         capacitor.tolerance * capacitor.value);
    unit.time = board.dynamics.integrators[index - topology.rampCount].time;
    for (const Component &resistor : block.components)
      if (unwinds(block, resistor)) {
        unit.unwinder = slotOf(resistor.net("a"));
        unit.unwindingConductance += 1 / effectiveValue(block, resistor);
      }
  }

  /// The resistors that unwind an integrator share the switch before them, if there is one.
  double effectiveValue(const Block &block, const Component &passive) const {
    if (!unwinds(block, passive))
      return passive.value;
    double conductance = 0, onResistance = 0;
    for (const Component &resistor : block.components)
      conductance += unwinds(block, resistor) ? 1 / resistor.value : 0;
    for (const Block &other : circuit.blocks)
      for (const Component &mux : other.components)
        if (mux.kind == PartKind::Multiplexer && mux.net("out") == passive.net("a"))
          onResistance = circuit.partOf(mux).figure(PartFigure::OnResistance);
    return passive.value * (1 + onResistance * conductance);
  }

  void readBlock(const Block &block) {
    for (const Component &component : block.components) {
      const std::string name = block.name + "." + component.name;
      if (!component.isPassive()) {
        readUnit(block, component, name);
      } else if (component.kind == PartKind::Resistor ? block.kind != BlockKind::Hold
                                                      : block.kind == BlockKind::Estimator) {
        (component.kind == PartKind::Resistor ? topology.resistors : topology.capacitors)
            .push_back({unwinds(block, component) ? Topology::ground : slotOf(component.net("a")),
                        slotOf(component.net("b")),
                        add(name, ErrorSource::Tolerance, effectiveValue(block, component),
                            component.tolerance * component.value)});
      }
    }
  }

  void readUnit(const Block &block, const Component &component, const std::string &name) {
    const Part &part = circuit.partOf(component);
    Topology::Unit unit{name, &part, block.kind, {}, slotOf(component.net("out"))};
    unit.quantity = count(topology.quantities);
    if (part.kind == PartKind::OpAmp || part.kind == PartKind::Comparator) {
      unit.inputs = {slotOf(component.net("inp")), slotOf(component.net("inn"))};
      add(name + ".offset", ErrorSource::Offset, 0, part.figure(PartFigure::OffsetVoltage));
      add(name + ".bias", ErrorSource::Bias, 0, part.figure(PartFigure::BiasCurrent));
      add(name + ".offset_current", ErrorSource::Bias, 0, part.figure(PartFigure::OffsetCurrent));
      if (part.kind == PartKind::Comparator)
        add(name + ".hysteresis", ErrorSource::Hysteresis, 0,
            part.figure(PartFigure::Hysteresis) / 2);
      else if (block.state)
        readState(block, unit);
    } else if (part.kind == PartKind::Reference) {
      const double volts = part.figure(PartFigure::Voltage);
      topology.v0 = add(name, ErrorSource::V0, volts, part.figure(PartFigure::Accuracy) * volts);
    } else if (part.kind == PartKind::Switch) {
      readHold(block, component, unit);
    } else {
      for (int i = 0; i + 1 < count(component.connections); ++i)
        unit.inputs.push_back(slotOf(
            component.net(i < part.inputCount() ? "in" + std::to_string(i)
                                                : "sel" + std::to_string(i - part.inputCount()))));
    }
    topology.units.push_back(std::move(unit));
  }

  void readHold(const Block &block, const Component &holdSwitch, Topology::Unit &unit) {
    const Part &part = *unit.part, &follower = circuit.partOf(firstOf(block, PartKind::OpAmp));
    std::string source = holdSwitch.net("in0");
    unit.resistance = part.figure(PartFigure::OnResistance);
    for (const Component &series : block.components)
      if (series.kind == PartKind::Resistor && series.net("b") == holdSwitch.net("in0")) {
        source = series.net("a");
        unit.resistance += series.value;
      }
    unit.inputs = {slotOf(source)};
    unit.capacitance =
        firstOf(block, PartKind::Capacitor).value + part.figure(PartFigure::OnCapacitance);

    const auto pin = std::ranges::find(topology.driven, unit.inputs[0]);
    unit.isSecondStage = holdSwitch.net("sel0") != clockNet && pin != topology.driven.end();
    if (unit.isSecondStage)
      unit.inputs[0] = firstHeld + static_cast<int>(pin - topology.driven.begin());
    const double leak = follower.figure(PartFigure::BiasCurrent) + part.figure(PartFigure::Leakage);
    const double charge = part.figure(PartFigure::ChargeInjection) +
                          leak * period * (unit.isSecondStage ? clockShare : 1 - clockShare);
    add(block.name + ".droop_and_injection", ErrorSource::Hold, 0, charge / unit.capacitance);
  }

  void findClusters() {
    std::vector<bool> isKnown(topology.nets.size());
    std::fill_n(isKnown.begin(), Topology::firstInput + topology.inputCount(), true);
    for (const int slot : topology.supplied)
      isKnown[slot] = true;
    for (const Topology::Unit &unit : topology.units)
      isKnown[unit.output] = true;

    std::vector<std::vector<int>> neighbours(topology.nets.size());
    for (const auto *branches : {&topology.resistors, &topology.capacitors})
      for (const Topology::Branch &branch : *branches) {
        neighbours[branch.a].push_back(branch.b);
        neighbours[branch.b].push_back(branch.a);
      }
    std::vector<int> clusterOf(topology.nets.size(), -1);
    for (int start = 0; start < count(topology.nets); ++start) {
      if (isKnown[start] || clusterOf[start] >= 0)
        continue;
      std::vector<int> members{start};
      clusterOf[start] = count(topology.clusters);
      for (size_t next = 0; next < members.size(); ++next)
        for (const int other : neighbours[members[next]])
          if (!isKnown[other] && clusterOf[other] < 0) {
            clusterOf[other] = clusterOf[start];
            members.push_back(other);
          }
      topology.clusters.push_back({std::move(members)});
    }

    const auto join = [&](int a, int b, std::vector<int> Topology::Cluster::*list, int index) {
      for (const int cluster : std::set{clusterOf[a], clusterOf[b]})
        if (cluster >= 0)
          (topology.clusters[cluster].*list).push_back(index);
    };
    for (int i = 0; i < count(topology.resistors); ++i)
      join(topology.resistors[i].a, topology.resistors[i].b, &Topology::Cluster::resistors, i);
    for (int i = 0; i < count(topology.capacitors); ++i)
      join(topology.capacitors[i].a, topology.capacitors[i].b, &Topology::Cluster::capacitors, i);
    for (int i = 0; i < count(topology.units); ++i)
      if (const Topology::Unit &unit = topology.units[i];
          unit.part->kind == PartKind::OpAmp || unit.part->kind == PartKind::Comparator)
        join(unit.inputs[0], unit.inputs[1], &Topology::Cluster::readers, i);
  }

  Topology &topology;
  const Circuit &circuit;
  const Board &board;
  double period;
  std::map<std::string, int> slots;
  int firstHeld = 0;
};

} // namespace

Topology::Topology(Circuit netlist, const Board &board, double period)
    : circuit(withoutStage(std::move(netlist))) {
  const Reader reader(*this, board, period);
}

Vector Topology::nominalValues() const {
  Vector values;
  for (const Quantity &quantity : quantities)
    values.push_back(quantity.nominal);
  return values;
}

} // namespace empcc
