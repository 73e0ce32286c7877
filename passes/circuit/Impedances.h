#pragma once

#include "ir/Plan.h"

namespace empcc {

/// Of the resistors that go with a capacitor: it is about 1 nF unless they would be extreme.
Interval filterResistance(double time, const Part &opAmp);

/// Of a tracker's fan 0, so that each of its resistors can be bought.
double mostChargingResistance(const shape::Tracker &tracker);

/// `range`, raised until pins that put `volts` on an input of `part` drive no more into it than its
/// clamp takes while the board is off.
Interval withClampKept(Interval range, double volts, const Part &part);

/// The most that a node puts on a board that is off: 0 unless it is a sensed pin.
double liveVolts(const Plan &plan, NodeId id);

/// For each node that has fans, the resistance that each should have, its branches in parallel:
/// low enough to be quick, and high enough for the nodes that it loads.
std::vector<Interval> fanResistances(const Plan &plan);

} // namespace empcc
