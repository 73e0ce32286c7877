#pragma once

#include "frontend/values/Scope.h"

#include <climits>

namespace empcc::frontend {

/// `excess` <= 0, affine in the symbols.
struct Inequality {
  Scalar excess;
  Location location;
  /// The smaller side is a constant: it was written like `x >= 1`.
  bool isFloor = false;
  /// A side was `mean(...)`.
  bool ofMean = false;
};

/// One for each entry and comparison of a relation; two for `==` and `in`, and none for an
/// infinite bound.
std::vector<Inequality> readRelation(const syntax::Relation &relation, Scope &scope,
                                     const std::string &what, bool allowsMean = false);

/// The costs and constraints of a controller, over its symbols.
struct Objective {
  /// Where on the horizon a statement applies.
  struct Steps {
    int first = 0, last = INT_MAX;

    bool holds(int step) const { return first <= step && step <= last; }
    bool operator==(const Steps &) const = default;
  };
  struct Cost {
    Scalar value;
    Location location;
    Steps steps;
  };
  struct Constraint : Inequality {
    /// Into `slacks`.
    std::optional<int> slack;
    Steps steps;
  };
  struct Slack {
    double weight = 0;
    Location location;
  };
  struct Step {
    std::vector<Cost> costs;
    std::vector<Constraint> constraints;
  };

  Step running, terminal;
  std::vector<Slack> slacks;
  std::optional<Location> lqr, invariant;
  std::optional<int> invariantSlack;
};

/// Leaves out the statements whose faults it reports. One that reads `step` is there once for each
/// of its steps. The horizon is 0 if it is not known.
Objective readObjective(const syntax::Block &controller, Scope &scope, int horizon);

} // namespace empcc::frontend
