#include "ir/Format.h"
#include "math/convex/Cover.h"
#include "passes/policy/Geometry.h"
#include "passes/policy/Passes.h"

#include <map>
#include <numeric>

namespace empcc {
namespace {

using namespace convex;

/// The budget of the pass, and what each area may spend of it on going from a good cover to the
/// best.
constexpr double mergeSteps = 1e9;
constexpr double exactMergeSteps = 4e7;
/// Fewer regions mean less to a policy that can only become tables.
constexpr double tableShare = 0.1;
/// About as many as the budget can merge.
constexpr double mergeableRegions = 1000;

/// Regions with the same laws that hang together. No convex set spans two islands.
struct Island {
  int rule = 0;
  std::vector<int> regions;
  /// Set if they are better than the regions.
  std::vector<Cube> merged = {};
  bool optimal = true;
};

/// Rules of their own let each control's regions merge, but copy the partition. That pays for a
/// circuit, or if the controls' laws change in different places.
bool paysToSplit(const Rule &rule, const PassOptions &options) {
  std::vector<std::pair<int, int>> laws;
  for (const Region &region : rule.partition->regions)
    for (int k = 0; k < count(region.laws); ++k)
      laws.emplace_back(k, region.laws[k]);
  std::ranges::sort(laws);
  const int distinct = static_cast<int>(std::unique(laws.begin(), laws.end()) - laws.begin());
  return couldBeCircuit(distinct, options) || (count(laws) <= mergeableRegions * options.effort &&
                                               distinct <= count(rule.partition->regions));
}

/// Regions are joined if they lie on two sides of one plane. Where they are few, LPs also find
/// those that overlap.
std::vector<std::vector<int>> connectedSets(const Geometry &geometry, const Partition &partition,
                                            const std::vector<int> &regions) {
  constexpr int fewRegions = 200;
  std::vector<int> parent(regions.size());
  std::iota(parent.begin(), parent.end(), 0);
  const auto root = [&](int i) {
    while (parent[i] != i)
      i = parent[i] = parent[parent[i]];
    return i;
  };
  const auto facets = [&](int i) -> const Cube & { return partition.regions[regions[i]].facets; };

  std::map<Side, int> owner;
  for (int i = 0; i < count(regions); ++i)
    for (const Side side : facets(i))
      owner.emplace(geometry.shared(side), i);
  for (int i = 0; i < count(regions); ++i)
    for (const Side side : facets(i))
      if (const auto other = owner.find(!geometry.shared(side)); other != owner.end())
        parent[root(i)] = root(other->second);

  WorkBudget unlimited(INFINITY);
  for (int i = 0; i < count(regions) && count(partition.regions) <= fewRegions; ++i)
    for (int j = 0; j < i; ++j) {
      if (root(i) == root(j))
        continue;
      const Polytope both = intersection(geometry.polytope(facets(i), tolerance::regionRadius),
                                         geometry.polytope(facets(j), tolerance::regionRadius));
      if (geometry.inFeasible.largeBall(both, unlimited).radius > 0)
        parent[root(i)] = root(j);
    }

  std::vector<std::vector<int>> sets(regions.size());
  for (int i = 0; i < count(regions); ++i)
    sets[root(i)].push_back(regions[i]);
  std::erase_if(sets, [](const std::vector<int> &set) { return count(set) < 2; });
  return sets;
}

std::vector<Island> findIslands(const Geometry &geometry, const Policy &policy) {
  std::vector<Island> islands;
  for (int rule = 0; rule < count(policy.rules); ++rule) {
    const std::optional<Partition> &partition = policy.rules[rule].partition;
    if (!partition)
      continue;
    std::map<std::vector<int>, std::vector<int>> byLaws;
    for (int i = 0; i < count(partition->regions); ++i)
      byLaws[partition->regions[i].laws].push_back(i);
    for (const auto &[laws, regions] : byLaws)
      if (count(regions) > 1)
        for (std::vector<int> &set : connectedSets(geometry, *partition, regions))
          islands.push_back({rule, std::move(set)});
  }
  return islands;
}

/// Covers one island with cubes over the sides of its own regions.
class IslandMerger {
public:
  IslandMerger(const Geometry &geometry, const Rule &rule, Island &island, WorkBudget &budget)
      : geometry(geometry), rule(rule), regions(rule.partition->regions), island(island),
        budget(budget), laws(regions[island.regions.front()].laws) {
    for (const int region : island.regions)
      sides.insert(sides.end(), regions[region].facets.begin(), regions[region].facets.end());
    sides = geometry.shared(std::move(sides));
  }

  void run(double effort) {
    // Sorting the regions' centres by the sides comes before any merging.
    island.optimal = false;
    if (2.0 * count(island.regions) * count(sides) * (geometry.dimension() + 9) > budget.left())
      return;
    Area wanted = wantedArea();
    CoverProblem problem(geometry.polytope(sides), std::move(wanted), forbiddenArea(), slack,
                         budget);

    // An inner plane costs a comparator that no neighbour shares, so it must save a region.
    Bits allowed = outerSides();
    CellUnion cover;
    if (!completeCover(problem, allowed, cover)) {
      allowed = problem.allSides();
      if (!completeCover(problem, allowed, cover))
        return keepIfSmaller(withUncoveredRegions(problem, std::move(cover)));
    }
    dropNeedlessCells(problem, cover);
    budget.leaveAtMost(exactMergeSteps * effort);
    minimizeCells(problem, allowed, cover);
    minimizeSides(problem, allowed, cover);
    const int cells = count(cover);
    minimizeCells(problem, problem.allSides(), cover);
    if (count(cover) < cells)
      minimizeSides(problem, problem.allSides(), cover);
    island.optimal = !budget.exhausted();
    keepIfSmaller(cover);
  }

private:
  Cell cellOf(int region) const {
    Cell cell;
    for (const Side side : geometry.shared(regions[region].facets))
      cell.push_back(static_cast<int>(std::ranges::lower_bound(sides, side) - sides.begin()));
    return cell;
  }

