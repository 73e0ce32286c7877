#pragma once

#include "control/Transfer.h"
#include "math/Matrix.h"

#include <array>

namespace empcc {

/// Within one period, a sine of up to half the sampling frequency is a polynomial to 0.1 %: the one
/// through its values at these nodes, which are Chebyshev's. Times are in periods.
struct PeriodNodes {
  static constexpr int size = 6;
  using Values = std::array<double, size>;

  static const Values &times();
  /// Row k holds the coefficients, from the constant up, of the polynomial that is 1 at node k and
  /// 0 at the others.
  static const Matrix &basis();
  static Values basisAt(double time);
};

/// A periodic linear system from one signal to another, seen a period at a time:
///
///     next(x) = a x + b w,    y = c x + d w.
///
/// With one input and one output it is an ordinary discrete system. Otherwise w holds the input's
/// values at the `PeriodNodes`, and y the integrals of the output times their basis.
struct Lifted {
  Matrix a, b, c, d;

  /// What a network analyser shows: the part of the output that has the frequency of the input,
  /// which turns by `angle` radians in a period. The aliases are in x, and so are allowed for.
  Complex responseAt(double angle) const;
};

} // namespace empcc
