#include "passes/stage/StageDraft.h"

#include "ir/Diagnostics.h"
#include "ir/Format.h"
#include "ir/PartFigures.h"
#include "math/PreferredValues.h"

#include <algorithm>
#include <utility>

namespace empcc {
namespace {

/// A supply counts as up from this share of its lowest voltage, and until it is `hysteresisShare`
/// of that lower.
constexpr double lockOutShare = 0.92, hysteresisShare = 0.03;
/// `good` is high within this share of the target, after a filter of so many periods.
constexpr double goodBand = 0.05, goodPeriods = 2;
/// That a comparator's input sees. It keeps the current into an unpowered board under a milliampere
/// from a rail of any voltage.
constexpr double supervisorResistance = 10e3;
constexpr double gentlestDivider = 0.95;
constexpr double enablePullDown = 100e3;

/// A comparator that is high while `net` is on one side of `volts`.
struct Watch {
  std::string name, equation, net;
  double volts = 0;
  /// The most that `net` can have.
  double highest = 0;
  bool above = true;
  /// Each may be 0.
  double hysteresis = 0, filterTime = 0;
};

class Supervisor {
public:
  Supervisor(StageDraft &draft, Diagnostics &diagnostics)
      : draft(draft), diagnostics(diagnostics), board(draft.board),
        series(board.resistors.valuesPerDecade), comparator(*draft.parts.wideComparator),
        ground(groundNet), v0(draft.parts.reference->figure(PartFigure::Voltage)) {}

  void run() {
    draft.open("enable", BlockKind::Power, "off if left open");
    draft.addPassive("ground", PartKind::Resistor, enablePullDown, 0.01, ground,
                     draft.stage.enable);
    std::vector<std::string> conditions{draft.stage.enable};
    for (const Port &port : draft.circuit.ports)
      if (port.kind == Port::Kind::Supply)
        conditions.push_back(
            lockOut(port.net, turnOnLevel(port), port.net == supplyNet ? 0 : 1.1 * port.voltage));
    for (const PowerStage::Terminal &terminal : draft.stage.terminals)
      if (terminal.isSupply && terminal.lowest > 0)
        conditions.push_back(
            lockOut(terminal.net, lockOutShare * terminal.lowest, terminal.highest));
    addAnd(draft.run, conditions);
    holdRamps();

    conditions = {draft.run};
    for (const Target &target : draft.problem.system->targets)
      addWindow(target, conditions);
    addAnd(draft.stage.good, conditions);
  }

private:
  /// No lower than the parts on it need, if the supply's tolerance leaves room for that.
  double turnOnLevel(const Port &port) const {
    const double lowest = port.voltage * (1 - board.supplyTolerance);
    double needed = lockOutShare * lowest;
    for (const Part &part : draft.circuit.parts)
      if (draft.circuit.supplyOf(part) == port.net)
        needed = std::max(needed, part.figure(PartFigure::SupplyMin) / (1 - hysteresisShare));
    return std::min(needed, 0.97 * lowest);
  }

  std::string lockOut(const std::string &net, double volts, double highest) {
    return addWatch({.name = net + "_up",
                     .equation = net + " has passed " + formatQuantity(volts, "V") +
                                 ", and not fallen to " +
                                 formatQuantity(volts * (1 - hysteresisShare), "V") + " since",
                     .net = net,
                     .volts = volts,
                     .highest = highest,
                     .hysteresis = hysteresisShare * volts});
  }

  void addWindow(const Target &target, std::vector<std::string> &conditions) {
    const auto index = watchingSensor(target, board.sensors);
    if (!index) {
      diagnostics.remark(target.location,
                         "'good' does not watch '" + target.name + "', which is 0 or not sensed");
      return;
    }
    const Sensor &sensor = board.sensors[*index];
    const auto tap = draft.envelope.nodeOf(sensor.expression);
    const std::string &net = draft.pin(Port::Kind::Sensed, *index);
    for (const bool above : {true, false}) {
      const double edge = target.value + (above ? -1 : 1) * goodBand * std::abs(target.value);
      conditions.push_back(addWatch(
          {.name = target.name + (above ? "_reached" : "_not_over"),
           .equation = target.name + (above ? " > " : " < ") + formatQuantity(edge, target.unit, 4),
           .net = net,
           .volts = sensor.scale->gain * edge + sensor.scale->offset,
           .highest = tap ? draft.envelope.voltage(tap->node).upper : 0,
           .above = above,
           .filterTime = goodPeriods * draft.problem.system->period}));
    }
  }

