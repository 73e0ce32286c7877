#include "analysis/ScaledPolicy.h"

#include "math/AlikeRows.h"

#include <algorithm>

namespace empcc {
namespace {

/// Finding the redundant rows is quadratic in their number; past this many, all are kept.
constexpr int mostRowsToPrune = 1000;

Matrix scaledPlanes(const Domain &domain, const Policy &policy) {
  Matrix planes(0, domain.dimension() + 1);
  planes.reserveRows(policy.planes.rows());
  for (int i = 0; i < policy.planes.rows(); ++i)
    planes.appendRow(withUnitNormal(domain.toScaled(policy.planes.row(i))));
  return planes;
}

} // namespace

ScaledPolicy::ScaledPolicy(const Domain &problemDomain, const Policy &policy)
    : planes(scaledPlanes(problemDomain, policy)), laws(problemDomain.toScaled(policy.laws)),
      domain(problemDomain.scaledPolytope()), feasible(polytope(policy.feasible)),
      inDomain(domain, {}, resolutionOf(policy)),
      inFeasible(domain, feasible, resolutionOf(policy)) {}

Vector ScaledPolicy::halfspace(Side side, double slack) const {
  Vector row = scaled(planes.row(side.plane), side.negated ? -1 : 1);
  row.back() += slack;
  return row;
}

Polytope ScaledPolicy::polytope(const Cube &cube, double slack) const {
  Polytope rows(count(cube), dimension() + 1);
  for (int i = 0; i < count(cube); ++i) {
    addScaled(rows.row(i), cube[i].negated ? -1 : 1, planes.row(cube[i].plane));
    rows.row(i).back() += slack;
  }
  return rows;
}

Polytope ScaledPolicy::cut(Polytope base, const Cube &cube, double slack) const {
  return intersection(std::move(base), polytope(cube, slack));
}

CheckedPolytope ScaledPolicy::wholeDomain() const {
  CheckedPolytope piece(dimension());
  for (int i = 2 * dimension(); i < domain.rows(); ++i)
    piece.push(domain.row(i));
  return piece;
}

Polytope ScaledPolicy::neededWalls() const {
  if (feasible.rows() == 0 || feasible.rows() > mostRowsToPrune ||
      !isFullDimensional(intersection(feasible, domain)))
    return feasible;
  return feasible.selectRows(irredundantRows(feasible, domain));
}

LpResult ScaledPolicy::maximize(Row objective, Polytope polytope) const {
  WorkBudget unlimited(INFINITY);
  return convex::Enclosure::maximizeWithin(feasible, objective, std::move(polytope), unlimited);
}

Ball ScaledPolicy::largestBall(Polytope polytope) const {
  WorkBudget unlimited(INFINITY);
  return convex::Enclosure::ballWithin(feasible, std::move(polytope), 1, unlimited);
}

std::vector<Side> ScaledPolicy::firstEqualPlanes(double slack) const {
  const auto opposed = [&](int a, int b) { return dot(planes.row(a), planes.row(b)) < 0; };
  const auto alike = [&](int a, int b) {
    const double sign = opposed(a, b) ? -1 : 1;
    for (int j = 0; j < planes.cols(); ++j)
      if (std::abs(planes(a, j) - sign * planes(b, j)) > slack)
        return false;
    return true;
  };
  std::vector<Side> sides;
  for (const int first : firstAlike(planes, slack, alike))
    sides.push_back({first, opposed(first, count(sides))});
  return sides;
}

} // namespace empcc
