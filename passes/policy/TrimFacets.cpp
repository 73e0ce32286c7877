#include "analysis/proof/Sweep.h"
#include "ir/Format.h"
#include "passes/policy/Geometry.h"
#include "passes/policy/Passes.h"

namespace empcc {
namespace {

using namespace convex;

constexpr double trimSteps = 2e9;
/// About what a facet takes, with the walls that come in one by one.
constexpr double programsPerFacet = 8;

/// A cube to trim. That of an `otherwise` has no laws.
struct Task {
  Cube *cube;
  std::span<const int> laws, controls;
};

class Trimmer {
public:
  Trimmer(const Geometry &geometry, const Policy &policy)
      : geometry(geometry), walls(geometry.shared(policy.feasible)),
        growth(policy.crackWidth > tolerance::narrowestCrack ? 0 : policy.crackWidth) {}

  /// False if the budget ran out first.
  bool trim(const Task &task, WorkBudget &budget) const {
    Cube &cube = *task.cube;
    std::erase_if(cube, [&](Side side) {
      return rangeOverUnitBox(geometry.halfspace(side)).lower >= -geometry.planeSlack;
    });
    if (budget.exhausted())
      return cube.empty();

    Cube kept = cube;
    std::erase_if(
        kept, [&](Side side) { return std::ranges::binary_search(walls, geometry.shared(side)); });
    const bool finished = dropImplied(kept, budget);
    if (geometry.hasWalls && kept.size() < cube.size())
      for (int k = 0; k < count(task.laws); ++k)
        for (const Vector &beyond : geometry.beyondBounds(task.laws[k], task.controls[k]))
          keepOut(beyond, cube, kept, budget);
    cube = std::move(kept);
    return finished;
  }

private:
  /// Of equal facets the first stays.
  bool dropImplied(Cube &cube, WorkBudget &budget) const {
    CheckedPolytope piece = geometry.wholeDomain();
    const int start = piece.mark();
    for (int i = count(cube) - 1; i >= 0; --i) {
      if (budget.exhausted())
        return false;
      piece.restore(start);
      for (int j = 0; j < count(cube); ++j)
        piece.push(geometry.halfspace(j == i ? !cube[j] : cube[j]), 1,
                   j == i ? -growth - geometry.planeSlack : growth);
      if (provesInfeasible(piece, geometry.feasible, budget).proved())
        cube.erase(cube.begin() + i);
    }
    return true;
  }

  /// A region that spreads into infeasible points must not take its law out of bounds there. This
  /// puts facets of `all` back until it keeps out of the half-space `beyond`.
  void keepOut(Row beyond, const Cube &all, Cube &kept, WorkBudget &budget) const {
    const auto dropped = [&](Side side) { return std::ranges::find(kept, side) == kept.end(); };
    for (;;) {
      const LpResult worst = geometry.inDomain.maximize(beyond, geometry.polytope(kept), budget);
      if (worst.value <= 0)
        return;
      std::pair<double, Side> deepest(-tolerance::redundancy, {-1});
      for (const Side side : all)
        if (dropped(side))
          deepest = std::min(deepest, {affineAt(geometry.halfspace(side), worst.point), side});
      if (deepest.second.plane < 0)
        return;
      kept.push_back(deepest.second);
    }
  }

  const Geometry &geometry;
  Cube walls;
  /// The cracks around a sharp wedge reach far beyond its tip. Where laws are steep, a facet that
  /// bounds only those must stay.
  double growth;
};

long facetCount(Policy &policy) {
  long facets = 0;
  forEachCube(policy, [&](const Cube &cube) { facets += count(cube); });
  return facets;
}

} // namespace

void trimFacets(Module &module, PassContext &context) {
  Policy &policy = *module.policy;
  const long before = facetCount(policy);
  std::vector<Task> tasks;
  for (Rule &rule : policy.rules) {
    if (!rule.partition)
      continue;
    for (Region &region : rule.partition->regions)
      tasks.push_back({&region.facets, region.laws, rule.controls});
    if (rule.partition->otherwise)
      for (Cube &cube : rule.partition->otherwise->condition)
        tasks.push_back({&cube, {}, {}});
  }
  Vector weights;
  for (const Task &task : tasks)
    weights.push_back(count(*task.cube) + 1);

  // With a few of so many facets gone, the proof of that would take longer than the trimming.
  const int meanFacets = static_cast<int>(before / std::max(count(tasks), 1));
  if (programsPerFacet * static_cast<double>(before) *
          lpSteps(meanFacets, module.problem.domain.dimension()) >
      trimSteps * context.options.effort)
    return reportBudget(module, context, "trim-facets", "the facets are too many to begin with");

  const Geometry geometry(module.problem, policy);
  const Trimmer trimmer(geometry, policy);
  std::atomic<long> unfinished = 0;
  shareBudget(trimSteps * context.options.effort, weights, [&](int i, WorkBudget &budget) {
    unfinished += trimmer.trim(tasks[i], budget) ? 0 : 1;
    ++context.progress;
  });

  context.counters = {{"facets dropped", before - facetCount(policy)}};
  if (unfinished > 0)
    reportBudget(module, context, "trim-facets",
                 formatCount(unfinished, "region") + " may keep facets that are not needed");
}

} // namespace empcc
