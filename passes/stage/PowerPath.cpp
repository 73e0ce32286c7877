#include "passes/stage/StageDraft.h"

#include "ir/Diagnostics.h"
#include "ir/Format.h"
#include "math/PreferredValues.h"

#include <algorithm>

namespace empcc {
namespace {

/// The ripple that an input capacitor allows, as a share of the lowest supply.
constexpr double inputRipple = 0.02;
/// What the bootstrap capacitor loses to one gate's charge, in volts.
constexpr double bootstrapDroop = 0.25;
/// Across each bridge, for its edges; and the least of any other capacitor here.
constexpr double localCapacitance = 100e-9;
constexpr double holdOffResistance = 10e3;
constexpr double plainResistors = 0.01, ceramicCapacitors = 0.1, inputCapacitors = 0.2;

double atLeastInE6(double value) {
  const PreferredValues series(6);
  return series.at(series.indexBelow(std::log(std::max(value, localCapacitance)) - 1e-9) + 1);
}

double largestSize(Interval range) { return std::max(-range.lower, range.upper); }

class PowerPath {
public:
  PowerPath(StageDraft &draft, Diagnostics &diagnostics)
      : draft(draft), envelope(draft.envelope), system(*draft.problem.system),
        nominal(envelope.fullLoad.front()), diagnostics(diagnostics) {}

  bool run() {
    const Part *mosfet = draft.chosen(PartKind::Mosfet), *driver = draft.chosen(PartKind::Driver);
    if (!mosfet || !driver ||
        !(driver->has(PartFigure::BootstrapResistance) || draft.chosen(PartKind::Diode)))
      return lack("a MOSFET, a driver and its diode");
    if (!findShunts())
      return false;
    addTerminals();
    addNetwork();
    for (const HalfBridge &bridge : draft.bridges)
      addBridge(bridge, GateDrive(*mosfet, *driver, draft.board.supply));
    for (const auto &[element, shunt] : shunts)
      addShunt(element, shunt);
    draft.stage.outputPower = nominal.outputPower;
    return true;
  }

private:
  struct Shunt {
    int sensor;
    const Part *resistor, *amplifier;
    /// Between the inductor and the shunt, and whether the shunt comes first.
    std::string joint;
    bool isFirst;
  };

  bool lack(const std::string &what) {
    diagnostics.error(*draft.board.stage, "the board's parts lack " + what);
    return false;
  }

  const Part *chosenWith(PartFigure figure, double value) const {
    for (const Part &part : draft.board.chosenParts)
      if (part.has(figure) && std::abs(part.figure(figure) - value) <= 1e-6 * value)
        return &part;
    return nullptr;
  }

  bool findShunts() {
    for (int i = 0; i < count(draft.board.sensors); ++i) {
      const Sensor &sensor = draft.board.sensors[i];
      if (envelope.nodeOf(sensor.expression))
        continue;
      const auto element = envelope.inductorOf(sensor.expression);
      const double ohms = element ? envelope.valueOf(draft.netlist[*element].shunt) : 0;
      const Part *resistor = chosenWith(PartFigure::Resistance, ohms);
      const Part *amplifier =
          resistor ? chosenWith(PartFigure::Gain, sensor.scale->gain / ohms) : nullptr;
      if (!element || !amplifier)
        return lack("a shunt and an amplifier for '" + sensor.name + "'");
      const Element &inductor = draft.netlist[*element];
      shunts[*element] = {i, resistor, amplifier, draft.newNet(inductor.name + "_shunt"),
                          isSwitched(inductor.to, draft.bridges)};
    }
    return true;
  }

  /// Several elements on one node share its terminal.
  void addTerminals() {
    std::vector<PowerStage::Terminal> &terminals = draft.stage.terminals;
    for (int i = 0; i < count(draft.netlist); ++i) {
      const Element &element = draft.netlist[i];
      const bool isSupply = element.kind == Element::Kind::Supply;
      if (!isSupply && element.kind != Element::Kind::ResistiveLoad &&
          element.kind != Element::Kind::CurrentLoad)
        continue;
      for (const std::string &node : {element.from, element.to}) {
        if (node == "0")
          continue;
        auto terminal = std::ranges::find(terminals, draft.netOf(node), &PowerStage::Terminal::net);
        if (terminal == terminals.end()) {
          const auto [lowest, highest] = envelope.voltage(node);
          terminal = terminals.insert(
              terminal, {draft.netOf(node), false, std::max(lowest, 0.0), highest, inflow(node)});
          terminal->lowest = lowest < -0.05 * highest ? lowest : terminal->lowest;
        }
        terminal->isSupply |= isSupply;
      }
    }
  }

