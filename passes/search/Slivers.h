#pragma once

#include "ir/Policy.h"

namespace empcc {

/// A policy for a number type that cannot resolve its thinnest regions. Rounding would take the
/// steep law of such a sliver far outside it, and in fixed point all laws would lose their digits
/// to it. So these regions are left to their neighbours, as cracks.
struct CoarsePolicy {
  /// Without the slivers, and without a lattice beside a partition that had one.
  Policy policy;
  /// For each rule.
  std::vector<std::vector<Region>> slivers;
};

/// `ranges` has the width of each control's values.
CoarsePolicy withoutSlivers(const Domain &domain, Policy policy, Row ranges);

} // namespace empcc
