#pragma once

#include "math/convex/Bits.h"
#include "math/convex/Patch.h"

#include <set>

namespace empcc::convex {

/// A union of patches, less some cells.
struct Area {
  std::vector<const Patch *> patches;
  std::vector<Cell> holes = {};
  /// How far beyond its half-spaces a hole reaches.
  double holeSlack = 0;
};

using CellUnion = std::vector<Cell>;

/// Cover a wanted area with cells that keep out of a forbidden one. The rest of space is free.
///
/// This is two-level logic minimisation over the arrangement of the half-spaces (Geyer, Torrisi and
/// Morari, 2008), but the arrangement is never listed. A search works on *witnesses*, points of the
/// two areas known by the half-spaces that hold there. LPs then either prove its answer for the
/// whole areas or give a witness that it gets wrong. What is impossible for the witnesses is
/// impossible for the areas, so a proved answer that is best for the witnesses is optimal.
class CoverProblem {
public:
  struct Witness {
    Vector point;
    /// The half-spaces that hold at a wanted point, or that keep a forbidden one out.
    Bits sides;
  };

  /// A cell may miss wanted points, and take in forbidden ones, by `slack`.
  CoverProblem(Matrix halfspaces, Area wanted, Area forbidden, double slack, WorkBudget &budget);

  const Matrix &halfspaces() const { return table; }
  Bits allSides() const { return Bits::firstOf(table.rows()); }
  int addHalfspace(Row halfspace);
  WorkBudget &budget() const { return work; }

  const std::vector<Witness> &wanted() const { return wantedPoints; }
  const std::vector<Witness> &forbidden() const { return forbiddenPoints; }
  /// The forbidden witnesses that a half-space keeps out.
  const Bits &keptOutBy(int halfspace) const { return keptOut[halfspace]; }
  /// The number of wanted witnesses at which it holds.
  int support(int halfspace) const { return supports[halfspace]; }
  bool keepsWitnessesOut(const Bits &sides) const;
  bool coversWitness(const CellUnion &cover, int witness) const;

  // A proof that fails leaves a new witness, unless the budget is exhausted.
  bool provesClear(const Cell &cell);
  bool provesCovered(int patch, const CellUnion &cover);
  bool provesCovered(const CellUnion &cover);

  int wantedPatches() const { return count(wantedArea.patches); }
  /// Whether an earlier proof shows it, with no new work.
  bool isKnownCovered(int patch, const CellUnion &cover) const;

private:
  void addWanted(Vector point);
  void addForbidden(Vector point);
  void classifyWanted(int witness, int halfspace);
  void classifyForbidden(int witness, int halfspace);
  bool findIntrudingCentre(const Cell &cell);
  bool findIntruder(const Cell &cell);

  Matrix table;
  Area wantedArea, forbiddenArea;
  double slack;
  WorkBudget &work;

  std::vector<Witness> wantedPoints, forbiddenPoints;
  std::vector<Bits> keptOut;
  std::vector<int> supports;

  // What LPs have shown, so that none is solved twice.
  std::set<Cell> clearCells;
  /// For each forbidden patch, cells that miss it.
  std::vector<CellUnion> missedBy;
  /// For each wanted patch, cells that cover it.
  std::vector<std::optional<CellUnion>> coveredBy;
  /// Scans go on from the patch that last gave a witness.
  int nextForbidden = 0;
  int nextWanted = 0;
};

} // namespace empcc::convex
