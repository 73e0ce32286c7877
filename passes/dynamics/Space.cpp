#include "passes/dynamics/Space.h"

#include "math/LinearProgram.h"

namespace empcc::sizing {

Space Space::below(Row row, double bound) const {
  Vector halfspace = box.toScaled(scaled(row, -1));
  halfspace.back() += bound;
  const double size = maxAbs(halfspace);
  Space result = *this;
  if (size > 0)
    result.area.appendRow(scaled(halfspace, 1 / size));
  return result;
}

Space Space::at(Row row, double bound) const {
  return below(row, bound).above(row, bound - 1e-7 * width(row));
}

double Space::greatest(Row row) const {
  const Vector objective = box.toScaled(row);
  const double size = maxAbs(objective) > 0 ? maxAbs(objective) : 1;
  return size * maximize(scaled(objective, 1 / size), area).value;
}

bool Space::isEmpty() const { return greatest(coordinate(0)) == -INFINITY; }

double Space::width(Row row) const { return rangeOverUnitBox(box.toScaled(row)).width(); }

Vector Space::centre() const { return box.pointFromScaled(largestBall(area).centre); }

Vector Space::coordinate(int index) const {
  Vector row(box.dimension() + 1);
  row[index] = 1;
  return row;
}

} // namespace empcc::sizing
