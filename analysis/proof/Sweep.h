#pragma once

#include "analysis/ScaledPolicy.h"
#include "math/CheckedPolytope.h"

namespace empcc {

struct Verdict {
  enum class Kind { Proved, Refuted, OutOfWork };

  Kind kind = Kind::Proved;
  /// If refuted, where; in scaled coordinates.
  Vector point = {};

  bool proved() const { return kind == Kind::Proved; }
};

/// Gives a polytope around the centre of a piece on which some claim is known to hold, or nothing
/// if the claim fails at that centre.
using Vouch = std::function<std::optional<Polytope>(const CheckedPolytope &piece)>;

/// Proves a claim at every point of `piece` within the `walls`. What `vouch` gives is taken out,
/// and what lies beyond each of its sides is swept in turn, until all that is left is proved empty.
/// The piece is as before when this returns.
Verdict sweep(CheckedPolytope &piece, const Polytope &walls, const Vouch &vouch,
              WorkBudget &budget);

/// Proves that `piece` has no point within the `walls`.
Verdict provesInfeasible(CheckedPolytope &piece, const Polytope &walls, WorkBudget &budget);

/// Whether `point` is inside by more than rounding, as it must be in what a `Vouch` gives.
bool surrounds(const Polytope &polytope, Row point);

/// Finds the regions at the centre of a piece. Those with a facet along one of the piece's are
/// tried first, so that a sweep of a large partition seldom looks at all.
class RegionFinder {
public:
  RegionFinder(const ScaledPolicy &geometry, std::span<const Region> regions);

  /// Asks about regions that hold at the centre, then about those within `reach` of it, nearest
  /// first, and gives the first answer.
  std::optional<Polytope> ask(const CheckedPolytope &piece, double reach,
                              const std::function<std::optional<Polytope>(int)> &question,
                              WorkBudget &budget) const;

private:
  /// How far `point` is outside the region's worst facet. Stops counting past `enough`.
  double violation(int region, Row point, double enough, WorkBudget &budget) const;

  const ScaledPolicy &geometry;
  std::span<const Region> regions;
  /// The hash of a facet's normal and its region, sorted.
  std::vector<std::pair<uint64_t, int>> owners;
};

/// Equal for rows whose entries, times `sign`, are equal.
uint64_t hashOfRow(Row row, double sign = 1);

/// Of pairs of a hash and an index, in order, those with this hash.
std::span<const std::pair<uint64_t, int>> withHash(std::span<const std::pair<uint64_t, int>> sorted,
                                                   uint64_t hash);

} // namespace empcc
