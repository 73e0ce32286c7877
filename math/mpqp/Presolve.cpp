#include "math/mpqp/Presolve.h"

#include "math/LinearAlgebra.h"
#include "math/Random.h"
#include "math/Tolerances.h"
#include "math/mpqp/JointPolytope.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace empcc::mpqp {
namespace {

using Kind = Failure::Kind;

/// A variable takes part in a flat direction if it has this share of the largest element.
constexpr double involved = 1e-3;
/// Rows this many times further out than the unconstrained optimum stand for infinity.
constexpr double farAway = 1e6;
/// The search starts from this many points. In exact arithmetic one would do.
constexpr int interiorPointCount = 8;

Failure failureAlong(Row direction, bool curvesDown) {
  Failure failure{curvesDown ? Kind::IndefiniteHessian : Kind::SingularHessian};
  for (int i = 0; i < count(direction); ++i)
    if (std::abs(direction[i]) > involved * maxAbs(direction))
      failure.culprits.push_back(i);
  return failure;
}

std::optional<Failure> checkHessian(const Matrix &hessian) {
  const int n = hessian.rows();
  for (int i = 0; i < n; ++i)
    if (hessian(i, i) <= 0)
      return Failure{maxAbs(hessian.row(i)) == 0 ? Kind::SingularHessian : Kind::IndefiniteHessian,
                     {i}};
  Matrix unit(n, n);
  for (int i = 0; i < n; ++i)
    for (int j = 0; j < n; ++j)
      unit(i, j) = hessian(i, j) / std::sqrt(hessian(i, i)) / std::sqrt(hessian(j, j));
  if (!unit.isFinite())
    return Failure{Kind::IllConditioned};
  if (cholesky(unit - flatCurvature * n * Matrix::identity(n)))
    return std::nullopt;
  const SymmetricEigen eigen = symmetricEigen(unit);
  return failureAlong(eigen.vectors.column(0), eigen.values[0] < -tolerance::rank);
}

/// The same where equalities leave only the orthonormal `freedom`, over variables of size 1.
std::optional<Failure> checkHessianAlong(const Matrix &hessian, const Matrix &freedom) {
  if (freedom.cols() == 0)
    return std::nullopt;
  const SymmetricEigen eigen = symmetricEigen(freedom.transposed() * hessian * freedom);
  const double size = hessian.maxAbs();
  if (eigen.values[0] > flatCurvature * hessian.rows() * size)
    return std::nullopt;
  return failureAlong(freedom * Row(eigen.vectors.column(0)),
                      eigen.values[0] < -tolerance::rank * size);
}

/// The lower quartile, over the rows, of the size at which variable j alone uses a row up.
/// Tiny entries and huge bounds spoil the mean and the extremes.
double sizeFromRows(const Matrix &rows, Row rowSizes, int j, double fallback) {
  Vector sizes;
  for (int i = 0; i < rows.rows(); ++i)
    if (rows(i, j) != 0 && rowSizes[i] > 0)
      sizes.push_back(rowSizes[i] / std::abs(rows(i, j)));
  if (sizes.empty())
    return fallback;
  std::ranges::sort(sizes);
  return sizes[sizes.size() / 4];
}

/// The typical size of each variable, in its own unit.
Vector variableSizes(const ParametricQp &qp, const Matrix &unconstrained) {
  Vector free(qp.variables());
  for (int j = 0; j < qp.variables(); ++j)
    free[j] = maxAbs(unconstrained.row(j));
  Vector rowSizes(qp.rows.rows());
  for (int i = 0; i < qp.rows.rows(); ++i) {
    double used = maxAbs(linearPart(qp.limits.row(i)));
    for (int j = 0; j < qp.variables(); ++j)
      used += std::abs(qp.rows(i, j)) * free[j];
    const bool infinite = used > 0 && qp.limits.row(i).back() > farAway * used;
    rowSizes[i] = infinite ? 0 : maxAbs(qp.limits.row(i));
  }
  Vector sizes(qp.variables());
  for (int j = 0; j < qp.variables(); ++j)
    sizes[j] = sizeFromRows(qp.rows, rowSizes, j, 0);
  // The other variables meet only rows such as z1 <= z2, and take their size from those.
  for (int i = 0; i < qp.rows.rows(); ++i) {
    rowSizes[i] = 0;
    for (int j = 0; j < qp.variables(); ++j)
      rowSizes[i] += std::abs(qp.rows(i, j)) * sizes[j];
  }
  for (int j = 0; j < qp.variables(); ++j)
    if (sizes[j] == 0)
      sizes[j] = sizeFromRows(qp.rows, rowSizes, j, free[j] > 0 ? free[j] : 1);
  return sizes;
}

JointPolytope jointPolytope(const ParametricQp &qp, const Matrix &scaling, const Polytope &domain) {
  const int n = qp.variables();
  const int m = qp.rows.rows();
  JointPolytope joint{n, Matrix(m + domain.rows(), n + domain.cols()), std::vector<int>(m)};
  std::iota(joint.origins.begin(), joint.origins.end(), 0);
  if (m > 0) {
    joint.rows.setBlock(0, 0, -1 * (qp.rows * scaling));
    joint.rows.setBlock(0, n, qp.limits);
  }
  joint.rows.setBlock(m, n, domain);
  for (int i = 0; i < joint.rows.rows(); ++i)
    tidyRow(joint.rows.row(i), n, maxAbs(joint.rows.row(i)));
  return joint;
}

bool restrictsParameters(const JointPolytope &joint) {
  const std::vector<int> equalities = implicitEqualities(joint, deepestPoint(joint));
  return !equalities.empty() && !solveEqualities(joint, equalities);
}

/// Origins of constraints that have the fault together, and of which none can be spared.
std::vector<int> culpritsOf(JointPolytope joint, bool (*hasFault)(const JointPolytope &)) {
  for (int spared = joint.constraintCount() - 1; spared >= 0; --spared) {
    std::vector<int> others(joint.constraintCount());
    std::iota(others.begin(), others.end(), 0);
    others.erase(others.begin() + spared);
    if (JointPolytope smaller = joint.restrictedTo(others); hasFault(smaller))
      joint = std::move(smaller);
  }
  return joint.origins;
}

JointPolytope withoutRedundantRows(const JointPolytope &joint) {
  std::vector<int> proper;
  for (int i = 0; i < joint.constraintCount(); ++i)
    if (maxAbs(linearPart(joint.rows.row(i))) > 0)
      proper.push_back(i);
  const JointPolytope rest = joint.restrictedTo(proper);
  const int m = rest.constraintCount();
  const int width = rest.rows.cols();
  return rest.restrictedTo(irredundantRows(rest.rows.block(0, 0, m, width),
                                           rest.rows.block(m, 0, rest.rows.rows() - m, width)));
}

/// The parameters of points part of the way from `centre` to the boundary, in random directions.
Matrix spreadPoints(const JointPolytope &joint, const Vector &centre) {
  Random random(1);
  Matrix points(0, count(centre) - joint.variables);
  for (int attempt = 0; attempt < interiorPointCount; ++attempt) {
    Vector direction(centre.size());
    for (double &entry : direction)
      entry = random.uniform(-1, 1);
    double reach = 2;
    for (int i = 0; i < joint.rows.rows(); ++i)
      if (const double rate = dot(direction, joint.rows.row(i)); rate < 0)
        reach = std::min(reach, affineAt(joint.rows.row(i), centre) / -rate);
    Vector point = centre;
    addScaled(point, reach * random.uniform(0.2, 0.9), direction);
    points.appendRow(Row(point).subspan(joint.variables));
  }
  return points;
}

Presolved assemble(const ParametricQp &qp, const JointPolytope &joint, Substitution toGiven,
                   Vector sizes) {
  const int m = joint.constraintCount();
  const Matrix back = toGiven.directions.transposed();
  const Ball deepest = deepestPoint(joint);
  return {.hessian = back * qp.hessian * toGiven.directions,
          .gradient = back * (qp.gradient + qp.hessian * toGiven.offset),
          .rows = -1 * joint.rows.block(0, 0, m, joint.variables),
          .limits = joint.rows.block(0, joint.variables, m, qp.parameters() + 1),
          .directions = std::move(toGiven.directions),
          .offset = std::move(toGiven.offset),
          .origins = joint.origins,
          .sizes = std::move(sizes),
          .interiorPoints = spreadPoints(joint, deepest.centre),
          .narrowestRows = joint.restrictedTo(narrowestRows(joint, deepest)).origins};
}

} // namespace

