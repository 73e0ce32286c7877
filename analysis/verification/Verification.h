#pragma once

#include "ir/Policy.h"

#include <functional>

namespace empcc {

/// Another way to compute all controls at a point in SI, such as the search of the C code.
struct Realisation {
  /// For messages: "the C code's search".
  std::string name;
  std::function<void(Row point, std::span<double> controls)> evaluate;
};

/// What comparing a policy with an online QP solver has shown. Points are in SI.
struct Verification {
  /// The points with one kind of fault.
  struct Fault {
    long points = 0;
    Vector example;
  };

  /// Where a control is furthest from every optimum within `tolerance::nearness`.
  struct Error {
    double size = 0;
    Vector point;
    double value = 0;
    double optimum = 0;
    /// The name of the `Realisation` that gave the value; empty for the policy.
    std::string source = {};
    /// Between its bounds; or, if they are missing or far away, the span of the optima.
    double range = 1;
    /// `tolerance::accuracy` of that, plus the entry of `Policy::errorBounds`.
    double allowed = 0;
  };

  long centres = 0;
  long facets = 0;
  long borderPoints = 0;
  long randomPoints = 0;
  long points = 0;
  long feasiblePoints = 0;
  /// Values that are off, at a point on a facet, by no more than the rounding of a steep law there.
  long beyondDouble = 0;

  /// For each control.
  std::vector<Error> errors;
  /// Feasible, but no region covers them.
  Fault uncovered;
  /// Feasible but outside `Policy::feasible`, and the reverse.
  Fault excluded, admitted;
  /// The online solver gave up.
  Fault unsolved;
};

/// Compares every form of every rule, and each of `others`, with the optimum: at the centre and a
/// vertex of each region, on and just beyond each facet, near the vertices and edges of the
/// feasible set, and at seeded random points. The regions of `solution`, which `mpqp` gave, are
/// probed as well: a reduced policy no longer shows where the optimum changes its law.
Verification compareWithOptimum(const Problem &problem, const Policy &policy,
                                const Policy &solution, std::span<const Realisation> others);

} // namespace empcc
