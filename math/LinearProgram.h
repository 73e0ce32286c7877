#pragma once

#include "math/Matrix.h"

#include <optional>

namespace empcc {

enum class LpStatus { Optimal, Infeasible, Unbounded };

struct LpResult {
  LpStatus status = LpStatus::Infeasible;
  /// -inf if infeasible, +inf if unbounded.
  double value = 0;
  /// Set if optimal.
  Vector point;
};

/// Maximises the affine row `objective` over {x : halfspaces [x; 1] >= 0}, with x free.
///
/// A dense simplex method for few variables and any number of rows, safe to call from any thread.
/// Scale the variables to about [-1, 1]; rows may have any length. A run that cycles or loses
/// accuracy is repeated in extended precision, and then in exact arithmetic.
LpResult maximize(Row objective, const Matrix &halfspaces);

/// The first attempt alone: nothing where `maximize` would turn to finer arithmetic.
std::optional<LpResult> maximizeInDouble(Row objective, const Matrix &halfspaces);

/// The same in rational arithmetic, by cddlib. About a thousand times slower, and serialised.
LpResult maximizeExactly(Row objective, const Matrix &halfspaces);

} // namespace empcc
