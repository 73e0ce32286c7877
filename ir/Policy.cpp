#include "ir/Policy.h"

#include <algorithm>

namespace empcc {
namespace {

std::vector<int> sortedSet(std::vector<int> indices) {
  std::ranges::sort(indices);
  indices.erase(std::unique(indices.begin(), indices.end()), indices.end());
  return indices;
}

bool holds(const Policy &policy, const Cube &cube, Row point) {
  return std::ranges::all_of(cube, [&](Side side) {
    return (affineAt(policy.planes.row(side.plane), point) < 0) == side.negated;
  });
}

/// How far `point` is outside the cube's worst side. Stops counting at `enough`.
double violation(const Policy &policy, const Cube &cube, Row point, double enough) {
  double worst = 0;
  for (const Side side : cube) {
    worst = std::max(worst, -depthIn(policy.planes, side, point));
    if (worst >= enough)
      break;
  }
  return worst;
}

/// One law for each control of the rule.
std::span<const int> selectLaws(const Policy &policy, const Partition &partition, Row point) {
  for (const Region &region : partition.regions)
    if (holds(policy, region.facets, point))
      return region.laws;

  const Region *nearest = partition.otherwise ? nullptr : &partition.regions.front();
  double least = partition.otherwise ? policy.crackWidth : INFINITY;
  for (const Region &region : partition.regions) {
    const double distance = violation(policy, region.facets, point, least);
    if (distance < least) {
      least = distance;
      nearest = &region;
    }
  }
  if (nearest || !partition.otherwise)
    return nearest->laws;

  const Otherwise &otherwise = *partition.otherwise;
  const bool met = std::ranges::any_of(
      otherwise.condition, [&](const Cube &cube) { return holds(policy, cube, point); });
  return {met ? &otherwise.whenTrue : &otherwise.whenFalse, 1};
}

double latticeAt(const Policy &policy, const Lattice &lattice, Row point) {
  return latticeValue(lattice, [&](int law) { return affineAt(policy.laws.row(law), point); });
}

/// Linear in the regions, where `lawsOf` sorts.
int distinctLaws(const Partition &partition, int position, int tableSize) {
  std::vector<bool> used(tableSize);
  for (const Region &region : partition.regions)
    used[region.laws[position]] = true;
  if (partition.otherwise)
    used[partition.otherwise->whenTrue] = used[partition.otherwise->whenFalse] = true;
  return static_cast<int>(std::count(used.begin(), used.end(), true));
}

} // namespace

const char *nameOf(Evidence evidence) {
  return evidence == Evidence::Proved   ? "proved"
         : evidence == Evidence::Tested ? "tested"
                                        : "unchecked";
}

bool hasUnitNormal(Row plane, const Domain &domain) {
  constexpr double slack = 2e-9;
  double squares = 0;
  for (int i = 0; i < domain.dimension(); ++i) {
    const double entry = plane[i] * domain.parameters[i].range.width() / 2;
    squares += entry * entry;
  }
  return std::abs(squares - 1) <= slack;
}

Polytope scaledPolytope(const Policy &policy, const Domain &domain, const Cube &cube) {
  Polytope polytope(0, domain.dimension() + 1);
  polytope.reserveRows(count(cube));
  for (const Side side : cube)
    polytope.appendRow(scaled(withUnitNormal(domain.toScaled(policy.planes.row(side.plane))),
                              side.negated ? -1 : 1));
  return polytope;
}

std::vector<int> lawsOf(const Partition &partition) {
  std::vector<int> laws;
  for (const Region &region : partition.regions)
    laws.insert(laws.end(), region.laws.begin(), region.laws.end());
  if (partition.otherwise)
    laws.insert(laws.end(), {partition.otherwise->whenTrue, partition.otherwise->whenFalse});
  return sortedSet(std::move(laws));
}

std::vector<int> lawsOf(const Lattice &lattice) {
  std::vector<int> laws;
  for (const std::vector<int> &term : lattice.terms)
    laws.insert(laws.end(), term.begin(), term.end());
  return sortedSet(std::move(laws));
}

Vector evaluate(const Problem &problem, const Policy &policy, Row point) {
  Vector values(problem.controls.size());
  for (const Rule &rule : policy.rules) {
    if (rule.lattice) {
      values[rule.controls.front()] = latticeAt(policy, *rule.lattice, point);
    } else if (rule.partition) {
      const std::span<const int> laws = selectLaws(policy, *rule.partition, point);
      for (int i = 0; i < count(laws); ++i)
        values[rule.controls[i]] = affineAt(policy.laws.row(laws[i]), point);
    }
  }
  for (int i = 0; i < count(values); ++i) {
    const Interval bounds = problem.controls[i].bounds;
    values[i] = std::min(std::max(values[i], bounds.lower), bounds.upper);
  }
  return values;
}

bool isFeasible(const Problem &problem, const Policy &policy, Row point, double slack) {
  return contains(problem.domain.scaledPolytope(), problem.domain.pointToScaled(point), slack) &&
         std::ranges::all_of(policy.feasible, [&](Side side) {
           return depthIn(policy.planes, side, point) >= -slack;
         });
}

int regionCount(const Policy &policy) {
  int regions = 0;
  for (const Rule &rule : policy.rules) {
    if (rule.partition)
      regions += count(rule.partition->regions);
    else if (rule.lattice)
      for (const int law : lawsOf(*rule.lattice))
        regions += isConstantLaw(policy.laws.row(law)) ? 0 : 1;
  }
  return regions;
}

int lawCount(const Policy &policy) {
  int laws = 0;
  for (const Rule &rule : policy.rules) {
    if (rule.partition)
      for (int position = 0; position < count(rule.controls); ++position)
        laws += distinctLaws(*rule.partition, position, policy.laws.rows());
    else if (rule.lattice)
      laws += count(lawsOf(*rule.lattice)) + (rule.clipLower ? 1 : 0) + (rule.clipUpper ? 1 : 0);
  }
  return laws;
}

} // namespace empcc
