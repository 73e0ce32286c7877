#include "passes/circuit/CheckCircuit.h"

#include "analysis/SourceDomain.h"
#include "analysis/circuit/Budget.h"
#include "ir/Format.h"
#include "passes/circuit/Specification.h"

#include <algorithm>

namespace empcc {
namespace {

/// The share of the period by which an output may be late before the loop feels it.
constexpr double tolerableDelay = 0.25;
/// The share of its range by which an output may be off, as the root of the sum of squares.
constexpr double tolerableError = 0.2;
/// The share of its target by which an integrator's set point may be off, likewise.
constexpr double tolerableSetPoint = 0.01;
/// One cause tends to upset many nodes; the first few tell it.
constexpr int mostNodeWarnings = 3;

std::string span(Interval range, std::string_view unit) {
  return formatQuantity(range.lower, unit) + " to " + formatQuantity(range.upper, unit);
}

Interval ordered(double a, double b) { return {std::min(a, b), std::max(a, b)}; }

class Checker {
public:
  Checker(const Module &module, const Budget &budget, Diagnostics &diagnostics)
      : module(module), problem(module.problem), board(*problem.board), budget(budget),
        diagnostics(diagnostics), place(board.declared ? board.location : problem.location) {}

  void run() {
    const bool drivesFit = checkDrives(), nodesFit = checkNodes();
    checkInputs();
    if (drivesFit && nodesFit) {
      checkErrors();
      checkSetPoints();
    }
    if (problem.system)
      checkDelay(problem.system->period);
  }

private:
  bool checkDrives() {
    const std::vector<Interval> ranges = controlRanges(problem, *module.policy);
    bool fit = true;
    for (const Port &port : module.circuit->ports) {
      const auto node = std::ranges::find(budget.nodes, port.net, &NodeRange::net);
      if (port.kind != Port::Kind::Driven || node == budget.nodes.end())
        continue;
      const Drive &drive = board.drives[port.index];
      const Control &control = problem.controls[drive.control];
      const auto [gain, offset] = *drive.scale;
      const Interval range = ranges[drive.control], limits = node->limits;
      const Interval volts = ordered(gain * range.lower + offset, gain * range.upper + offset);
      if (volts.lower >= limits.lower && volts.upper <= limits.upper)
        continue;
      fit = false;
      const Interval reach =
          ordered((limits.lower - offset) / gain, (limits.upper - offset) / gain);
      diagnostics
          .warning(Warning::PinRange, drive.location,
                   "'" + control.name + "' needs " + span(volts, "V") + " on its pin, but the " +
                       node->part + " reaches only " + span(limits, "V"))
          .help("the range that fits is " + span(reach, control.unit) +
                ": change the pin's gain and offset, or leave both out to have them fitted");
    }
    return fit;
  }

  bool checkNodes() {
    int warnings = 0;
    for (const NodeRange &node : budget.nodes) {
      const std::string unit = "'" + node.unit + "' (" + node.part + ")";
      if (!node.fitsVoltage() && ++warnings <= mostNodeWarnings)
        diagnostics
            .warning(Warning::NodeRange, place,
                     "over the domain '" + node.net + "' spans " + span(node.volts, "V") +
                         ", but the range that fits the " +
                         (node.role == NodeRange::Role::Input ? "inputs" : "output") + " of " +
                         unit + " is " + span(node.limits, "V"))
            .help("narrow the domain, change the gains and offsets of the pins, or 'use' a part "
                  "that reaches nearer to the rails");
      if (node.backCurrent > 0 && ++warnings <= mostNodeWarnings)
        diagnostics
            .warning(Warning::NodeCurrent, place,
                     "up to " + formatQuantity(node.backCurrent, "A") + " would flow into " + unit +
                         ", which can only give current")
            .help("'use' a reference of a higher voltage, or load it with " +
                  formatQuantity(node.volts.upper / node.backCurrent / 2, "Ohm", 2) + " to ground");
      if (node.current > node.currentLimit && ++warnings <= mostNodeWarnings)
        diagnostics
            .warning(Warning::NodeCurrent, place,
                     "the resistors on '" + node.net + "' draw up to " +
                         formatQuantity(node.current, "A") + ", but " + unit + " gives " +
                         formatQuantity(node.currentLimit, "A"))
            .help("'use' a part with more output current");
    }
    return warnings == 0;
  }

