#pragma once

#include "ir/Policy.h"
#include "math/CheckedPolytope.h"
#include "math/convex/Patch.h"

namespace empcc {

/// Whether its laws move too far over the distances that double precision and a plain LP resolve.
inline bool isSteep(const Policy &policy) { return policy.crackWidth < 4e-10; }

/// The radius below which a piece of the policy counts as empty.
inline double resolutionOf(const Policy &policy) {
  return isSteep(policy) ? policy.crackWidth / 32 : convex::Enclosure::coarse;
}

/// A policy's tables over the scaled coordinates, as they were when this was made, and linear
/// programs within its feasible set.
class ScaledPolicy {
public:
  ScaledPolicy(const Domain &domain, const Policy &policy);

  /// Indexed as in the policy. Planes have unit normals, and the values of laws are in SI.
  Matrix planes, laws;
  /// The box, then the cuts.
  Polytope domain;
  /// The walls: the half-spaces of `Policy::feasible`, in its order. They may be thousands.
  Polytope feasible;
  /// They resolve what is well within a crack if the policy `isSteep`.
  convex::Enclosure inDomain, inFeasible;

  int dimension() const { return domain.cols() - 1; }
  /// The half-space of `side`, moved outwards by `slack`.
  Vector halfspace(Side side, double slack = 0) const;
  /// The sides of `cube`, each moved outwards by `slack`.
  Polytope polytope(const Cube &cube, double slack = 0) const;
  /// The same after the rows of `base`.
  Polytope cut(Polytope base, const Cube &cube, double slack = 0) const;
  double depth(Side side, Row point) const { return depthIn(planes, side, point); }
  /// With the cuts of the domain pushed.
  CheckedPolytope wholeDomain() const;
  /// The walls less those that the others imply, unless they are too many to tell.
  Polytope neededWalls() const;

  /// Both work on the feasible part of `polytope`, and take in a wall only when they run into it.
  LpResult maximize(Row objective, Polytope polytope) const;
  Ball largestBall(Polytope polytope) const;

  /// For each plane, the side of the first plane that is the same half-space: no coefficient
  /// differs by more than `slack`.
  std::vector<Side> firstEqualPlanes(double slack) const;
};

} // namespace empcc
