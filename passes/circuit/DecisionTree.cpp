#include "passes/circuit/DecisionTree.h"

#include <algorithm>

namespace empcc {
namespace {

/// A plane that cuts off a piece no thicker than this is not worth asking about. It is above the
/// cracks that a policy may have, so they never become leaves.
constexpr double sliver = 5 * tolerance::widestCrack;

Product productOf(const Specification &spec, const Cube &cube) {
  Product product;
  for (const Side facet : cube) {
    const Side side = spec.canonical(facet);
    product = conjunction(product, {2 * side.plane + side.negated});
  }
  return product;
}

class TreeBuilder {
public:
  TreeBuilder(PlaneSpace &space, long budget) : space(space), limit(space.work() + budget) {}

  bool isOverBudget() const { return space.work() > limit; }

  /// The cases that meet the cell, without the literals that it decides.
  std::vector<Case> within(const Product &cell, const std::vector<Case> &cases) {
    std::vector<Case> kept;
    for (const Case &item : cases) {
      if (isOverBudget() || contradict(cell, item.condition) ||
          space.radius(conjunction(cell, item.condition)) <= tolerance::redundancy)
        continue;
      Case rest = item;
      std::erase_if(rest.condition, [&](int literal) {
        return std::ranges::binary_search(cell, literal) ||
               space.radius(conjunction(cell, {literal ^ 1})) <= sliver;
      });
      kept.push_back(std::move(rest));
      if (kept.back().condition.empty())
        break;
    }
    return kept;
  }

  void split(const Product &cell, std::vector<Case> cases, std::vector<Case> &leaves) {
    if (cases.empty() || isOverBudget())
      return;
    const int law = cases.front().law;
    if (std::ranges::count(cases, law, &Case::law) == count(cases)) {
      leaves.push_back({cell, law});
      return;
    }
    const int literal = bestQuestion(cases);
    const Product yes = conjunction(cell, {literal}), no = conjunction(cell, {literal ^ 1});
    std::vector<Case> ifYes = within(yes, cases), ifNo = within(no, cases);
    if (ifYes.empty() || ifNo.empty()) {
      split(cell, ifYes.empty() ? std::move(ifNo) : std::move(ifYes), leaves);
      return;
    }
    const size_t first = leaves.size();
    split(yes, std::move(ifYes), leaves);
    split(no, std::move(ifNo), leaves);
    if (leaves.size() == first + 2 && leaves[first].law == leaves.back().law) {
      leaves.pop_back();
      leaves.back().condition = cell;
    }
  }

private:
  /// The plane that bounds the most cases, best from both sides.
  static int bestQuestion(const std::vector<Case> &cases) {
    std::map<int, std::array<double, 2>> uses;
    for (const Case &item : cases)
      for (const int literal : item.condition)
        uses[literal / 2][literal % 2] += 1 + 0.1 / count(item.condition);
    const auto merit = [](const auto &entry) {
      const auto [holds, fails] = entry.second;
      return holds + fails + 2 * std::min(holds, fails);
    };
    return 2 * std::ranges::max_element(uses, {}, merit)->first;
  }

  PlaneSpace &space;
  long limit;
};

} // namespace

PlaneSpace::PlaneSpace(const Specification &spec)
    : planes(spec.problem.domain.toScaled(spec.policy.planes)),
      space(spec.problem.domain.scaledPolytope()) {
  for (int row = 0; row < space.rows(); ++row)
    space.row(row).back() += 0.5;
  for (int row = 0; row < spec.feasible.rows(); ++row)
    space.appendRow(spec.feasible.row(row));
}

Polytope PlaneSpace::polytopeOf(const Product &product) const {
  Polytope polytope = space;
  for (const int literal : product)
    polytope.appendRow(scaled(planes.row(literal / 2), literal % 2 ? -1 : 1));
  return polytope;
}

double PlaneSpace::radius(const Product &product) {
  const auto [entry, isNew] = radii.try_emplace(product);
  if (isNew)
    entry->second = largestBall(polytopeOf(product)).radius;
  return entry->second;
}

std::vector<Case> casesOf(const Specification &spec, const Partition &partition, int position) {
  std::vector<Case> cases;
  for (const Region &region : partition.regions)
    cases.push_back({productOf(spec, region.facets), region.laws[position]});
  if (const std::optional<Otherwise> &otherwise = partition.otherwise) {
    for (const Cube &cube : otherwise->condition)
      cases.push_back({productOf(spec, cube), otherwise->whenTrue});
    cases.push_back({{}, otherwise->whenFalse});
  }
  return cases;
}

std::optional<std::vector<Case>> decisionTree(const std::vector<Case> &cases, PlaneSpace &space,
                                              long budget) {
  TreeBuilder builder(space, budget);
  std::vector<Case> leaves;
  builder.split({}, builder.within({}, cases), leaves);
  if (builder.isOverBudget() || leaves.empty())
    return std::nullopt;
  return leaves;
}

} // namespace empcc
