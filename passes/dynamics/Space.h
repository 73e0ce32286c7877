#pragma once

#include "ir/Problem.h"

namespace empcc::sizing {

/// A convex set of points, with rows in SI.
class Space {
public:
  explicit Space(const Domain &domain) : box(domain), area(domain.scaledPolytope()) {
    box.cuts = {};
  }

  Space below(Row row, double bound) const;
  Space above(Row row, double bound) const { return below(scaled(row, -1), -bound); }
  /// Where the row equals `bound`, with a thickness that keeps it a body.
  Space at(Row row, double bound) const;

  /// -inf in an empty space.
  double greatest(Row row) const;
  double least(Row row) const { return -greatest(scaled(row, -1)); }
  bool isEmpty() const;
  /// The width of the row's values over the box.
  double width(Row row) const;
  /// A point well inside. The space must not be empty.
  Vector centre() const;

  /// The row that is one coordinate.
  Vector coordinate(int index) const;
  const std::vector<Parameter> &coordinates() const { return box.parameters; }

private:
  Domain box;
  Polytope area;
};

} // namespace empcc::sizing
