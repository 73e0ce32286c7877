#pragma once

#include "ir/Policy.h"
#include "passes/dynamics/Barrier.h"

namespace empcc::sizing {

/// Nothing if no control or state enters the limited signal.
std::optional<Task> taskOf(const Problem &problem, const Policy &policy, const Limit &limit,
                           std::span<const Corner> corners);

/// The most by which the sensors and the circuit can misplace a level, in its unit, when it is read
/// as `row` over the readings.
double sensingError(const Task &task, const Barrier::Level &level, Row row);

/// The most by which the circuit's fixed voltage can move a control that is near 0.
double driveError(const Problem &problem, int control);

} // namespace empcc::sizing
