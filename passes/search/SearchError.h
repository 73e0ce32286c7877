#pragma once

#include "passes/search/SearchGraph.h"

namespace empcc {

// A plane that is evaluated with an error of up to `blur` can send a point to the wrong side.

struct SearchError {
  /// For each control of the rule, the most by which a chosen law differs from the right one.
  Vector worst;
  /// False if the budget ran out: `worst` then covers only a sample of the pieces.
  bool proven = true;
};

/// Solves a linear program for each law that a point of each piece, or of a sliver that was left
/// out, can be given; up to about `budget` of them. `bounds` are those of the rule's controls. A
/// scan prefers a piece to `otherwise` up to `crackWidth` + `blur` outside it.
///
/// The set where `otherwise` applies is not convex, but it needs no pieces of its own. The policy
/// is continuous, so over a convex set the error there is greatest either on the border of a piece
/// or where the difference of the two laws is extreme over the whole set.
SearchError boundSearchError(const ScaledPolicy &geometry, const SearchGraph &search,
                             std::span<const Region> slivers, const std::vector<Interval> &bounds,
                             double crackWidth, double blur, long budget);

} // namespace empcc
