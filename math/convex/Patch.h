#pragma once

#include "math/LinearProgram.h"
#include "math/Polytope.h"
#include "math/Tolerances.h"
#include "math/WorkBudget.h"

namespace empcc::convex {

/// A bounded polytope within which LPs are solved. Its `walls` may be thousands, so an LP takes in
/// only those that its answer runs into. All rows have unit normals.
class Enclosure {
public:
  /// What a plain LP resolves: ten times its slack.
  static constexpr double coarse = 10 * tolerance::feasibility;

  /// A piece with no ball of radius `thinnest` counts as empty. If that is below `coarse`, balls
  /// are found in extended precision, and the bounds must start with the unit box.
  explicit Enclosure(Polytope bounds, Polytope walls = {}, double thinnest = coarse);

  const double thinnest;

  LpResult maximize(Row objective, Polytope rows, WorkBudget &budget) const;
  /// A ball inside, at least half as large as the largest. If it is too thin, `limiting` gets
  /// rows that make it so by themselves.
  Ball largeBall(Polytope rows, WorkBudget &budget, std::vector<int> *limiting = nullptr) const;

  /// The same for `rows` that are bounded already. The ball has at least `share` of the largest's
  /// radius.
  static LpResult maximizeWithin(const Polytope &walls, Row objective, Polytope rows,
                                 WorkBudget &budget);
  static Ball ballWithin(const Polytope &walls, Polytope rows, double share, WorkBudget &budget);

private:
  Ball fineBall(const Polytope &rows, WorkBudget &budget, std::vector<int> *limiting) const;

  Polytope bounds, walls;
};

/// Some rows of a table of half-spaces, ascending: the set where they all hold.
using Cell = std::vector<int>;

/// A polytope, or the graph of an affine function over it.
struct Patch {
  const Enclosure *within = nullptr;
  /// With unit normals.
  Polytope shape;
  /// If set, the patch is the points (x, height(x)), and half-spaces have one more coordinate.
  Vector height = {};
  /// Well inside the shape. Empty if it has no interior or has not been looked for.
  Vector centre = {};

  /// Sets `centre`, and returns the radius of a ball around it.
  double findCentre(WorkBudget &budget);
  /// The point of the patch over x.
  Vector lift(Vector x) const;
};

/// Where a cell meets a patch.
struct Overlap {
  std::optional<Vector> point;
  /// If it is known that they do not meet, a part of the cell that is enough to miss the patch.
  std::optional<Cell> reason;
};

/// What is left of a patch when cells are taken away: `inside` hold there and `outside` do not.
struct Fragment {
  std::vector<int> inside, outside;
};

/// Questions about one patch and some cells, each answered by LPs. Slack is in the units of the
/// half-spaces, which need not have unit normals. Once the budget is exhausted, finding nothing
/// proves nothing.
class PatchSearch {
public:
  /// A cell, and how far beyond its half-spaces it counts as reaching.
  struct Hole {
    const Cell *cell;
    double slack;
  };

  PatchSearch(const Patch &patch, const Matrix &halfspaces, WorkBudget &budget)
      : patch(patch), halfspaces(halfspaces), budget(budget) {}

  /// Looks for a point that is more than `slack` inside `cell`, and in no hole.
  Overlap overlap(const Cell &cell, double slack, std::span<const Hole> holes = {});
  /// A point in no hole.
  std::optional<Vector> pointOutside(std::span<const Hole> holes);
  /// The holes that the last search entered. If it found nothing, they alone cover what it
  /// searched.
  std::vector<int> holesEntered() const;

  /// The patch less the open cells, as disjoint polytopes that each hold a ball of `radius`.
  std::vector<Fragment> subtract(std::span<const Cell> cells, double radius);
  /// A half-space as it cuts the patch's shape.
  Vector restricted(int halfspace) const;

private:
  enum class Cut { Nothing, Some, All };
  Cut cut(Polytope &piece, int halfspace, double sign, double shift) const;
  void startSearch(std::span<const Hole> holes);
  std::optional<Vector> searchFrom(Polytope piece, const Vector &centre);
  int deepestHole(Row point) const;
  bool holdsBall(const Polytope &piece, double radius) const;

  const Patch &patch;
  const Matrix &halfspaces;
  WorkBudget &budget;
  std::span<const Hole> holes;
  std::vector<bool> entered, onPath;
};

} // namespace empcc::convex