  /// The most that the board's own elements carry at that node, capacitors aside.
  double inflow(const std::string &node) const {
    double sum = 0;
    for (int i = 0; i < count(draft.netlist); ++i) {
      const Element &element = draft.netlist[i];
      if (element.from != node && element.to != node)
        continue;
      if (element.kind == Element::Kind::Switch || element.kind == Element::Kind::Inductor)
        sum += envelope.peakCurrent(i);
      else if (element.kind == Element::Kind::Resistor)
        sum += envelope.rmsCurrent(i);
    }
    return sum;
  }

  PowerStage::Stress ohmicStress(int element, double ohms, double voltage) const {
    const double rms = envelope.rmsCurrent(element);
    return {.voltage = voltage,
            .peakCurrent = envelope.peakCurrent(element),
            .rmsCurrent = rms,
            .worstLoss = ohms * rms * rms,
            .loss = ohms * std::pow(nominal.rmsCurrent[element], 2)};
  }

  void addNetwork() {
    draft.open("network", BlockKind::Power, "");
    NameTable names;
    for (int i = 0; i < count(draft.netlist); ++i) {
      const Element &element = draft.netlist[i];
      if (element.kind == Element::Kind::Supply)
        addInputCapacitor(i, names);
      if (element.kind > Element::Kind::Resistor)
        continue;
      const bool isResistor = element.kind == Element::Kind::Resistor;
      std::string a = draft.netOf(element.from), b = draft.netOf(element.to);
      if (const auto shunt = shunts.find(i); shunt != shunts.end())
        (shunt->second.isFirst ? a : b) = shunt->second.joint;
      const double value = envelope.valueOf(element.value);
      const double series = envelope.valueOf(element.series);
      const double spread = envelope.toleranceOf(*element.value) / value;
      draft.addPassive(
          names.claim(isResistor ? "r_" + element.from + "_" + element.to : element.name),
          isResistor                                ? PartKind::Resistor
          : element.kind == Element::Kind::Inductor ? PartKind::Inductor
                                                    : PartKind::Capacitor,
          value, std::min(spread, 0.99), a, b);
      PowerStage::Stress stress = ohmicStress(
          i, isResistor ? value : series, largestSize(envelope.voltage(element.from, element.to)));
      stress.resistance = series;
      draft.addStress(stress);
    }
  }

  /// It takes the supply's ripple current. Its charge is that of a square wave, which is the most
  /// for a given RMS.
  void addInputCapacitor(int supply, NameTable &names) {
    const Element &element = draft.netlist[supply];
    const std::string &node = element.from == "0" ? element.to : element.from;
    double ripple = 0, capacitance = 0;
    for (const OperatingPoint &point : envelope.fullLoad) {
      const double rms = std::sqrt(std::max(
          std::pow(point.rmsCurrent[supply], 2) - std::pow(point.meanCurrent[supply], 2), 0.0));
      ripple = std::max(ripple, rms);
      if (const double volts = envelope.voltageAt(point, node); volts > 0)
        capacitance = std::max(capacitance, rms * system.period / 2 / (inputRipple * volts));
    }
    draft.addPassive(names.claim("input_" + node), PartKind::Capacitor,
                     atLeastInE6(capacitance / (1 - inputCapacitors)), inputCapacitors,
                     draft.netOf(node), draft.netOf("0"));
    draft.addStress({.voltage = envelope.voltage(node).upper, .rmsCurrent = ripple});
  }

