#include "passes/search/Tables.h"

#include <algorithm>

namespace empcc {
namespace {

using Kind = Search::Link::Kind;
constexpr int kinds = 3;

int tagged(Kind kind, int row) { return kinds * row + static_cast<int>(kind); }

Step::Method methodOf(const Search &search) {
  if (search.root.kind == Kind::Branch)
    return search.scans.empty() ? Step::Method::Tree : Step::Method::TreeOfScans;
  return search.root.kind == Kind::Scan ? Step::Method::Scan : Step::Method::Law;
}

} // namespace

int IndexTable::add(std::initializer_list<int> row) {
  entries.insert(entries.end(), row);
  return rows() - 1;
}

int IndexTable::bytesPerEntry() const {
  const int largest = entries.empty() ? 0 : std::ranges::max(entries);
  return largest <= 0xff ? 1 : largest <= 0xffff ? 2 : 4;
}

long Tables::bytes(const Arithmetic &arithmetic) const {
  long total = long{planes.rows() + laws.rows()} * laws.cols() * arithmetic.bytesPerNumber();
  for (const IndexTable *table : {&branches, &scans, &members, &regions, &facets})
    total += long{count(table->entries)} * table->bytesPerEntry();
  return total;
}

TableBuilder::TableBuilder(const ScaledPolicy &geometry, const Arithmetic &arithmetic)
    : geometry(geometry), arithmetic(arithmetic) {
  tables.planes = tables.laws = Matrix(0, geometry.dimension() + 1);
}

void TableBuilder::placePlanes() {
  std::vector<int> rows(geometry.planes.rows(), -1);
  const auto append = [&](int plane) {
    rows[plane] = tables.planes.appendRow(arithmetic.planeEntries(geometry.planes.row(plane)));
  };
  for (const int plane : branchPlanes)
    append(plane);
  for (int &facet : tables.facets.entries) {
    if (rows[facet / 2] < 0)
      append(facet / 2);
    facet = 2 * rows[facet / 2] + facet % 2;
  }
}

int TableBuilder::placeScan(const std::vector<int> &controls, const Search &search,
                            const Search::Scan &scan) {
  const int firstMember = tables.members.rows();
  for (const int member : scan.members) {
    if (regionRows[member] < 0) {
      const Search::Piece &piece = search.pieces[member];
      const int firstFacet = tables.facets.rows();
      for (const Side side : piece.facets)
        tables.facets.add({2 * side.plane + (side.negated ? 1 : 0)});
      const int link = place(controls, search, {Kind::Choice, piece.choice});
      regionRows[member] = tables.regions.add({firstFacet, tables.facets.rows(), link});
    }
    tables.members.add({regionRows[member]});
  }
  const int endMember = tables.members.rows();
  const Link first{Kind::Choice, search.pieces[scan.members.front()].choice};
  const int next = place(controls, search, scan.otherwise.value_or(first));
  return tables.scans.add({firstMember, endMember, next, scan.otherwise ? 1 : 0});
}

int TableBuilder::place(const std::vector<int> &controls, const Search &search, Link link) {
  if (const auto known = placed.find(link); known != placed.end())
    return known->second;
  int row = tables.laws.rows();
  if (link.kind == Kind::Choice) {
    for (int k = 0; k < count(controls); ++k)
      tables.laws.appendRow(
          arithmetic.lawEntries(geometry.laws.row(search.choices[link.index][k]), controls[k]));
  } else if (link.kind == Kind::Scan) {
    row = placeScan(controls, search, search.scans[link.index]);
  } else {
    const Search::Branch &branch = search.branches[link.index];
    row = tables.branches.add({0, 0});
    branchPlanes.push_back(branch.plane);
    const int below = place(controls, search, branch.below);
    const int above = place(controls, search, branch.above);
    tables.branches.entries[2 * row] = below;
    tables.branches.entries[2 * row + 1] = above;
  }
  return placed[link] = tagged(link.kind, row);
}

void TableBuilder::add(const std::vector<int> &controls, const Search &search) {
  placed.clear();
  regionRows.assign(search.pieces.size(), -1);
  Step step{methodOf(search), controls, place(controls, search, search.root)};
  const long planes = search.worstPlanes(search.root);
  step.rowsEvaluated = planes + count(controls);
  // A facet is compared with its region's margin and that with the best, once more at its end.
  step.comparisons = (search.scans.empty() ? 1 : 4) * planes;
  steps.push_back(std::move(step));
}

void TableBuilder::add(int control, const Lattice &lattice) {
  const std::vector<int> laws = lawsOf(lattice);
  Step step{Step::Method::Lattice, {control}, tables.laws.rows(), count(laws), lattice};
  for (const int law : laws)
    tables.laws.appendRow(arithmetic.lawEntries(geometry.laws.row(law), control));
  step.rowsEvaluated = count(laws);
  step.comparisons = -1;
  for (std::vector<int> &term : step.lattice.terms)
    for (int &law : term) {
      law = static_cast<int>(std::ranges::lower_bound(laws, law) - laws.begin());
      ++step.comparisons;
    }
  steps.push_back(std::move(step));
}

std::pair<Tables, std::vector<Step>> TableBuilder::finish() && {
  const auto resolve = [&](int &link) {
    const Kind kind = static_cast<Kind>(link % kinds);
    link = link / kinds + (kind == Kind::Branch ? 0 : tables.branches.rows()) +
           (kind == Kind::Choice ? tables.scans.rows() : 0);
  };
  const auto resolveColumn = [&](IndexTable &table, int column) {
    for (int row = 0; row < table.rows(); ++row)
      resolve(table.entries[row * table.columns + column]);
  };
  placePlanes();
  resolveColumn(tables.branches, 0);
  resolveColumn(tables.branches, 1);
  resolveColumn(tables.scans, 2);
  resolveColumn(tables.regions, 2);
  for (Step &step : steps) {
    if (step.method == Step::Method::Law)
      step.start /= kinds;
    else if (step.method != Step::Method::Lattice)
      resolve(step.start);
  }
  return {std::move(tables), std::move(steps)};
}

} // namespace empcc
