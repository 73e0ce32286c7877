#include "passes/policy/Geometry.h"
#include "passes/policy/Passes.h"

#include <array>
#include <set>

namespace empcc {
namespace {

std::set<int> planesOf(const Partition &partition) {
  std::set<int> planes;
  const auto addAll = [&](const Cube &cube) {
    for (const Side side : cube)
      planes.insert(side.plane);
  };
  for (const Region &region : partition.regions)
    addAll(region.facets);
  if (partition.otherwise)
    std::ranges::for_each(partition.otherwise->condition, addAll);
  return planes;
}

void addComparisons(const Geometry &geometry, const Partition &partition,
                    std::set<std::array<int, 3>> &found) {
  const std::set<int> planes = planesOf(partition);
  const std::vector<int> laws = lawsOf(partition);
  for (const int larger : laws)
    for (const int smaller : laws) {
      const Vector gap = difference(geometry.laws.row(larger), geometry.laws.row(smaller));
      if (maxAbs(linearPart(gap)) == 0)
        continue;
      const Vector direction = withUnitNormal(gap);
      for (const int plane : planes)
        if (isSamePlane(geometry.planes.row(plane), direction))
          found.insert({plane, larger, smaller});
    }
}

} // namespace

void compareOutputs(Module &module, PassContext &context) {
  Policy &policy = *module.policy;
  policy.comparisons.clear();
  if (!couldBeCircuit(lawCount(policy), context.options))
    return;
  const Geometry geometry(module.problem, policy);
  std::set<std::array<int, 3>> found;
  for (const Rule &rule : policy.rules)
    if (rule.partition && count(rule.controls) == 1)
      addComparisons(geometry, *rule.partition, found);
  std::set<int> planes;
  for (const auto &[plane, larger, smaller] : found) {
    policy.comparisons.push_back({plane, larger, smaller});
    planes.insert(plane);
  }
  context.counters = {{"planes between laws", count(planes)}};
}

} // namespace empcc
