#pragma once

#include "passes/search/Arithmetic.h"
#include "passes/search/Search.h"

namespace empcc {

/// Rows of indices, stored in the narrowest unsigned type that holds them all.
struct IndexTable {
  int columns = 1;
  std::vector<int> entries;

  int rows() const { return count(entries) / columns; }
  int add(std::initializer_list<int> row);
  int bytesPerEntry() const;
};

/// The laws and searches of all rules as flat tables. Ranges of rows are half open.
///
/// A *link* below `branches.rows()` is a branch, one of the next `scans.rows()` a scan, and the
/// rest count through the laws. The laws of a rule's controls follow one another.
struct Tables {
  Matrix planes, laws;
  /// The link below the plane of the same row, and the link on or above it. Branches do not share
  /// planes, which spares each level of a search a load that it would have to wait for.
  IndexTable branches{2};
  /// A range of members, the link if none is near, and 1 if there is such a link.
  IndexTable scans{4};
  /// Rows of `regions`.
  IndexTable members;
  /// A range of facets, and a link.
  IndexTable regions{3};
  /// Twice the plane, plus 1 if the region lies below it.
  IndexTable facets;

  long bytes(const Arithmetic &arithmetic) const;
};

/// How one rule is computed from the tables.
struct Step {
  enum class Method { Law, Tree, Scan, TreeOfScans, Lattice };

  Method method = Method::Law;
  /// Into `Problem::controls`.
  std::vector<int> controls;
  /// Of a search, its link. Of a single law or a lattice, its first law.
  int start = 0;
  /// Of a lattice: its number of laws, and itself with those counted from `start`.
  int lawCount = 0;
  Lattice lattice = {};
  /// In the worst case.
  long rowsEvaluated = 0, comparisons = 0;
};

class TableBuilder {
public:
  TableBuilder(const ScaledPolicy &geometry, const Arithmetic &arithmetic);

  void add(const std::vector<int> &controls, const Search &search);
  void add(int control, const Lattice &lattice);
  /// The tables, and one step for each rule that was added.
  std::pair<Tables, std::vector<Step>> finish() &&;

private:
  using Link = Search::Link;

  /// Fills the table of planes, and makes the facets name its rows.
  void placePlanes();
  /// The row that `link` has in the table of its kind, with that kind in the low bits.
  int place(const std::vector<int> &controls, const Search &search, Link link);
  int placeScan(const std::vector<int> &controls, const Search &search, const Search::Scan &scan);

  const ScaledPolicy &geometry;
  const Arithmetic &arithmetic;
  Tables tables;
  std::vector<Step> steps;
  std::vector<int> branchPlanes;
  /// Of the search that is being added.
  std::map<Link, int> placed;
  std::vector<int> regionRows;
};

} // namespace empcc
