#pragma once

#include "passes/search/SearchGraph.h"

#include <array>

namespace empcc {

/// A piece that reaches into a cell of a search tree.
struct Occupant {
  /// Into `SearchGraph::pieces`.
  int piece = 0;
  /// Points of the piece within the cell, in rows. They show most of the planes that cut it
  /// without a linear program.
  Matrix witnesses;
};

/// A random feasible point. Those of a cell stand for its volume.
struct Visitor {
  Vector point;
  /// Into `SearchGraph::pieces`, or -1 if it is in none.
  int piece = -1;
};

/// The part of the feasible set that reaches a node of a search tree.
struct TreeCell {
  /// The branches taken.
  Cube path;
  /// Further sides that were found to hold throughout.
  Cube implied;
  /// Planes that would cut off too little to branch on.
  std::vector<int> barred;
  std::vector<Occupant> occupants;
  std::vector<Visitor> visitors;
  /// Whether the pieces end at the walls by themselves.
  bool piecesAreWalled = false;

  bool holds(Side side) const;
  bool isOpen(int plane) const;
};

/// The whole feasible set, with `witnesses` points of each piece of `search`. `forScans` is for a
/// tree with `ScanLimits`, which needs neither visitors nor the walls.
TreeCell rootCell(const ScaledPolicy &geometry, const SearchGraph &search, int witnesses,
                  bool forScans);

/// The facet of an occupant that promises the fewest laws on either side and the shortest way for
/// the visitors; nothing if none is open.
std::optional<int> choosePlane(const ScaledPolicy &geometry, const SearchGraph &search,
                               const TreeCell &cell);

/// The parts of `cell` below and above `plane`. At most two linear programs for each occupant.
std::array<TreeCell, 2> splitCell(const ScaledPolicy &geometry, const SearchGraph &search,
                                  const TreeCell &cell, int plane);

} // namespace empcc
