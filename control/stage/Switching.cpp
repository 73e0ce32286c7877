#include "control/stage/Switching.h"

#include <algorithm>

namespace empcc {
namespace {

using enum PartFigure;

// What data sheets seldom give, as is usual for a trench MOSFET.
constexpr double innerGateResistance = 1, bodyDiodeDrop = 0.8, plateauAboveThreshold = 1.2;
/// The share of the gate's charge that passes while the drain's voltage or current moves.
constexpr double switchingShare = 0.3;
/// The on-resistance at 100 C, against that at 25 C.
constexpr double hotResistance = 1.5;
/// The bootstrap capacitor may sit this far under its full voltage, behind a diode of this
/// resistance if the driver has none.
constexpr double bootstrapSag = 0.5, outerDiodeResistance = 1;

} // namespace

GateDrive::GateDrive(const Part &mosfet, const Part &driver, double boardSupply)
    : mosfet(mosfet), driver(driver), voltage(driver.figure(OwnSupply, boardSupply)) {
  for (const double ohms : {2.2, 1.0}) {
    resistor = ohms;
    if (clearance() > driver.figure(DeadTime) / 2)
      break;
  }
}

double GateDrive::charge() const {
  return mosfet.figure(GateCharge) * voltage / mosfet.figure(GateVoltage);
}

double GateDrive::clearance() const {
  const double capacitance = charge() / voltage, outside = resistor + innerGateResistance;
  const double threshold = mosfet.figure(ThresholdVoltage);
  return driver.figure(DeadTime) -
         (driver.figure(PullDown) + outside) * capacitance * std::log(voltage / threshold) -
         (driver.figure(PullUp) + outside) * capacitance * std::log(1 - threshold / voltage);
}

double GateDrive::shortestPulse() const {
  return std::max(driver.figure(ShortestPulse), driver.figure(DeadTime));
}

double GateDrive::refillTime() const {
  const double resistance = driver.figure(BootstrapResistance, outerDiodeResistance);
  return std::max(shortestPulse(), driver.figure(DeadTime) + charge() * resistance / bootstrapSag);
}

// The switch that carries the current from drain to source turns on and off against the whole rail,
// and takes the charge of both drains and of the other's diode. That diode conducts in the dead
// times.
GateDrive::Losses GateDrive::losses(const HalfBridge &bridge, const StageEnvelope &envelope,
                                    const OperatingPoint &point, const System &system,
                                    double heat) const {
  const auto inwards = [&](int element) {
    return (system.plant.netlist[element].to == bridge.middle ? 1 : -1) *
           point.meanCurrent[element];
  };
  const double current = inwards(bridge.top) + inwards(bridge.bottom), size = std::abs(current);
  const double rail = envelope.voltageAt(point, bridge.rail);
  const double plateau =
      std::min(mosfet.figure(ThresholdVoltage) + plateauAboveThreshold, 0.9 * voltage);
  const double outside = resistor + innerGateResistance;
  const double edges = switchingShare * mosfet.figure(GateCharge) *
                       ((driver.figure(PullUp) + outside) / (voltage - plateau) +
                        (driver.figure(PullDown) + outside) / plateau);
  const double hard =
      rail *
      (size * edges / 2 + mosfet.figure(OutputCapacitance) * rail + mosfet.figure(RecoveryCharge)) /
      system.period;
  const double soft = 2 * driver.figure(DeadTime) * bodyDiodeDrop * size / system.period;
  const auto conduction = [&](int element) {
    return heat * mosfet.figure(OnResistance) * std::pow(point.rmsCurrent[element], 2);
  };
  return {conduction(bridge.top) + (current > 0 ? hard : soft),
          conduction(bridge.bottom) + (current > 0 ? soft : hard)};
}

GateDrive::Losses GateDrive::worstLosses(const HalfBridge &bridge, const StageEnvelope &envelope,
                                         const System &system) const {
  Losses worst;
  for (const OperatingPoint &point : envelope.fullLoad) {
    const auto [top, bottom] = losses(bridge, envelope, point, system, hotResistance);
    worst = {std::max(worst.top, top), std::max(worst.bottom, bottom)};
  }
  return worst;
}

} // namespace empcc
