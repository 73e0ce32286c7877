// Grows a search tree, always at the leaf whose scan would cost most, counted once for the worst
// case and again for its visitors. So a budget that runs out has been spent where it pays.

#include "passes/search/SearchTree.h"

#include "passes/search/TreeCell.h"

#include <algorithm>
#include <queue>

namespace empcc {
namespace {

/// A budget of fewer linear programs for each piece gives no tree worth having.
constexpr long leastWorkPerPiece = 6;
/// So that crowded leaves do not starve those that set the worst case.
constexpr int mostVisitorsCounted = 8;

/// A branch takes about as many bytes.
constexpr int membersPerBranch = 32;
/// As a share of the radius of the feasible set. A thinner cell must scan what only touches it.
constexpr double thinnestScan = 1e-3;

/// A cell stays a scan once this many planes were of no use in it, or cut off too little.
constexpr int mostMisses = 64, mostThinCuts = 4;

class TreeBuilder {
public:
  TreeBuilder(const ScaledPolicy &geometry, const SearchGraph &scan, long budget,
              std::optional<ScanLimits> limits)
      : geometry(geometry), search(scan), budget(budget), limits(limits) {}

  TreeOutline build() && {
    const long pieces = count(search.pieces);
    const int witnesses =
        static_cast<int>(std::clamp(budget / 4 / pieces, 2L, 2L * geometry.dimension() + 2));
    budget -= pieces * witnesses;
    addNode(rootCell(geometry, search, witnesses, limits.has_value()));
    members = pieces;
    if (limits)
      thinnest = std::max(thinnest, thinnestScan * radiusOf({}));
    while (!open.empty() && budget > 0 && (!limits || members < limits->members)) {
      const int node = -open.top().second;
      open.pop();
      grow(node);
    }
    outline.budgetRanOut = !open.empty();
    finish(0, 0);
    return std::move(outline);
  }

private:
  struct Node {
    /// Of a leaf.
    TreeCell cell;
    /// Of a branch.
    std::optional<int> plane;
    std::array<int, 2> children{};
    int misses = 0, thinCuts = 0;
  };

  /// The choice that holds throughout the cell, if its occupants show that there is one.
  std::optional<int> onlyChoice(const TreeCell &cell) const {
    std::optional<int> common;
    bool mixed = search.otherwise.has_value();
    for (const Occupant &occupant : cell.occupants) {
      const SearchGraph::Piece &piece = search.pieces[occupant.piece];
      if (std::ranges::all_of(piece.facets, [&](Side side) { return cell.holds(side); }))
        return piece.choice;
      mixed = mixed || (common && *common != piece.choice);
      common = piece.choice;
    }
    return mixed ? std::nullopt : common;
  }

  void enqueue(int node) {
    const TreeCell &cell = nodes[node].cell;
    if (cell.occupants.empty() || onlyChoice(cell))
      return;
    long planes = count(cell.path);
    for (const Occupant &occupant : cell.occupants)
      planes += count(search.pieces[occupant.piece].facets);
    if (!limits || planes > limits->planes)
      open.emplace(planes * (1 + std::min(count(cell.visitors), mostVisitorsCounted)), -node);
  }

  int addNode(TreeCell cell) {
    nodes.push_back({std::move(cell)});
    enqueue(count(nodes) - 1);
    return count(nodes) - 1;
  }

  double radiusOf(const TreeCell &cell) const {
    return geometry.largestBall(geometry.cut(geometry.domain, cell.path)).radius;
  }

  /// A cell this thin may lie in a crack between regions, and must not get a leaf of its own.
  bool isThin(const TreeCell &cell) const {
    return depthOfMiddle(cell) < thinnest && radiusOf(cell) < thinnest;
  }

  /// How far inside the cell the mean of its witnesses is. That bounds the radius from below, and
  /// saves a linear program that is slow where the feasible set has thousands of walls.
  double depthOfMiddle(const TreeCell &cell) const {
    if (cell.occupants.empty())
      return 0;
    Vector middle(geometry.dimension());
    for (const Occupant &occupant : cell.occupants)
      for (int i = 0; i < occupant.witnesses.rows(); ++i)
        addScaled(middle, 1.0 / occupant.witnesses.rows() / count(cell.occupants),
                  occupant.witnesses.row(i));
    double depth = INFINITY;
    for (const Side side : cell.path)
      depth = std::min(depth, geometry.depth(side, middle));
    for (const Polytope *bounds : {&geometry.domain, &geometry.feasible})
      for (int i = 0; i < bounds->rows(); ++i)
        depth = std::min(depth, affineAt(bounds->row(i), middle));
    return depth;
  }

