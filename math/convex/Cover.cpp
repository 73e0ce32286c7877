#include "math/convex/Cover.h"

#include <climits>

namespace empcc::convex {
namespace {

/// Chooses few of some sides that keep out every forbidden witness, as all of them together do: a
/// hitting set.
class SideChooser {
public:
  SideChooser(const CoverProblem &problem, const Bits &sides)
      : problem(problem), sides(sides), everyWitness(Bits::firstOf(count(problem.forbidden()))),
        steps(20 + (count(problem.forbidden()) + problem.halfspaces().rows()) / 32) {
    problem.budget().spend(count(problem.forbidden()) * steps);
    for (int witness = 0; witness < count(problem.forbidden()); ++witness)
      hardestFirst.emplace_back(problem.forbidden()[witness].sides.shared(sides), witness);
    std::ranges::sort(hardestFirst);
  }

  /// None of these can be dropped.
  Cell few() const {
    Cell cell;
    Bits inside = everyWitness;
    for (const auto &[options, witness] : hardestFirst)
      if (inside.has(witness)) {
        cell.push_back(bestSide(witness, inside));
        inside -= problem.keptOutBy(cell.back());
      }
    for (int i = count(cell) - 1; i >= 0; --i) {
      problem.budget().spend(count(cell) * steps);
      inside = everyWitness;
      for (const int other : cell)
        if (other != cell[i])
          inside -= problem.keptOutBy(other);
      if (inside.empty())
        cell.erase(cell.begin() + i);
    }
    std::ranges::sort(cell);
    return cell;
  }

  /// `atLeast` is a known lower bound.
  Cell fewest(int atLeast) {
    best = few();
    enough = atLeast;
    Cell cell;
    search(cell, sides, everyWitness);
    std::ranges::sort(best);
    return best;
  }

private:
  Bits optionsFor(int witness, const Bits &usable) const {
    return problem.forbidden()[witness].sides & usable;
  }

  int bestSide(int witness, const Bits &inside) const {
    int side = -1;
    std::pair<int, int> greatest;
    for (const int option : optionsFor(witness, sides).members()) {
      problem.budget().spend(steps);
      const std::pair merit(problem.keptOutBy(option).shared(inside), problem.support(option));
      if (merit > greatest) {
        greatest = merit;
        side = option;
      }
    }
    return side;
  }

  void search(Cell &cell, Bits usable, const Bits &inside) {
    // Witnesses with no option in common need a side each.
    int needed = 0;
    int hardest = -1;
    Bits unclaimed = usable;
    for (const auto &[options, witness] : hardestFirst) {
      if (!inside.has(witness))
        continue;
      problem.budget().spend(steps);
      const Bits &own = problem.forbidden()[witness].sides;
      if (own.shared(unclaimed) == own.shared(usable)) {
        unclaimed -= own;
        hardest = needed++ == 0 ? witness : hardest;
      }
    }
    if (needed == 0 && count(cell) < count(best))
      best = cell;
    if (needed == 0)
      return;
    for (const int side : optionsFor(hardest, usable).members()) {
      if (std::max(count(cell) + needed, enough) >= count(best) || problem.budget().exhausted())
        return;
      problem.budget().spend(100 + 2 * count(hardestFirst));
      usable.erase(side);
      Bits rest = inside;
      rest -= problem.keptOutBy(side);
      cell.push_back(side);
      search(cell, usable, rest);
      cell.pop_back();
    }
  }

  const CoverProblem &problem;
  const Bits &sides;
  Bits everyWitness;
  int steps;
  /// Each witness after the number of sides that keep it out.
  std::vector<std::pair<int, int>> hardestFirst;
  Cell best;
  int enough = 0;
};

/// The wanted witnesses that `cover` misses, those most like `sides` first.
std::vector<int> missedWitnesses(const CoverProblem &problem, const CellUnion &cover,
                                 const Bits &sides) {
  std::vector<std::pair<int, int>> ranked;
  for (int witness = 0; witness < count(problem.wanted()); ++witness)
    if (!problem.coversWitness(cover, witness))
      ranked.emplace_back(-problem.wanted()[witness].sides.shared(sides), witness);
  std::ranges::sort(ranked);
  std::vector<int> witnesses;
  for (const auto &[rank, witness] : ranked)
    witnesses.push_back(witness);
  return witnesses;
}

/// Adds a cell around a wanted witness that takes in as many other missed ones as it can.
bool growCell(CoverProblem &problem, const Bits &allowed, int seed, CellUnion &cover) {
  const Bits around = problem.wanted()[seed].sides & allowed;
  std::vector<int> guests = missedWitnesses(problem, cover, around);
  while (problem.keepsWitnessesOut(around) && !problem.budget().exhausted()) {
    Bits sides = around;
    std::erase_if(guests, [&](int guest) {
      Bits wider = sides & problem.wanted()[guest].sides;
      if (!problem.keepsWitnessesOut(wider))
        return !problem.keepsWitnessesOut(around & problem.wanted()[guest].sides);
      sides = std::move(wider);
      return false;
    });
    Cell cell = SideChooser(problem, sides).few();
    if (problem.provesClear(cell)) {
      cover.push_back(std::move(cell));
      return true;
    }
  }
  return false;
}

/// Branch and bound over the ways to share the wanted witnesses among cells.
///
/// A node gives each cell some witnesses, which leaves it the sides that hold at all of them. More
/// witnesses leave fewer sides, so the smallest cell of a node bounds those below it. A node
/// branches on where to put a witness that its cells miss; if there is none, the LPs are asked.
class ExactSearch {
public:
  enum class Goal { Cells, Sides };

