#pragma once

#include "math/Matrix.h"

#include <functional>

namespace empcc {

/// For each row, the first of its kind. Rows of a kind are `alike`, and their entries, or else
/// their negated entries, differ by at most `slack`. Sorting by a projection finds them.
std::vector<int> firstAlike(const Matrix &rows, double slack,
                            const std::function<bool(int, int)> &alike);

} // namespace empcc