  void addBridge(const HalfBridge &bridge, const GateDrive &drive) {
    const Element &top = draft.netlist[bridge.top];
    const std::string &input = system.plant.inputs[top.index].name;
    const std::string &rail = draft.netOf(bridge.rail), &middle = draft.netOf(bridge.middle);
    const std::string &ground = draft.netOf("0");
    const std::string pwm = topSignal(top);
    const std::string boot = draft.newNet(middle + "_boot");
    const double volts = envelope.voltage(bridge.rail).upper;
    draft.open("bridge_" + middle, BlockKind::Power,
               "half bridge: " + middle + " is on " + rail + " while " + input +
                   (top.inverted ? " is 0" : " is 1"));

    StageDraft::Connections driver{
        {"pwm", pwm}, {"enable", draft.run}, {"boot", boot}, {"sw", middle}};
    const GateDrive::Losses usual = drive.losses(bridge, envelope, nominal, system);
    const GateDrive::Losses worst = drive.worstLosses(bridge, envelope, system);
    for (const bool isTop : {true, false}) {
      const std::string side = isTop ? "top" : "bottom";
      const std::string gate = draft.newNet(middle + "_" + side + "_gate");
      driver.push_back({side, draft.newNet(middle + "_" + side)});
      draft.addUnit(
          side, drive.mosfet,
          {{"drain", isTop ? rail : middle}, {"gate", gate}, {"source", isTop ? middle : ground}});
      PowerStage::Stress stress = ohmicStress(isTop ? bridge.top : bridge.bottom, 0, volts);
      stress.loss = isTop ? usual.top : usual.bottom;
      stress.worstLoss = isTop ? worst.top : worst.bottom;
      draft.addStress(stress);
      draft.addPassive("gate_" + side, PartKind::Resistor, drive.resistor, plainResistors,
                       driver.back().net, gate);
    }
    if (drive.driver.has(PartFigure::TimingResistance)) {
      driver.push_back({"timing", draft.newNet(middle + "_timing")});
      draft.addPassive("timing", PartKind::Resistor,
                       drive.driver.figure(PartFigure::TimingResistance), plainResistors,
                       driver.back().net, ground);
    }
    draft.addUnit("driver", drive.driver, driver);
    const double driving = drive.driverLoss(system.period);
    draft.addStress({.voltage = volts, .worstLoss = driving, .loss = driving});
    draft.addPassive("bootstrap", PartKind::Capacitor, atLeastInE6(drive.charge() / bootstrapDroop),
                     ceramicCapacitors, boot, middle);
    draft.addStress({.voltage = drive.voltage});
    if (!drive.driver.has(PartFigure::BootstrapResistance)) {
      draft.addUnit("diode", *draft.chosen(PartKind::Diode),
                    {{"anode", draft.circuit.supplyOf(drive.driver)}, {"cathode", boot}});
      draft.addStress({.voltage = volts});
    }
    draft.addPassive("local", PartKind::Capacitor, localCapacitance, ceramicCapacitors, rail,
                     ground);
    draft.addStress({.voltage = volts});
    draft.addPassive("hold_off", PartKind::Resistor, holdOffResistance, plainResistors, draft.run,
                     ground);
  }

  /// The net that is high while that switch is to be closed.
  std::string topSignal(const Element &top) {
    const auto drive = std::ranges::find(draft.board.drives, top.index, &Drive::control);
    const std::string &pwm =
        draft.pin(Port::Kind::Pwm, static_cast<int>(drive - draft.board.drives.begin()));
    if (!top.inverted)
      return pwm;
    const auto [inverse, isNew] = inverses.try_emplace(pwm);
    if (isNew) {
      inverse->second = draft.newNet("not_" + pwm);
      draft.open(inverse->second, BlockKind::Logic, inverse->second + " = not " + pwm);
      draft.addUnit("g1", *draft.parts.gate("not", 1), {{"in0", pwm}, {"out", inverse->second}});
    }
    return inverse->second;
  }

  void addShunt(int element, const Shunt &shunt) {
    const Element &inductor = draft.netlist[element];
    const Sensor &sensor = draft.board.sensors[shunt.sensor];
    const std::string &node = shunt.isFirst ? inductor.from : inductor.to;
    const std::string &a = shunt.isFirst ? draft.netOf(node) : shunt.joint;
    const std::string &b = shunt.isFirst ? shunt.joint : draft.netOf(node);
    const std::string &out = draft.pin(Port::Kind::Sensed, shunt.sensor);
    draft.open("sense_" + inductor.name, BlockKind::Power,
               "V(" + out + ") = " +
                   formatAffine(Vector{sensor.scale->gain, sensor.scale->offset},
                                std::vector{sensor.name}, 4) +
                   " V");
    draft.addUnit("shunt", *shunt.resistor, {{"a", a}, {"b", b}});
    const double ohms = shunt.resistor->figure(PartFigure::Resistance);
    draft.addStress(ohmicStress(element, ohms, ohms * envelope.peakCurrent(element)));
    draft.addUnit(
        "amp", *shunt.amplifier,
        {{"inp", a}, {"inn", b}, {"ref0", draft.v0}, {"ref1", draft.netOf("0")}, {"out", out}});
    draft.addStress({.voltage = envelope.voltage(node).upper});
  }

  StageDraft &draft;
  const StageEnvelope &envelope;
  const System &system;
  const OperatingPoint &nominal;
  Diagnostics &diagnostics;
  /// By element.
  std::map<int, Shunt> shunts;
  std::map<std::string, std::string> inverses;
};

} // namespace

bool addPowerPath(StageDraft &draft, Diagnostics &diagnostics) {
  return PowerPath(draft, diagnostics).run();
}

} // namespace empcc
