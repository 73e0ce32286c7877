#include "analysis/verification/FormReader.h"

#include <algorithm>
#include <numeric>

namespace empcc {
namespace {

/// Up to this many regions are always tried in order.
constexpr int scannedRegions = 1000;
/// A walk looks beyond every facet that is violated or as near as this.
constexpr double nearby = 1e-4;
/// A walk ends at a region that is this near.
constexpr double arrived = tolerance::narrowestCrack;

int indexOf(Side side) { return 2 * side.plane + (side.negated ? 1 : 0); }

} // namespace

std::vector<FormReader> FormReader::formsOf(const Problem &problem, const Policy &policy) {
  std::vector<FormReader> forms;
  for (const Rule &rule : policy.rules) {
    if (rule.partition)
      forms.push_back({problem, policy, rule, &*rule.partition});
    if (rule.lattice)
      forms.push_back({problem, policy, rule, nullptr});
  }
  return forms;
}

FormReader::FormReader(const Problem &problem, const Policy &policy, const Rule &rule,
                       const Partition *regions)
    : problem(problem), policy(policy), rule(rule), regions(regions) {
  if (!regions || count(regions->regions) <= scannedRegions)
    return;
  firstOwner.resize(2 * policy.planes.rows() + 1);
  for (const Region &region : regions->regions)
    for (const Side side : region.facets)
      ++firstOwner[indexOf(side)];
  std::partial_sum(firstOwner.begin(), firstOwner.end(), firstOwner.begin());
  owners.resize(firstOwner.back());
  for (int i = count(regions->regions) - 1; i >= 0; --i)
    for (const Side side : regions->regions[i].facets)
      owners[--firstOwner[indexOf(side)]] = i;
}

bool FormReader::read(Row point, int &hint, std::span<double> values) const {
  if (!regions) {
    values[0] = latticeAt(point);
    return true;
  }
  Nearest nearest = walks(hint) ? walk(hint, point) : Nearest();
  if (nearest.distance > reach())
    nearest = scan(point);
  if (nearest.region != noHint) {
    hint = nearest.region;
    for (int i = 0; i < count(rule.controls); ++i) {
      const Interval bounds = problem.controls[rule.controls[i]].bounds;
      values[i] = std::clamp(affineAt(policy.laws.row(regions->regions[hint].laws[i]), point),
                             bounds.lower, bounds.upper);
    }
  } else if (regions->otherwise) {
    values[0] = affineAt(policy.laws.row(otherwiseLaw(*regions->otherwise, point)), point);
  }
  return nearest.region != noHint || regions->otherwise;
}

double FormReader::reach() const {
  return regions->otherwise ? policy.crackWidth : tolerance::widestCrack;
}

double FormReader::latticeAt(Row point) const {
  const double sign = rule.lattice->dual ? -1 : 1;
  double largest = -INFINITY;
  for (const std::vector<int> &term : rule.lattice->terms) {
    double smallest = INFINITY;
    for (auto law = term.begin(); law != term.end() && smallest > largest; ++law)
      smallest = std::min(smallest, sign * affineAt(policy.laws.row(*law), point));
    largest = std::max(largest, smallest);
  }
  const Interval bounds = problem.controls[rule.controls.front()].bounds;
  const double raised = rule.clipLower ? std::max(sign * largest, bounds.lower) : sign * largest;
  return rule.clipUpper ? std::min(raised, bounds.upper) : raised;
}

int FormReader::otherwiseLaw(const Otherwise &otherwise, Row point) const {
  const auto holds = [&](Side side) {
    return (affineAt(policy.planes.row(side.plane), point) < 0) == side.negated;
  };
  const bool met = std::ranges::any_of(
      otherwise.condition, [&](const Cube &cube) { return std::ranges::all_of(cube, holds); });
  return met ? otherwise.whenTrue : otherwise.whenFalse;
}

/// Takes the region if its worst facet is violated less than that of the nearest so far.
void FormReader::consider(int region, Row point, Nearest &nearest) const {
  double distance = 0;
  for (const Side side : regions->regions[region].facets) {
    distance = std::max(distance, -depthIn(policy.planes, side, point));
    if (distance >= nearest.distance)
      return;
  }
  nearest = {region, distance};
}

FormReader::Nearest FormReader::walk(int start, Row point) const {
  Nearest nearest;
  consider(start, point, nearest);
  for (int from = noHint; nearest.region != from && nearest.distance > arrived;) {
    from = nearest.region;
    for (const Side side : regions->regions[from].facets) {
      if (depthIn(policy.planes, side, point) > nearby)
        continue;
      const int beyond = indexOf(!side);
      for (int i = firstOwner[beyond]; i < firstOwner[beyond + 1] && nearest.distance > arrived;
           ++i)
        consider(owners[i], point, nearest);
    }
  }
  return nearest;
}

/// The first region that holds, else the nearest within reach, else none.
FormReader::Nearest FormReader::scan(Row point) const {
  Nearest nearest{noHint, reach()};
  for (int i = 0; i < count(regions->regions) && nearest.distance > 0; ++i)
    consider(i, point, nearest);
  return nearest;
}

} // namespace empcc
