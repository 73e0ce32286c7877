#include "control/Rest.h"

#include "math/LinearAlgebra.h"

#include <cmath>

namespace empcc {
namespace {

/// Of equilibrated equations: a residual or an entry below this share is zero.
constexpr double negligibleShare = 1e-9;

/// Scales rows and columns by powers of two towards a largest entry of 1. Returns what each
/// unknown of the scaled equations is worth.
Vector equilibrate(Matrix &left, Matrix &right) {
  Vector worth(left.cols(), 1);
  const auto halfway = [](double size) {
    return size > 0 ? std::ldexp(1.0, -std::ilogb(size) / 2) : 1;
  };
  for (int sweep = 0; sweep < 12; ++sweep) {
    for (int i = 0; i < left.rows(); ++i) {
      const double factor = halfway(maxAbs(left.row(i)));
      for (Matrix *side : {&left, &right})
        for (double &entry : side->row(i))
          entry *= factor;
    }
    for (int j = 0; j < left.cols(); ++j) {
      const double factor = halfway(maxAbs(left.column(j)));
      worth[j] *= factor;
      for (int i = 0; i < left.rows(); ++i)
        left(i, j) *= factor;
    }
  }
  return worth;
}

/// Moves `point` along the columns of `freedom` until its rows from `first` on are least, and
/// returns the freedom that is left.
Matrix shorten(Matrix &point, const Matrix &freedom, int first) {
  const int rows = point.rows() - first;
  const Matrix part = freedom.block(first, 0, rows, freedom.cols());
  if (part.maxAbs() == 0)
    return freedom;
  point = point - freedom * leastSquares(part, point.block(first, 0, rows, point.cols()));
  return freedom * nullSpace(part);
}

} // namespace

Rest solveAtRest(const Matrix &equations, int states, int unknowns) {
  Matrix left = equations.block(0, 0, equations.rows(), unknowns);
  Matrix right = -1 * equations.block(0, unknowns, equations.rows(), equations.cols() - unknowns);
  const Vector worth = equations.isFinite() ? equilibrate(left, right) : Vector();
  if (!left.isFinite() || !right.isFinite())
    return {Matrix(unknowns, right.cols())};
  Rest solution{leastSquares(left, right), true, true};
  const Matrix residual = left * solution.point - right;
  for (int j = 0; j < right.cols(); ++j) {
    solution.isExact &= maxAbs(residual.column(j)) <= negligibleShare * maxAbs(right.column(j));
    const double noise = 1e-14 * maxAbs(solution.point.column(j));
    for (int i = 0; i < unknowns; ++i)
      solution.point(i, j) *= std::abs(solution.point(i, j)) < noise ? 0 : worth[i];
  }
  Matrix freedom = nullSpace(left);
  for (int i = 0; i < unknowns; ++i)
    for (double &entry : freedom.row(i)) {
      entry *= std::abs(entry) < negligibleShare ? 0 : worth[i];
      solution.isUnique &= i < states || entry == 0;
    }
  if (freedom.isFinite() && solution.point.isFinite())
    shorten(solution.point, shorten(solution.point, freedom, states), 0);
  solution.isExact &= solution.point.isFinite();
  return solution;
}

} // namespace empcc
