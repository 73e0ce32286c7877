#include "analysis/verification/Probes.h"

#include "math/CheckedPolytope.h"
#include "math/LinearProgram.h"
#include "math/Parallel.h"
#include "math/Tolerances.h"

#include <algorithm>

namespace empcc {
namespace {

constexpr int cornerPairs = 60;
/// How far the second objective of a pair is turned from the first.
constexpr double objectiveTurn = 0.4;

} // namespace

Polytope feasibleMoves(const Domain &domain, const Mpqp &program) {
  const int k = domain.dimension();
  const int n = program.hessian.rows();
  const Polytope sides = domain.scaledPolytope();
  Polytope joint(sides.rows() + program.rows.rows(), k + n + 1);
  for (int i = 0; i < joint.rows(); ++i) {
    const int row = i - sides.rows();
    const Vector limit =
        row < 0 ? toVector(sides.row(i)) : domain.toScaled(program.limits.row(row));
    const double size = maxAbs(limit) > 0 ? maxAbs(limit) : 1;
    addScaled(joint.row(i), 1 / size, linearPart(limit));
    joint(i, k + n) = limit.back() / size;
    if (row >= 0)
      addScaled(joint.row(i).subspan(k, n), -1 / size, program.rows.row(row));
  }
  for (int j = k; j < k + n; ++j)
    if (const double largest = maxAbs(joint.column(j)); largest > 0)
      for (int i = 0; i < joint.rows(); ++i)
        joint(i, j) /= largest;
  return joint;
}

std::optional<Vector> pointOnFacet(const Polytope &polytope, int facet, const Ball &ball) {
  Vector foot = ball.centre;
  addScaled(foot, -affineAt(polytope.row(facet), foot), linearPart(polytope.row(facet)));
  bool inside = true;
  for (int i = 0; i < polytope.rows() && inside; ++i)
    inside = i == facet || affineAt(polytope.row(i), foot) > ball.radius / 10;
  if (inside)
    return foot;
  if (ball.radius < tolerance::redundancy)
    return std::nullopt;

  // Over [point; margin]: the facet is met with equality, the other rows by the margin.
  const int n = count(foot);
  Matrix rows(polytope.rows() + 1, n + 2);
  for (int i = 0; i < polytope.rows(); ++i) {
    std::ranges::copy(linearPart(polytope.row(i)), rows.row(i).begin());
    rows(i, n) = i == facet ? 0 : -1;
    rows(i, n + 1) = polytope(i, n);
  }
  addScaled(rows.row(polytope.rows()), -1, rows.row(facet));
  Vector margin(n + 2);
  margin[n] = 1;
  LpResult best = maximize(margin, rows);
  if (best.status != LpStatus::Optimal || best.value < -tolerance::redundancy)
    return std::nullopt;
  best.point.pop_back();
  return std::move(best.point);
}

Matrix pointsOnSmallFaces(const Polytope &polytope, Vector point, int wanted, Random &random) {
  const int n = count(point);
  Matrix points(0, n), normals(0, n);
  const auto alongFace = [&](Vector direction) {
    for (int pass = 0; pass < 2; ++pass)
      for (int i = 0; i < normals.rows(); ++i)
        addScaled(direction, -dot(direction, normals.row(i)), normals.row(i));
    return scaled(direction, 1 / norm(direction));
  };
  for (int step = 0; step < n; ++step) {
    Vector direction(n);
    for (double &entry : direction)
      entry = random.uniform(-1, 1);
    direction = alongFace(std::move(direction));
    std::pair<double, int> first(INFINITY, -1);
    for (int i = 0; i < polytope.rows(); ++i)
      if (const double rate = -dot(direction, polytope.row(i)); rate > tolerance::nearness / 100)
        first = std::min(first, {std::max(0.0, affineAt(polytope.row(i), point)) / rate, i});
    if (first.second < 0)
      break;
    addScaled(point, first.first, direction);
    normals.appendRow(alongFace(toVector(linearPart(polytope.row(first.second)))));
    if (step >= n - wanted)
      points.appendRow(point);
  }
  return points;
}

Surroundings surroundingsOf(const Domain &domain, const Policy &solution, Row point) {
  // The box of this half-width lies in the unit ball.
  const double side = 1 / std::sqrt(domain.dimension());
  Surroundings found{{}, Matrix(0, domain.dimension())};
  for (const Region &region : solution.rules.front().partition->regions) {
    const auto depth = [&](Side facet) {
      return depthIn(solution.planes, facet, point) / tolerance::nearness;
    };
    if (std::ranges::any_of(region.facets, [&](Side facet) { return depth(facet) < -1; }))
      continue;
    Polytope rows = scaledPolytope(solution, domain, region.facets);
    found.regions.push_back(&region);
    for (int i = 0; i < rows.rows(); ++i) {
      rows.row(i).back() = depth(region.facets[i]) / side;
      found.clearance =
          std::min(found.clearance, std::abs(depthIn(solution.planes, region.facets[i], point)));
    }
    CheckedPolytope nearby(domain.dimension());
    nearby.push(rows);
    if (WorkBudget unlimited(INFINITY); !nearby.isEmpty(unlimited))
      found.steps.appendRow(scaled(nearby.centre(), side));
  }
  return found;
}

BorderPoints::BorderPoints(const Domain &domain, const Mpqp &program, int controls)
    : corners(0, domain.dimension()), middle(domain.dimension()) {
  const int k = domain.dimension();
  const Polytope joint = feasibleMoves(domain, program);
  std::vector<Vector> found(2 * cornerPairs);
  parallelFor(cornerPairs, [&](int pair) {
    Random random(3, pair);
    Vector objective(joint.cols());
    for (int end = 0; end < 2; ++end) {
      for (int j = 0; j < k + controls; ++j)
        objective[j] += random.uniform(-1, 1) * (end == 0 ? 1 : objectiveTurn);
      LpResult best = maximize(objective, joint);
      if (best.status == LpStatus::Unbounded) {
        std::fill(objective.begin() + k, objective.end(), 0);
        best = maximize(objective, joint);
      }
      found[2 * pair + end] = std::move(best.point);
    }
  });
  for (int i = 0; i < count(found); ++i)
    if (!found[i].empty() && !found[i ^ 1].empty())
      corners.appendRow(Row(found[i]).first(k));
  for (int i = 0; i < corners.rows(); ++i)
    addScaled(middle, 1.0 / corners.rows(), corners.row(i));
}

Vector BorderPoints::draw(Random &random) const {
  const int first = random.below(corners.rows());
  Vector point = toVector(corners.row(first));
  const auto moveTowards = [&](Row target, double share) {
    addScaled(point, share, difference(target, point));
  };
  for (int i = 0, others = random.below(4); i < others; ++i)
    moveTowards(corners.row(i == 0 ? first ^ 1 : random.below(corners.rows())),
                random.uniform(0, 1));
  moveTowards(middle, std::pow(10, random.uniform(-10, -2)));
  return point;
}

} // namespace empcc