  /// The worst of each kind tells what to do.
  void checkInputs() {
    const auto worstBy = [&](double InputStress::*found, double InputStress::*limit) {
      const InputStress *worst = nullptr;
      for (const InputStress &stress : budget.inputs)
        if (stress.*found > stress.*limit &&
            (!worst || stress.*found / stress.*limit > worst->*found / worst->*limit))
          worst = &stress;
      return worst;
    };
    if (const InputStress *stress =
            worstBy(&InputStress::differential, &InputStress::differentialLimit))
      diagnostics
          .warning(Warning::DifferentialInput, place,
                   std::string(stress->isAtPowerUp ? "at power-up" : "over the domain") +
                       " the inputs of '" + stress->unit + "' (" + stress->part + ") are up to " +
                       formatQuantity(stress->differential, "V") + " apart, and it allows " +
                       formatQuantity(stress->differentialLimit, "V"))
          .help("'use' a part that allows more, or give the sensed pins less gain");
    if (const InputStress *stress = worstBy(&InputStress::clampCurrent, &InputStress::clampLimit)) {
      const Sensor &sensor = board.sensors[stress->livePin];
      const std::string amount = std::isinf(stress->clampCurrent)
                                     ? "a current that no resistor limits"
                                     : "up to " + formatQuantity(stress->clampCurrent, "A");
      diagnostics
          .warning(Warning::ClampCurrent, sensor.location,
                   "while the board has no supply, a live '" + sensor.name + "' drives " + amount +
                       " into an input of '" + stress->unit + "' (" + stress->part +
                       "), which allows " + formatQuantity(stress->clampLimit, "A"))
          .help("put a resistor before the pin and declare it ('source 1kOhm'), give the pin less "
                "gain, or power the board first");
    }
  }

  void checkSetPoints() {
    for (const SetPoint &point : budget.setPoints)
      if (const Target &target = problem.system->targets[point.target];
          target.value != 0 && point.rss > tolerableSetPoint * std::abs(target.value))
        diagnostics
            .warning(Warning::CircuitError, target.location,
                     "with its parts' tolerances, the circuit holds '" + target.name + "' up to " +
                         formatQuantity(point.rss, target.unit) + " from its target (RSS); '" +
                         point.largest + "' matters most")
            .help(point.largest == supplyNet
                      ? "'use' a reference, so that the target does not follow the supply"
                      : "take tighter parts, or give its pin more gain");
  }

  void checkErrors() {
    for (int pin = 0; pin < count(budget.outputs); ++pin) {
      const OutputBudget &output = budget.outputs[pin];
      const ErrorFigures &figures = output.overDomain;
      const auto isOff = [&](double error) {
        return "'" + output.control + "' is up to " + formatNumber(100 * error, 3) +
               " % of its range from the law";
      };
      const double rounding = figures.worstBySource[static_cast<int>(ErrorSource::Rounding)];
      if (rounding > allowance::total)
        diagnostics
            .warning(Warning::CircuitError, board.drives[pin].location,
                     "even with nominal values, " + isOff(rounding))
            .help("take a finer series ('resistors E192'), or narrow the domain so that the law is "
                  "less steep across it");
      else if (figures.rss > tolerableError)
        diagnostics
            .warning(Warning::CircuitError, board.drives[pin].location,
                     "with its parts' tolerances, " + isOff(figures.rss) + " (RSS); '" +
                         figures.largest.front().name + "' matters most")
            .help("take tighter parts, give the sensed pins more gain, or narrow the domain; "
                  "--emit=stats lists the errors");
    }
  }

  void checkDelay(double period) {
    const Delay &delay = budget.delay;
    const std::string ofPeriod = " the period of " + formatQuantity(period, "s");
    if (delay.seconds > tolerableDelay * period)
      diagnostics
          .warning(Warning::CircuitDelay, place,
                   "the circuit takes " + formatQuantity(delay.seconds, "s") +
                       " to settle, more than a quarter of" + ofPeriod + "; the slowest part is '" +
                       delay.slowestUnit + "' (" + delay.slowestPart + ", " +
                       formatQuantity(delay.slowestSeconds, "s") + ")")
          .help("'use' a faster part in its place, or sample no faster than every " +
                formatQuantity(delay.seconds / tolerableDelay, "s", 2));
    else if (delay.acquisition > clockShare * period)
      diagnostics
          .warning(Warning::CircuitDelay, place,
                   "'" + delay.slowestHold + "' takes " + formatQuantity(delay.acquisition, "s") +
                       " to acquire, but clk is high for only a tenth of" + ofPeriod)
          .help("'use' a faster switch, give the output pin more gain so that its hold needs less "
                "capacitance, or sample no faster than every " +
                formatQuantity(delay.acquisition / clockShare, "s", 2));
  }

  const Module &module;
  const Problem &problem;
  const Board &board;
  const Budget &budget;
  Diagnostics &diagnostics;
  Location place;
};

} // namespace

bool checkCircuit(Module &module, PassContext &context) {
  // The time that tolerances take grows with the square of the size.
  constexpr int mostResistors = 300;
  const bool isSmall = countParts(*module.circuit).resistors <= mostResistors;
  const std::optional<Budget> budget = analyseBudget(
      module, context.diagnostics, isSmall ? BudgetDepth::Full : BudgetDepth::Nominal);
  if (!budget)
    return false;
  Checker(module, *budget, context.diagnostics).run();
  for (Port &port : module.circuit->ports)
    if (port.kind == Port::Kind::Sensed) {
      port.inputResistance = budget->pins[port.index].inputResistance;
      port.sourceTolerance = budget->pins[port.index].sourceTolerance;
    }
  if (Dynamics &dynamics = module.problem.board->dynamics; !dynamics.holds)
    dynamics.lag = budget->delay.seconds / settlingLags;
  context.counters.emplace_back("nodes checked", count(budget->nodes));
  return true;
}

} // namespace empcc