  /// Largest first, so that slivers are swallowed and not grown from.
  Area wantedArea() {
    std::vector<std::pair<double, int>> bySize;
    Area area;
    for (const int region : island.regions) {
      Patch &patch = patches.emplace_back(geometry.patch(geometry.shared(regions[region].facets)));
      bySize.emplace_back(-patch.findCentre(budget), count(bySize));
    }
    std::ranges::sort(bySize);
    for (const auto &[size, i] : bySize) {
      area.patches.push_back(&patches[i]);
      ownCells.push_back(cellOf(island.regions[i]));
    }
    return area;
  }

  /// The regions of other laws; or, if those are too many to look at, all that is not the island.
  Area forbiddenArea() {
    constexpr int othersForEachOwn = 20;
    Area area;
    const auto forbid = [&](Patch patch) -> Patch & {
      area.patches.push_back(&patches.emplace_back(std::move(patch)));
      return patches.back();
    };
    if (rule.partition->otherwise || count(regions) > othersForEachOwn * count(island.regions)) {
      forbid(geometry.patch({}));
      area.holes = ownCells;
      area.holeSlack = slack;
    } else {
      for (const Region &region : regions)
        if (region.laws != laws && !budget.exhausted())
          forbid(geometry.patch(geometry.shared(region.facets))).findCentre(budget);
    }
    for (int k = 0; k < count(laws) && geometry.hasWalls; ++k)
      for (const Vector &beyond : geometry.beyondBounds(laws[k], rule.controls[k]))
        forbid({&geometry.inDomain, Matrix::fromRow(beyond)});
    return area;
  }

  /// The sides with a region of another law behind them, or with none of the island.
  Bits outerSides() const {
    constexpr int othersForEachOwn = 200;
    Bits outer;
    for (int i = 0; i < count(sides); ++i)
      if (!std::ranges::binary_search(sides, !sides[i]))
        outer.insert(i);
    if (count(regions) > othersForEachOwn * count(island.regions))
      return outer;
    for (const Region &region : regions)
      for (const Side side : region.facets) {
        const auto own = std::ranges::lower_bound(sides, !geometry.shared(side));
        if (own != sides.end() && *own == !geometry.shared(side) && region.laws != laws)
          outer.insert(static_cast<int>(own - sides.begin()));
      }
    return outer;
  }

  /// Completes a cover that was cut short.
  CellUnion withUncoveredRegions(const CoverProblem &problem, CellUnion cover) const {
    CellUnion missed;
    for (int patch = 0; patch < problem.wantedPatches(); ++patch)
      if (!problem.isKnownCovered(patch, cover))
        missed.push_back(ownCells[patch]);
    cover.insert(cover.end(), missed.begin(), missed.end());
    return cover;
  }

  void keepIfSmaller(CellUnion cover) {
    if (std::pair(count(cover), sideCount(cover)) >=
        std::pair(count(ownCells), sideCount(ownCells)))
      return;
    std::ranges::sort(cover);
    for (const Cell &cell : cover) {
      Cube &cube = island.merged.emplace_back();
      for (const int side : cell)
        cube.push_back(sides[side]);
    }
  }

  const Geometry &geometry;
  const Rule &rule;
  const std::vector<Region> &regions;
  Island &island;
  WorkBudget &budget;
  const std::vector<int> &laws;
  double slack = geometry.fineSlack > 0 ? geometry.fineSlack
                                        : std::max(geometry.planeSlack, tolerance::feasibility);
  Cube sides;
  std::deque<Patch> patches;
  /// The island's regions, in the order of the wanted patches.
  CellUnion ownCells;
};

/// The merged regions take the first places of the island's own.
void replaceRegions(Policy &policy, std::vector<Island> &islands) {
  for (Island &island : islands)
    for (int i = 0; i < count(island.regions) && !island.merged.empty(); ++i) {
      Region &region = policy.rules[island.rule].partition->regions[island.regions[i]];
      if (i < count(island.merged))
        region.facets = std::move(island.merged[i]);
      else
        region.laws.clear();
    }
  for (Rule &rule : policy.rules)
    if (rule.partition)
      std::erase_if(rule.partition->regions,
                    [](const Region &region) { return region.laws.empty(); });
}

} // namespace

void mergeRegions(Module &module, PassContext &context) {
  Policy &policy = *module.policy;
  splitRules(policy, [&](const Rule &rule) { return paysToSplit(rule, context.options); });
  const int before = regionCount(policy);

  const Geometry geometry(module.problem, policy);
  std::vector<Island> islands = findIslands(geometry, policy);
  Vector weights;
  for (const Island &island : islands)
    weights.push_back(count(island.regions));
  const double share = couldBeCircuit(lawCount(policy), context.options) ? 1 : tableShare;
  shareBudget(share * mergeSteps * context.options.effort, weights, [&](int i, WorkBudget &budget) {
    IslandMerger(geometry, policy.rules[islands[i].rule], islands[i], budget)
        .run(context.options.effort);
    ++context.progress;
  });
  replaceRegions(policy, islands);

  const long unproved = std::ranges::count(islands, false, &Island::optimal);
  context.counters = {{"regions saved", before - regionCount(policy)},
                      {"areas not proved optimal", unproved}};
  if (unproved > 0)
    reportBudget(module, context, "merge",
                 "it keeps the best cover found for " + formatCount(unproved, "area") + " of " +
                     std::to_string(islands.size()));
}

} // namespace empcc
