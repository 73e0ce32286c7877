#pragma once

#include "math/mpqp/LeastDistance.h"

namespace empcc::mpqp {

/// Some of the `Conditions` again, in extended precision and without the nudge.
///
/// Nearly dependent rows cost digits, and each region loses others. The planes of neighbours would
/// then leave cracks that a steep law cannot bear.
class FineConditions {
public:
  explicit FineConditions(const LeastDistance &problem);

  /// The rows must be independent.
  void assign(std::span<const int> active);
  /// Both write an affine row over t.
  void writeCondition(int row, std::span<double> condition) const;
  void writeLaw(int output, std::span<double> law) const;

private:
  using Real = long double;

  /// Writes `start` plus `sign * weights` times u.
  void writeMix(const double *start, double sign, const double *weights,
                std::span<double> row) const;

  const LeastDistance &problem;
  std::span<const int> active;
  int variables, width;
  /// Row by row. The active rows are L Q.
  std::vector<Real> q, l, y, u, multipliers;
};

} // namespace empcc::mpqp
