#pragma once

#include "ir/Problem.h"
#include "math/OnlineQp.h"

#include <functional>

namespace empcc {

/// The optimum at one point after another, as the promise means it. Points are in SI.
class Judge {
public:
  Judge(const Domain &domain, const Mpqp &program);

  /// If the point is `wellInside` the feasible set by another's account, constraints may contradict
  /// each other by the rounding of the data: they are then the two sides of an equality.
  OnlineQp::Status solve(const Vector &point, const std::function<bool()> &wellInside);
  /// After `Optimal`.
  const Vector &optimum() const { return central; }
  std::vector<int> activeRows() const { return (isLenient ? lenient : strict).activeRows(); }
  /// How far `value` is from what a variable takes at feasible points within
  /// `tolerance::nearness`. The optimum is continuous, so it takes all values between those found.
  double distanceNearby(int variable, double value);
  /// After that: solves at one more such point, `step` times `tolerance::nearness` away in scaled
  /// coordinates. The step is no longer than 1. False if the point is infeasible.
  bool lookAt(Row step);

private:
  Judge(const Domain &domain, const Mpqp &program, const std::pair<Matrix, Matrix> &cost);
  /// The same for a step of length 1.
  bool look(Row direction);

  const Domain &domain;
  OnlineQp strict, lenient;
  bool isLenient = false;
  Vector here, central;
  /// For each variable; empty until asked for.
  std::vector<Interval> spans;
  /// A row for each parameter: how the optimum moves along it.
  Matrix rates;
};

} // namespace empcc
