#include "analysis/proof/Sweep.h"

#include "math/Parallel.h"

#include <bit>

namespace empcc {
namespace {

/// The error of a row's value in the box, as a share of its largest entry.
constexpr double valueRounding = 2e-15;
/// Each level takes out another polytope. This many fit on any thread's stack.
constexpr int deepestSweep = 2000;
/// Up to this many regions are quicker to try in order.
constexpr int unindexedRegions = 100;

struct Sweeper {
  CheckedPolytope &piece;
  const Polytope &walls;
  const Vouch &vouch;
  WorkBudget &budget;

  /// Takes in the walls that the centre is beyond. False if nothing is left.
  bool findCentre() const {
    for (int added = 0; !piece.isEmpty(budget); ++added) {
      budget.spend(walls.rows() * walls.cols());
      std::pair<double, int> worst(-valueRounding, -1);
      for (int i = 0; i < walls.rows(); ++i)
        worst = std::min(worst, {affineAt(walls.row(i), piece.centre()), i});
      if (worst.second < 0 || added == walls.rows())
        return true;
      piece.push(walls.row(worst.second));
    }
    return false;
  }

  /// Of a piece that has a centre.
  Verdict from(int depth) const {
    stopIfCancelled();
    if (budget.exhausted() || depth > deepestSweep)
      return {Verdict::Kind::OutOfWork};
    const std::optional<Polytope> known = vouch(piece);
    if (!known)
      return {Verdict::Kind::Refuted, toVector(piece.centre())};
    for (int i = 0; i < known->rows(); ++i) {
      if (piece.plainlyImplies(known->row(i)))
        continue;
      const int before = piece.mark();
      piece.push(known->row(i), -1);
      const bool cuts = findCentre();
      Verdict beyond = cuts ? from(depth + 1) : Verdict();
      piece.release(before);
      if (!beyond.proved())
        return beyond;
      if (cuts)
        piece.push(known->row(i));
    }
    return {};
  }
};

} // namespace

Verdict sweep(CheckedPolytope &piece, const Polytope &walls, const Vouch &vouch,
              WorkBudget &budget) {
  const Sweeper sweeper{piece, walls, vouch, budget};
  const int start = piece.mark();
  Verdict verdict = sweeper.findCentre() ? sweeper.from(0) : Verdict();
  piece.release(start);
  return verdict;
}

Verdict provesInfeasible(CheckedPolytope &piece, const Polytope &walls, WorkBudget &budget) {
  return sweep(
      piece, walls, [](const CheckedPolytope &) { return std::nullopt; }, budget);
}

bool surrounds(const Polytope &polytope, Row point) {
  for (int i = 0; i < polytope.rows(); ++i)
    if (!(affineAt(polytope.row(i), point) > valueRounding * maxAbs(polytope.row(i))))
      return false;
  return true;
}

std::span<const std::pair<uint64_t, int>> withHash(std::span<const std::pair<uint64_t, int>> sorted,
                                                   uint64_t hash) {
  const auto first = &std::pair<uint64_t, int>::first;
  return {std::ranges::lower_bound(sorted, hash, {}, first),
          std::ranges::upper_bound(sorted, hash, {}, first)};
}

uint64_t hashOfRow(Row row, double sign) {
  uint64_t hash = 0;
  for (const double entry : row) {
    // Adding zero gives both zeros the same bits.
    hash = (hash ^ std::bit_cast<uint64_t>(sign * entry + 0.0)) * 0x9e3779b97f4a7c15;
    hash ^= hash >> 29;
  }
  return hash;
}

RegionFinder::RegionFinder(const ScaledPolicy &geometry, std::span<const Region> regions)
    : geometry(geometry), regions(regions) {
  for (int i = 0; i < count(regions) && count(regions) > unindexedRegions; ++i)
    for (const Side side : regions[i].facets)
      owners.emplace_back(
          hashOfRow(linearPart(geometry.planes.row(side.plane)), side.negated ? -1 : 1), i);
  std::ranges::sort(owners);
}

double RegionFinder::violation(int region, Row point, double enough, WorkBudget &budget) const {
  double worst = 0;
  for (const Side side : regions[region].facets) {
    budget.spend(4 + count(point));
    worst = std::max(worst, -geometry.depth(side, point));
    if (worst > enough)
      break;
  }
  return worst;
}

std::optional<Polytope>
RegionFinder::ask(const CheckedPolytope &piece, double reach,
                  const std::function<std::optional<Polytope>(int)> &question,
                  WorkBudget &budget) const {
  const Row point = piece.centre();
  using Owners = std::span<const std::pair<uint64_t, int>>;
  std::vector<Owners> likely;
  for (int i = 0; i < piece.size() && !owners.empty(); ++i) {
    budget.spend(100);
    likely.push_back(withHash(owners, hashOfRow(linearPart(piece.row(i)))));
  }
  std::ranges::stable_sort(likely, {}, &Owners::size);
  for (const Owners list : likely)
    for (const auto &[hash, region] : list)
      if (violation(region, point, 0, budget) == 0)
        if (std::optional<Polytope> answer = question(region))
          return answer;

  std::vector<std::pair<double, int>> near;
  for (int region = 0; region < count(regions); ++region) {
    const double distance = violation(region, point, reach, budget);
    if (distance > 0 && distance <= reach)
      near.emplace_back(distance, region);
    else if (distance == 0)
      if (std::optional<Polytope> answer = question(region))
        return answer;
  }
  std::ranges::sort(near);
  for (const auto &[distance, region] : near)
    if (std::optional<Polytope> answer = question(region))
      return answer;
  return std::nullopt;
}

} // namespace empcc
