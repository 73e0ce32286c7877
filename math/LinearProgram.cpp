#include "math/LinearProgram.h"

#include "math/Parallel.h"

#include "math/Tolerances.h"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <optional>

namespace empcc {
namespace {

/// The dual simplex method, on vertices.
///
/// A basis is n rows held at equality. Row j of `edges` is the direction that raises the slack of
/// basis row j by 1 and keeps the others, so its multiplier is -cost . edge, and stays >= 0. Each
/// step swaps the most violated row into the basis.
///
/// The first basis is a corner of the box |x| <= M for a symbolic, arbitrarily large M, so a vertex
/// is `point + M * ray`. The ray vanishes when the last side of that box has left the basis.
template <typename Real>
class DualSimplex {
public:
  /// The cost and the rows' normals have length 1 or 0.
  DualSimplex(Row cost, const Matrix &rows)
      : cost(cost), rows(rows), n(count(cost)), basis(n, boxSide), edges(n * n), multipliers(n),
        tieBreakers(n), rates(n), point(n), ray(n), boxSides(n) {
    for (int j = 0; j < n; ++j) {
      edge(j)[j] = cost[j] >= 0 ? -1 : 1;
      multipliers[j] = std::abs(cost[j]);
      tieBreakers[j] = 1 + 0.37 * std::sqrt(j + 1.5);
    }
  }

  /// Nothing if it stalls or its answer fails the check against the rows. `value` is not set.
  std::optional<LpResult> run() {
    for (int step = 0, limit = 200 + 50 * n + rows.rows(); step < limit; ++step) {
      locateVertex();
      const int entering = mostViolatedRow();
      if (entering < 0) {
        if (std::optional<LpResult> result = finish(); result || !refine())
          return result;
        continue;
      }
      for (int j = 0; j < n; ++j)
        rates[j] = dot(edge(j), rows.row(entering));
      const int leaving = ratioTest();
      if (leaving < 0) {
        if (provesInfeasible(entering))
          return LpResult{};
        if (!refine())
          break;
        continue;
      }
      pivot(entering, leaving);
    }
    return std::nullopt;
  }

private:
  using Reals = std::vector<Real>;

  static constexpr int boxSide = -1;
  static constexpr Real finer = std::is_same_v<Real, double> ? 1 : 1e-4;
  static constexpr Real leastPivot = finer * tolerance::pivot;
  /// How far a multiplier may go negative so that a larger pivot can be taken (Harris, 1973).
  static constexpr Real multiplierSlack = finer * 1e-12;

  // Those of Matrix.h, in this precision.
  static Real dot(const auto &a, const auto &b) {
    Real sum = 0;
    for (size_t i = 0; i < a.size(); ++i)
      sum += static_cast<Real>(a[i]) * b[i];
    return sum;
  }
  static Real affineAt(Row affine, const Reals &at) { return dot(at, affine) + affine.back(); }
  static void addScaled(std::span<Real> target, Real factor, const auto &a) {
    for (size_t i = 0; i < a.size(); ++i)
      target[i] += factor * a[i];
  }
  static Real maxAbs(std::span<const Real> a) {
    Real largest = 0;
    for (const Real entry : a)
      largest = std::max(largest, std::abs(entry));
    return largest;
  }

  std::span<Real> edge(int j) { return std::span(edges).subspan(j * n, n); }

  void locateVertex() {
    std::fill(point.begin(), point.end(), 0);
    std::fill(ray.begin(), ray.end(), 0);
    for (int j = 0; j < n; ++j)
      if (basis[j] == boxSide)
        addScaled(ray, -1, edge(j));
      else
        addScaled(point, -rows(basis[j], n), edge(j));
    for (int j = 0; refinements > 0 && j < n; ++j)
      if (basis[j] != boxSide)
        addScaled(point, -affineAt(rows.row(basis[j]), point), edge(j));
  }

  /// Takes out the error that pivots on nearly parallel rows leave in the edges and multipliers,
  /// by iterative refinement. False once that has been tried often enough.
  bool refine() {
    constexpr int mostRefinements = 3;
    if (boxSides > 0 || ++refinements > mostRefinements)
      return false;
    Reals better(n), residual(cost.begin(), cost.end());
    for (int j = 0; j < n; ++j) {
      std::ranges::copy(edge(j), better.begin());
      for (int k = 0; k < n; ++k)
        addScaled(better, (j == k) - dot(better, rows.row(basis[k])), edge(k));
      std::ranges::copy(better, edge(j).begin());
      addScaled(residual, multipliers[j], linearPart(rows.row(basis[j])));
    }
    for (int j = 0; j < n; ++j)
      multipliers[j] = std::max<Real>(0, multipliers[j] - dot(residual, edge(j)));
    return true;
  }

  int mostViolatedRow() const {
    const Real rayNoise = tolerance::pivot * n;
    int worst = -1;
    if (boxSides > 0) {
      Real least = -rayNoise;
      for (int i = 0; i < rows.rows(); ++i)
        if (const Real rate = dot(ray, rows.row(i)); rate < least)
          least = rate, worst = i;
      if (worst >= 0)
        return worst;
    }
    Real least = -tolerance::feasibility;
    for (int i = 0; i < rows.rows(); ++i)
      if (const Real slack = affineAt(rows.row(i), point);
          slack < least && (boxSides == 0 || dot(ray, rows.row(i)) <= rayNoise))
        least = slack, worst = i;
    return worst;
  }

