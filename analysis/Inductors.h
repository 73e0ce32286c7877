#pragma once

#include "ir/Problem.h"

namespace empcc {

/// The inductance whose current a state is: that of the netlist; else the parameter in henries that
/// the state's derivative is inversely proportional to.
std::optional<FormulaId> inductanceOf(const Plant &plant, int state);

/// For each state, 1 or -1 if it is an inductor's current whose slope at rest rises or falls as the
/// switch closes, and else 0. Their sum with these signs is the switch's current.
Vector carriedCurrents(const System &system, int bit);

inline bool sensesCurrent(const Sensor &sensor) { return sensor.unit == "A"; }

/// For each state, 1 if it is an inductor's current that a current sensor reads, and else 0.
Vector sensedCurrents(const Problem &problem);

} // namespace empcc
