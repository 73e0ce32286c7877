#pragma once

#include "math/Matrix.h"

namespace empcc {

/// Minimises z' H z / 2 + (gradient [p; 1])' z subject to rows z <= limits [p; 1], at one p after
/// another. It is the judge of the explicit solver, and shares no code with it: it takes the data
/// as they are, drops and perturbs nothing, and works in extended precision.
///
/// With H = C C' and u = C' (z - unconstrained optimum), the problem is to minimise |u| subject to
/// M u <= d. A dual active-set method (Arnström, Bemporad and Axehill, 2022) solves that. Any
/// multipliers >= 0 are a valid start, so each solve begins with those of the last.
class OnlineQp {
public:
  enum class Status { Optimal, Infeasible, Failed };

  /// Constraints that contradict each other by no more than `dataRoundoff`, as a share of their
  /// terms, are taken to hold: the two sides of an equality may be crossed by rounding.
  OnlineQp(const Matrix &hessian, const Matrix &gradient, const Matrix &rows, const Matrix &limits,
           double dataRoundoff = 1e-15);

  Status solve(Row point);
  /// After `Optimal`.
  const Vector &optimum() const { return z; }
  /// Ascending.
  std::vector<int> activeRows() const;

private:
  using Real = long double;
  using Reals = std::vector<Real>;

  /// One constraint, scaled so that its row of M has length 1 or 0.
  struct Constraint {
    Reals normal;
    /// Affine in p: d, and the limit as it was given.
    Reals limit, givenLimit;
    Real limitHere = 0;
    Real roundingHere = 0;
    /// Active, or implied by the active ones but for the rounding in the data.
    bool settled = false;
  };

  /// An active constraint. Its normal is the sum of `along[j]` times the `axis` of member j.
  struct Member {
    int row = 0;
    Real multiplier = 0;
    Reals along, axis;
  };

  void factorHessian(const Matrix &hessian);
  Reals divideByFactor(Reals x) const;
  Status iterate();
  bool reachActiveOptimum();
  int mostViolatedRow() const;
  bool activate(int row);
  void orthogonalise(int position);
  void drop(int position);
  void weighActiveRows(Reals &along) const;
  Real dataRounding(int row) const;
  void recoverOptimum();

  int variables;
  Real dataRoundoff;
  /// Empty unless H is positive definite.
  std::vector<Reals> factor;
  /// Affine in p: the unconstrained optimum is where u would be -pull.
  std::vector<Reals> pull;
  std::vector<Constraint> constraints;

  Vector parameters, z;
  /// The first `activeCount` are in use; the others keep their storage.
  std::vector<Member> members;
  int activeCount = 0;
  Reals u, scratch;
};

} // namespace empcc