OrFailure<Presolved> presolve(const ParametricQp &qp) {
  for (const Matrix *data : {&qp.hessian, &qp.gradient, &qp.rows, &qp.limits, &qp.cuts})
    if (!data->isFinite())
      return Failure{Kind::IllConditioned};
  // Equalities may yet take away the directions in which it is not positive.
  std::optional<Failure> badHessian = checkHessian(qp.hessian);
  if (badHessian && badHessian->kind == Kind::IllConditioned)
    return *badHessian;
  Polytope domain = unitBox(qp.parameters());
  if (qp.cuts.rows() > 0) {
    domain.appendRows(qp.cuts);
    if (!isFullDimensional(domain))
      return Failure{Kind::EmptyDomain};
  }

  const int n = qp.variables();
  const std::optional<Matrix> unconstrained =
      badHessian ? std::nullopt : solve(qp.hessian, qp.gradient);
  Vector sizes = variableSizes(qp, unconstrained.value_or(Matrix(n, qp.gradient.cols())));
  Substitution toGiven{Matrix(n, n), Matrix(n, qp.gradient.cols())};
  for (int j = 0; j < n; ++j)
    toGiven.directions(j, j) = sizes[j];
  JointPolytope joint = jointPolytope(qp, toGiven.directions, domain);
  if (!joint.rows.isFinite() || !toGiven.directions.isFinite())
    return Failure{Kind::IllConditioned};

  const Ball deepest = deepestPoint(joint);
  if (deepest.radius < -tolerance::feasibility)
    return Failure{Kind::Infeasible,
                   culpritsOf(joint.restrictedTo(narrowestRows(joint, deepest)), isEmpty)};
  if (const std::vector<int> equalities = implicitEqualities(joint, deepest); !equalities.empty()) {
    const std::optional<Substitution> solved = solveEqualities(joint, equalities);
    if (!solved)
      return Failure{Kind::NoInterior,
                     culpritsOf(joint.restrictedTo(equalities), restrictsParameters)};
    if (badHessian)
      badHessian = checkHessianAlong(toGiven.directions * qp.hessian * toGiven.directions,
                                     solved->directions);
    std::vector<int> others;
    for (int i = 0; i < joint.constraintCount(); ++i)
      if (!std::ranges::binary_search(equalities, i))
        others.push_back(i);
    joint = substitute(joint.restrictedTo(others), *solved);
    toGiven = {toGiven.directions * solved->directions, toGiven.directions * solved->offset};
  }
  if (badHessian)
    return *badHessian;
  return assemble(qp, withoutRedundantRows(joint), std::move(toGiven), std::move(sizes));
}

} // namespace empcc::mpqp