  /// Ties are broken by the multipliers of a second, generic cost, which prevents cycling.
  int ratioTest() const {
    Real bound = INFINITY;
    for (int j = 0; j < n; ++j)
      if (rates[j] > leastPivot)
        bound = std::min(bound, (multipliers[j] + multiplierSlack) / rates[j]);
    int leaving = -1;
    for (int j = 0; j < n; ++j)
      if (rates[j] > leastPivot && multipliers[j] / rates[j] <= bound &&
          (leaving < 0 || tieBreakers[j] * rates[leaving] < tieBreakers[leaving] * rates[j]))
        leaving = j;
    return leaving;
  }

  void pivot(int entering, int leaving) {
    const Real scale = 1 / rates[leaving];
    for (Real &x : edge(leaving))
      x *= scale;
    multipliers[leaving] *= scale;
    tieBreakers[leaving] *= scale;
    for (int j = 0; j < n; ++j) {
      if (j == leaving)
        continue;
      addScaled(edge(j), -rates[j], edge(leaving));
      multipliers[j] = std::max<Real>(0, multipliers[j] - rates[j] * multipliers[leaving]);
      tieBreakers[j] = std::max<Real>(1e-3, tieBreakers[j] - rates[j] * tieBreakers[leaving]);
    }
    boxSides -= basis[leaving] == boxSide;
    basis[leaving] = entering;
  }

  /// Farkas: the entering row plus a non-negative mix of the basis is a negative constant.
  bool provesInfeasible(int entering) const {
    Reals sum(rows.row(entering).begin(), rows.row(entering).end());
    for (int j = 0; j < n; ++j)
      if (basis[j] != boxSide && rates[j] < 0)
        addScaled(sum, -rates[j], rows.row(basis[j]));
    return sum[n] < -maxAbs(std::span(sum).first(n)) * n * (1 + maxAbs(point));
  }

  std::optional<LpResult> finish() {
    if (dot(cost, ray) > tolerance::pivot * n)
      return LpResult{LpStatus::Unbounded};
    if (boxSides > 0) {
      Real reach = 0;
      for (int i = 0; i < rows.rows(); ++i)
        if (const Real rate = dot(ray, rows.row(i)); rate > tolerance::pivot * n)
          reach = std::max(reach, -affineAt(rows.row(i), point) / rate);
      addScaled(point, reach, ray);
    }
    // Optimality, from the rows themselves: the multipliers cancel the cost and leave no gap.
    Reals residual(cost.begin(), cost.end());
    Real gap = 0;
    for (int j = 0; j < n; ++j)
      if (basis[j] != boxSide) {
        addScaled(residual, multipliers[j], linearPart(rows.row(basis[j])));
        gap += multipliers[j] * std::abs(affineAt(rows.row(basis[j]), point));
      }
    if (!(maxAbs(residual) <= tolerance::feasibility &&
          gap <= tolerance::feasibility * (1 + maxAbs(point))))
      return std::nullopt;
    return LpResult{LpStatus::Optimal, 0, Vector(point.begin(), point.end())};
  }

  Row cost;
  const Matrix &rows;
  int n;
  std::vector<int> basis;
  Reals edges;
  Reals multipliers, tieBreakers;
  /// How fast the entering row's slack grows along each edge.
  Reals rates;
  Reals point, ray;
  int boxSides;
  int refinements = 0;
};

/// With normals of about length 1, or none; nothing if a constant row fails.
std::optional<Matrix> withUnitRows(Matrix rows) {
  for (int i = 0; i < rows.rows(); ++i) {
    const std::span<double> row = rows.row(i);
    const double length = norm(linearPart(row));
    if (length <= tolerance::zeroNormal) {
      if (row.back() < -tolerance::feasibility)
        return std::nullopt;
      std::fill(row.begin(), row.end(), 0);
    } else if (std::abs(length - 1) > 1e-3) {
      for (double &x : row)
        x /= length;
    }
  }
  return rows;
}

template <typename Real>
std::optional<LpResult> maximizeWith(Row objective, const Matrix &halfspaces) {
  assert(halfspaces.rows() == 0 || halfspaces.cols() == count(objective));
  const std::optional<Matrix> rows = withUnitRows(halfspaces);
  if (!rows)
    return LpResult{LpStatus::Infeasible, -INFINITY};
  const double length = norm(linearPart(objective));
  const Vector cost = scaled(linearPart(objective), length > 0 ? 1 / length : 0);
  std::optional<LpResult> result = DualSimplex<Real>(cost, *rows).run();
  if (result && result->status == LpStatus::Optimal)
    result->value = affineAt(objective, result->point);
  else if (result)
    result->value = result->status == LpStatus::Unbounded ? INFINITY : -INFINITY;
  return result;
}

} // namespace

std::optional<LpResult> maximizeInDouble(Row objective, const Matrix &halfspaces) {
  return maximizeWith<double>(objective, halfspaces);
}

LpResult maximize(Row objective, const Matrix &halfspaces) {
  stopIfCancelled();
  if (std::optional<LpResult> result = maximizeInDouble(objective, halfspaces))
    return std::move(*result);
  if (std::optional<LpResult> result = maximizeWith<long double>(objective, halfspaces))
    return std::move(*result);
  // A little slack, so that a flat set is not lost to the rounding in its rows.
  Matrix rows = withUnitRows(halfspaces).value_or(halfspaces);
  for (int i = 0; i < rows.rows(); ++i)
    rows.row(i).back() += tolerance::feasibility / 100;
  return maximizeExactly(objective, rows);
}

} // namespace empcc
