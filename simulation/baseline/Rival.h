#pragma once

#include "control/Compensator.h"
#include "simulation/Controller.h"

namespace empcc {

/// A classical controller for a converter with one switch and one target. From the error
/// e = target - measured, its compensator C and the switch's current i, it demands the duty
///
///     d = C(s) e - i / slope,
///
/// and the switch is closed while that is above a sawtooth from 0 to 1. Voltage mode has no i and a
/// type-III compensator. Peak current mode has a type II, and a latch that only the clock sets.
///
/// It has no hold, and its integral stops while the duty is at a bound. All else it takes from the
/// program: the sensors with their noise, the lag, the driver, the soft start and the limits'
/// guards.
struct Rival {
  RivalKind kind = RivalKind::TypeThree;
  Compensator compensator;
  /// An affine row over `System::signalNames`; zero if the plant has no such current.
  Vector current;
  /// In amperes for each period: the current's steepest fall, which is the compensating ramp, and
  /// its steepest rise.
  double slope = 0, rise = 0;
  /// Whether it has the guards of the program's limits.
  bool isGuarded = true;
};

/// "type III", "current mode".
std::string_view nameOf(RivalKind kind);

/// Whether the plant is continuous, with one switch as its only input, and has one target.
bool admitsRivals(const Problem &problem);

struct RivalController {
  Controller controller;
  /// The duty before its bounds and the guards, as an affine row over the sources.
  Vector demand;
  Interval duty;
};

/// The module's dynamics must be sized.
RivalController rivalController(const Module &module, const Rival &rival);
ControllerSource rivalSource(const Module &module, const Rival &rival);

} // namespace empcc
