#include "passes/search/Slivers.h"

#include "passes/search/SearchGraph.h"

namespace empcc {

CoarsePolicy withoutSlivers(const Domain &domain, Policy policy, Row ranges) {
  // In ranges of the control for each unit of the scaled coordinates.
  constexpr double steep = 100;
  const ScaledPolicy geometry(domain, policy);
  CoarsePolicy coarse;
  for (Rule &rule : policy.rules) {
    std::vector<Region> &slivers = coarse.slivers.emplace_back();
    if (!rule.partition)
      continue;
    std::vector<Region> kept;
    for (const Region &region : rule.partition->regions) {
      bool isSteep = false;
      for (int k = 0; k < count(rule.controls); ++k)
        isSteep = isSteep || norm(linearPart(geometry.laws.row(region.laws[k]))) >
                                 steep * ranges[rule.controls[k]];
      const bool isSliver =
          isSteep && geometry.largestBall(geometry.cut(geometry.domain, region.facets)).radius <
                         tolerance::regionRadius;
      (isSliver ? slivers : kept).push_back(region);
    }
    if (kept.empty() && !rule.partition->otherwise)
      slivers.clear();
    if (slivers.empty())
      continue;
    rule.partition->regions = std::move(kept);
    rule.lattice.reset();
    policy.crackWidth = tolerance::widestCrack;
  }
  coarse.policy = std::move(policy);
  return coarse;
}

} // namespace empcc
