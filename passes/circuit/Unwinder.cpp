// Two adders give the excess and the slack, and the lower rail of each takes its positive part.
// With a hold, a switch passes the slack to the integrator only while the clock is high.

#include "passes/circuit/Unwinder.h"

#include "ir/Format.h"

namespace empcc {
namespace {

/// The slack's adder spans the largest error this many times, so that it can always outweigh it. A
/// wider span would add to what its lower rail takes off the limit.
constexpr double spanOfErrors = 1.25;
/// As a share of the supply.
constexpr double slackAllowance = 1e-3;
/// The integrator makes up for half of that rail, whose figure is only typical, and for no more
/// than this share of the error's range: what it makes up for in vain raises the limit.
constexpr double mostMadeUp = 1e-3;

/// The voltages of the terms where the sum is 0, with each term in turn at either end of its range.
Matrix samplesAtZero(const PlanBuilder &plan, const Sum &sum) {
  Vector middle;
  int strongest = 0;
  const auto reachOf = [&](int j) {
    return std::abs(sum.terms[j].gain) * plan[sum.terms[j].node].range.width();
  };
  for (int j = 0; j < count(sum.terms); ++j) {
    middle.push_back(plan[sum.terms[j].node].range.centre());
    strongest = reachOf(j) > reachOf(strongest) ? j : strongest;
  }
  Matrix samples(0, count(middle));
  for (int j = 0; j < count(middle); ++j)
    for (const double end :
         {plan[sum.terms[j].node].range.lower, plan[sum.terms[j].node].range.upper}) {
      Vector volts = middle;
      volts[j] = end;
      double value = sum.constant;
      for (int k = 0; k < count(volts); ++k)
        value += sum.terms[k].gain * volts[k];
      if (j != strongest)
        volts[strongest] -= value / sum.terms[strongest].gain;
      samples.appendRow(volts);
    }
  return samples;
}

} // namespace

void addUnwinder(PlanBuilder &plan, const Signals &signals, int index,
                 std::span<const NodeId> controls) {
  const Specification &spec = plan.spec;
  const Integrator &trim = spec.board.dynamics.integrators[index];
  const Part &opAmp = *spec.parts.lowBiasOpAmp;
  const Interval rails = spec.rails(opAmp);
  const Interval errors = rangeOver(spec.reading(trim.error), spec.domain);
  const double largestError = std::max(errors.upper, trim.range.width());
  // In volts for each unit of the error.
  const double gain = rails.width() / (spanOfErrors * largestError);
  const double tolerance = slackAllowance * spec.board.supply;
  const std::string name = plainIdentifier(trim.name);
  const auto sumOf = [&](Row readings) {
    return signals.plainSumOf(scaled(spec.reading(readings), gain), tolerance / 10);
  };
  const auto positivePart = [&](const Sum &sum, const std::string &role, std::string equation) {
    const shape::Adder adder{{sum,
                              plan.layOut(sum, opAmp),
                              {.tolerance = tolerance, .samples = samplesAtZero(plan, sum)}}};
    return plan.append({adder, name + role, std::move(equation), &opAmp, {}, rails});
  };

  const Row ofControls = trim.unwinding->ofControls;
  Sum slack = sumOf(trim.unwinding->slack);
  for (int k = 0; k < count(controls); ++k)
    if (const Scale scale = spec.scaleOf(k); ofControls[k] != 0) {
      slack.terms.push_back({controls[k], gain * ofControls[k] / scale.gain});
      slack.constant -= slack.terms.back().gain * scale.offset;
    }
  slack.terms.push_back(
      {positivePart(sumOf(trim.unwinding->excess), "_excess",
                    "how far " + trim.name + " is too high for so large an error"),
       1});
  slack.constant -= rails.lower;
  NodeId unwinder = positivePart(slack, "_slack", "that, plus how far its guard is from acting");
  const bool holds = spec.board.dynamics.holds;
  if (holds)
    unwinder = plan.multiplexer(std::array{Plan::ground, unwinder}, std::array{Plan::clock},
                                name + "_unwind", "lowers " + trim.name + " while clk is high");

  auto &integral = std::get<shape::Integral>(plan.edit(signals.integratorNode(index)).shape);
  integral.sum.constant +=
      integral.scale.gain * std::min(rails.lower / gain / 2, mostMadeUp * errors.width());
  Sum all = integral.sum;
  all.terms.push_back({unwinder, -integral.scale.gain / gain / (holds ? clockShare : 1)});
  integral.fans = plan.layOut(all, opAmp, PlanBuilder::Inputs::Integrated, integral.fans.noiseGain);
  integral.unwinder = unwinder;
}

} // namespace empcc
