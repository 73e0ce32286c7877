#include "math/convex/CoverProblem.h"

namespace empcc::convex {
namespace {

std::vector<PatchSearch::Hole> holesOf(const Area &area) {
  std::vector<PatchSearch::Hole> holes;
  for (const Cell &cell : area.holes)
    holes.push_back({&cell, area.holeSlack});
  return holes;
}

} // namespace

CoverProblem::CoverProblem(Matrix halfspaces, Area wanted, Area forbidden, double slack,
                           WorkBudget &budget)
    : table(std::move(halfspaces)), wantedArea(std::move(wanted)),
      forbiddenArea(std::move(forbidden)), slack(slack), work(budget), keptOut(table.rows()),
      supports(table.rows()), missedBy(forbiddenArea.patches.size()),
      coveredBy(wantedArea.patches.size()) {
  if (wantedArea.holes.empty())
    for (const Patch *patch : wantedArea.patches)
      if (!patch->centre.empty() && !work.exhausted())
        addWanted(patch->lift(patch->centre));
}

void CoverProblem::classifyWanted(int witness, int halfspace) {
  if (affineAt(table.row(halfspace), wantedPoints[witness].point) >= -slack) {
    wantedPoints[witness].sides.insert(halfspace);
    ++supports[halfspace];
  }
}

void CoverProblem::classifyForbidden(int witness, int halfspace) {
  if (affineAt(table.row(halfspace), forbiddenPoints[witness].point) <= slack) {
    forbiddenPoints[witness].sides.insert(halfspace);
    keptOut[halfspace].insert(witness);
  }
}

void CoverProblem::addWanted(Vector point) {
  work.spend(table.rows() * (table.cols() + 8));
  wantedPoints.push_back({std::move(point), {}});
  for (int halfspace = 0; halfspace < table.rows(); ++halfspace)
    classifyWanted(count(wantedPoints) - 1, halfspace);
}

void CoverProblem::addForbidden(Vector point) {
  work.spend(table.rows() * (table.cols() + 8));
  forbiddenPoints.push_back({std::move(point), {}});
  for (int halfspace = 0; halfspace < table.rows(); ++halfspace)
    classifyForbidden(count(forbiddenPoints) - 1, halfspace);
}

int CoverProblem::addHalfspace(Row halfspace) {
  work.spend((count(wantedPoints) + count(forbiddenPoints)) * (table.cols() + 8));
  const int added = table.appendRow(halfspace);
  keptOut.emplace_back();
  supports.push_back(0);
  for (int witness = 0; witness < count(wantedPoints); ++witness)
    classifyWanted(witness, added);
  for (int witness = 0; witness < count(forbiddenPoints); ++witness)
    classifyForbidden(witness, added);
  return added;
}

bool CoverProblem::keepsWitnessesOut(const Bits &sides) const {
  // The newest are the likeliest to get in.
  int witness = count(forbiddenPoints) - 1;
  while (witness >= 0 && forbiddenPoints[witness].sides.meets(sides))
    --witness;
  const int steps = 4 + table.rows() / 128;
  work.spend(40 + (count(forbiddenPoints) - witness) * steps);
  return witness < 0;
}

bool CoverProblem::coversWitness(const CellUnion &cover, int witness) const {
  work.spend(6 * count(cover));
  return std::ranges::any_of(
      cover, [&](const Cell &cell) { return wantedPoints[witness].sides.hasAll(cell); });
}

bool CoverProblem::findIntrudingCentre(const Cell &cell) {
  const int patches = count(forbiddenArea.patches);
  for (int step = 0; step < patches; ++step) {
    const Patch &patch = *forbiddenArea.patches[(nextForbidden + step) % patches];
    if (patch.centre.empty())
      continue;
    work.spend(30 + 3 * table.cols());
    Vector point = patch.lift(patch.centre);
    if (std::ranges::all_of(cell, [&](int i) { return affineAt(table.row(i), point) > slack; })) {
      addForbidden(std::move(point));
      return true;
    }
  }
  return false;
}

bool CoverProblem::findIntruder(const Cell &cell) {
  if (forbiddenArea.holes.empty() && findIntrudingCentre(cell))
    return true;
  const Bits sides(cell);
  const std::vector<PatchSearch::Hole> holes = holesOf(forbiddenArea);
  const int patches = count(forbiddenArea.patches);
  for (int step = 0; step < patches && !work.exhausted(); ++step) {
    const int patch = (nextForbidden + step) % patches;
    CellUnion &known = missedBy[patch];
    work.spend(6 * count(known));
    if (std::ranges::any_of(known, [&](const Cell &reason) { return sides.hasAll(reason); }))
      continue;
    Overlap overlap =
        PatchSearch(*forbiddenArea.patches[patch], table, work).overlap(cell, slack, holes);
    if (overlap.point) {
      nextForbidden = patch;
      addForbidden(std::move(*overlap.point));
      return true;
    }
    if (overlap.reason)
      known.push_back(std::move(*overlap.reason));
  }
  return false;
}

bool CoverProblem::provesClear(const Cell &cell) {
  if (clearCells.contains(cell))
    return true;
  if (findIntruder(cell) || work.exhausted())
    return false;
  clearCells.insert(cell);
  return true;
}

bool CoverProblem::isKnownCovered(int patch, const CellUnion &cover) const {
  const std::optional<CellUnion> &known = coveredBy[patch];
  work.spend(4 * count(cover));
  return known && std::ranges::all_of(*known, [&](const Cell &part) {
           return std::ranges::any_of(
               cover, [&](const Cell &cell) { return std::ranges::includes(part, cell); });
         });
}

bool CoverProblem::provesCovered(int patch, const CellUnion &cover) {
  if (isKnownCovered(patch, cover))
    return true;
  if (work.exhausted())
    return false;
  std::vector<PatchSearch::Hole> holes;
  for (const Cell &cell : cover)
    holes.push_back({&cell, slack});
  for (const PatchSearch::Hole &hole : holesOf(wantedArea))
    holes.push_back(hole);

  PatchSearch search(*wantedArea.patches[patch], table, work);
  if (std::optional<Vector> gap = search.pointOutside(holes)) {
    addWanted(std::move(*gap));
    return false;
  }
  if (work.exhausted())
    return false;
  CellUnion &used = coveredBy[patch].emplace();
  for (const int hole : search.holesEntered())
    if (hole < count(cover))
      used.push_back(cover[hole]);
  return true;
}

bool CoverProblem::provesCovered(const CellUnion &cover) {
  for (int step = 0; step < wantedPatches(); ++step) {
    if (!provesCovered(nextWanted, cover))
      return false;
    nextWanted = (nextWanted + 1) % wantedPatches();
  }
  return true;
}

} // namespace empcc::convex
