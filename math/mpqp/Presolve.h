#pragma once

#include "math/mpqp/ParametricQp.h"

namespace empcc::mpqp {

/// With a unit diagonal, a Hessian with an eigenvalue below this for each of its rows is singular
/// but for rounding.
inline constexpr double flatCurvature = 1e-14;

/// The same problem over variables v of size about 1, with z = directions v + offset [t; 1].
///
/// Its constraints, seen as one polytope over (v, t), have an interior and no redundant row:
/// equalities are substituted away, and repeated, implied and empty rows are gone.
struct Presolved {
  Matrix hessian, gradient, rows, limits;
  Matrix directions, offset;
  /// For each row, its index in the problem as given.
  std::vector<int> origins;
  /// For each element of z, its typical size.
  Vector sizes;
  /// Values of t, spread over the interior of the feasible set.
  Matrix interiorPoints;
  /// The given rows that bound the feasible set where it is widest.
  std::vector<int> narrowestRows;
};

OrFailure<Presolved> presolve(const ParametricQp &qp);

} // namespace empcc::mpqp
