#include "passes/circuit/Impedances.h"

#include "analysis/circuit/Budget.h"
#include "passes/circuit/FanValues.h"

#include <algorithm>
#include <numbers>
#include <set>

namespace empcc {
namespace {

/// Of a comparator's fans. With the input capacitance it makes a lag of a few nanoseconds.
constexpr Interval comparatorResistance{1e3, 4e3};
/// The share of an output's current that the resistors on it may take.
constexpr double usableCurrent = 0.5;
/// Fans are raised by no more than this for the sake of a reference, which can be given followers.
constexpr double mostForReference = 2;
/// An integrator's fan is this many times the switch that unwinds it, if its capacitor stays as
/// large as this. The fan's standing current flows in that switch, and the drop lowers the limit.
constexpr double timesUnwindingSwitch = 2000, leastIntegratingCapacitor = 22e-12;

/// If `range` must rise to start at `least`, it keeps at least the ratio `width` between its ends.
Interval raisedTo(Interval range, double least, double width) {
  return least > range.lower ? Interval{least, std::max(range.upper, width * least)} : range;
}

Interval integralResistance(const Plan &plan, const Node &node) {
  const auto &integral = *node.as<shape::Integral>();
  const double time = integral.time / integral.fans.noiseGain;
  const Interval usual = filterResistance(time, *node.part);
  const Node &unwinder = plan[integral.unwinder];
  if (!unwinder.is<shape::Multiplexer>())
    return usual;
  const double least =
      std::min(timesUnwindingSwitch * unwinder.part->figure(PartFigure::OnResistance),
               time / leastIntegratingCapacitor / 2);
  return raisedTo(usual, least, 2);
}

/// As if nothing loaded its operands too much.
Interval nominalResistance(const Plan &plan, const Node &node) {
  const double noiseGain = node.weighted()->fans.noiseGain;
  if (const auto *level = node.as<shape::Level>())
    return {0.6 * level->resistance, level->resistance};
  if (const auto *buffer = node.as<shape::Buffer>())
    return {buffer->resistance, 2 * buffer->resistance};
  if (const auto *lowPass = node.as<shape::LowPass>())
    return filterResistance(lowPass->time / noiseGain, *node.part);
  if (node.is<shape::Integral>())
    return integralResistance(plan, node);
  if (const auto *tracker = node.as<shape::Tracker>()) {
    // Fan 1 is a third of what the capacitor sees at a limit. The charging current is far above
    // the op-amp's bias, and needs no more than a few megohms.
    const double overdrive = std::abs(tracker->overdrive);
    const double current = std::max(overdrive / mostChargingResistance(*tracker),
                                    30 * node.part->figure(PartFigure::BiasCurrent));
    const double middle =
        std::clamp(std::abs(tracker->slope) * tracker->lag / current / 3, 300.0, 3e3);
    return {middle / 1.3, middle * 1.3};
  }
  if (!node.is<shape::Adder>())
    return comparatorResistance;
  // The lag of the input capacitance must stay below the op-amp's own, or the adder rings.
  const double lag =
      noiseGain / (2 * std::numbers::pi * node.part->figure(PartFigure::GainBandwidth));
  const double upper =
      std::clamp(0.6 * lag / node.part->figure(PartFigure::InputCapacitance, 2e-12), 1e3, 4e3);
  return {upper / 3, upper};
}

/// The current that each node's readers would draw, in amperes.
Vector loadsOf(const Plan &plan) {
  Vector loads(plan.size());
  const double supply = plan[Plan::supply].range.upper;
  for (NodeId id = plan.size() - 1; id >= 0; --id)
    if (const Node &node = plan[id]; node.weighted() && !node.is<shape::Level>())
      for (int fan = node.is<shape::Tracker>() ? 1 : 0; fan < 2; ++fan)
        for (const auto &[operand, share] : node.weighted()->fans.branches[fan])
          if (operand != Fans::feedback)
            loads[operand] +=
                0.7 * supply * share * (1 - share) / nominalResistance(plan, node).centre();
  return loads;
}

/// What each node may have to charge through switches.
Vector capacitancesOf(const Plan &plan) {
  Vector capacitances(plan.size());
  for (NodeId id = plan.size() - 1; id >= 0; --id)
    if (const auto *hold = plan[id].as<shape::Hold>())
      capacitances[hold->input] +=
          hold->capacitance + hold->sampler->figure(PartFigure::OnCapacitance);
    else if (const auto *mux = plan[id].as<shape::Multiplexer>())
      for (const NodeId input : std::set(mux->inputs.begin(), mux->inputs.end()))
        capacitances[input] += capacitances[id] + plan[id].part->figure(PartFigure::OnCapacitance);
  return capacitances;
}

} // namespace

Interval filterResistance(double time, const Part &opAmp) {
  const double forBias = 1e-2 / opAmp.figure(PartFigure::BiasCurrent);
  const double middle = std::clamp(time / 1e-9, 1e3, std::clamp(forBias, 1e3, 5e4));
  return {middle / 2, middle * 2};
}

double mostChargingResistance(const shape::Tracker &tracker) {
  const double least = std::ranges::min(tracker.fans.branches[0], {}, &Fans::Branch::share).share;
  return std::min(8e5, 0.6 * largestResistance * least);
}

Interval withClampKept(Interval range, double volts, const Part &part) {
  constexpr double forRounding = 1.15, leastWidth = 1.6;
  const double least =
      forRounding * (volts - clampDrop) / part.figure(PartFigure::ClampCurrent, INFINITY);
  return raisedTo(range, least, leastWidth);
}

double liveVolts(const Plan &plan, NodeId id) {
  if (id <= Plan::clock || !plan[id].is<shape::Input>())
    return 0;
  return std::max(-plan[id].range.lower, plan[id].range.upper);
}

std::vector<Interval> fanResistances(const Plan &plan) {
  const Vector loads = loadsOf(plan), capacitances = capacitancesOf(plan);
  std::vector<Interval> resistances(plan.size());
  for (NodeId id = 0; id < plan.size(); ++id) {
    const Node &node = plan[id];
    if (!node.weighted())
      continue;
    const auto *level = node.as<shape::Level>();
    double overload = 1, leastShare = 1;
    for (const std::vector<Fans::Branch> &fan : node.weighted()->fans.branches)
      for (const auto &[operand, share] : fan) {
        leastShare = std::min(leastShare, share);
        if (operand == Fans::feedback || !plan[operand].part || level)
          continue;
        const double limit =
            usableCurrent * plan[operand].part->figure(PartFigure::OutputCurrent, 1);
        const double most = plan[operand].is<shape::Reference>() ? mostForReference : INFINITY;
        overload = std::max(overload, std::min(loads[operand] / limit, most));
      }
    const Interval nominal = nominalResistance(plan, node);
    double factor = std::min(overload, 0.9 * largestResistance * leastShare / nominal.upper);
    if (level && capacitances[id] > level->load)
      factor *= std::max(level->load / capacitances[id], 0.3);
    // Its resistance is needed to absorb its source, and to keep its resistors cool.
    if (node.is<shape::Buffer>())
      factor = std::max(factor, 1.0);
    resistances[id] = {factor * nominal.lower, factor * nominal.upper};
    for (const std::vector<Fans::Branch> &fan : node.weighted()->fans.branches) {
      double volts = 0;
      for (const auto &[operand, share] : fan)
        volts += share * liveVolts(plan, operand);
      if (node.part)
        resistances[id] = withClampKept(resistances[id], volts, *node.part);
    }
  }
  return resistances;
}

} // namespace empcc
