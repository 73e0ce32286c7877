#include "passes/policy/Geometry.h"

#include "math/AlikeRows.h"

namespace empcc {
namespace {

/// A law may pass a bound by this share of the range: where it meets the bound, the facet was
/// computed apart from it.
constexpr double boundSlack = 1e-6;

/// Beside the steepest laws, planes are one only if they differ in no more than this.
constexpr double lastDigits = 2e-15;

/// The most that an affine row reaches in the scaled box.
double reach(Row row) {
  double sum = 0;
  for (const double entry : row)
    sum += std::abs(entry);
  return sum;
}

/// What errors of each control are measured against: its range, unless its laws are smaller. Bounds
/// may be missing or stand for infinity, and the laws of thin regions are huge.
Vector controlScales(const Problem &problem, const Policy &policy, const Matrix &scaledLaws) {
  std::vector<Vector> sizes(problem.controls.size());
  for (const Rule &rule : policy.rules) {
    const auto add = [&](int law, int position) {
      if (!isConstantLaw(scaledLaws.row(law)))
        sizes[rule.controls[position]].push_back(reach(scaledLaws.row(law)));
    };
    if (rule.partition)
      for (const Region &region : rule.partition->regions)
        for (int k = 0; k < count(region.laws); ++k)
          add(region.laws[k], k);
    else
      for (const int law : lawsOf(*rule.lattice))
        add(law, 0);
  }
  Vector scales;
  for (Vector &size : sizes) {
    const auto quartile = size.begin() + count(size) / 4;
    std::ranges::nth_element(size, quartile);
    const double range = problem.controls[scales.size()].bounds.width();
    scales.push_back(size.empty() ? 0 : std::min(range, *quartile));
  }
  return scales;
}

void forEachLaw(Policy &policy, const std::function<void(int &)> &visit) {
  for (Rule &rule : policy.rules) {
    if (rule.partition) {
      for (Region &region : rule.partition->regions)
        std::ranges::for_each(region.laws, std::ref(visit));
      if (rule.partition->otherwise) {
        visit(rule.partition->otherwise->whenTrue);
        visit(rule.partition->otherwise->whenFalse);
      }
    }
    if (rule.lattice)
      for (std::vector<int> &term : rule.lattice->terms)
        std::ranges::for_each(term, std::ref(visit));
  }
}

/// Keeps the used rows. Returns the new index of each, and -1 for the others.
std::vector<int> keepRows(Matrix &table, const std::vector<bool> &used) {
  std::vector<int> kept;
  std::vector<int> newIndex(used.size(), -1);
  for (int i = 0; i < count(used); ++i)
    if (used[i]) {
      newIndex[i] = count(kept);
      kept.push_back(i);
    }
  if (count(kept) < table.rows())
    table = table.selectRows(kept);
  return newIndex;
}

} // namespace

Geometry::Geometry(const Problem &problem, const Policy &policy)
    : ScaledPolicy(problem.domain, policy), problem(problem), hasWalls(!policy.feasible.empty()),
      scales(controlScales(problem, policy, laws)),
      planeSlack(policy.crackWidth > tolerance::narrowestCrack
                     ? policy.crackWidth / (4 * (dimension() + 1))
                     : lastDigits),
      fineSlack(isSteep(policy) ? policy.crackWidth / 8 : 0),
      firstOfKind(firstEqualPlanes(planeSlack)) {}

Side Geometry::shared(Side side) const {
  return side.negated ? !firstOfKind[side.plane] : firstOfKind[side.plane];
}

Cube Geometry::shared(Cube cube) const {
  for (Side &side : cube)
    side = shared(side);
  std::ranges::sort(cube);
  cube.erase(std::unique(cube.begin(), cube.end()), cube.end());
  return cube;
}

bool Geometry::isAt(int law, double value, int control) const {
  const Row row = laws.row(law);
  return reach(linearPart(row)) + std::abs(row.back() - value) <=
         tolerance::sameLaw * scales[control];
}

bool Geometry::isSaturated(int law, int control) const {
  const Interval bounds = problem.controls[control].bounds;
  return isAt(law, bounds.lower, control) || isAt(law, bounds.upper, control);
}

std::vector<Vector> Geometry::beyondBounds(int law, int control) const {
  const Interval bounds = problem.controls[control].bounds;
  std::vector<Vector> halfspaces;
  for (const auto &[bound, sign] : {std::pair(bounds.lower, -1), std::pair(bounds.upper, 1)}) {
    if (std::isinf(bound))
      continue;
    Vector excess = scaled(laws.row(law), sign);
    excess.back() -= sign * bound + boundSlack * scales[control];
    if (rangeOverUnitBox(excess).upper > 0)
      halfspaces.push_back(withUnitNormal(excess));
  }
  return halfspaces;
}

bool isSamePlane(Row facet, Row lawGap) {
  // The difference of two laws loses the digits that they have in common.
  constexpr double slack = 10 * tolerance::samePlane;
  return std::ranges::equal(facet, lawGap,
                            [](double a, double b) { return std::abs(a - b) <= slack; });
}

void shareLaws(const Problem &problem, Policy &policy) {
  const Matrix scaledLaws = problem.domain.toScaled(policy.laws);
  const Vector scales = controlScales(problem, policy, scaledLaws);
  std::vector<int> position(policy.laws.rows());
  for (Rule &rule : policy.rules) {
    if (!rule.partition || rule.lattice)
      continue;
    for (int k = 0; k < count(rule.controls); ++k) {
      std::vector<int> used;
      for (const Region &region : rule.partition->regions)
        used.push_back(region.laws[k]);
      std::ranges::sort(used);
      used.erase(std::unique(used.begin(), used.end()), used.end());
      const Matrix laws = scaledLaws.selectRows(used);
      const double slack = tolerance::sameLaw * scales[rule.controls[k]];
      const std::vector<int> first = firstAlike(laws, slack, [&](int a, int b) {
        return reach(difference(laws.row(a), laws.row(b))) <= slack;
      });
      for (int i = 0; i < count(used); ++i)
        position[used[i]] = i;
      for (Region &region : rule.partition->regions)
        region.laws[k] = used[first[position[region.laws[k]]]];
    }
  }
}

void splitRules(Policy &policy, const std::function<bool(const Rule &)> &pays) {
  std::vector<Rule> rules;
  for (Rule &rule : policy.rules) {
    if (count(rule.controls) == 1 || !pays(rule)) {
      rules.push_back(std::move(rule));
      continue;
    }
    for (int k = 0; k < count(rule.controls); ++k) {
      Partition own;
      for (const Region &region : rule.partition->regions)
        own.regions.push_back({region.facets, {region.laws[k]}});
      rules.push_back({{rule.controls[k]}, std::move(own)});
    }
  }
  policy.rules = std::move(rules);
}

void forEachCube(Policy &policy, const std::function<void(Cube &)> &visit) {
  for (Rule &rule : policy.rules) {
    if (!rule.partition)
      continue;
    for (Region &region : rule.partition->regions)
      visit(region.facets);
    if (rule.partition->otherwise)
      std::ranges::for_each(rule.partition->otherwise->condition, std::ref(visit));
  }
}

void dropUnused(Policy &policy) {
  const auto forEachPlane = [&](const auto &visit) {
    const auto visitCube = [&](Cube &cube) {
      for (Side &side : cube)
        visit(side.plane);
    };
    forEachCube(policy, visitCube);
    visitCube(policy.feasible);
  };
  std::vector<bool> usedPlanes(policy.planes.rows()), usedLaws(policy.laws.rows());
  forEachPlane([&](int plane) { usedPlanes[plane] = true; });
  forEachLaw(policy, [&](int law) { usedLaws[law] = true; });
  const std::vector<int> newPlane = keepRows(policy.planes, usedPlanes);
  const std::vector<int> newLaw = keepRows(policy.laws, usedLaws);
  forEachPlane([&](int &plane) { plane = newPlane[plane]; });
  forEachLaw(policy, [&](int &law) { law = newLaw[law]; });

  for (LawComparison &entry : policy.comparisons)
    entry = {newPlane[entry.plane], newLaw[entry.larger], newLaw[entry.smaller]};
  std::erase_if(policy.comparisons, [](const LawComparison &entry) {
    return std::min({entry.plane, entry.larger, entry.smaller}) < 0;
  });
}

Side addPlane(Policy &policy, const Domain &domain, Row halfspace) {
  return {policy.planes.appendRow(domain.fromScaled(withUnitNormal(halfspace)))};
}

bool couldBeCircuit(int laws, const PassOptions &options) {
  constexpr int partsOfAdder = 6;
  return laws <= options.maxParts / partsOfAdder;
}

void reportBudget(const Module &module, PassContext &context, const std::string &pass,
                  const std::string &outcome) {
  context.diagnostics
      .remark(module.problem.location, "'" + pass + "' used up its work budget: " + outcome)
      .help("the policy is still right; a larger --effort may make it smaller");
}

} // namespace empcc
