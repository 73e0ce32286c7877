#pragma once

#include "ir/Policy.h"

namespace empcc {

/// For each control, what its errors are measured against: the distance between its bounds or, if
/// one is missing or far away, the span of its values on a sample of the regions. Each rule must
/// have regions.
Vector rangesOfControls(const Problem &problem, const Policy &policy);

/// How fast the laws of a policy move.
class Steepness {
public:
  Steepness(const Problem &problem, const Policy &policy, Vector ranges);

  /// In ranges of the control for each unit of the scaled coordinates.
  double of(int law, int control) const { return slopes[law] / ranges[control]; }
  /// That of the region's steepest law.
  double of(const Region &region, std::span<const int> controls) const;

private:
  Vector slopes, ranges;
};

} // namespace empcc
