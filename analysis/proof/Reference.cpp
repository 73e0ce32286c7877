#include "analysis/proof/Reference.h"

#include "analysis/Steepness.h"

namespace empcc {
namespace {

/// As shares of the promise: the difference of two laws, and the distance over which the true one
/// may move.
constexpr double valueShare = 0.4, distanceShare = 0.2;
/// The rounding of a law's coefficients, as a distance.
constexpr double lawRounding = 2e-14;
/// In crack widths. Above 1, so that a region with its cracks lies strictly inside its grown self.
constexpr double growth = 1.25;

} // namespace

bool Reference::canBeMadeOf(const Policy &policy) {
  return std::ranges::all_of(
      policy.rules, [](const Rule &rule) { return rule.partition && !rule.partition->otherwise; });
}

Reference::Reference(const Problem &problem, const Policy &policy)
    : problem(problem), policy(policy), geometry(problem.domain, policy),
      ranges(rangesOfControls(problem, policy)), places(problem.controls.size()) {
  for (const Rule &rule : policy.rules) {
    for (int k = 0; k < count(rule.controls); ++k)
      places[rule.controls[k]] = {count(finders), k};
    finders.emplace_back(geometry, rule.partition->regions);
  }
}

std::span<const Region> Reference::regionsOf(int control) const {
  return policy.rules[places[control].first].partition->regions;
}

Row Reference::lawOf(int control, int region) const {
  return geometry.laws.row(regionsOf(control)[region].laws[places[control].second]);
}

double Reference::allowance(int control, int region, Row law, Row errorBounds) const {
  const double added = errorBounds.empty() ? 0 : errorBounds[control];
  const double had = policy.errorBounds.empty() ? 0 : policy.errorBounds[control];
  return valueShare * tolerance::accuracy * ranges[control] + std::max(0.0, added - had) +
         distanceShare * tolerance::nearness * norm(linearPart(lawOf(control, region))) +
         lawRounding * norm(linearPart(law));
}

void Reference::addAgreement(Polytope &rows, int control, int region, Row law,
                             Row errorBounds) const {
  const Row own = lawOf(control, region);
  if (std::ranges::equal(own, law))
    return;
  const double allowed = allowance(control, region, law, errorBounds);
  const Interval bounds = problem.controls[control].bounds;
  const auto isAt = [](Row row, double bound) { return isConstantLaw(row) && row.back() == bound; };
  for (const int sign : {1, -1}) {
    // Once clipped, nothing is above the upper bound or below the lower.
    if (isAt(sign > 0 ? own : law, bounds.upper) || isAt(sign > 0 ? law : own, bounds.lower))
      continue;
    Vector room = scaled(difference(own, law), sign);
    room.back() += allowed;
    rows.appendRow(room);
  }
}

std::optional<Polytope> Reference::whereAgreeing(Row point, int region,
                                                 std::span<const int> controls, const Matrix &laws,
                                                 Row errorBounds, WorkBudget &budget) const {
  Polytope rows =
      geometry.polytope(regionsOf(controls.front())[region].facets, growth * policy.crackWidth);
  for (int k = 0; k < count(controls); ++k)
    addAgreement(rows, controls[k], region, laws.row(k), errorBounds);
  budget.spend(500 + 4 * rows.rows() * rows.cols());
  return surrounds(rows, point) ? std::optional(std::move(rows)) : std::nullopt;
}

std::optional<Polytope> Reference::whereAgreeing(const CheckedPolytope &piece,
                                                 std::span<const int> controls, const Matrix &laws,
                                                 Row errorBounds, WorkBudget &budget) const {
  const auto question = [&](int region) {
    return whereAgreeing(piece.centre(), region, controls, laws, errorBounds, budget);
  };
  return finders[places[controls.front()].first].ask(piece, growth * policy.crackWidth, question,
                                                     budget);
}

Verdict Reference::agreesOn(const Polytope &cell, std::span<const int> controls, const Matrix &laws,
                            Row errorBounds, WorkBudget &budget) const {
  CheckedPolytope piece = geometry.wholeDomain();
  piece.push(cell);
  return agreesWithRegion(piece, -1, controls, laws, errorBounds, budget);
}

Verdict Reference::agreesWithRegion(CheckedPolytope &piece, int region,
                                    std::span<const int> controls, const Matrix &laws,
                                    Row errorBounds, WorkBudget &budget) const {
  const auto vouch = [&](const CheckedPolytope &rest) {
    std::optional<Polytope> known;
    if (region >= 0)
      known = whereAgreeing(rest.centre(), region, controls, laws, errorBounds, budget);
    return known ? known : whereAgreeing(rest, controls, laws, errorBounds, budget);
  };
  return sweep(piece, geometry.feasible, vouch, budget);
}

} // namespace empcc
