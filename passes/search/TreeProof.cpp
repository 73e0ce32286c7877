// Turns the outline of a tree into a search that is right at every point. Nothing here trusts the
// way in which the outline was found.

#include "passes/search/SearchTree.h"

#include "analysis/proof/Reference.h"
#include "math/Parallel.h"

#include <algorithm>

namespace empcc {
namespace {

/// For each leaf, the branches that lead to it.
std::vector<Cube> pathsOfLeaves(const TreeOutline &outline) {
  std::vector<Cube> paths(outline.nodes.size());
  for (int i = 0; i < count(paths); ++i) {
    const TreeOutline::Node &node = outline.nodes[i];
    if (!node.plane)
      continue;
    for (const int above : {0, 1}) {
      paths[node.children[above]] = paths[i];
      paths[node.children[above]].push_back({*node.plane, !above});
    }
    paths[i] = {};
  }
  return paths;
}

/// A region whose law is no steeper than this may be left out of a cell that it barely enters.
/// Where doubts are not settled anyway, so may all but the steepest.
constexpr double gentleSlope = 300, gentleSlopeInDoubt = 1e5;
/// How far that is: first above all rounding of planes that meet in one face, then above most.
constexpr std::array touchingDepths{2e-13, 1e-14};
/// A point that is further from every member would be taken to be infeasible.
constexpr double widestMiss = tolerance::samePlane / 2;

/// Finds the leaves that a piece reaches, of those that are `wanted`.
class LeafFinder {
public:
  /// A leaf, and how far inside all of its branches some point of the piece is.
  using Arrival = std::pair<int, double>;

  LeafFinder(const TreeOutline &outline, const ScaledPolicy &geometry,
             const std::function<bool(int)> &wanted)
      : outline(outline), geometry(geometry), paths(pathsOfLeaves(outline)),
        isWanted(outline.nodes.size()) {
    for (int i = count(outline.nodes) - 1; i >= 0; --i) {
      const auto &[plane, children, choice] = outline.nodes[i];
      isWanted[i] = plane ? isWanted[children[0]] || isWanted[children[1]] : wanted(i);
    }
  }

  /// The piece is grown by `growth`, and each cell by `reach`.
  std::vector<Arrival> reachedBy(const Cube &facets, double growth, double reach) const {
    std::vector<Arrival> leaves;
    if (!isWanted.front())
      return leaves;
    if (!outline.nodes.front().plane)
      return {{0, INFINITY}};
    CheckedPolytope piece = domainCutBy(geometry, facets, growth);
    WorkBudget unlimited(INFINITY);
    if (!piece.isEmpty(unlimited))
      follow(0, piece, toVector(piece.centre()), reach, leaves);
    return leaves;
  }

private:
  /// A side that has the point `inside` needs no linear program. Were that point just outside the
  /// piece, a leaf too many would be found, which does no harm.
  void follow(int node, CheckedPolytope &piece, const Vector &inside, double reach,
              std::vector<Arrival> &leaves) const {
    const auto &[plane, children, choice] = outline.nodes[node];
    if (!plane) {
      double depth = INFINITY;
      for (const Side side : paths[node])
        depth = std::min(depth, geometry.depth(side, inside));
      return leaves.push_back({node, depth});
    }
    WorkBudget unlimited(INFINITY);
    const int mark = piece.mark();
    for (const int above : {0, 1}) {
      if (!isWanted[children[above]])
        continue;
      piece.restore(mark);
      piece.push(geometry.planes.row(*plane), above ? 1 : -1, reach);
      if (geometry.depth({*plane, !above}, inside) >= -reach)
        follow(children[above], piece, inside, reach, leaves);
      else if (!piece.isEmpty(unlimited))
        follow(children[above], piece, toVector(piece.centre()), reach, leaves);
    }
    piece.release(mark);
  }

  const TreeOutline &outline;
  const ScaledPolicy &geometry;
  std::vector<Cube> paths;
  std::vector<bool> isWanted;
};

/// For each leaf.
struct Occupancy {
  LeafMembers members;
  /// How far inside all of its branches some feasible point is known to be.
  Vector room;

  explicit Occupancy(const TreeOutline &outline)
      : members(outline.nodes.size()), room(outline.nodes.size()) {}

