#pragma once

#include "analysis/ScaledPolicy.h"
#include "passes/Pass.h"

namespace empcc {

/// What the passes ask of a policy, as it was when this was made.
struct Geometry : ScaledPolicy {
  Geometry(const Problem &problem, const Policy &policy);

  /// The feasible points of a cube. It has no centre yet.
  convex::Patch patch(const Cube &cube) const { return {&inFeasible, polytope(cube)}; }

  /// The first of the planes that are the same as this side's, or opposite to it.
  Side shared(Side side) const;
  /// Sorted, and each side once.
  Cube shared(Cube cube) const;

  /// Whether a law is this constant, as far as a law of `control` can be told from another.
  bool isAt(int law, double value, int control) const;
  bool isSaturated(int law, int control) const;
  /// The half-spaces where a law is beyond the bounds of `control` by more than rounding, but for
  /// those that miss the domain's box.
  std::vector<Vector> beyondBounds(int law, int control) const;

  const Problem &problem;
  /// Whether some of the domain is infeasible.
  bool hasWalls;
  /// For each control, about its range.
  Vector scales;
  /// Planes whose coefficients differ by no more are one: they stay well within a crack.
  double planeSlack;
  /// For a policy that `isSteep`, how far a facet may move: a share of its cracks. Else 0.
  double fineSlack;

private:
  std::vector<Side> firstOfKind;
};

/// Whether a facet is the half-space that was computed from two laws. Both have unit normals.
bool isSamePlane(Row facet, Row lawGap);

/// Makes the regions of each control name one row for each of its distinct laws.
void shareLaws(const Problem &problem, Policy &policy);

/// Gives a rule of its own to each control of those rules with several for which it `pays`.
void splitRules(Policy &policy, const std::function<bool(const Rule &)> &pays);

/// Drops the planes and laws that nothing names. The rest keep their order.
void dropUnused(Policy &policy);

/// Calls `visit` on the facets of each region and the cubes of each `otherwise`.
void forEachCube(Policy &policy, const std::function<void(Cube &)> &visit);

/// Adds a half-space over the scaled coordinates to the planes, and returns it.
Side addPlane(Policy &policy, const Domain &domain, Row halfspace);

/// Whether the adders for this many laws alone stay within `PassOptions::maxParts`. If not, work
/// that only makes a circuit smaller does not pay.
bool couldBeCircuit(int laws, const PassOptions &options);

/// The remark that a pass ran out of work: `outcome` says what it kept.
void reportBudget(const Module &module, PassContext &context, const std::string &pass,
                  const std::string &outcome);

} // namespace empcc
