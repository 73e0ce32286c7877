#include "passes/policy/LawGraph.h"

#include <map>

namespace empcc {
namespace {

using namespace convex;

/// Lists where each law is the value of a max of mins. A min of maxes is that with every
/// comparison turned round.
class RegionLister {
public:
  RegionLister(const Lattice &lattice, const Domain &domain, Policy &policy, WorkBudget &budget)
      : lattice(lattice), domain(domain), policy(policy), budget(budget),
        feasible(domain.scaledPolytope(), scaledPolytope(policy, domain, policy.feasible),
                 resolutionOf(policy)),
        halfspaces(0, domain.dimension() + 1) {}

  /// `floor` and `ceiling` are the bounds as laws, as the lattice sees them, or -1.
  Partition run(int floor, int ceiling) {
    for (const std::vector<int> &term : lattice.terms) {
      for (const int law : term) {
        Cell least = allAbove(term, law);
        if (floor >= 0)
          least.push_back(above(law, floor));
        if (ceiling >= 0)
          least.push_back(above(ceiling, law));
        addRegions(least, termsAbove(law), law);
      }
      if (ceiling >= 0)
        addRegions(allAbove(term, ceiling), {}, ceiling);
    }
    if (floor >= 0)
      addRegions({}, termsAbove(floor), floor);
    return std::move(partition);
  }

private:
  /// The half-space where one law is above another.
  int above(int high, int low) {
    const auto [entry, isNew] = comparisons.emplace(std::pair(high, low), halfspaces.rows());
    if (isNew) {
      Vector gap = domain.toScaled(difference(policy.laws.row(high), policy.laws.row(low)));
      if (maxAbs(linearPart(gap)) <= tolerance::zeroNormal * maxAbs(gap))
        std::fill(gap.begin(), gap.end() - 1, 0);
      halfspaces.appendRow(withUnitNormal(scaled(gap, lattice.dual ? -1 : 1)));
    }
    return entry->second;
  }

  Cell allAbove(std::span<const int> term, int law) {
    Cell cell;
    for (const int other : term)
      if (other != law)
        cell.push_back(above(other, law));
    return cell;
  }

  CellUnion termsAbove(int law) {
    CellUnion cells;
    for (const std::vector<int> &term : lattice.terms)
      if (std::ranges::count(term, law) == 0)
        cells.push_back(allAbove(term, law));
    return cells;
  }

  Side sideOf(int halfspace) {
    const auto [entry, isNew] = sides.emplace(halfspace, Side());
    if (isNew)
      entry->second = addPlane(policy, domain, halfspaces.row(halfspace));
    return entry->second;
  }

  void addRegions(const Cell &within, const CellUnion &except, int law) {
    const Patch patch{&feasible, halfspaces.selectRows(within)};
    for (const Fragment &fragment :
         PatchSearch(patch, halfspaces, budget).subtract(except, feasible.thinnest)) {
      Cube facets;
      const auto addAll = [&](const Cell &cell, bool negated) {
        for (const int halfspace : cell)
          if (maxAbs(linearPart(halfspaces.row(halfspace))) > 0)
            facets.push_back(negated ? !sideOf(halfspace) : sideOf(halfspace));
      };
      addAll(within, false);
      addAll(fragment.inside, false);
      addAll(fragment.outside, true);
      std::ranges::sort(facets);
      facets.erase(std::unique(facets.begin(), facets.end()), facets.end());
      partition.regions.push_back({std::move(facets), {law}});
    }
  }

  const Lattice &lattice;
  const Domain &domain;
  Policy &policy;
  WorkBudget &budget;
  Enclosure feasible;
  Matrix halfspaces;
  std::map<std::pair<int, int>, int> comparisons;
  std::map<int, Side> sides;
  Partition partition;
};

} // namespace

std::optional<Partition> regionsOfLattice(const Rule &rule, const Problem &problem, Policy &policy,
                                          WorkBudget &budget) {
  const Interval bounds = problem.controls[rule.controls.front()].bounds;
  int floor = rule.clipLower ? constantLaw(policy, bounds.lower) : -1;
  int ceiling = rule.clipUpper ? constantLaw(policy, bounds.upper) : -1;
  if (rule.lattice->dual)
    std::swap(floor, ceiling);
  Partition partition =
      RegionLister(*rule.lattice, problem.domain, policy, budget).run(floor, ceiling);
  return budget.exhausted() ? std::nullopt : std::optional(std::move(partition));
}

} // namespace empcc
