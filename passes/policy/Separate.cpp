#include "passes/policy/Geometry.h"
#include "passes/policy/Passes.h"

#include <set>

namespace empcc {
namespace {

using namespace convex;

constexpr double separateSteps = 2e9;

/// A saturated region: `sign` is 1 at the upper bound and -1 at the lower.
struct Saturated {
  Polytope shape;
  double sign;
};

/// The LP over [normal; offset; margin], before any vertex: the normal is in the unit box, and no
/// margin is wider than the domain.
Matrix marginBounds(int dimension) {
  Matrix rows(2 * dimension + 1, dimension + 3);
  for (int i = 0; i < 2 * dimension; ++i) {
    rows(i, i / 2) = i % 2 == 0 ? 1 : -1;
    rows(i, dimension + 2) = 1;
  }
  rows(2 * dimension, dimension + 1) = -1;
  rows(2 * dimension, dimension + 2) = dimension;
  return rows;
}

/// The plane of greatest margin that is positive on the high regions and negative on the low ones.
///
/// This is an LP on their vertices, which are too many to list. So each region in turn gives its
/// worst vertex for the plane so far, until none is inside the margin.
std::optional<Vector> findSeparator(const Geometry &geometry, std::span<const Saturated> regions,
                                    WorkBudget &budget) {
  const int n = geometry.dimension();
  Matrix rows = marginBounds(n);
  Vector objective(n + 3);
  objective[n + 1] = 1;
  Vector plane(n + 1);
  double margin = INFINITY;

  for (int i = 0, clear = 0; clear < count(regions); i = (i + 1) % count(regions)) {
    const auto &[shape, sign] = regions[i];
    LpResult worst = geometry.inFeasible.maximize(scaled(plane, -sign), shape, budget);
    if (budget.exhausted())
      return std::nullopt;
    if (-worst.value >= margin - tolerance::samePlane) {
      ++clear;
      continue;
    }
    clear = 0;
    Vector row = scaled(worst.point, sign);
    row.insert(row.end(), {sign, -1, 0});
    rows.appendRow(row);
    budget.spend(lpSteps(rows.rows(), n + 2));
    const LpResult best = maximize(objective, rows);
    if (best.value <= tolerance::regionRadius)
      return std::nullopt;
    plane = toVector(linearPart(best.point));
    margin = best.value;
  }
  // A coefficient that is only noise would cost a resistor.
  for (double &entry : plane)
    if (std::abs(entry) < tolerance::feasibility)
      entry = 0;
  return maxAbs(linearPart(plane)) > 0 ? std::optional(plane) : std::nullopt;
}

class RuleSeparator {
public:
  RuleSeparator(const Geometry &geometry, Partition &partition, int control)
      : geometry(geometry), partition(partition), control(control) {
    for (const Region &region : partition.regions)
      if (const double sign = signOf(region); sign != 0) {
        saturated.push_back({geometry.polytope(region.facets), sign});
        (sign > 0 ? high : low) = region.laws.front();
      }
  }

  void run(Policy &policy, WorkBudget &budget) {
    if (saturated.empty())
      return;
    if (low < 0 || high < 0)
      return makeDefault(high < 0 ? -1 : 1);
    const std::optional<Vector> plane = findSeparator(geometry, saturated, budget);
    if (!plane)
      return makeDefault(cost(1) > cost(-1) ? 1 : -1);
    std::erase_if(partition.regions, [&](const Region &region) { return signOf(region) != 0; });
    partition.otherwise = {{{addPlane(policy, geometry.problem.domain, *plane)}}, high, low};
  }

private:
  double signOf(const Region &region) const {
    const Interval bounds = geometry.problem.controls[control].bounds;
    if (geometry.isAt(region.laws.front(), bounds.lower, control))
      return -1;
    return geometry.isAt(region.laws.front(), bounds.upper, control) ? 1 : 0;
  }

  /// The planes, then the facets, that keeping one side's regions takes.
  std::pair<int, int> cost(double sign) const {
    std::set<int> planes;
    int facets = 0;
    for (const Region &region : partition.regions)
      if (signOf(region) != -sign)
        for (const Side side : region.facets) {
          planes.insert(geometry.shared(side).plane);
          ++facets;
        }
    return {count(planes), facets};
  }

  void makeDefault(double sign) {
    std::erase_if(partition.regions, [&](const Region &region) { return signOf(region) == sign; });
    const int law = sign > 0 ? high : low;
    partition.otherwise = {{}, law, law};
  }

  const Geometry &geometry;
  Partition &partition;
  int control;
  std::vector<Saturated> saturated;
  /// The two bounds as laws, or -1.
  int low = -1, high = -1;
};

} // namespace

void separateSaturated(Module &module, PassContext &context) {
  Policy &policy = *module.policy;
  const int before = regionCount(policy);
  const Geometry geometry(module.problem, policy);
  WorkBudget budget(separateSteps * context.options.effort);
  for (Rule &rule : policy.rules)
    if (count(rule.controls) == 1 && rule.partition && !rule.partition->otherwise)
      RuleSeparator(geometry, *rule.partition, rule.controls.front()).run(policy, budget);
  context.counters = {{"regions dropped", before - regionCount(policy)},
                      {"separators", policy.planes.rows() - geometry.planes.rows()}};
  if (budget.exhausted())
    reportBudget(module, context, "separate", "it keeps the regions of one bound");
}

} // namespace empcc