  /// Branches on a plane, or learns that the plane is of no use here.
  void grow(int node) {
    TreeCell &cell = nodes[node].cell;
    const std::optional<int> plane = choosePlane(geometry, search, cell);
    if (!plane)
      return;
    std::array<TreeCell, 2> parts = splitCell(geometry, search, cell, *plane);
    budget -= count(cell.occupants) + 2;
    for (const TreeCell &part : parts) {
      if (part.occupants.empty() && (!search.otherwise || isThin(part))) {
        cell.implied.push_back(!part.path.back());
        if (++nodes[node].misses < mostMisses)
          enqueue(node);
        return;
      }
    }
    if (std::ranges::any_of(
            parts, [&](const TreeCell &part) { return !part.occupants.empty() && isThin(part); })) {
      cell.barred.push_back(*plane);
      if (++nodes[node].thinCuts < mostThinCuts)
        enqueue(node);
      return;
    }
    members += membersPerBranch + count(parts[0].occupants) + count(parts[1].occupants) -
               count(cell.occupants);
    const int below = addNode(std::move(parts[0]));
    const int above = addNode(std::move(parts[1]));
    nodes[node] = {{}, plane, {below, above}};
  }

  /// Makes a branch of the outline's node `place`, and returns the places of its children.
  std::array<int, 2> branchAt(int place, int plane) {
    const std::array children{count(outline.nodes), count(outline.nodes) + 1};
    outline.nodes.resize(outline.nodes.size() + 2);
    outline.nodes[place] = {plane, children};
    return children;
  }

  /// Branches that decide the condition of `otherwise` within `cell`. None of their leaves is thin:
  /// the two laws are far apart, so rounding must not find a sliver of the wrong one.
  void decideWithin(const TreeCell &cell, int place) {
    const Otherwise &otherwise = *search.otherwise;
    for (const Cube &cube : otherwise.condition) {
      if (std::ranges::any_of(cube, [&](Side side) { return cell.holds(!side); }))
        continue;
      const auto open = std::ranges::find_if(cube, [&](Side side) { return !cell.holds(side); });
      if (open == cube.end()) {
        outline.nodes[place].choice = otherwise.whenTrue;
        return;
      }
      TreeCell below{cell.path, cell.implied}, above = below;
      below.path.push_back({open->plane, true});
      above.path.push_back({open->plane, false});
      const double roomBelow = radiusOf(below), roomAbove = radiusOf(above);
      if (std::min(roomBelow, roomAbove) < tolerance::widestCrack)
        return decideWithin(roomBelow < roomAbove ? above : below, place);
      const std::array children = branchAt(place, open->plane);
      decideWithin(below, children[0]);
      return decideWithin(above, children[1]);
    }
    outline.nodes[place].choice = otherwise.whenFalse;
  }

  void finish(int node, int place) {
    const Node &grown = nodes[node];
    if (grown.plane) {
      const std::array children = branchAt(place, *grown.plane);
      finish(grown.children[0], children[0]);
      finish(grown.children[1], children[1]);
    } else if (search.otherwise && grown.cell.occupants.empty()) {
      decideWithin(grown.cell, place);
    } else if (!limits) {
      outline.nodes[place].choice = onlyChoice(grown.cell);
    }
  }

  const ScaledPolicy &geometry;
  const SearchGraph &search;
  long budget;
  std::optional<ScanLimits> limits;
  /// The size so far, as `ScanLimits` counts it.
  long members = 0;
  double thinnest = tolerance::widestCrack;
  TreeOutline outline;
  std::vector<Node> nodes;
  /// The leaves that may grow: what each would cost as a scan, and its index negated.
  std::priority_queue<std::pair<long, int>> open;
};

} // namespace

TreeOutline outlineTree(const ScaledPolicy &geometry, const SearchGraph &scan, long budget,
                        std::optional<ScanLimits> limits) {
  if (budget < leastWorkPerPiece * count(scan.pieces))
    return {.budgetRanOut = true};
  return TreeBuilder(geometry, scan, budget, limits).build();
}

} // namespace empcc
