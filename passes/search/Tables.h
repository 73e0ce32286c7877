#pragma once

#include "passes/search/Arithmetic.h"
#include "passes/search/FacetWalk.h"

namespace empcc {

/// Rows of indices, stored in the narrowest unsigned type that holds them all.
struct IndexTable {
  int columns = 1;
  std::vector<int> entries;

  int rows() const { return count(entries) / columns; }
  int operator()(int row, int column = 0) const { return entries[row * columns + column]; }
  int add(std::initializer_list<int> row);
  int bytesPerEntry() const;
};

/// The laws and searches of all rules as flat tables. Ranges of rows are half open.
///
/// A *link* below `branches.rows()` is a branch, one of the next `scans.rows()` a scan, and the
/// rest count through the laws. The laws of a rule's controls follow one another. In the tree that
/// starts a walk, the links after the branches count through the regions.
struct Tables {
  Matrix planes, laws;
  /// The link below the plane of the same row, and the link on or above it. Branches do not share
  /// planes, which spares each level of a search a load that it would have to wait for.
  IndexTable branches{2};
  /// A range of members, the link if none is near, and 1 if there is such a link.
  IndexTable scans{4};
  /// Rows of `regions`.
  IndexTable members;
  /// The first facet, and a link. A last row ends the facets of the last region.
  IndexTable regions{2};
  /// Twice the plane, plus 1 if the region lies below it. For a walk it has two columns: the plane;
  /// and twice the region beyond it, plus that 1.
  IndexTable facets;
  /// If it is not empty, links count through this and not through the laws, which are then shared.
  IndexTable choices;
  /// If they are not empty, they have a row for each set of laws that links count through. Each law
  /// is one from a row of `laws` on, plus its gain times a plane.
  IndexTable bends{2};
  Matrix gains;

  long bytes(const Arithmetic &arithmetic) const;
};

/// Keeps most laws of a walk in double as `bends` of a neighbour's, if that saves much. None moves
/// by more than its control's entry of `errors`.
bool bendLaws(Tables &tables, const Arithmetic &arithmetic, Row errors);

/// How one rule is computed from the tables.
struct RulePlan {
  enum class Method { Law, Tree, Scan, TreeOfScans, Lattice, Walk };

  Method method = Method::Law;
  /// Into `Problem::controls`.
  std::vector<int> controls;
  /// Of a search, its link. Of a single law or a lattice, its first law.
  int start = 0;
  /// Of a lattice: its number of laws, and itself with those counted from `start`.
  int lawCount = 0;
  Lattice lattice = {};
  /// Of a walk: the link of its tree, and the facets that it tests in vain before `start` is taken.
  int guess = 0, patience = 0;
  /// In the worst case.
  long rowsEvaluated = 0, comparisons = 0;
  /// About the mean over the feasible set.
  double typicalRows = 0;
};

class TableBuilder {
public:
  TableBuilder(const ScaledPolicy &geometry, const Arithmetic &arithmetic);

  void add(const std::vector<int> &controls, const SearchGraph &search);
  void add(int control, const Lattice &lattice);
  /// It must be the only rule.
  void add(const std::vector<int> &controls, const FacetWalk &walk, const SearchGraph &search);
  /// The tables, and one step for each rule that was added.
  std::pair<Tables, std::vector<RulePlan>> finish() &&;

private:
  using Link = SearchGraph::Link;

  /// Fills the table of planes, and makes the facets name its rows.
  void placePlanes();
  /// Fills the table of laws, each once if that saves much.
  void placeLaws();
  void addSearch(const std::vector<int> &controls, const SearchGraph &search);
  int placeGuess(const FacetWalk &walk, int node);
  /// The row that `link` has in the table of its kind, with that kind in the low bits.
  int place(const std::vector<int> &controls, const SearchGraph &search, Link link);
  int placeScan(const std::vector<int> &controls, const SearchGraph &search,
                const SearchGraph::Scan &scan);

  const ScaledPolicy &geometry;
  const Arithmetic &arithmetic;
  Tables tables;
  std::vector<RulePlan> steps;
  std::vector<int> branchPlanes;
  /// A row of the policy's laws, and its control.
  std::vector<std::pair<int, int>> laws;
  /// Of the search that is being added.
  std::map<Link, int> placed;
  std::vector<int> regionRows;
};

} // namespace empcc
