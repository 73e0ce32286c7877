#include "passes/circuit/Hold.h"

#include "math/PreferredValues.h"

#include <algorithm>

namespace empcc {
namespace {

/// In amperes: 5 V across the 100 gigohms of a clean board.
constexpr double boardLeakage = 50e-12;
/// Below it, stray capacitance would set the value.
constexpr double leastCapacitance = 100e-12;
/// Keeps the capacitor off the output of the op-amp that charges it, which would ring.
constexpr Interval seriesResistance{33, 330};
constexpr double mostResistance = 5e3;

} // namespace

HoldDesign designHold(const Specification &spec, int control) {
  const Part &holdSwitch = *spec.parts.holdSwitch;
  const double window = spec.windowOf(control).width();
  const double time = std::min(clockShare * spec.period, 0.8 * settlingTime);
  // Injected charge is only an offset, so it yields to acquiring in time.
  const double forCharge =
      std::max(leastCapacitance,
               std::min(holdSwitch.figure(PartFigure::ChargeInjection) / (holdInjection * window),
                        time / 10 / seriesResistance.lower));
  const auto forDroop = [&](const Part &opAmp) {
    const double leak = opAmp.figure(PartFigure::BiasCurrent) +
                        holdSwitch.figure(PartFigure::Leakage) + boardLeakage;
    return leak * (1 - clockShare) * spec.period / (allowance::droop * window);
  };

  HoldDesign hold{spec.parts.opAmp};
  if (forDroop(*hold.opAmp) > 2 * forCharge)
    hold.opAmp = spec.parts.lowBiasOpAmp;
  const PreferredValues series(std::min(spec.board.capacitors.valuesPerDecade, 12));
  const double least = std::max(forCharge, forDroop(*hold.opAmp));
  hold.capacitance = series.at(series.indexBelow(std::log(0.999 * least)) + 1);

  // An op-amp is itself late, so it gets a far shorter time constant than a level.
  const double load = hold.capacitance + holdSwitch.figure(PartFigure::OnCapacitance) +
                      spec.parts.multiplexer(4).figure(PartFigure::OnCapacitance);
  hold.resistance = std::clamp(time / 25 / load, seriesResistance.lower, seriesResistance.upper);
  hold.levelLoad = load;
  hold.levelResistance = std::min(time / 6 / load - hold.resistance, mostResistance);

  // Slow enough to ignore the first stage's moving while the inverted clock is still high.
  const double forBias = allowance::target * window / hold.opAmp->figure(PartFigure::BiasCurrent);
  hold.secondResistance =
      std::max(hold.resistance, std::min({spec.period / 20 / load, forBias, mostResistance}));
  return hold;
}

} // namespace empcc
