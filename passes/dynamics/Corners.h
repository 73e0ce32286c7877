#pragma once

#include "ir/Problem.h"

namespace empcc::sizing {

/// The true plant at one choice of its toleranced parameters. All rows are affine over the *point*,
/// [the problem's parameters; controls], and there is one matrix for each position of the switches.
struct Corner {
  /// Square: der(point), or (next(point) - point) / period. Only the states move.
  std::vector<Matrix> rates;
  /// `System::signalNames`, then the constant.
  std::vector<Matrix> signals;
  /// The readings as a sample shows them, with the switches open; then the constant. An estimate
  /// that has a state is taken to be exact, and ramps and integrators to be 0.
  Matrix readings;
};

/// Past this many, a random choice of the corners is taken.
inline constexpr int mostCorners = 1024;
bool takesEveryCorner(const Plant &plant);

/// The nominal plant, then the vertices of the box of tolerances. Dead time is taken as none.
std::vector<Corner> plantCorners(const Problem &problem);

/// Whether the parameter is a sum of sensors, which has no error of its own to settle.
bool isStaticEstimate(const Problem &problem, int parameter);

/// The undisturbed equilibrium as a point.
Vector restPoint(const Problem &problem);

/// `row` times `rows`: an affine row over those rows, as one over their columns.
Vector composed(Row row, const Matrix &rows);

} // namespace empcc::sizing
