#pragma once

#include "math/Matrix.h"

namespace empcc {

/// A stack of half-spaces within [-1, 1]^n, for asking millions of times whether they reach into
/// one more. It is several times as quick as `maximize`, and may leave a question open.
///
/// The dual simplex method starts at the box's best corner, and each step lowers a bound. It stops
/// once that is below 0, and checks the multipliers against the rows in extended precision.
class BoxProgram {
public:
  enum class Reach {
    /// Proved: the half-space holds nowhere in the stack.
    None,
    /// `point` is deepest in it, and meets the stack but for rounding.
    Found,
    Unknown,
  };

  explicit BoxProgram(int dimension);

  /// Adds `sign * halfspace + shift >= 0`, whose normal has a length near 1.
  void push(Row halfspace, double sign = 1, double shift = 0);
  /// `restore` drops the rows pushed since that `mark`.
  int mark() const { return size; }
  void restore(int mark) { size = mark; }

  /// Into `sign * halfspace + shift >= 0`.
  Reach reach(Row halfspace, double sign = 1, double shift = 0);
  Row point() const { return Row(vertex).first(dimension); }

private:
  double *row(int index) { return &rows[static_cast<size_t>(index) * stride]; }
  double *edge(int j) { return &edges[static_cast<size_t>(j) * stride]; }
  /// A `fixedStride` that is not 0 lets the compiler write the loops out.
  template <int fixedStride>
  Reach maximize(const double *objective);
  int leavingPlace() const;
  bool provesNegative(const double *affine);

  /// Rows, edges and the vertex are filled with zeros to an even `stride`. The vertex ends in 1.
  int dimension, stride, size;
  /// The faces of the box, then those that were pushed.
  Vector rows;
  std::vector<int> basis;
  /// Edge j raises the slack of basis row j by 1, and keeps the others.
  Vector edges, vertex, multipliers;
  /// How fast the slack of the entering row grows along each edge.
  Vector rates;
  std::vector<long double> sums;
};

} // namespace empcc
