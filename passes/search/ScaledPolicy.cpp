#include "passes/search/ScaledPolicy.h"

#include <algorithm>

namespace empcc {
namespace {

/// Finding the redundant rows is quadratic in their number; past this many, all are kept.
constexpr int mostRowsToPrune = 1000;

} // namespace

ScaledPolicy::ScaledPolicy(const Domain &problemDomain, const Policy &policy)
    : planes(0, problemDomain.dimension() + 1), laws(problemDomain.toScaled(policy.laws)),
      domain(problemDomain.scaledPolytope()) {
  for (int i = 0; i < policy.planes.rows(); ++i)
    planes.appendRow(withUnitNormal(problemDomain.toScaled(policy.planes.row(i))));
  feasible = cut(Polytope(0, domain.cols()), policy.feasible);
  if (feasible.rows() > 0 && feasible.rows() <= mostRowsToPrune &&
      isFullDimensional(intersection(feasible, domain)))
    feasible = feasible.selectRows(irredundantRows(feasible, domain));
}

Vector ScaledPolicy::halfspace(Side side, double slack) const {
  Vector row = scaled(planes.row(side.plane), side.negated ? -1 : 1);
  row.back() += slack;
  return row;
}

Polytope ScaledPolicy::cut(Polytope base, const Cube &cube, double slack) const {
  base.reserveRows(base.rows() + count(cube));
  for (const Side side : cube)
    base.appendRow(halfspace(side, slack));
  return base;
}

double ScaledPolicy::depth(Side side, Row point) const {
  const double value = affineAt(planes.row(side.plane), point);
  return side.negated ? -value : value;
}

bool ScaledPolicy::addWorstViolation(Polytope &polytope, Row point, double clearance) const {
  const Vector depths = affineAt(feasible, point);
  const auto worst = std::ranges::min_element(depths);
  if (worst == depths.end() || *worst >= clearance - tolerance::redundancy)
    return false;
  polytope.appendRow(feasible.row(static_cast<int>(worst - depths.begin())));
  return true;
}

LpResult ScaledPolicy::maximize(Row objective, Polytope polytope) const {
  for (int added = 0;; ++added) {
    LpResult result = empcc::maximize(objective, polytope);
    if (result.status != LpStatus::Optimal || added == feasible.rows() ||
        !addWorstViolation(polytope, result.point, 0))
      return result;
  }
}

Ball ScaledPolicy::largestBall(Polytope polytope) const {
  for (int added = 0;; ++added) {
    Ball ball = empcc::largestBall(polytope);
    if (ball.radius <= 0 || added == feasible.rows() ||
        !addWorstViolation(polytope, ball.centre, ball.radius))
      return ball;
  }
}

} // namespace empcc
