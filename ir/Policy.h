#pragma once

#include "ir/Problem.h"
#include "math/Tolerances.h"

#include <algorithm>
#include <cmath>
#include <compare>

namespace empcc {

/// One side of a plane: where its row is >= 0, or if negated, where it is < 0. Geometry takes the
/// closure of either.
struct Side {
  int plane = 0;
  bool negated = false;

  Side operator!() const { return {plane, !negated}; }
  auto operator<=>(const Side &) const = default;
};

/// Where all the sides hold. An empty one holds everywhere.
using Cube = std::vector<Side>;

struct Region {
  /// Read within the domain. Until `trim-facets`, some may be redundant.
  Cube facets;
  /// For each control of the rule, a row of `Policy::laws`.
  std::vector<int> laws;
};

/// Where no region holds: `whenTrue` if any cube of `condition` does, else `whenFalse`.
struct Otherwise {
  std::vector<Cube> condition;
  int whenTrue = 0;
  int whenFalse = 0;
};

/// At a point, the laws are those of
///
/// 1. the first region that holds; else
/// 2. the region whose worst facet is violated least (the first of equals), unless that is by more
///    than `Policy::crackWidth` and there is an `otherwise`; else
/// 3. the `otherwise`.
///
/// Regions overlap only where their laws agree, or by rounding. A region may be as thin as 1e-13,
/// and its law may then cross the control's range within it. Such a law is far off just outside its
/// region, so nothing may widen a region, or skip one for being thin, and steep ones come last.
struct Partition {
  std::vector<Region> regions;
  /// Only in a rule for one control.
  std::optional<Otherwise> otherwise;
};

/// The maximum over `terms` of the minimum of each term's laws; if `dual`, min of maxes.
struct Lattice {
  std::vector<std::vector<int>> terms;
  bool dual = false;
};

/// How some controls are computed. `mpqp` gives one rule for all; later passes one for each.
/// It has at least one form. Where it has both they are equal, and the consumer takes its pick.
struct Rule {
  /// Into `Problem::controls`.
  std::vector<int> controls;
  std::optional<Partition> partition;
  /// Only in a rule for one control.
  std::optional<Lattice> lattice;
  /// The lattice's value may pass that bound of the control, and is to be clipped to it.
  bool clipLower = false;
  bool clipUpper = false;
};

/// A plane that is a positive multiple of law `larger` less law `smaller`.
struct LawComparison {
  int plane = 0;
  int larger = 0;
  int smaller = 0;
};

/// How it is known that the passes have kept the function that `mpqp` found.
enum class Evidence {
  /// The policy was written by hand, or by a release that did not check.
  None,
  /// A proof ran out of work, and points were compared in its place.
  Tested,
  Proved,
};

/// "unchecked", "tested" or "proved".
const char *nameOf(Evidence evidence);

/// The second IR: the optimal controls as a piecewise affine function of the parameters.
///
/// Passes keep its value wherever the problem is feasible in the domain. In the rest of the domain
/// any value within the control's bounds will do.
struct Policy {
  /// Affine rows over the parameters in SI. A plane's normal has length 1 in scaled coordinates.
  Matrix planes;
  Matrix laws;
  /// The problem is feasible just where these hold in the domain. Some may be redundant.
  Cube feasible;
  /// Each control is in exactly one.
  std::vector<Rule> rules;
  std::vector<LawComparison> comparisons;
  /// For each control, a bound on its distance from the optimum. Empty if the policy is exact.
  Vector errorBounds;
  /// In scaled coordinates. Rounding, and slivers that `mpqp` drops, leave cracks between regions
  /// that are narrower than this. No law moves noticeably over that distance, or else it is below
  /// `tolerance::nearness`.
  double crackWidth = tolerance::widestCrack;
  Evidence evidence = Evidence::None;
};

/// As they are printed: "%h0", "%f1".
inline std::string printedPlane(int plane) { return "%h" + std::to_string(plane); }
inline std::string printedLaw(int law) { return "%f" + std::to_string(law); }

/// Whether the normal has length 1 in scaled coordinates, but for rounding. The parser leaves such
/// a plane as it is, so that printed text reads back to the same bits.
bool hasUnitNormal(Row plane, const Domain &domain);

/// The half-spaces of `cube` over the scaled coordinates, with unit normals, without the domain's.
Polytope scaledPolytope(const Policy &policy, const Domain &domain, const Cube &cube);

/// Whether no parameter enters the law.
inline bool isConstantLaw(Row law) { return maxAbs(linearPart(law)) == 0; }

/// The rows of `Policy::laws` that a form names, ascending.
std::vector<int> lawsOf(const Partition &partition);
std::vector<int> lawsOf(const Lattice &lattice);

/// How far `point` is inside a side of one of the `planes`. Both are in SI or both scaled; the
/// result is a scaled distance.
inline double depthIn(const Matrix &planes, Side side, Row point) {
  const double value = affineAt(planes.row(side.plane), point);
  return side.negated ? -value : value;
}

/// The value of a lattice, before any clip. `valueOf` gives that of a law which it names.
template <typename ValueOf>
double latticeValue(const Lattice &lattice, const ValueOf &valueOf) {
  const double sign = lattice.dual ? -1 : 1;
  double largest = -INFINITY;
  for (const std::vector<int> &term : lattice.terms) {
    double smallest = INFINITY;
    for (const int law : term)
      smallest = std::min(smallest, sign * valueOf(law));
    largest = std::max(largest, smallest);
  }
  return sign * largest;
}

/// The controls at `point`, within their bounds, whether or not it is feasible or in the domain.
/// Of two forms, the lattice is read.
Vector evaluate(const Problem &problem, const Policy &policy, Row point);

/// Whether `point` is in the domain and feasible, to `slack` in scaled coordinates.
bool isFeasible(const Problem &problem, const Policy &policy, Row point, double slack);

/// Summed over the rules. A lattice alone counts one region for each law that is not constant.
int regionCount(const Policy &policy);
/// The distinct laws, constant ones included, summed over the controls.
int lawCount(const Policy &policy);

} // namespace empcc
