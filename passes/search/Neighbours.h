#pragma once

#include "passes/search/FacetWalk.h"

namespace empcc {

/// For each piece of a scan.
using Exits = std::vector<std::vector<FacetWalk::Exit>>;

/// Several pieces may lie beyond a facet. It leads to one that truly borders on it: the nearest on
/// its plane would send many walks round in circles.
Exits findNeighbours(const ScaledPolicy &geometry, const SearchGraph &scan);

struct LocatedPoint {
  Vector point;
  int piece = 0;
};

/// About `amount` random feasible points. Any run of them is a fair sample.
std::vector<LocatedPoint> drawPoints(const ScaledPolicy &geometry, const SearchGraph &scan,
                                     const Exits &exits, int amount);

} // namespace empcc
