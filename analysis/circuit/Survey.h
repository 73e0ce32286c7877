#pragma once

#include "analysis/circuit/Situations.h"

namespace empcc {

/// What the parts of a budget are found from.
struct Survey {
  const Situations &situations;
  const Network &network;
  /// Of the feasible part of the domain.
  std::vector<Vector> corners;
  std::vector<Crossing> crossings;
};

std::vector<NodeRange> findNodeRanges(const Survey &survey);
std::vector<InputStress> findInputStresses(const Survey &survey);
std::vector<PinLoad> findPinLoads(const Survey &survey, std::span<const NodeRange> nodes);
/// Fills the outputs and the set points, but for their names.
void findErrors(const Survey &survey, const Board &board, BudgetDepth depth, Budget &budget);
Delay findDelay(const Survey &survey);

} // namespace empcc
