#pragma once

#include "math/Matrix.h"

#include <optional>

namespace empcc {

/// |x|_P = sqrt(x' P x), with P = R' R. Then |M|_P is the largest singular value of R M / R.
struct Norm {
  Matrix root, inverseRoot;

  double operator()(const Matrix &m) const;
  Matrix p() const { return root.transposed() * root; }
};

/// A norm in which `m` shrinks every vector by more than `rate`, which must be above its spectral
/// radius. Nothing if rounding spoils it.
std::optional<Norm> lyapunovNorm(const Matrix &m, double rate);

/// Searches from `start` for the norm in which the largest of `matrices` is least.
Norm commonNorm(Norm start, std::span<const Matrix> matrices);

} // namespace empcc
