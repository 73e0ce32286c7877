#pragma once

#include "passes/search/SearchGraph.h"

namespace empcc {

/// A quick way to the critical region of a point: a tree guesses one, and each facet that the point
/// is not well inside of leads on to the region beyond it. The walk ends only in a region that
/// holds, so a wrong guess or neighbour costs time and nothing else. It also shows that the point
/// is feasible. Where it has not ended after `steps` regions, a complete search takes over.
struct FacetWalk {
  struct Exit {
    Side facet;
    /// The piece beyond it, or the same piece at the edge of the feasible set.
    int next = 0;
  };
  /// A branch, or with no plane the piece to start in.
  struct Guess {
    std::optional<int> plane = {};
    int below = 0, above = 0;
    int piece = 0;
  };

  /// For each piece, its facets. The one that most walks leave by comes first.
  std::vector<std::vector<Exit>> exits;
  /// The root is first, and each comes before its children.
  std::vector<Guess> guesses;
  int steps = 1;
  /// The planes that are evaluated: at most, and on average over the feasible set.
  long worstPlanes = 0;
  double meanPlanes = 0;
};

/// The pieces of `scan` must be bounded by their own facets and the domain. The tree is fitted to
/// random feasible points, and has at most `branches`.
FacetWalk planWalk(const ScaledPolicy &geometry, const SearchGraph &scan, int branches);

} // namespace empcc
