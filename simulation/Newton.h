#pragma once

#include "math/Matrix.h"

#include <functional>

namespace empcc {

/// Writes the values of some piecewise smooth functions at a point.
using Equations = std::function<void(Row point, Vector &values)>;

/// Moves `point` to a zero by Newton's method with a line search, and says whether it got there.
/// The values should be of size 1 where the point is off by `scales`. A scale of 0 fixes that
/// element. Where the zeros are not isolated, it takes short steps to a near one.
bool solveByNewton(const Equations &equations, Vector &point, Row scales);

/// By central differences: good to about 1e-8 where the functions are smooth.
Matrix centralJacobian(const Equations &equations, Row point, Row scales);

} // namespace empcc
