#pragma once

#include "analysis/proof/Sweep.h"

#include <deque>

namespace empcc {

/// The regions and laws that a result is proved against: as a rule, those of `mpqp`.
///
/// A law g *agrees* at a point if some region, grown by a little over the crack width, holds there,
/// and g is near that region's law f once both are clipped. Near is 0.4 of `tolerance::accuracy`
/// times the range, plus what f moves over a fifth of `tolerance::nearness`, plus the rounding of
/// g. The crack width is so chosen that growing a region takes no more than the rest of the
/// promise. Any thread may ask.
class Reference {
public:
  /// Whether each rule has regions and no `otherwise`.
  static bool canBeMadeOf(const Policy &policy);
  /// Both must outlive it.
  Reference(const Problem &problem, const Policy &policy);

  /// Whether the `laws` agree at every feasible point of `cell`. They are over the scaled
  /// coordinates, a row for each of the `controls`, which share a rule here. `errorBounds` is
  /// `Policy::errorBounds` of the result.
  Verdict agreesOn(const Polytope &cell, std::span<const int> controls, const Matrix &laws,
                   Row errorBounds, WorkBudget &budget) const;
  /// The same for a `piece` that lies mostly in `region`.
  Verdict agreesWithRegion(CheckedPolytope &piece, int region, std::span<const int> controls,
                           const Matrix &laws, Row errorBounds, WorkBudget &budget) const;
  /// A polytope around the centre of `piece` in which the laws agree, if they do at that centre.
  std::optional<Polytope> whereAgreeing(const CheckedPolytope &piece, std::span<const int> controls,
                                        const Matrix &laws, Row errorBounds,
                                        WorkBudget &budget) const;
  /// The same within one region.
  std::optional<Polytope> whereAgreeing(Row point, int region, std::span<const int> controls,
                                        const Matrix &laws, Row errorBounds,
                                        WorkBudget &budget) const;

  std::span<const Region> regionsOf(int control) const;
  /// Over the scaled coordinates.
  Row lawOf(int control, int region) const;
  /// How far `law` may be from that of the region.
  double allowance(int control, int region, Row law, Row errorBounds) const;

  const Problem &problem;
  const Policy &policy;
  const ScaledPolicy geometry;
  /// For each control.
  const Vector ranges;

private:
  /// Adds the half-spaces in which `law` is near that of the region.
  void addAgreement(Polytope &rows, int control, int region, Row law, Row errorBounds) const;

  /// For each control, its rule and its position there.
  std::vector<std::pair<int, int>> places;
  std::deque<RegionFinder> finders;
};

} // namespace empcc
