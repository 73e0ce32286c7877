#include "control/Rows.h"

#include "math/LinearAlgebra.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace empcc {
namespace {

/// A sum below this share of its terms' sizes has cancelled.
constexpr double cancelledShare = 1e-13;

/// Of each diagonal entry; 1 for one that is not positive.
Vector diagonalRoots(const Matrix &matrix) {
  Vector roots;
  for (int i = 0; i < matrix.rows(); ++i)
    roots.push_back(matrix(i, i) > 0 ? std::sqrt(matrix(i, i)) : 1);
  return roots;
}

} // namespace

Matrix cleanProduct(const Matrix &a, const Matrix &b) {
  Matrix product(a.rows(), b.cols());
  Vector sizes(b.cols());
  for (int i = 0; i < a.rows(); ++i) {
    std::ranges::fill(sizes, 0);
    const std::span<double> sums = product.row(i);
    for (int k = 0; k < a.cols(); ++k) {
      const double factor = a(i, k);
      for (int j = 0; factor != 0 && j < b.cols(); ++j) {
        const double term = factor * b(k, j);
        sums[j] += term;
        sizes[j] += std::abs(term);
      }
    }
    for (int j = 0; j < b.cols(); ++j)
      if (std::abs(sums[j]) < cancelledShare * sizes[j] && std::isfinite(sizes[j]))
        sums[j] = 0;
  }
  return product;
}

Matrix select(const Matrix &matrix, std::span<const int> rows, std::span<const int> cols) {
  Matrix part(count(rows), count(cols));
  for (int i = 0; i < part.rows(); ++i)
    for (int j = 0; j < part.cols(); ++j)
      part(i, j) = matrix(rows[i], cols[j]);
  return part;
}

std::vector<int> indexRange(int first, int end) {
  std::vector<int> indices(end - first);
  std::iota(indices.begin(), indices.end(), first);
  return indices;
}

Matrix sideBySide(const Matrix &left, const Matrix &right) {
  Matrix both(left.rows(), left.cols() + right.cols());
  both.setBlock(0, 0, left);
  both.setBlock(0, left.cols(), right);
  return both;
}

Matrix rescaled(Matrix matrix, Row rowFactors, Row columnFactors) {
  for (int i = 0; i < matrix.rows(); ++i)
    for (int j = 0; j < matrix.cols(); ++j)
      matrix(i, j) *= rowFactors[i] * columnFactors[j];
  return matrix;
}

Vector reciprocals(Row values) {
  Vector result;
  for (const double value : values)
    result.push_back(1 / value);
  return result;
}

bool curvesAbove(const Matrix &matrix, double least) {
  const Vector factors = reciprocals(diagonalRoots(matrix));
  return cholesky(rescaled(matrix, factors, factors) - least * Matrix::identity(matrix.rows()))
      .has_value();
}

Matrix evenedOut(const Matrix &matrix) {
  const Vector factors = reciprocals(diagonalRoots(matrix));
  const Matrix flat =
      rescaled(nullSpace(rescaled(matrix, factors, factors)), factors, Vector(matrix.rows(), 1));
  Matrix identity = Matrix::identity(matrix.rows());
  if (flat.cols() == 0)
    return identity;
  Vector lengths;
  for (int j = 0; j < flat.cols(); ++j)
    lengths.push_back(norm(flat.column(j)));
  const Matrix basis =
      singularValues(rescaled(flat, Vector(flat.rows(), 1), reciprocals(lengths))).u;
  return identity - basis * basis.transposed();
}

Vector widened(Row affine, int more) {
  Vector row = toVector(affine);
  row.insert(row.end() - 1, more, 0.0);
  return row;
}

Matrix widened(const Matrix &affine, int more) {
  Matrix wider(0, affine.cols() + more);
  for (int i = 0; i < affine.rows(); ++i)
    wider.appendRow(widened(affine.row(i), more));
  return wider;
}

} // namespace empcc