  /// Gives the leaves that are `wanted` the pieces that `reach` them, in place of those they had.
  void find(const TreeOutline &outline, const ScaledPolicy &geometry, int pieces,
            const std::function<bool(int)> &wanted,
            const std::function<std::vector<LeafFinder::Arrival>(const LeafFinder &, int)> &reach) {
    const LeafFinder finder(outline, geometry, wanted);
    std::vector<std::vector<LeafFinder::Arrival>> reached(pieces);
    parallelFor(pieces, [&](int i) { reached[i] = reach(finder, i); });
    for (int leaf = 0; leaf < count(members); ++leaf)
      if (wanted(leaf))
        members[leaf].clear();
    for (int i = 0; i < pieces; ++i)
      for (const auto &[leaf, depth] : reached[i]) {
        members[leaf].push_back(i);
        room[leaf] = std::max(room[leaf], depth);
      }
  }
};

/// What is left of a condition to decide after `path`. A plane gives the same number each time.
std::vector<Cube> conditionAfter(const Cube &path, std::vector<Cube> condition) {
  const auto isTaken = [&](Side side) { return std::ranges::count(path, side) > 0; };
  std::erase_if(condition, [&](const Cube &cube) {
    return std::ranges::any_of(cube, [&](Side side) { return isTaken(!side); });
  });
  for (Cube &cube : condition)
    std::erase_if(cube, isTaken);
  return condition;
}

} // namespace

int proveChoices(TreeOutline &outline, const ScaledPolicy &geometry, const SearchGraph &scan,
                 const Reference &reference, std::span<const int> controls, Row errorBounds,
                 double blur, double steps) {
  const std::vector<Cube> paths = pathsOfLeaves(outline);
  std::vector<int> leaves;
  for (int i = 0; i < count(paths); ++i)
    if (outline.nodes[i].choice)
      leaves.push_back(i);
  shareBudget(steps, Vector(leaves.size(), 1), [&](int i, WorkBudget &budget) {
    std::optional<int> &choice = outline.nodes[leaves[i]].choice;
    const Verdict verdict =
        reference.agreesOn(geometry.polytope(paths[leaves[i]], blur), controls,
                           geometry.laws.selectRows(scan.choices[*choice]), errorBounds, budget);
    if (!verdict.proved())
      choice.reset();
  });
  return static_cast<int>(
      std::ranges::count_if(leaves, [&](int leaf) { return !outline.nodes[leaf].choice; }));
}

LeafMembers nearbyPieces(const TreeOutline &outline, const ScaledPolicy &geometry,
                         const SearchGraph &scan, double crackWidth, double blur) {
  Occupancy leaves(outline);
  leaves.find(
      outline, geometry, count(scan.pieces), [&](int leaf) { return !outline.nodes[leaf].choice; },
      [&](const LeafFinder &finder, int i) {
        return finder.reachedBy(scan.pieces[i].facets, crackWidth + 2 * blur, blur);
      });
  return std::move(leaves.members);
}

// Let a feasible point c lie r inside all branches of a leaf. Any feasible x that reaches the leaf
// is the touching depth inside them once it has gone the share (depth + blur) / r of the way to c,
// and is then in a member. So the scan finds a member that x misses by at most that share of the
// domain's diameter. That is harmless unless a law near the leaf moves noticeably over it.
EnteringPieces enteringPieces(const TreeOutline &outline, const ScaledPolicy &geometry,
                              const SearchGraph &scan, Row slopes, double crackWidth, double blur,
                              bool settlesDoubts) {
  Occupancy leaves(outline);
  const double gentle = settlesDoubts ? gentleSlope : gentleSlopeInDoubt;
  // 0 once it is harmless.
  Vector misses(outline.nodes.size(), INFINITY);
  const auto isOpen = [&](int leaf) {
    return !outline.nodes[leaf].plane && misses[leaf] > (settlesDoubts ? 0 : widestMiss);
  };
  const auto findMembers = [&](std::optional<double> depth) {
    leaves.find(outline, geometry, count(scan.pieces), isOpen,
                [&](const LeafFinder &finder, int i) {
                  const Cube &facets = scan.pieces[i].facets;
                  return depth && slopes[i] <= gentle
                             ? finder.reachedBy(facets, 0, -*depth)
                             : finder.reachedBy(facets, crackWidth + 2 * blur, blur);
                });
  };

  const std::vector<Cube> paths = pathsOfLeaves(outline);
  const double steepestGentle = std::min(gentle, maxAbs(slopes));
  for (const double depth : touchingDepths) {
    findMembers(depth);
    const double layer = (depth + blur) * 2 * std::sqrt(geometry.dimension());
    parallelFor(count(misses), [&](int leaf) {
      if (!isOpen(leaf))
        return;
      double steepest = steepestGentle, room = leaves.room[leaf];
      for (const int member : leaves.members[leaf])
        steepest = std::max(steepest, slopes[member]);
      const double harmless = std::min(widestMiss, tolerance::accuracy / 2 / steepest);
      if (layer > harmless * room)
        room =
            std::max(room, geometry.largestBall(geometry.cut(geometry.domain, paths[leaf])).radius);
      misses[leaf] = layer > harmless * room ? layer / room : 0;
    });
  }
  findMembers(std::nullopt);
  double miss = 0;
  for (int leaf = 0; leaf < count(misses); ++leaf)
    miss = std::max(miss, outline.nodes[leaf].plane || isOpen(leaf) ? 0 : misses[leaf]);
  return {std::move(leaves.members), miss};
}

SearchGraph completeTree(const TreeOutline &outline, const SearchGraph &scan, LeafMembers members,
                         bool alwaysScans) {
  using Link = SearchGraph::Link;
  SearchGraph search = scan.withoutLinks();
  const std::vector<Cube> paths = pathsOfLeaves(outline);
  // Absent where nothing is feasible.
  std::vector<std::optional<Link>> links(outline.nodes.size());
  for (int i = count(links) - 1; i >= 0; --i) {
    const auto &[plane, children, choice] = outline.nodes[i];
    if (plane) {
      const std::optional<Link> below = links[children[0]], above = links[children[1]];
      links[i] = below && above ? search.branch({*plane, *below, *above}) : below ? below : above;
    } else if (choice) {
      links[i] = {Link::Kind::Choice, *choice};
    } else {
      if (search.otherwise)
        links[i] = search.decide(conditionAfter(paths[i], search.otherwise->condition));
      if (!members[i].empty())
        links[i] = alwaysScans ? search.addScan({std::move(members[i]), links[i]})
                               : search.scan(std::move(members[i]), links[i]);
    }
  }
  search.root = links.front().value_or(Link{});
  return search;
}

} // namespace empcc
