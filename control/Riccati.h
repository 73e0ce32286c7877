#pragma once

#include "math/Matrix.h"

#include <optional>

namespace empcc {

/// u = gain x, at a cost of x' cost x from then on.
struct Regulator {
  Matrix gain, cost;
};

/// Some gain that makes a + b gain stable, if there is one. Signals should be scaled to about 1.
std::optional<Matrix> stabilisingGain(const Matrix &a, const Matrix &b);

/// The stabilising solution of the discrete Riccati equation for the stage cost
/// [x; u]' weight [x; u], by Newton's method from a stabilising `gain` (Hewer, 1971). The weight
/// may have cross terms, and need not weigh the inputs. Nothing if the best law is not unique or
/// not stable.
std::optional<Regulator> optimalRegulator(const Matrix &a, const Matrix &b, const Matrix &weight,
                                          Matrix gain);

/// The optimal regulator when next(x) gains `push` c, for constants c: its gain and its cost [P, S]
/// are over [x; c], and the cost to go is x' P x + 2 x' S c. `weight` has the rows of [x; u] and
/// the columns of [u; c] of the stage cost.
std::optional<Regulator> withConstants(const Regulator &regulator, const Matrix &a, const Matrix &b,
                                       const Matrix &push, const Matrix &weight);

} // namespace empcc
