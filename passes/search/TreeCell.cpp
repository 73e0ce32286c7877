#include "passes/search/TreeCell.h"

#include "math/Parallel.h"
#include "math/Random.h"

#include <algorithm>

namespace empcc {
namespace {

/// A piece that reaches no further than this across a plane only touches it.
constexpr double touching = tolerance::redundancy;
/// `choosePlane` tries this many planes on this many occupants.
constexpr int planesTried = 48;
constexpr int occupantsTried = 128;
constexpr int visitorsTried = 256;
/// Fewer occupants are not worth waking other threads for.
constexpr int parallelOccupants = 64;

bool includes(const Cube &cube, Side side) { return std::ranges::find(cube, side) != cube.end(); }

/// An outline may miss a piece, so a hard linear program is not worth exact arithmetic.
LpResult maximizeIn(const ScaledPolicy &geometry, bool isWalled, Row objective,
                    const Polytope &polytope) {
  return isWalled ? maximizeInDouble(objective, polytope).value_or(LpResult{})
                  : geometry.maximize(objective, polytope);
}

/// The extreme points of the piece in pairs of opposite directions; none if it is empty.
Matrix extremePoints(const ScaledPolicy &geometry, bool isWalled, const Cube &facets, int points) {
  const Polytope polytope = geometry.cut(geometry.domain, facets);
  Matrix extremes(0, geometry.dimension());
  Random random(1);
  Vector direction(geometry.dimension() + 1);
  for (int i = 0; i < points; ++i) {
    for (double &entry : direction)
      entry = i % 2 == 0 ? random.uniform(-1, 1) : -entry;
    const LpResult result = maximizeIn(geometry, isWalled, direction, polytope);
    if (result.status != LpStatus::Optimal)
      break;
    extremes.appendRow(result.point);
  }
  return extremes;
}

/// The witnesses of the part of an occupant on `side`; none if it does not reach there. Each
/// witness on the other side is replaced by a point where the way to it crosses the plane.
Matrix witnessesOn(const ScaledPolicy &geometry, bool isWalled, const Polytope &cell,
                   const Cube &facets, const Matrix &witnesses, Side side) {
  if (includes(facets, side))
    return witnesses;
  Matrix kept(0, witnesses.cols());
  if (includes(facets, !side))
    return kept;

  kept.reserveRows(witnesses.rows());
  std::vector<int> lost;
  for (int i = 0; i < witnesses.rows(); ++i) {
    if (geometry.depth(side, witnesses.row(i)) > touching)
      kept.appendRow(witnesses.row(i));
    else
      lost.push_back(i);
  }
  if (kept.rows() == 0) {
    const LpResult deepest =
        maximizeIn(geometry, isWalled, geometry.halfspace(side), geometry.cut(cell, facets));
    if (deepest.status != LpStatus::Optimal || deepest.value <= touching)
      return kept;
    kept.appendRow(deepest.point);
    lost.pop_back();
  }
  const int inside = kept.rows();
  for (int i = 0; i < count(lost); ++i) {
    Vector point = toVector(witnesses.row(lost[i]));
    const Row anchor = kept.row(i % inside);
    const double behind = std::max(0.0, -geometry.depth(side, point));
    addScaled(point, behind / (behind + geometry.depth(side, anchor)), difference(anchor, point));
    kept.appendRow(point);
  }
  return kept;
}

/// The open facets of `occupants`, those that most of them and of the visitors share first.
std::vector<int> commonPlanes(const SearchGraph &search, const TreeCell &cell,
                              const std::vector<const Occupant *> &occupants,
                              const std::vector<const Visitor *> &visitors) {
  std::map<int, int> uses;
  for (const Visitor *visitor : visitors)
    if (visitor->piece >= 0)
      for (const Side side : search.pieces[visitor->piece].facets)
        ++uses[side.plane];
  for (const Occupant *occupant : occupants)
    for (const Side side : search.pieces[occupant->piece].facets)
      ++uses[side.plane];
  std::vector<std::pair<int, int>> ranked;
  for (const auto &[plane, times] : uses)
    if (cell.isOpen(plane))
      ranked.emplace_back(-times, plane);
  std::ranges::sort(ranked);
  std::vector<int> planes;
  planes.reserve(ranked.size());
  for (const auto &entry : ranked)
    planes.push_back(entry.second);
  return planes;
}

/// What is left to tell apart below and above `plane`, as far as the witnesses show: each choice
/// counts one, and each further piece of it a quarter. `occupants` are grouped by choice.
std::array<double, 2> loads(const SearchGraph &search, Row plane,
                            const std::vector<const Occupant *> &occupants) {
  std::array<double, 2> load{};
  std::array<int, 2> lastChoice{-1, -1};
  for (const Occupant *occupant : occupants) {
    double lowest = 0, highest = 0;
    for (int i = 0; i < occupant->witnesses.rows(); ++i) {
      const double value = affineAt(plane, occupant->witnesses.row(i));
      lowest = std::min(lowest, value);
      highest = std::max(highest, value);
    }
    const int choice = search.pieces[occupant->piece].choice;
    for (const int above : {0, 1}) {
      if ((above ? highest : -lowest) <= touching)
        continue;
      load[above] += choice == lastChoice[above] ? 0.25 : 1;
      lastChoice[above] = choice;
    }
  }
  return load;
}

std::vector<Visitor> drawVisitors(const ScaledPolicy &geometry, const SearchGraph &search) {
  // Each is looked for in every piece.
  std::vector<Visitor> visitors(std::clamp(15'000'000 / count(search.pieces), 256, 16384));
  Random random(1);
  for (Visitor &visitor : visitors)
    for (int i = 0; i < geometry.dimension(); ++i)
      visitor.point.push_back(random.uniform(-1, 1));
  std::erase_if(visitors, [&](const Visitor &visitor) {
    for (const Polytope *bounds : {&geometry.domain, &geometry.feasible})
      for (int i = 0; i < bounds->rows(); ++i)
        if (affineAt(bounds->row(i), visitor.point) < 0)
          return true;
    return false;
  });
  parallelFor(count(visitors), [&](int i) {
    const auto home = std::ranges::find_if(search.pieces, [&](const SearchGraph::Piece &piece) {
      return std::ranges::all_of(
          piece.facets, [&](Side side) { return geometry.depth(side, visitors[i].point) >= 0; });
    });
    if (home != search.pieces.end())
      visitors[i].piece = static_cast<int>(home - search.pieces.begin());
  });
  return visitors;
}

/// About how many levels the visitors have still to go after `plane`, on average. On their side
/// they must tell the laws apart, and each must meet the facets of its own piece.
double levelsToGo(const ScaledPolicy &geometry, const SearchGraph &search, int plane,
                  std::array<double, 2> load, const std::vector<const Visitor *> &visitors) {
  constexpr double levelsSavedByFacet = 2;
  const std::array levelsLeft{std::log2(1 + load[0]), std::log2(1 + load[1])};
  double levels = 0;
  for (const Visitor *visitor : visitors) {
    const Side side{plane, geometry.depth({plane}, visitor->point) < 0};
    levels += levelsLeft[!side.negated];
    if (visitor->piece >= 0 && includes(search.pieces[visitor->piece].facets, side))
      levels -= levelsSavedByFacet;
  }
  return levels / count(visitors);
}

/// The facet that leaves the fewest pieces on either side. A split takes a linear program for most
/// occupants, so a crowded cell is worth more trials.
std::optional<int> halvingPlane(const ScaledPolicy &geometry, const SearchGraph &search,
                                const TreeCell &cell) {
  const int size = count(cell.occupants);
  std::vector<const Occupant *> sample;
  for (int i = 0, taken = std::clamp(size / 6, std::min(size, 64), 768); i < taken; ++i)
    sample.push_back(&cell.occupants[static_cast<size_t>(i) * size / taken]);
  const std::vector<int> planes = commonPlanes(search, cell, sample, {});
  const int trials = std::clamp(size / 12, 32, 256);
  std::optional<int> best;
  double least = INFINITY;
  for (int first = 0, tried = 0; first < count(planes) && tried < trials; first += trials / 2) {
    std::vector<std::array<double, 2>> found(std::min(trials / 2, count(planes) - first));
    parallelFor(count(found), [&](int i) {
      found[i] = loads(search, geometry.planes.row(planes[first + i]), sample);
    });
    for (int i = 0; i < count(found); ++i) {
      const auto [below, above] = found[i];
      if (below == 0 || above == 0)
        continue;
      ++tried;
      if (const double score = below * below + above * above; score < least)
        least = score, best = planes[first + i];
    }
  }
  return best;
}

} // namespace

bool TreeCell::holds(Side side) const { return includes(path, side) || includes(implied, side); }

bool TreeCell::isOpen(int plane) const {
  return !holds({plane, false}) && !holds({plane, true}) &&
         std::ranges::find(barred, plane) == barred.end();
}

TreeCell rootCell(const ScaledPolicy &geometry, const SearchGraph &search, int witnesses,
                  bool forScans) {
  TreeCell cell{.piecesAreWalled = forScans};
  cell.occupants.resize(search.pieces.size());
  parallelFor(count(search.pieces), [&](int i) {
    cell.occupants[i] = {i, extremePoints(geometry, forScans, search.pieces[i].facets, witnesses)};
  });
  std::erase_if(cell.occupants, [](const Occupant &each) { return each.witnesses.rows() == 0; });
  if (!forScans)
    cell.visitors = drawVisitors(geometry, search);
  return cell;
}

std::optional<int> choosePlane(const ScaledPolicy &geometry, const SearchGraph &search,
                               const TreeCell &cell) {
  if (cell.piecesAreWalled)
    return halvingPlane(geometry, search, cell);
  std::vector<const Occupant *> sample;
  const int stride = 1 + count(cell.occupants) / occupantsTried;
  for (int i = 0; i < count(cell.occupants); i += stride)
    sample.push_back(&cell.occupants[i]);
  std::ranges::stable_sort(sample, {},
                           [&](const Occupant *each) { return search.pieces[each->piece].choice; });

  std::vector<const Visitor *> visitors;
  for (int i = 0; i < std::min(count(cell.visitors), visitorsTried); ++i)
    visitors.push_back(&cell.visitors[i]);
  // A few visitors say little of the volume.
  const double trust = count(visitors) / (count(visitors) + 8.0);

  std::optional<int> best;
  double bestScore = INFINITY;
  int tried = 0;
  for (const int plane : commonPlanes(search, cell, sample, visitors)) {
    const auto [below, above] = loads(search, geometry.planes.row(plane), sample);
    double score = std::log2(1 + below * below + above * above) / 2;
    if (!visitors.empty())
      score += trust * levelsToGo(geometry, search, plane, {below, above}, visitors);
    // A plane with nothing on one side may well miss the cell.
    if (below == 0 || above == 0)
      score = search.otherwise ? score + 0.3 : 1e9;
    else
      ++tried;
    if (score < bestScore) {
      bestScore = score;
      best = plane;
    }
    if (tried == planesTried)
      break;
  }
  return best;
}

std::array<TreeCell, 2> splitCell(const ScaledPolicy &geometry, const SearchGraph &search,
                                  const TreeCell &cell, int plane) {
  const Polytope polytope = geometry.cut(geometry.domain, cell.path);
  const int size = count(cell.occupants);
  std::array<TreeCell, 2> parts;
  for (const int above : {0, 1}) {
    const Side side{plane, !above};
    TreeCell &part = parts[above];
    part = {cell.path, cell.implied,        cell.barred, std::vector<Occupant>(size),
            {},        cell.piecesAreWalled};
    part.path.push_back(side);
    for (const Visitor &visitor : cell.visitors)
      if ((geometry.depth({plane}, visitor.point) < 0) == side.negated)
        part.visitors.push_back(visitor);
    const auto place = [&](int i) {
      const auto &[piece, witnesses] = cell.occupants[i];
      part.occupants[i] = {piece, witnessesOn(geometry, cell.piecesAreWalled, polytope,
                                              search.pieces[piece].facets, witnesses, side)};
    };
    if (size >= parallelOccupants)
      parallelFor(size, place);
    else
      for (int i = 0; i < size; ++i)
        place(i);
    std::erase_if(part.occupants, [](const Occupant &each) { return each.witnesses.rows() == 0; });
  }
  return parts;
}

} // namespace empcc
