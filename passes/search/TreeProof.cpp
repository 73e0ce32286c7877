// Turns the outline of a tree into a search that is right at every point. Nothing here trusts the
// way in which the outline was found.

#include "passes/search/SearchTree.h"

#include "analysis/proof/Reference.h"
#include "math/Parallel.h"

#include <llvm/ADT/DenseMap.h>
#include <llvm/ADT/STLExtras.h>

#include <algorithm>
#include <bit>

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

/// A point that is further from every member would be taken to be infeasible.
constexpr double widestMiss = tolerance::samePlane / 2;
/// With more steep pieces near it, a leaf keeps every piece that touches it.
constexpr int mostHazards = 32;

/// Finds the leaves that a piece reaches, of those that are `wanted`.
class LeafFinder {
public:
  /// Called with the piece as it is cut to the leaf's cell, and a point of the piece, if one is
  /// known.
  using Arrival = std::function<void(int leaf, BoxProgram &part, Row point)>;

  LeafFinder(const TreeOutline &outline, const ScaledPolicy &geometry,
             const std::function<bool(int)> &wanted)
      : outline(outline), geometry(geometry), isWanted(outline.nodes.size()) {
    for (int i = count(outline.nodes) - 1; i >= 0; --i) {
      const auto &[plane, children, choice] = outline.nodes[i];
      isWanted[i] = plane ? isWanted[children[0]] || isWanted[children[1]] : wanted(i);
    }
  }

  /// The piece is grown by `growth`, and each cell by `reach`. Only a proof leaves a leaf out.
  void follow(const Cube &facets, double growth, double reach, const Arrival &arrive) const {
    if (!isWanted.front())
      return;
    Descent descent{programCutBy(geometry, facets, growth), reach, arrive};
    follow(0, descent, 0);
  }

private:
  struct Descent {
    BoxProgram part;
    double reach = 0;
    const Arrival &arrive;
    /// Those of the piece that were found on the way here.
    std::vector<Vector> points = {};
  };

  /// Bit i of `inCell` is set if point i is in the node's cell. A side that has one needs no linear
  /// program. Were it just outside the piece, a leaf too many would be found, which does no harm.
  void follow(int node, Descent &descent, uint64_t inCell) const {
    auto &[part, reach, arrive, points] = descent;
    const auto &[plane, children, choice] = outline.nodes[node];
    if (!plane)
      return arrive(node, part, inCell ? Row(points[std::bit_width(inCell) - 1]) : Row());
    const int rows = part.mark(), known = count(points);
    for (const int above : {0, 1}) {
      if (!isWanted[children[above]])
        continue;
      uint64_t onSide = 0;
      for (int i = 0; i < known; ++i)
        if (inCell >> i & 1 && geometry.depth({*plane, !above}, points[i]) >= -reach)
          onSide |= uint64_t{1} << i;
      if (onSide == 0) {
        const BoxProgram::Reach found =
            part.reach(geometry.planes.row(*plane), above ? 1 : -1, reach);
        if (found == BoxProgram::Reach::None)
          continue;
        if (found == BoxProgram::Reach::Found && known < std::numeric_limits<uint64_t>::digits) {
          points.push_back(toVector(part.point()));
          onSide = uint64_t{1} << known;
        }
      }
      pushSide(part, geometry, {*plane, !above}, reach);
      follow(children[above], descent, onSide);
      part.restore(rows);
      points.resize(known);
    }
  }

  const TreeOutline &outline;
  const ScaledPolicy &geometry;
  std::vector<bool> isWanted;
};

/// For each leaf, the pieces for which `leavesOf` names it, ascending.
LeafMembers membersOf(const TreeOutline &outline, int pieces,
                      const std::function<void(int piece, std::vector<int> &leaves)> &leavesOf) {
  std::vector<std::vector<int>> reached(pieces);
  parallelFor(pieces, [&](int i) { leavesOf(i, reached[i]); });
  LeafMembers members(outline.nodes.size());
  for (int i = 0; i < pieces; ++i)
    for (const int leaf : reached[i])
      members[leaf].push_back(i);
  return members;
}

/// Leaves out of each leaf the pieces that only touch it, where that is proved to be harmless.
///
/// Let a feasible point c lie r inside all branches of a leaf. Any feasible x that reaches the leaf
/// is the touching depth inside them once it has gone the share (depth + blur) / r of the way to c,
/// and is then in a piece that enters the cell. So the scan finds one that x misses by at most that
/// share of the domain's diameter. That is harmless unless a *hazard* is as near: a piece whose law
/// moves noticeably over it. What touches the cell near a hazard is therefore kept.
class TouchFilter {
public:
  TouchFilter(const TreeOutline &outline, const ScaledPolicy &geometry, const SearchGraph &scan,
              Row slopes, double crackWidth, double blur)
      : outline(outline), geometry(geometry), scan(scan), slopes(slopes),
        growth(crackWidth + 2 * blur), blur(blur), paths(pathsOfLeaves(outline)),
        layer((touchingDepth + blur) * 2 * std::sqrt(geometry.dimension())),
        misses(outline.nodes.size()) {}

