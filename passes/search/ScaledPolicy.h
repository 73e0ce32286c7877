#pragma once

#include "ir/Policy.h"
#include "math/LinearProgram.h"

namespace empcc {

/// A policy's tables over the scaled coordinates, and linear programs within its feasible set.
class ScaledPolicy {
public:
  ScaledPolicy(const Domain &domain, const Policy &policy);

  /// Indexed as in the policy. Planes have unit normals.
  Matrix planes, laws;
  /// The box, then the cuts.
  Polytope domain;
  /// The half-spaces that bound the feasible set within the domain.
  Polytope feasible;

  int dimension() const { return domain.cols() - 1; }
  /// The half-space of `side`, moved outwards by `slack`.
  Vector halfspace(Side side, double slack = 0) const;
  /// `base` cut by the sides of `cube`, each moved outwards by `slack`.
  Polytope cut(Polytope base, const Cube &cube, double slack = 0) const;
  /// How far `point` is inside `side`.
  double depth(Side side, Row point) const;

  /// Both work on the feasible part of `polytope`. The feasible set can have thousands of facets,
  /// so they are added only as they are violated.
  LpResult maximize(Row objective, Polytope polytope) const;
  Ball largestBall(Polytope polytope) const;

private:
  bool addWorstViolation(Polytope &polytope, Row point, double clearance) const;
};

} // namespace empcc
