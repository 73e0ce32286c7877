// Grows a search tree, always at the leaf whose scan would cost most, counted once for the worst
// case and again for its visitors. So a budget that runs out has been spent where it pays.

#include "passes/search/Cell.h"

#include <algorithm>
#include <queue>

namespace empcc {
namespace {

using Link = Search::Link;

/// A budget of fewer linear programs for each piece gives no tree worth having.
constexpr long leastWorkPerPiece = 6;
/// So that crowded leaves do not starve those that set the worst case.
constexpr int mostVisitorsCounted = 8;

class TreeBuilder {
public:
  TreeBuilder(const ScaledPolicy &geometry, const Search &scan, long budget)
      : geometry(geometry), budget(budget) {
    search.pieces = scan.pieces;
    search.choices = scan.choices;
    search.otherwise = scan.otherwise;
  }

  Search build() && {
    const long pieces = count(search.pieces);
    const int witnesses =
        static_cast<int>(std::clamp(budget / 4 / pieces, 2L, 2L * geometry.dimension() + 2));
    budget -= pieces * witnesses;
    addNode(rootCell(geometry, search, witnesses));
    while (!open.empty() && budget > 0) {
      const int node = -open.top().second;
      open.pop();
      grow(node);
    }
    search.budgetRanOut = !open.empty();
    search.root = finish(0);
    return std::move(search);
  }

private:
  struct Node {
    /// Of a leaf.
    Cell cell;
    /// Of a branch.
    std::optional<int> plane;
    std::array<int, 2> children{};
  };

  /// The choice that holds throughout the cell, if its occupants show that there is one.
  std::optional<int> onlyChoice(const Cell &cell) const {
    std::optional<int> common;
    bool mixed = search.otherwise.has_value();
    for (const Occupant &occupant : cell.occupants) {
      const Search::Piece &piece = search.pieces[occupant.piece];
      if (std::ranges::all_of(piece.facets, [&](Side side) { return cell.holds(side); }))
        return piece.choice;
      mixed = mixed || (common && *common != piece.choice);
      common = piece.choice;
    }
    return mixed ? std::nullopt : common;
  }

  void enqueue(int node) {
    const Cell &cell = nodes[node].cell;
    if (cell.occupants.empty() || onlyChoice(cell))
      return;
    long planes = count(cell.path);
    for (const Occupant &occupant : cell.occupants)
      planes += count(search.pieces[occupant.piece].facets);
    open.emplace(planes * (1 + std::min(count(cell.visitors), mostVisitorsCounted)), -node);
  }

  int addNode(Cell cell) {
    nodes.push_back({std::move(cell)});
    enqueue(count(nodes) - 1);
    return count(nodes) - 1;
  }

  double radiusOf(const Cell &cell) const {
    return geometry.largestBall(geometry.cut(geometry.domain, cell.path)).radius;
  }

  /// A cell this thin may lie in a crack between regions, and must not get a leaf of its own.
  bool isThin(const Cell &cell) const { return radiusOf(cell) < tolerance::widestCrack; }

  /// Branches on a plane, or learns that the plane is of no use here.
  void grow(int node) {
    Cell &cell = nodes[node].cell;
    const std::optional<int> plane = choosePlane(geometry, search, cell);
    if (!plane)
      return;
    std::array<Cell, 2> parts = splitCell(geometry, search, cell, *plane);
    budget -= count(cell.occupants) + 2;
    for (const Cell &part : parts) {
      if (part.occupants.empty() && (!search.otherwise || isThin(part))) {
        cell.implied.push_back(!part.path.back());
        return enqueue(node);
      }
    }
    if (std::ranges::any_of(
            parts, [&](const Cell &part) { return !part.occupants.empty() && isThin(part); })) {
      cell.barred.push_back(*plane);
      return enqueue(node);
    }
    const int below = addNode(std::move(parts[0]));
    const int above = addNode(std::move(parts[1]));
    nodes[node] = {{}, plane, {below, above}};
  }

  /// Branches that decide the condition of `otherwise` within `cell`. None of their leaves is thin:
  /// the two laws are far apart, so rounding must not find a sliver of the wrong one.
  Link decideWithin(const Cell &cell) {
    const Otherwise &otherwise = *search.otherwise;
    for (const Cube &cube : otherwise.condition) {
      if (std::ranges::any_of(cube, [&](Side side) { return cell.holds(!side); }))
        continue;
      const auto open = std::ranges::find_if(cube, [&](Side side) { return !cell.holds(side); });
      if (open == cube.end())
        return {Link::Kind::Choice, otherwise.whenTrue};
      Cell below{cell.path, cell.implied}, above = below;
      below.path.push_back({open->plane, true});
      above.path.push_back({open->plane, false});
      const double roomBelow = radiusOf(below), roomAbove = radiusOf(above);
      if (std::min(roomBelow, roomAbove) < tolerance::widestCrack)
        return decideWithin(roomBelow < roomAbove ? above : below);
      return search.branch({open->plane, decideWithin(below), decideWithin(above)});
    }
    return {Link::Kind::Choice, otherwise.whenFalse};
  }

  Link finish(int node) {
    const auto &[cell, plane, children] = nodes[node];
    if (plane)
      return search.branch({*plane, finish(children[0]), finish(children[1])});
    if (const std::optional<int> choice = onlyChoice(cell))
      return {Link::Kind::Choice, *choice};
    std::vector<int> members;
    members.reserve(cell.occupants.size());
    for (const Occupant &occupant : cell.occupants)
      members.push_back(occupant.piece);
    if (search.otherwise)
      return search.scan(std::move(members), decideWithin(cell));
    // Only the root can be empty, and then nothing is feasible.
    return members.empty() ? Link{} : search.scan(std::move(members), std::nullopt);
  }

  const ScaledPolicy &geometry;
  long budget;
  Search search;
  std::vector<Node> nodes;
  /// The leaves that may grow: what each would cost as a scan, and its index negated.
  std::priority_queue<std::pair<long, int>> open;
};

} // namespace

Search planTree(const ScaledPolicy &geometry, const Search &scan, long budget) {
  if (scan.scans.empty())
    return scan;
  if (budget < leastWorkPerPiece * count(scan.pieces)) {
    Search whole = scan;
    whole.budgetRanOut = true;
    return whole;
  }
  return TreeBuilder(geometry, scan, budget).build();
}

} // namespace empcc
