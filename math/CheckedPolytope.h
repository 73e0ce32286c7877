#pragma once

#include "math/Polytope.h"
#include "math/WorkBudget.h"

namespace empcc {

/// A stack of half-spaces within [-1, 1]^n that can be proved empty, however thin it is.
///
/// The dual simplex method, in extended precision, seeks the largest ball: it maximises r subject
/// to row(t) >= r |normal|. Each step lowers a bound on r, and a pushed row leaves the last basis a
/// valid start. Once the bound is negative, the multipliers y >= 0 are checked against the rows as
/// they were given: if the sum of y row is negative throughout the box, no point satisfies them all
/// (Farkas). Where that check fails, cddlib decides in rational arithmetic.
class CheckedPolytope {
public:
  explicit CheckedPolytope(int dimension);

  /// Adds `sign * halfspace + shift >= 0`.
  void push(Row halfspace, double sign = 1, double shift = 0);
  void push(const Polytope &halfspaces);
  /// `restore` drops the rows pushed since that `mark`, and the later marks. It may be repeated.
  int mark();
  void restore(int mark);
  /// The same, and drops that mark too.
  void release(int mark);

  /// True is a proof. False may also mean that it misses having a point by rounding.
  bool isEmpty(WorkBudget &budget);
  /// After `isEmpty` gave false: a ball inside, at least half as large as the largest.
  Row centre() const { return Row(point).first(dimension); }
  double radius() const { return clearance; }

  /// The pushed half-spaces.
  int size() const { return count(inverseLengths) - 2 * dimension; }
  Row row(int index) const { return stored(index + 2 * dimension); }
  /// Whether it holds in the whole box, or a pushed row has the same normal and is as tight.
  bool plainlyImplies(Row halfspace) const;
  /// After `isEmpty`, unless a row is constant: whether a pushed row is among those that alone
  /// bound the radius so.
  bool boundsRadius(int index) const {
    return askedCddlib || std::ranges::count(basis, index + 2 * dimension) > 0;
  }
  bool wasDecidedExactly() const { return askedCddlib; }

private:
  using Real = long double;

  Row stored(int index) const { return Row(rows).subspan(index * width, width); }
  /// Over (t, r): raises the slack of basis row j by 1, and keeps the others.
  Real *edge(int j) { return &edges[j * width]; }
  Real slackAt(int index) const;
  void startAtBox();
  bool invertBasis();
  bool locateVertex();
  bool provesEmpty();
  int mostViolatedRow();
  bool pivot(int entering);
  bool decideExactly(WorkBudget &budget);

  int dimension, width;
  /// End to end: the box, then the pushed rows. A constant row has an inverse length of 0.
  Vector rows, inverseLengths;
  std::vector<int> basis;
  /// The `width` edges, then the multipliers of a second cost, which break ties.
  std::vector<Real> edges;
  /// For each mark: the number of rows, then the basis; and the edges.
  std::vector<int> savedBases;
  std::vector<Real> savedEdges;

  std::vector<Real> vertex, rates, sums;
  Vector point;
  double clearance = 0;
  bool askedCddlib = false;
};

} // namespace empcc
