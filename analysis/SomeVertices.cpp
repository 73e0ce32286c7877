#include "analysis/SomeVertices.h"

#include "math/LinearProgram.h"
#include "math/Random.h"

#include <cmath>

namespace empcc {

Matrix someVertices(std::span<const Polytope> areas, int dimension, int directions) {
  // Nearer vertices than this tell nothing new. An axis is tilted so that one vertex is extreme.
  constexpr double apart = 1e-4, tilt = 1e-3;
  Matrix found(0, dimension);
  Random random(1);
  for (int k = 0; k < directions; ++k) {
    Vector direction(dimension + 1);
    for (int j = 0; j < dimension; ++j)
      direction[j] = random.uniform(-1, 1) * (k < 2 * dimension ? tilt : 1);
    if (k < 2 * dimension)
      direction[k / 2] = k % 2 ? -1 : 1;
    LpResult best{.value = -INFINITY};
    for (const Polytope &area : areas)
      if (LpResult result = maximize(direction, area);
          result.status == LpStatus::Optimal && result.value > best.value)
        best = std::move(result);
    bool isNew = std::isfinite(best.value);
    for (int row = 0; row < found.rows() && isNew; ++row)
      isNew = maxAbs(difference(found.row(row), best.point)) > apart;
    if (isNew)
      found.appendRow(best.point);
  }
  return found;
}

} // namespace empcc
