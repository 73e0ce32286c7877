#pragma once

#include "control/stage/Bridges.h"
#include "control/stage/StageEnvelope.h"

namespace empcc {

/// The share of each rating that a part of the power stage may meet. What is left of a voltage is
/// for ringing; currents and powers are rated for a cold case.
namespace derating {
inline constexpr double voltage = 0.8, current = 0.6, power = 0.5, saturation = 0.8;
}

/// A MOSFET behind a driver, to first order, from their data sheets' figures.
struct GateDrive {
  GateDrive(const Part &mosfet, const Part &driver, double boardSupply);

  const Part &mosfet, &driver;
  /// The driver's supply.
  double voltage;
  /// In series with each gate: the largest of a few that leaves the dead time clear.
  double resistor = 0;

  /// That a gate takes in each period.
  double charge() const;
  /// How long both MOSFETs are off, their gates' delays included. Negative if they overlap.
  double clearance() const;
  /// The least that the driver passes on.
  double shortestPulse() const;
  /// For which the bottom switch's input must be on, to refill the bootstrap capacitor.
  double refillTime() const;
  double driverLoss(double period) const { return 2 * charge() * voltage / period; }

  struct Losses {
    double top = 0, bottom = 0;
  };
  /// `heat` multiplies the on-resistance.
  Losses losses(const HalfBridge &bridge, const StageEnvelope &envelope,
                const OperatingPoint &point, const System &system, double heat = 1) const;
  /// Of each, when hot, at any of the points of full load.
  Losses worstLosses(const HalfBridge &bridge, const StageEnvelope &envelope,
                     const System &system) const;
};

} // namespace empcc