  LeafMembers run() && {
    findEntering();
    findHazards();
    const LeafFinder finder(outline, geometry,
                            [&](int leaf) { return keepsAll(leaf) || !hazards[leaf].empty(); });
    const LeafMembers touching =
        membersOf(outline, count(scan.pieces), [&](int piece, std::vector<int> &leaves) {
          const Cube &facets = scan.pieces[piece].facets;
          BoxProgram whole = programCutBy(geometry, facets, growth);
          llvm::SmallDenseMap<int, bool, 32> isNear;
          finder.follow(facets, growth, blur, [&](int leaf, BoxProgram &part, Row) {
            const auto matters = [&](int hazard) {
              const auto [known, isNew] = isNear.try_emplace(hazard);
              if (isNew)
                known->second = meets(whole, hazard, widestMiss);
              return known->second && meets(part, hazard, misses[leaf]);
            };
            if (!std::ranges::binary_search(members[leaf], piece) &&
                (keepsAll(leaf) || std::ranges::any_of(hazards[leaf], matters)))
              leaves.push_back(leaf);
          });
        });
    for (int leaf = 0; leaf < count(members); ++leaf) {
      llvm::append_range(members[leaf], touching[leaf]);
      std::ranges::sort(members[leaf]);
    }
    return std::move(members);
  }

private:
  bool keepsAll(int leaf) const {
    return misses[leaf] > widestMiss || count(hazards[leaf]) > mostHazards;
  }
  bool isHazard(int piece, double miss) const {
    return slopes[piece] * miss > tolerance::accuracy / 2;
  }

  /// The mean of the points that show the pieces to enter a leaf is its first c.
  void findEntering() {
    const LeafFinder finder(outline, geometry, [](int) { return true; });
    std::vector<Matrix> points(scan.pieces.size(), Matrix(0, geometry.dimension()));
    std::vector<std::vector<int>> owners(scan.pieces.size());
    members = membersOf(outline, count(scan.pieces), [&](int piece, std::vector<int> &leaves) {
      finder.follow(scan.pieces[piece].facets, 0, -touchingDepth,
                    [&](int leaf, BoxProgram &, Row point) {
                      leaves.push_back(leaf);
                      if (!point.empty()) {
                        owners[piece].push_back(leaf);
                        points[piece].appendRow(point);
                      }
                    });
    });
    Matrix sums(count(misses), geometry.dimension());
    std::vector<int> amounts(misses.size());
    for (int piece = 0; piece < count(points); ++piece)
      for (int i = 0; i < count(owners[piece]); ++i) {
        addScaled(sums.row(owners[piece][i]), 1, points[piece].row(i));
        ++amounts[owners[piece][i]];
      }
    for (int leaf = 0; leaf < count(misses); ++leaf) {
      const Vector centre = scaled(sums.row(leaf), 1.0 / std::max(amounts[leaf], 1));
      for (const Side side : paths[leaf])
        misses[leaf] =
            std::max(misses[leaf], missWith(amounts[leaf] > 0 ? geometry.depth(side, centre) : 0));
    }
  }

  double missWith(double room) const { return room > 0 ? layer / room : INFINITY; }

  void findHazards() {
    const auto widest = [&](int leaf) { return std::min(misses[leaf], widestMiss); };
    const LeafFinder finder(outline, geometry, [](int) { return true; });
    double widestOfAll = 0;
    for (int leaf = 0; leaf < count(misses); ++leaf)
      widestOfAll = std::max(widestOfAll, widest(leaf));
    hazards = membersOf(outline, count(scan.pieces), [&](int piece, std::vector<int> &leaves) {
      if (isHazard(piece, widestOfAll))
        finder.follow(scan.pieces[piece].facets, growth + widestOfAll, blur,
                      [&](int leaf, BoxProgram &, Row) {
                        if (isHazard(piece, widest(leaf)))
                          leaves.push_back(leaf);
                      });
    });
    // The best c takes a linear program with the walls.
    parallelFor(count(misses), [&](int leaf) {
      if (!keepsAll(leaf) && hazards[leaf].empty())
        return;
      misses[leaf] = std::min(
          misses[leaf],
          missWith(geometry.largestBall(geometry.cut(geometry.domain, paths[leaf])).radius));
      std::erase_if(hazards[leaf], [&](int piece) { return !isHazard(piece, misses[leaf]); });
    });
  }

  /// Whether `part` may have a point that misses the piece by no more than `miss`.
  bool meets(BoxProgram &part, int piece, double miss) const {
    const Cube &facets = scan.pieces[piece].facets;
    const int rows = part.mark();
    for (const Side side : facets)
      pushSide(part, geometry, side, growth + miss);
    const bool found =
        facets.empty() ||
        part.reach(geometry.halfspace(facets.front(), growth + miss)) != BoxProgram::Reach::None;
    part.restore(rows);
    return found;
  }

  const TreeOutline &outline;
  const ScaledPolicy &geometry;
  const SearchGraph &scan;
  Row slopes;
  /// By how much a point can miss its piece, and its leaf.
  double growth, blur;
  std::vector<Cube> paths;
  double layer;
  /// For each leaf.
  Vector misses;
  LeafMembers members, hazards;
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
  const LeafFinder finder(outline, geometry, [&](int leaf) { return !outline.nodes[leaf].choice; });
  return membersOf(outline, count(scan.pieces), [&](int piece, std::vector<int> &leaves) {
    finder.follow(scan.pieces[piece].facets, crackWidth + 2 * blur, blur,
                  [&](int leaf, BoxProgram &, Row) { leaves.push_back(leaf); });
  });
}

LeafMembers enteringPieces(const TreeOutline &outline, const ScaledPolicy &geometry,
                           const SearchGraph &scan, Row slopes, double crackWidth, double blur) {
  return TouchFilter(outline, geometry, scan, slopes, crackWidth, blur).run();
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
