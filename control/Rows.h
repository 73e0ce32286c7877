#pragma once

#include "math/Matrix.h"

namespace empcc {

/// A product in which whatever cancels to rounding noise is exactly zero, so that zeros say which
/// signals can influence which. Fast if `a` is sparse.
Matrix cleanProduct(const Matrix &a, const Matrix &b);

/// The rows and columns that the lists name.
Matrix select(const Matrix &matrix, std::span<const int> rows, std::span<const int> cols);

/// first, first + 1, ..., end - 1.
std::vector<int> indexRange(int first, int end);

/// `left`, then the columns of `right`.
Matrix sideBySide(const Matrix &left, const Matrix &right);

/// Entry (i, j) times rowFactors[i] * columnFactors[j].
Matrix rescaled(Matrix matrix, Row rowFactors, Row columnFactors);
Vector reciprocals(Row values);

/// Whether a symmetric matrix, scaled to a unit diagonal, has all its eigenvalues above `least`.
bool curvesAbove(const Matrix &matrix, double least);
/// The orthogonal projection that has the null space of a semidefinite matrix, however far apart
/// its diagonal entries are.
Matrix evenedOut(const Matrix &matrix);

/// Affine rows over `more` further variables, which they do not read.
Vector widened(Row affine, int more);
Matrix widened(const Matrix &affine, int more);

} // namespace empcc
