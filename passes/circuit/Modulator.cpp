// An integrator rises to the top of the ramp. There a comparator closes a switch across its
// capacitor, and moves its own threshold to just above the start, so it lets go when the ramp is
// back. Any triangle from a duty of 0 to one of 1 gives exact pulses, however slow its fall. But
// this one also rests at its start, so it starts higher by that share of the period.

#include "passes/circuit/Modulator.h"

#include "ir/Circuit.h"
#include "ir/Format.h"

#include <algorithm>

namespace empcc {
namespace {

constexpr double levelResistance = 500;
/// The share of the ramp's height above its start at which the reset ends.
constexpr double releaseShare = 0.2;
/// How far the circuit may take a duty past one of its bounds.
constexpr double boundMargin = 0.01;

class Modulator {
public:
  explicit Modulator(PlanBuilder &plan) : plan(plan), spec(plan.spec), first(plan.size()) {
    // The ramp has the scale of the first duty if it can, so that their comparator needs no fans.
    const double supply = spec.board.supply;
    const double highest = std::min(spec.inputRange(*spec.parts.wideComparator).upper, spec.v0);
    scale = {0.2 * highest, 0.2 * highest};
    const auto duty = std::ranges::find(spec.problem.controls, true, &Control::duty);
    if (duty == spec.problem.controls.end())
      return;
    const Scale pin = spec.scaleOf(static_cast<int>(duty - spec.problem.controls.begin()));
    if (pin.gain >= 0.1 * supply && pin.offset >= 0.05 * supply &&
        pin.offset + pin.gain <= 0.9 * highest)
      scale = pin;
  }

  std::vector<NodeId> run(std::span<const NodeId> held) {
    const NodeId ramp = oscillator();
    const NodeId tick = level("clock_level", 1 - clockShare, 2);
    std::vector<NodeId> outputs{onPort(clockNet, compare(ramp, tick, "clock"))};
    for (const Port &port : boardPorts(spec.problem))
      if (port.kind == Port::Kind::Pwm) {
        const int control = spec.board.drives[port.index].control;
        outputs.push_back(onPort(port.net, drivable(control, held[control], ramp, port.net)));
      }
    for (NodeId node = first; node < plan.size(); ++node)
      plan.edit(node).group = Node::Group::Modulator;
    return outputs;
  }

private:
  double tolerance() const { return allowance::level * scale.gain; }

  NodeId level(const std::string &name, double duty, double looseness = 1) {
    return plan.level(name, scale.offset + scale.gain * duty, looseness * tolerance(),
                      levelResistance);
  }

  NodeId compare(NodeId a, NodeId b, const std::string &name) {
    return plan.compare(a, b, name, plan[a].name + " > " + plan[b].name, tolerance());
  }

  NodeId onPort(std::string_view net, NodeId node) {
    plan.edit(node).port = net;
    return node;
  }

  /// It drives the reset switch and at least three comparators. If it rang with those, short pulses
  /// would end at the wrong time.
  const Part &rampAmplifier() const {
    const PartChoice &parts = spec.parts;
    const double load = parts.holdSwitch->figure(PartFigure::OnCapacitance) +
                        3 * parts.wideComparator->figure(PartFigure::InputCapacitance);
    const auto drives = [&](const Part *part) {
      return part->figure(PartFigure::CapacitiveLoad, INFINITY) >= load;
    };
    return spec.period > 10 * slowestBipolarFilter ||
                   (!drives(parts.opAmp) && drives(parts.lowBiasOpAmp))
               ? *parts.lowBiasOpAmp
               : *parts.opAmp;
  }

