#pragma once

#include "math/Polytope.h"

#include <atomic>
#include <variant>

namespace empcc::mpqp {

/// Minimise z' hessian z / 2 + (gradient [t; 1])' z subject to rows z <= limits [t; 1], for every
/// t in [-1, 1]^k that satisfies the cuts.
struct ParametricQp {
  Matrix hessian, gradient, rows, limits;
  Polytope cuts;
  /// Laws are wanted for this many leading elements of z.
  int outputs = 0;

  int variables() const { return hessian.rows(); }
  int parameters() const { return gradient.cols() - 1; }
};

/// A row of `Solution::planes`, or its negative.
struct Halfspace {
  unsigned plane : 31;
  unsigned negated : 1;
};

/// The optimiser as a piecewise affine function of t.
struct Solution {
  /// Offsets into `facets` and `regionLaws`; a region has one law for each output.
  struct Region {
    size_t firstFacet = 0;
    size_t firstLaw = 0;
    int facetCount = 0;
    /// At least half that of the largest ball inside; 1 stands for `tolerance::regionRadius` or
    /// more.
    float radius = 0;
  };

  /// Distinct affine rows over t. Planes have unit normals.
  Matrix planes, laws;
  /// Ordered by the size of the active set, then by the set. Each is read within the domain.
  std::vector<Region> regions;
  std::vector<Halfspace> facets;
  std::vector<int> regionLaws;
  /// Within the domain, the problem is feasible just where these hold.
  std::vector<Halfspace> feasible;

  int droppedRows = 0;
  long visitedSets = 0;
  /// Regions that the search passed through, but no thicker than rounding.
  long droppedSlivers = 0;
};

struct Failure {
  enum class Kind {
    /// The cost is flat, or falls, along a combination of the `culprits`, which are variables.
    SingularHessian,
    IndefiniteHessian,
    /// The cuts leave no interior.
    EmptyDomain,
    /// The `culprits` are rows that cannot hold together, or only on a set with no interior.
    Infeasible,
    NoInterior,
    TooManyRegions,
    /// The data overflow, or rounding hides every region.
    IllConditioned,
  };

  Kind kind = Kind::IllConditioned;
  std::vector<int> culprits;
};

template <typename Value>
using OrFailure = std::variant<Value, Failure>;

/// How the planes and laws of the regions are computed. In double, a plane may be 1e-11 from its
/// place, mostly where the law hardly bends. Extended takes a quarter longer and brings that
/// below 1e-13.
enum class Precision { Double, Extended };

/// Finds every region, on all threads; the result does not depend on their number. Adds the
/// regions to `progress` as they are found.
OrFailure<Solution> solveExplicitly(const ParametricQp &qp, Precision precision, long maxRegions,
                                    std::atomic<long> &progress);

} // namespace empcc::mpqp
