#pragma once

#include "frontend/values/Scope.h"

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

/// One for each entry and comparison of a relation; two for `==` and `in`.
std::vector<Inequality> readRelation(const syntax::Relation &relation, Scope &scope,
                                     const std::string &what, bool allowsMean = false);

/// The costs and constraints of a controller, over its symbols.
struct Objective {
  struct Cost {
    Scalar value;
    Location location;
  };
  struct Constraint : Inequality {
    /// Into `slacks`.
    std::optional<int> slack;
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

/// Leaves out the statements whose faults it reports.
Objective readObjective(const syntax::Block &controller, Scope &scope);

} // namespace empcc::frontend
