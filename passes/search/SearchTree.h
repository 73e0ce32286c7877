#pragma once

#include "passes/search/SearchGraph.h"

#include <array>

namespace empcc {

class Reference;

/// A binary space partition (Tøndel, Johansen and Bemporad, 2003) of the pieces of a scan. It is
/// only a proposal, found in plain floating point and blind to thin pieces.
struct TreeOutline {
  struct Node {
    /// Of a branch, with the nodes below and above it.
    std::optional<int> plane = {};
    std::array<int, 2> children = {};
    /// Of a leaf, if one choice seems to hold throughout.
    std::optional<int> choice = {};
  };

  /// The root is first, and each node comes before its children.
  std::vector<Node> nodes{1};
  /// Whether it would have grown further with a larger budget.
  bool budgetRanOut = false;
};

/// A critical region that enters a cell no further than this only touches it. That is above the
/// rounding of most planes that meet in one face.
inline constexpr double touchingDepth = 2e-14;

/// For a tree that serves the worst case alone, and whose leaves are all scans. Its pieces must be
/// bounded by their own facets and the domain.
struct ScanLimits {
  /// No leaf grows that has at most this many facets to test.
  long planes = 0;
  /// The tree stops at this size, counted in members of scans.
  long members = 0;
};

/// Solves about `budget` linear programs.
TreeOutline outlineTree(const ScaledPolicy &geometry, const SearchGraph &scan, long budget,
                        std::optional<ScanLimits> limits = {});

/// Takes the choice from each leaf where it cannot be proved to be the optimum within `steps` of
/// work in all. A point may stray `blur` beyond each branch. Returns how many were taken.
int proveChoices(TreeOutline &outline, const ScaledPolicy &geometry, const SearchGraph &scan,
                 const Reference &reference, std::span<const int> controls, Row errorBounds,
                 double blur, double steps);

/// For each node that is a leaf without a choice, the pieces that it scans.
using LeafMembers = std::vector<std::vector<int>>;

/// Every piece that is not proved to stay `crackWidth` from the leaf's cell. Such a leaf gives just
/// what the whole `scan` gives.
LeafMembers nearbyPieces(const TreeOutline &outline, const ScaledPolicy &geometry,
                         const SearchGraph &scan, double crackWidth, double blur);

/// The same for critical regions, less those that only touch the cell and are proved not to matter.
/// These can be most, as many regions meet in the faces that branches pass through. `slopes` has
/// the `Steepness` of each piece.
LeafMembers enteringPieces(const TreeOutline &outline, const ScaledPolicy &geometry,
                           const SearchGraph &scan, Row slopes, double crackWidth, double blur);

/// The search of an outline. With `alwaysScans`, a leaf is scanned even if it can make only one
/// choice.
SearchGraph completeTree(const TreeOutline &outline, const SearchGraph &scan, LeafMembers members,
                         bool alwaysScans = false);

} // namespace empcc
