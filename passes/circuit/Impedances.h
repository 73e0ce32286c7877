#pragma once

#include "ir/Plan.h"

namespace empcc {

/// Of the resistors that go with a capacitor: it is about 1 nF unless they would be extreme.
Interval filterResistance(double time, const Part &opAmp);

/// For each node that has fans, the resistance that each should have, its branches in parallel:
/// low enough to be quick, and high enough for the nodes that it loads.
std::vector<Interval> fanResistances(const Plan &plan);

} // namespace empcc
