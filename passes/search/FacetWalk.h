#pragma once

#include "passes/search/SearchGraph.h"

namespace empcc {

/// A quick way to the critical region of a point: a tree guesses one, and each facet that the point
/// is not well inside of leads on to the region beyond it. The walk ends only in a region that
/// holds, so a wrong guess or neighbour costs time and nothing else. It also shows that the point
/// is feasible. Once it has tested `patience` facets in vain, a complete search takes over.
struct FacetWalk {
  struct Exit {
    Side facet;
    /// The piece beyond it, or the same piece at the edge of the feasible set.
    int next = 0;
  };
  /// A branch, or with no plane the room to start in.
  struct Guess {
    std::optional<int> plane = {};
    int below = 0, above = 0;
    int room = 0;
  };
  struct Room {
    int piece = 0;
    /// The one that most walks leave by comes first.
    std::vector<Exit> exits;
  };

  /// First the pieces. Each of the rest is a piece as one leaf of the tree enters it: without the
  /// facets that are proved to hold there.
  std::vector<Room> rooms;
  /// The root is first, and each comes before its children.
  std::vector<Guess> guesses;
  int patience = 1;
  /// For each piece, how many of some random feasible points are in it.
  std::vector<int> visits;
  /// The planes that are evaluated: at most, and on average over the feasible set.
  long worstPlanes = 0;
  double meanPlanes = 0;

  /// The most visited first. The others, and so the steep slivers, keep their order.
  void sortByVisits(std::span<int> pieces) const;
};

/// The pieces of `scan` must be bounded by their own facets and the domain. The tree is fitted to
/// random feasible points, and has at most `branches`. Facets are left out only if there is a
/// `blur`: a bound on the rounding of a plane that is too small for any law to matter.
FacetWalk planWalk(const ScaledPolicy &geometry, const SearchGraph &scan, int branches,
                   std::optional<double> blur);

} // namespace empcc