  NodeId oscillator() {
    const Part &opAmp = rampAmplifier(), &comparator = *spec.parts.wideComparator;
    // From a comparator's input to the switch; it passes at the top, and again at the bottom.
    const double reaction =
        comparator.figure(PartFigure::Delay) + spec.parts.holdSwitch->figure(PartFigure::Delay);
    const double late = std::min(reaction / spec.period, clockShare / 2);
    // In shares of the period.
    const double fall =
        std::min(scale.gain / opAmp.figure(PartFigure::SlewRate) / spec.period, clockShare);
    const double rest = std::max(late - releaseShare * fall, 0.0);

    const double start = scale.offset + scale.gain * rest;
    shape::Sawtooth sawtooth{Plan::ground, spec.parts.holdSwitch, start,
                             spec.period * (1 - fall / (1 - rest)) * start / scale.gain};
    Node node{sawtooth, "ramp",
              "rises from " + formatQuantity(scale.offset, "V") + " to " +
                  formatQuantity(scale.offset + scale.gain, "V") + " in " +
                  formatQuantity(spec.period, "s", 4)};
    node.part = &opAmp;
    node.range = {start, scale.offset + scale.gain};
    const NodeId ramp = plan.append(std::move(node));

    // The comparator and its threshold read each other, so the loop is closed afterwards.
    const std::array ends{level("ramp_top", 1 - late),
                          level("ramp_release", rest + releaseShare, 10)};
    const NodeId threshold =
        plan.multiplexer(ends, {&Plan::clock, 1}, "ramp_limit", "where the ramp turns");
    const NodeId reset = compare(ramp, threshold, "ramp_reset");
    std::ranges::replace(std::get<shape::Multiplexer>(plan.edit(threshold).shape).inputs,
                         Plan::clock, reset);
    std::get<shape::Sawtooth>(plan.edit(ramp).shape).reset = reset;
    return ramp;
  }

  /// The pulses, but none that is too short for the driver, and each with the gap that it needs.
  NodeId drivable(int control, NodeId duty, NodeId ramp, const std::string &name) {
    const Dynamics &dynamics = spec.board.dynamics;
    const double shortest = dynamics.shortestPulse / spec.period;
    const double longest = 1 - dynamics.shortestGap / spec.period;
    // Only a guard takes a duty past its bounds.
    Interval reach = spec.problem.controls[control].bounds;
    for (const Limit &limit : dynamics.limits)
      for (const Guard &guard : limit.guards)
        if (guard.control == control)
          (guard.upper ? reach.lower : reach.upper) = guard.upper ? 0 : 1;
    const bool skips = shortest > 0 && reach.lower < shortest + boundMargin;
    const bool cuts = longest < 1 && reach.upper > longest - boundMargin;
    if (!skips && !cuts)
      return pulses(control, duty, ramp, name);

    std::vector<NodeId> conditions{pulses(control, duty, ramp, name + "_raw")};
    if (const Scale pin = spec.scaleOf(control); skips) {
      const NodeId least = plan.level(name + "_shortest", pin.offset + pin.gain * shortest,
                                      allowance::level * std::abs(pin.gain), levelResistance);
      conditions.push_back(pin.gain > 0 ? compare(duty, least, name + "_wide")
                                        : compare(least, duty, name + "_wide"));
    }
    if (cuts)
      conditions.push_back(compare(level(name + "_longest", longest), ramp, name + "_early"));
    const NodeId firstGate = plan.size();
    if (!spec.parts.gate("and", count(conditions)))
      conditions = {plan.gate(*spec.parts.gate("and", 2), {conditions[0], conditions[1]}, name),
                    conditions[2]};
    const NodeId result = plan.gate(*spec.parts.gate("and", count(conditions)), conditions, name);
    plan.edit(firstGate).equation = "only pulses that the driver can follow";
    return result;
  }

  /// High while the duty is above the ramp.
  NodeId pulses(int control, NodeId duty, NodeId ramp, const std::string &name) {
    const Scale pin = spec.scaleOf(control);
    if (pin.gain == scale.gain && pin.offset == scale.offset)
      return compare(duty, ramp, name);
    SumRequest node{name, spec.problem.controls[control].name + " > ramp"};
    node.sum = {{{duty, 1 / pin.gain}, {ramp, -1 / scale.gain}},
                scale.offset / scale.gain - pin.offset / pin.gain};
    node.accuracy.tolerance = allowance::level;
    node.accuracy.samples = {{pin.offset, scale.offset},
                             {pin.offset + pin.gain, scale.offset + scale.gain}};
    return plan.comparator(std::move(node), *spec.parts.wideComparator);
  }

  PlanBuilder &plan;
  const Specification &spec;
  NodeId first;
  /// From a duty to the ramp's volts.
  Scale scale;
};

} // namespace

std::vector<NodeId> addModulator(PlanBuilder &plan, std::span<const NodeId> held) {
  return Modulator(plan).run(held);
}

} // namespace empcc
