#include "passes/search/Tables.h"

#include <algorithm>
#include <numeric>

namespace empcc {
namespace {

using Kind = SearchGraph::Link::Kind;
constexpr int kinds = 3;

/// A region that a walk starts in is tagged as a scan, as both count from the end of the branches.
int tagged(Kind kind, int row) { return kinds * row + static_cast<int>(kind); }

RulePlan::Method methodOf(const SearchGraph &search) {
  if (search.root.kind == Kind::Branch)
    return search.scans.empty() ? RulePlan::Method::Tree : RulePlan::Method::TreeOfScans;
  return search.root.kind == Kind::Scan ? RulePlan::Method::Scan : RulePlan::Method::Law;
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
  long total =
      (long{planes.rows() + laws.rows()} * laws.cols() + long{gains.rows()} * gains.cols()) *
      arithmetic.bytesPerNumber();
  for (const IndexTable *table : {&branches, &scans, &members, &regions, &facets, &choices, &bends})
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
  const int perPlane = tables.facets.columns == 1 ? 2 : 1;
  for (int i = 0; i < count(tables.facets.entries); i += tables.facets.columns) {
    int &facet = tables.facets.entries[i];
    if (rows[facet / perPlane] < 0)
      append(facet / perPlane);
    facet = perPlane * rows[facet / perPlane] + facet % perPlane;
  }
}

void TableBuilder::placeLaws() {
  const auto append = [&](std::pair<int, int> law) {
    return tables.laws.appendRow(arithmetic.lawEntries(geometry.laws.row(law.first), law.second));
  };
  std::map<std::pair<int, int>, int> rows;
  for (const std::pair<int, int> &law : laws)
    rows[law] = -1;
  const bool share = steps.size() == 1 && 4 * rows.size() < 3 * laws.size();
  for (const std::pair<int, int> &law : laws) {
    if (!share || rows[law] < 0)
      rows[law] = append(law);
    if (share)
      tables.choices.add({rows[law]});
  }
}

int TableBuilder::placeScan(const std::vector<int> &controls, const SearchGraph &search,
                            const SearchGraph::Scan &scan) {
  const int firstMember = tables.members.rows();
  for (const int member : scan.members) {
    if (regionRows[member] < 0) {
      const SearchGraph::Piece &piece = search.pieces[member];
      const int firstFacet = tables.facets.rows();
      for (const Side side : piece.facets)
        tables.facets.add({2 * side.plane + (side.negated ? 1 : 0)});
      const int link = place(controls, search, {Kind::Choice, piece.choice});
      regionRows[member] = tables.regions.add({firstFacet, link});
    }
    tables.members.add({regionRows[member]});
  }
  const int endMember = tables.members.rows();
  const Link first{Kind::Choice, search.pieces[scan.members.front()].choice};
  const int next = place(controls, search, scan.otherwise.value_or(first));
  return tables.scans.add({firstMember, endMember, next, scan.otherwise ? 1 : 0});
}

int TableBuilder::place(const std::vector<int> &controls, const SearchGraph &search, Link link) {
  if (const auto known = placed.find(link); known != placed.end())
    return known->second;
  int row = count(laws);
  if (link.kind == Kind::Choice) {
    for (int k = 0; k < count(controls); ++k)
      laws.emplace_back(search.choices[link.index][k], controls[k]);
  } else if (link.kind == Kind::Scan) {
    row = placeScan(controls, search, search.scans[link.index]);
  } else {
    const SearchGraph::Branch &branch = search.branches[link.index];
    row = tables.branches.add({0, 0});
    branchPlanes.push_back(branch.plane);
    const int below = place(controls, search, branch.below);
    const int above = place(controls, search, branch.above);
    tables.branches.entries[2 * row] = below;
    tables.branches.entries[2 * row + 1] = above;
  }
  return placed[link] = tagged(link.kind, row);
}

int TableBuilder::placeGuess(const FacetWalk &walk, int node) {
  const FacetWalk::Guess &guess = walk.guesses[node];
  if (!guess.plane)
    return tagged(Kind::Scan, regionRows[guess.room]);
  const int row = tables.branches.add({0, 0});
  branchPlanes.push_back(*guess.plane);
  const int below = placeGuess(walk, guess.below), above = placeGuess(walk, guess.above);
  tables.branches.entries[2 * row] = below;
  tables.branches.entries[2 * row + 1] = above;
  return tagged(Kind::Branch, row);
}

void TableBuilder::addSearch(const std::vector<int> &controls, const SearchGraph &search) {
  RulePlan step{methodOf(search), controls, place(controls, search, search.root)};
  const long planes = search.worstPlanes(search.root);
  step.rowsEvaluated = planes + count(controls);
  // A facet is compared with its region's margin and that with the best, once more at its end.
  step.comparisons = (search.scans.empty() ? 1 : 4) * planes;
  step.typicalRows = static_cast<double>(planes) / (search.scans.empty() ? 2 : 4) + count(controls);
  steps.push_back(std::move(step));
}

void TableBuilder::add(const std::vector<int> &controls, const SearchGraph &search) {
  placed.clear();
  regionRows.assign(search.pieces.size(), -1);
  addSearch(controls, search);
}

void TableBuilder::add(const std::vector<int> &controls, const FacetWalk &walk,
                       const SearchGraph &search) {
  tables.facets.columns = 2;
  // What is read most lies together, and so stays in a cache.
  std::vector<int> order(walk.rooms.size());
  const std::span<int> pieces = std::span(order).last(search.pieces.size());
  std::iota(order.rbegin() + count(pieces), order.rend(), count(pieces));
  std::iota(pieces.begin(), pieces.end(), 0);
  walk.sortByVisits(pieces);
  regionRows.resize(walk.rooms.size());
  for (int row = 0; row < count(order); ++row)
    regionRows[order[row]] = row;
  for (const int room : order) {
    const auto &[piece, exits] = walk.rooms[room];
    const int link = place(controls, search, {Kind::Choice, search.pieces[piece].choice});
    tables.regions.add({tables.facets.rows(), link});
    for (const auto &[side, next] : exits)
      tables.facets.add({side.plane, 2 * regionRows[next] + (side.negated ? 1 : 0)});
  }
  const int guess = placeGuess(walk, 0);
  addSearch(controls, search);
  RulePlan &step = steps.back();
  step.method = RulePlan::Method::Walk;
  step.guess = guess;
  step.patience = walk.patience;
  step.rowsEvaluated += walk.worstPlanes;
  step.comparisons += walk.worstPlanes;
  step.typicalRows = walk.meanPlanes + count(controls);
}

void TableBuilder::add(int control, const Lattice &lattice) {
  const std::vector<int> own = lawsOf(lattice);
  RulePlan step{RulePlan::Method::Lattice, {control}, count(laws), count(own), lattice};
  for (const int law : own)
    laws.emplace_back(law, control);
  step.rowsEvaluated = count(own);
  step.typicalRows = count(own);
  step.comparisons = -1;
  for (std::vector<int> &term : step.lattice.terms)
    for (int &law : term) {
      law = static_cast<int>(std::ranges::lower_bound(own, law) - own.begin());
      ++step.comparisons;
    }
  steps.push_back(std::move(step));
}

std::pair<Tables, std::vector<RulePlan>> TableBuilder::finish() && {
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
  placeLaws();
  resolveColumn(tables.branches, 0);
  resolveColumn(tables.branches, 1);
  resolveColumn(tables.scans, 2);
  resolveColumn(tables.regions, 1);
  if (tables.regions.rows() > 0)
    tables.regions.add({tables.facets.rows(), 0});
  for (RulePlan &step : steps) {
    if (step.method == RulePlan::Method::Law)
      step.start /= kinds;
    else if (step.method != RulePlan::Method::Lattice)
      resolve(step.start);
    if (step.method == RulePlan::Method::Walk)
      resolve(step.guess);
  }
  return {std::move(tables), std::move(steps)};
}

} // namespace empcc
