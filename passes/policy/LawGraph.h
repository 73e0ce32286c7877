#pragma once

#include "math/convex/Cover.h"
#include "passes/policy/Geometry.h"

#include <deque>

namespace empcc {

/// The graph of one control over the feasible set, as a problem of covering.
///
/// A law f stands for the half-space y <= f(x), so a min of laws is a cell, and a max of mins is a
/// cover. It equals the control just if its cells reach every point of the graph and have none
/// strictly inside. Clipping lifts the first demand at the lower bound and the second at the upper,
/// so the bounds are never needed as laws. On a convex set such a cover always exists (Tarela and
/// Martínez, 1999). A min of maxes is the same for the graph upside down.
class LawGraph {
public:
  /// A polytope on which one law holds.
  struct Piece {
    convex::Patch patch;
    int law = 0;
    double radius = 0;
  };

  /// Incomplete if the budget is exhausted afterwards.
  LawGraph(const Geometry &geometry, const Partition &partition, int control, WorkBudget &budget);

  /// Largest first.
  const std::vector<Piece> &pieces() const { return parts; }
  /// Those that are not bounds, ascending. Half-space i of a `coverProblem` stands for law i.
  const std::vector<int> &laws() const { return freeLaws; }
  /// Between the control's bounds; if they are missing or far away, the span of its values.
  double range() const { return span; }

  /// For a lattice that is within `slack` times the range of the control.
  convex::CoverProblem coverProblem(bool dual, double slack, WorkBudget &budget);
  /// The half-space of a law over the scaled coordinates.
  Vector halfspaceOf(Row law, bool dual) const;

private:
  void addOtherwise(const Partition &partition, const Otherwise &otherwise, WorkBudget &budget);
  void addPiece(Polytope shape, int law, WorkBudget &budget);
  /// How far a law moves over the distance by which it may be out of place, in ranges.
  double playOf(Row law) const;
  double spanOfValues(WorkBudget &budget) const;

  const Geometry &geometry;
  int control;
  std::vector<Piece> parts;
  std::vector<int> freeLaws;
  double span = 1;
  /// That of the last `coverProblem`.
  double valueSlack = 1;
  std::deque<convex::Patch> lifted;
};

/// Gives `rule` the lattice of a complete cover, whose half-space i is row `laws[i]` of the policy.
/// It clips at each bound that the lattice passes somewhere in the domain.
void setLattice(Rule &rule, const convex::CellUnion &cover, bool dual, std::span<const int> laws,
                const Problem &problem, Policy &policy);

/// The row of `Policy::laws` that is this constant, which is added if need be.
int constantLaw(Policy &policy, double value);

/// The regions of a rule's lattice, or nothing if the budget runs out.
std::optional<Partition> regionsOfLattice(const Rule &rule, const Problem &problem, Policy &policy,
                                          WorkBudget &budget);

} // namespace empcc
