#pragma once

#include "math/mpqp/LeastDistance.h"
#include "math/mpqp/RowBasis.h"

#include <cmath>

namespace empcc::mpqp {

/// The optimality conditions of one active set, as functions of t.
///
/// Each row gives one condition, which is >= 0 just where the set is optimal: the multiplier of an
/// active row, and the slack of any other. With the active rows factored as L Q and D their limits,
/// y = inverse(L) D, u = Q' y, and the multipliers are -inverse(L') y.
class Conditions {
public:
  explicit Conditions(const LeastDistance &problem);

  /// False if the rows are dependent.
  bool assign(std::span<const int> active);

  /// The extended rows of the conditions, with a line for each column.
  const LaneTable &columns() const { return table; }
  /// With the nudge.
  double constant(int row) const {
    return table[problem.constantColumn()][row] + table[problem.nudgeColumn()][row];
  }
  /// The length of the normal, and the most by which the box moves the condition.
  double length(int row) const { return std::sqrt(figures[SquaredLength][row]); }
  double reach(int row) const { return figures[Reach][row]; }
  /// A bound on the rounding error.
  double noise(int row) const { return figures[Noise][row]; }
  /// The multiplier of the active row at `position`, with the nudge.
  double multiplierAt(int position, const double *point) const;

  /// Writes the affine row of an output, without the nudge. Returns a bound on its rounding error.
  double writeLaw(int output, std::span<double> row);
  const RowBasis &basis() const { return activeBasis; }

private:
  enum Figure { SquaredLength, Reach, Noise, FigureCount };

  void solveActiveRows(std::span<const int> active);
  void computeSlacks();
  void measureRows();

  const LeastDistance &problem;
  RowBasis activeBasis;
  /// Extended rows.
  LaneTable y, u, multipliers, law;
  /// The sizes of the terms that each was summed from.
  Vector ySizes, uSizes, multiplierSizes;
  LaneTable table, figures;
};

} // namespace empcc::mpqp