  /// Brings `share` of `source` to `node`. `load` is the conductance that is already there, to 0 V.
  /// Of the values near those wanted, it takes the pair with the best ratio.
  void addDivider(const std::string &name, const std::string &groundName, const std::string &source,
                  const std::string &node, double share, double load) {
    const int first = series.indexBelow(std::log(supervisorResistance / share));
    double upper = series.at(first), lower = INFINITY, least = INFINITY;
    for (int index = first; index < first + board.resistors.valuesPerDecade / 12; ++index) {
      const double ohms = series.at(index), wanted = (1 / share - 1) / ohms - load;
      if (wanted <= 0)
        break;
      const double nearest = series.nearest(1 / wanted);
      if (const double error = std::abs(1 / (1 + ohms * (1 / nearest + load)) - share);
          error < least)
        std::tie(least, upper, lower) = std::tuple(error, ohms, nearest);
    }
    draft.addPassive(name, PartKind::Resistor, upper, board.resistors.tolerance, source, node);
    if (std::isfinite(lower))
      draft.addPassive(groundName, PartKind::Resistor, lower, board.resistors.tolerance, ground,
                       node);
  }

  /// Returns its output.
  std::string addWatch(const Watch &watch) {
    std::string out = draft.newNet(watch.name);
    const std::string signal = draft.newNet(out + "_in");
    draft.open(out, BlockKind::Comparator, watch.equation);
    const double ceiling =
        0.9 * board.supply - std::max(comparator.figure(PartFigure::InputMarginHigh), 0.0);
    // Hysteresis needs a divider to work against, and one that hardly divides needs megohms.
    double share = std::min({watch.hysteresis > 0 ? gentlestDivider : 1, v0 / watch.volts,
                             ceiling / std::max(watch.highest, watch.volts)});
    const auto isAwkward = [](double ratio) { return ratio > gentlestDivider && ratio < 1 - 1e-9; };
    while (isAwkward(share) || isAwkward(share * watch.volts / v0))
      share *= gentlestDivider;
    const double feedback =
        watch.hysteresis > 0
            ? series.nearest(supervisorResistance * board.supply / (share * watch.hysteresis))
            : INFINITY;
    addDivider("in_" + watch.net, "ground", watch.net, signal, share, 1 / feedback);
    if (watch.hysteresis > 0)
      draft.addPassive("feedback", PartKind::Resistor, feedback, 0.01, out, signal);
    if (watch.filterTime > 0)
      draft.addPassive("capacitor", PartKind::Capacitor,
                       PreferredValues(12).nearest(watch.filterTime / supervisorResistance), 0.05,
                       signal, ground);
    std::string level = draft.v0;
    if (const double wanted = share * watch.volts / v0; wanted < 1 - 1e-9) {
      level = draft.newNet(out + "_level");
      addDivider("v0", "ground_2", draft.v0, level, wanted, 0);
    }
    draft.addUnit("comparator", comparator,
                  {{"inp", watch.above ? signal : level},
                   {"inn", watch.above ? level : signal},
                   {"out", out}});
    return out;
  }

  void addAnd(const std::string &out, std::vector<std::string> inputs) {
    std::string equation = out + " = " + inputs.front();
    for (const std::string &input : std::span(inputs).subspan(1))
      equation += " and " + input;
    draft.open(out, BlockKind::Logic, equation);
    inputs.resize(std::max(count(inputs), 2), inputs.front());
    for (int number = 1; !inputs.empty(); ++number) {
      const int width = count(inputs) > 2 && draft.parts.gate("and", 3) ? 3 : 2;
      StageDraft::Connections connections;
      for (int i = 0; i < width; ++i)
        connections.push_back({"in" + std::to_string(i), inputs[i]});
      inputs.erase(inputs.begin(), inputs.begin() + width);
      const std::string name = "g" + std::to_string(number);
      connections.push_back({"out", inputs.empty() ? out : draft.newNet(out + "_" + name)});
      if (!inputs.empty())
        inputs.insert(inputs.begin(), connections.back().net);
      draft.addUnit(name, *draft.parts.gate("and", width), connections);
    }
  }

  /// A ramp rises on a current from V0. Without it, it sinks to just under the measured output and
  /// waits there, so a charged output is not pulled down at the start.
  void holdRamps() {
    std::string source;
    const std::string gated = draft.newNet("v0_run");
    for (Block &block : draft.circuit.blocks)
      for (Component &component : block.components)
        if (block.kind == BlockKind::Ramp && block.name.ends_with("_rise") &&
            component.name.starts_with("charge_v0"))
          for (Component::Connection &connection : component.connections)
            if (connection.terminal == "a")
              source = std::exchange(connection.net, gated);
    if (source.empty())
      return;
    const Part &selector = draft.parts.multiplexer(2);
    StageDraft::Connections connections;
    for (const std::string &terminal : terminalsOf(selector))
      connections.push_back({terminal, terminal == "in1"    ? source
                                       : terminal == "sel0" ? draft.run
                                       : terminal == "out"  ? gated
                                                            : ground});
    draft.open(gated, BlockKind::Selector, "V0 for the ramps, while run");
    draft.addUnit("mux1", selector, connections);
  }

  StageDraft &draft;
  Diagnostics &diagnostics;
  const Board &board;
  const PreferredValues series;
  const Part &comparator;
  const std::string ground;
  const double v0;
};

} // namespace

void addSupervisor(StageDraft &draft, Diagnostics &diagnostics) {
  Supervisor(draft, diagnostics).run();
}

} // namespace empcc
