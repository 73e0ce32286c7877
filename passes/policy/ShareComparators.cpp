#include "math/convex/Cover.h"
#include "passes/policy/Geometry.h"
#include "passes/policy/Passes.h"

namespace empcc {
namespace {

using namespace convex;

/// For each separator.
constexpr double conditionSteps = 2e8;

/// Both sides of each plane that a cube names, sorted.
Cube sidesInUse(Policy &policy, const Cube *except = nullptr) {
  std::vector<bool> used(policy.planes.rows());
  forEachCube(policy, [&](const Cube &cube) {
    if (&cube != except)
      for (const Side side : cube)
        used[side.plane] = true;
  });
  Cube sides;
  for (int plane = 0; plane < count(used); ++plane)
    if (used[plane])
      sides.insert(sides.end(), {{plane, false}, {plane, true}});
  return sides;
}

/// Tells the two laws of an `otherwise` apart by planes that have a comparator anyway.
///
/// A continuous policy cannot go from one bound to the other without crossing a region, so the
/// regions' facets always decide. The question is whether that takes little logic.
class ConditionFinder {
public:
  ConditionFinder(const Geometry &geometry, const Partition &partition, Cube sides,
                  WorkBudget &budget)
      : geometry(geometry), partition(partition), otherwise(*partition.otherwise),
        sides(std::move(sides)), budget(budget), surroundings(wideBox(geometry.dimension())) {
    for (const Region &region : partition.regions) {
      Cell &cell = whereTrue.holes.emplace_back();
      for (const Side side : region.facets)
        cell.push_back(
            static_cast<int>(std::ranges::lower_bound(this->sides, side) - this->sides.begin()));
    }
    whereTrue.holeSlack = geometry.fineSlack > 0 ? 7 * geometry.fineSlack : tolerance::regionRadius;
    whereFalse = whereTrue;
    const Side separator = otherwise.condition.front().front();
    whereTrue.patches = {&patches.emplace_back(geometry.patch({separator}))};
    whereFalse.patches = {&patches.emplace_back(geometry.patch({!separator}))};
  }

  /// A condition that is also right around the regions past the domain is preferred.
  std::optional<Otherwise> find() {
    std::optional<Otherwise> found = shorterCondition(withRims(whereTrue, otherwise.whenTrue),
                                                      withRims(whereFalse, otherwise.whenFalse));
    return found ? found : shorterCondition(whereTrue, whereFalse);
  }

private:
  static Polytope wideBox(int dimension) {
    constexpr double halfWidth = 3;
    Polytope box = unitBox(dimension);
    for (int i = 0; i < box.rows(); ++i)
      box(i, dimension) = halfWidth;
    return box;
  }

  /// Adds a thin layer behind each facet on which a region's law meets `law`. Past the domain too,
  /// the control must go on with that law there, and not jump to the other.
  Area withRims(Area area, int law) {
    constexpr double thickness = 1e-3;
    for (const Region &region : partition.regions) {
      const Vector gap = withUnitNormal(
          difference(geometry.laws.row(region.laws.front()), geometry.laws.row(law)));
      for (int i = 0; i < count(region.facets); ++i) {
        const Vector facet = geometry.halfspace(region.facets[i]);
        if (!isSamePlane(facet, gap) && !isSamePlane(facet, scaled(gap, -1)))
          continue;
        Polytope rim = geometry.polytope(region.facets);
        rim(i, geometry.dimension()) += thickness;
        rim.appendRow(scaled(facet, -1));
        area.patches.push_back(&patches.emplace_back(Patch{&surroundings, std::move(rim)}));
      }
    }
    return area;
  }

  /// A comparator and its dividers are about dimension + 4 parts, and a gate takes in about two
  /// sides more than it gives out.
  int mostSides() const { return 2 * (geometry.dimension() + 4); }

  std::optional<CellUnion> cover(const Area &wanted, const Area &forbidden) const {
    CoverProblem problem(geometry.polytope(sides), wanted, forbidden,
                         geometry.fineSlack > 0 ? geometry.fineSlack : tolerance::redundancy,
                         budget);
    CellUnion cells;
    if (!completeCover(problem, problem.allSides(), cells, 2 * mostSides()))
      return std::nullopt;
    dropNeedlessCells(problem, cells);
    if (count(cells) <= mostSides() / 2) {
      minimizeCells(problem, problem.allSides(), cells);
      minimizeSides(problem, problem.allSides(), cells);
    }
    std::ranges::sort(cells);
    return sideCount(cells) <= mostSides() ? std::optional(cells) : std::nullopt;
  }

  std::optional<Otherwise> shorterCondition(const Area &ifTrue, const Area &ifFalse) const {
    std::optional<CellUnion> cells = cover(ifTrue, ifFalse);
    std::optional<CellUnion> inverse = cover(ifFalse, ifTrue);
    const auto size = [](const CellUnion &cover) {
      return std::pair(sideCount(cover), count(cover));
    };
    Otherwise result{{}, otherwise.whenTrue, otherwise.whenFalse};
    if (inverse && (!cells || size(*inverse) < size(*cells))) {
      cells = std::move(inverse);
      std::swap(result.whenTrue, result.whenFalse);
    }
    if (!cells)
      return std::nullopt;
    for (const Cell &cell : *cells) {
      Cube &cube = result.condition.emplace_back();
      for (const int side : cell)
        cube.push_back(sides[side]);
    }
    return result;
  }

  const Geometry &geometry;
  const Partition &partition;
  const Otherwise &otherwise;
  Cube sides;
  WorkBudget &budget;
  Enclosure surroundings;
  std::deque<Patch> patches;
  Area whereTrue, whereFalse;
};

/// The condition of a rule's `otherwise`, if that is one side of a plane.
const Cube *separatorOf(const Rule &rule) {
  if (!rule.partition || !rule.partition->otherwise)
    return nullptr;
  const std::vector<Cube> &condition = rule.partition->otherwise->condition;
  return count(condition) == 1 && count(condition.front()) == 1 ? &condition.front() : nullptr;
}

void sharePlanes(const Geometry &geometry, Policy &policy) {
  forEachCube(policy, [&](Cube &cube) { cube = geometry.shared(std::move(cube)); });
  policy.feasible = geometry.shared(std::move(policy.feasible));
}

} // namespace

void shareComparators(Module &module, PassContext &context) {
  Policy &policy = *module.policy;
  const int before = count(sidesInUse(policy)) / 2;
  const Geometry geometry(module.problem, policy);
  sharePlanes(geometry, policy);

  int separatorsDropped = 0;
  const bool logicPays = couldBeCircuit(lawCount(policy), context.options);
  for (Rule &rule : policy.rules) {
    const Cube *separator = logicPays ? separatorOf(rule) : nullptr;
    if (!separator)
      continue;
    Cube sides = sidesInUse(policy, separator);
    if (std::ranges::binary_search(sides, separator->front()))
      continue;
    WorkBudget budget(conditionSteps * context.options.effort);
    if (auto found = ConditionFinder(geometry, *rule.partition, std::move(sides), budget).find()) {
      rule.partition->otherwise = std::move(found);
      ++separatorsDropped;
    } else if (budget.exhausted()) {
      reportBudget(module, context, "share-comparators",
                   "it keeps the separator of '" +
                       module.problem.controls[rule.controls.front()].name + "'");
    }
  }
  const int after = count(sidesInUse(policy)) / 2;
  context.counters = {{"comparators", after},
                      {"comparators saved", before - after},
                      {"separators dropped", separatorsDropped}};
}

} // namespace empcc