  ExactSearch(CoverProblem &problem, const Bits &allowed, Goal goal, CellUnion &best)
      : problem(problem), allowed(allowed), goal(goal), best(best) {}

  void run() { search({}); }

private:
  struct Node {
    std::vector<Bits> sides;
    CellUnion cells;
  };

  bool canImprove(int cells, int sides) const {
    if (goal == Goal::Cells)
      return cells < count(best);
    return cells <= count(best) && sides + count(best) - cells < sideCount(best);
  }

  /// Makes each cell the smallest of its sides that keeps out all the witnesses known by now.
  bool refresh(Node &node) const {
    for (int i = 0; i < count(node.cells); ++i) {
      Cell &cell = node.cells[i];
      if (node.sides[i].hasAll(cell) && problem.keepsWitnessesOut(Bits(cell)))
        continue;
      if (!problem.keepsWitnessesOut(node.sides[i]))
        return false;
      SideChooser chooser(problem, node.sides[i]);
      cell = goal == Goal::Cells ? chooser.few() : chooser.fewest(count(cell));
    }
    return canImprove(count(node.cells), sideCount(node.cells));
  }

  /// The missed witness that the fewest cells could take, or -1.
  int hardestWitness(const Node &node) const {
    int hardest = -1;
    int fewest = INT_MAX;
    for (int witness = count(problem.wanted()) - 1; witness >= 0 && fewest > 0; --witness) {
      if (problem.coversWitness(node.cells, witness))
        continue;
      int hosts = 0;
      for (int i = 0; i < count(node.sides) && hosts < fewest; ++i)
        hosts += problem.keepsWitnessesOut(node.sides[i] & problem.wanted()[witness].sides);
      if (hosts < fewest) {
        fewest = hosts;
        hardest = witness;
      }
    }
    return hardest;
  }

  void branch(const Node &node, int witness) {
    const Bits own = problem.wanted()[witness].sides & allowed;
    for (int i = 0; i <= count(node.cells); ++i) {
      const bool isNew = i == count(node.cells);
      Bits sides = isNew ? own : node.sides[i] & own;
      if (!canImprove(count(node.cells) + isNew, sideCount(node.cells)) ||
          !problem.keepsWitnessesOut(sides))
        continue;
      problem.budget().spend(80 * (i + 1 + count(node.cells)));
      Node child = node;
      child.sides.resize(node.cells.size() + isNew);
      child.cells.resize(child.sides.size());
      child.sides[i] = std::move(sides);
      search(std::move(child));
    }
  }

  void search(Node node) {
    while (!problem.budget().exhausted() && refresh(node)) {
      if (const int witness = hardestWitness(node); witness >= 0)
        return branch(node, witness);
      const auto isClear = [&](const Cell &cell) { return problem.provesClear(cell); };
      if (std::ranges::all_of(node.cells, isClear) && problem.provesCovered(node.cells))
        best = node.cells;
    }
  }

  CoverProblem &problem;
  const Bits &allowed;
  Goal goal;
  CellUnion &best;
};

} // namespace

int sideCount(const CellUnion &cover) {
  int sides = 0;
  for (const Cell &cell : cover)
    sides += count(cell);
  return sides;
}

bool completeCover(CoverProblem &problem, const Bits &allowed, CellUnion &cover, int mostCells) {
  const auto grow = [&](int seed) {
    return count(cover) < mostCells && growCell(problem, allowed, seed, cover);
  };
  // Covering the witnesses first gives the better cover, but leaves nothing proved if it is cut
  // short.
  const double reserve = problem.budget().left() / 2;
  for (int witness = 0; witness < count(problem.wanted()) && problem.budget().left() > reserve;
       ++witness)
    if (!problem.coversWitness(cover, witness) && !grow(witness))
      return false;
  for (int patch = 0; patch < problem.wantedPatches(); ++patch)
    while (!problem.provesCovered(patch, cover))
      if (problem.budget().exhausted() || !grow(count(problem.wanted()) - 1))
        return false;
  return true;
}

void dropNeedlessCells(CoverProblem &problem, CellUnion &cover) {
  for (int i = count(cover) - 1; i >= 0 && !problem.budget().exhausted(); --i) {
    CellUnion rest = cover;
    rest.erase(rest.begin() + i);
    bool needed = false;
    for (int witness = count(problem.wanted()) - 1; witness >= 0 && !needed; --witness)
      needed =
          problem.wanted()[witness].sides.hasAll(cover[i]) && !problem.coversWitness(rest, witness);
    if (!needed && problem.provesCovered(rest))
      cover = std::move(rest);
  }
}

void minimizeCells(CoverProblem &problem, const Bits &allowed, CellUnion &cover) {
  ExactSearch(problem, allowed, ExactSearch::Goal::Cells, cover).run();
}

void minimizeSides(CoverProblem &problem, const Bits &allowed, CellUnion &cover) {
  ExactSearch(problem, allowed, ExactSearch::Goal::Sides, cover).run();
}

} // namespace empcc::convex
