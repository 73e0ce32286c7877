#pragma once

#include "passes/search/Search.h"

namespace empcc {

// A plane that is evaluated with an error of up to `blur` can send a point to the wrong side.

/// How far outside a piece a scan still prefers it to `otherwise`.
inline double scanSlack(double blur) { return tolerance::widestCrack + blur; }

/// Adds to each scan the pieces whose points can stray into it, so that it finds theirs too.
void widenScans(const ScaledPolicy &geometry, Search &search, double blur);

struct SearchError {
  /// For each control of the rule, the most by which a chosen law differs from the right one.
  Vector worst;
  /// False if the budget ran out: `worst` then covers only a sample of the pieces.
  bool proven = true;
};

/// Solves a linear program for each law that a point of each piece can be given, up to about
/// `budget` of them. `bounds` are those of the rule's controls. The scans must have been widened.
///
/// The set where `otherwise` applies is not convex, but it needs no pieces of its own. The policy
/// is continuous, so over a convex set the error there is greatest either on the border of a piece
/// or where the difference of the two laws is extreme over the whole set.
SearchError boundSearchError(const ScaledPolicy &geometry, const Search &search,
                             const std::vector<Interval> &bounds, double blur, long budget);

} // namespace empcc
