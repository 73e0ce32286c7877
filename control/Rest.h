#pragma once

#include "math/Matrix.h"

namespace empcc {

/// The undisturbed equilibrium that meets the targets.
struct Rest {
  /// [states; inputs], as affine rows over the references.
  Matrix point;
  /// If the targets leave the inputs a choice, this is the one of least inputs, then least states.
  bool isUnique = true;
  /// False if it only comes nearest to them.
  bool isExact = false;
};

/// Solves rows over [states; inputs; references; 1] = 0, in the least-squares sense. The `unknowns`
/// are the states and inputs.
Rest solveAtRest(const Matrix &equations, int states, int unknowns);

} // namespace empcc
