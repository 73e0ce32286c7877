#pragma once

#include "ir/Policy.h"
#include "passes/dynamics/Barrier.h"

namespace empcc::sizing {

/// Nothing if no control or state enters the limited signal.
std::optional<Task> taskOf(const Problem &problem, const Policy &policy, const Limit &limit,
                           std::span<const Corner> corners);

/// What the block that compares the pins with a constant adds to their errors.
struct BlockError {
  /// Of each pin's volts, in tolerances of a resistor. Each of its two fans has a ratio of two.
  double resistors = 0;
  /// Rounding and offsets, as a share of the signal's width.
  double share = 0;
};
/// A guard's fans pass much of their inputs, so their ratios matter less. A trim's pass little, but
/// it is rounded finely and has the best op-amp.
inline constexpr BlockError guardError{3, 0.002}, trimError{4, 0.0005};

/// The most by which the sensors and the circuit can misplace a level, in its unit, when it is read
/// as `row` over the readings.
double sensingError(const Task &task, const Barrier::Level &level, Row row, BlockError block);

/// The most by which the circuit's fixed voltage and its divider can move a control that is near 0.
double driveError(const Problem &problem, int control);

} // namespace empcc::sizing
