#pragma once

#include "ir/Problem.h"

namespace empcc {

/// The readings of a problem that has a board: [parameters; sensors; ramps; integrators]. A sensor
/// often has the name of a parameter, and so is "sensed.vo" here.
std::vector<std::string> readingNames(const Problem &problem);

/// The controls, and then the readings.
std::vector<std::string> slackNames(const Problem &problem);

/// `Board::sourceNames` with the recursion's memory in the place of the filters.
std::vector<std::string> recursionSourceNames(const Problem &problem);

/// False for a ramp that is mirrored: one whose goal is below 0 in the middle of the domain.
bool rises(const Ramp &ramp, const Problem &problem);

/// Whether `size-dynamics` has nothing left to choose.
bool isSized(const Dynamics &dynamics);
/// The same; true without a board.
bool isSized(const Problem &problem);

} // namespace empcc
