#include "passes/search/TreeCell.h"

#include "math/Parallel.h"
#include "math/Random.h"
#include "passes/search/SearchTree.h"
#include "passes/search/WitnessSample.h"

#include <llvm/ADT/DenseMap.h>
#include <llvm/ADT/SmallVector.h>

#include <algorithm>

namespace empcc {
namespace {

/// A piece that reaches no further than this across a plane only touches it.
constexpr double touching = tolerance::redundancy;
/// `choosePlane` tries this many planes on this many occupants.
constexpr int planesTried = 48;
constexpr int occupantsTried = 128;
constexpr int visitorsTried = 256;
/// A narrow cell is hard to split again, and must scan what touches it. So a split counts this
/// share worse for each decade by which a part is narrower than this.
constexpr double narrownessCost = 0.5, narrowWidth = 0.1;
/// Occupants are handed to threads so many at a time.
constexpr int occupantsPerTask = 32;

bool includes(const Cube &cube, Side side) { return std::ranges::find(cube, side) != cube.end(); }

/// Finds extreme points of the parts of pieces that lie in a cell.
class Prober {
public:
  Prober(const ScaledPolicy &geometry, const Cube &path, bool piecesAreWalled)
      : geometry(geometry), piecesAreWalled(piecesAreWalled),
        cell(piecesAreWalled ? Polytope() : geometry.cut(geometry.domain, path)),
        program(programCutBy(geometry, path, 0)), cellRows(program.mark()) {}

  /// Where `objective` is greatest, if it is above `level` there; else empty. An outline may miss a
  /// piece, so a hard linear program is not worth exact arithmetic.
  Vector deepest(const Cube &facets, Row objective, double level) {
    if (!piecesAreWalled) {
      LpResult result = geometry.maximize(objective, geometry.cut(cell, facets));
      return result.status == LpStatus::Optimal && result.value > level ? std::move(result.point)
                                                                        : Vector();
    }
    program.restore(cellRows);
    for (const Side side : facets)
      pushSide(program, geometry, side);
    return program.reach(objective, 1, -level) == BoxProgram::Reach::Found
               ? toVector(program.point())
               : Vector();
  }

  /// How far a piece must reach across a plane to count.
  double leastDepth() const { return piecesAreWalled ? touchingDepth : touching; }

  const ScaledPolicy &geometry;

private:
  bool piecesAreWalled;
  /// The cell, for pieces that need the walls; and for those that do not.
  Polytope cell;
  BoxProgram program;
  int cellRows;
};

/// The extreme points of the piece in pairs of opposite directions; none if it is empty.
Matrix extremePoints(Prober &prober, const Cube &facets, int points) {
  const int dimension = prober.geometry.dimension();
  Matrix extremes(0, dimension);
  Random random(1);
  Vector direction(dimension + 1);
  for (int i = 0; i < points; ++i) {
    for (double &entry : direction)
      entry = i % 2 == 0 ? random.uniform(-1, 1) : -entry;
    const Vector point = prober.deepest(facets, direction, -2.0 * dimension);
    if (point.empty())
      break;
    extremes.appendRow(point);
  }
  return extremes;
}

/// The witnesses of the part of an occupant on `side`; none if it does not reach there. Each
/// witness on the other side is replaced by a point where the way to it crosses the plane.
Matrix witnessesOn(Prober &prober, const Cube &facets, const Matrix &witnesses, Side side) {
  if (includes(facets, side))
    return witnesses;
  if (includes(facets, !side))
    return {};
  const ScaledPolicy &geometry = prober.geometry;
  const double least = prober.leastDepth();
  llvm::SmallVector<double, 32> depths;
  llvm::SmallVector<int, 32> inside;
  for (int i = 0; i < witnesses.rows(); ++i)
    if (depths.emplace_back(geometry.depth(side, witnesses.row(i))) > least)
      inside.push_back(i);
  const Vector found =
      inside.empty() ? prober.deepest(facets, geometry.halfspace(side), least) : Vector();
  if (inside.empty() && found.empty())
    return {};

  Matrix kept = witnesses;
  if (inside.empty()) {
    std::ranges::copy(found, kept.row(kept.rows() - 1).begin());
    depths.back() = std::max(geometry.depth(side, found), 2 * least);
    inside.push_back(kept.rows() - 1);
  }
  for (int i = 0, moved = 0; i < kept.rows(); ++i) {
    if (depths[i] > least)
      continue;
    const int anchor = inside[moved++ % inside.size()];
    const double behind = std::max(0.0, -depths[i]), share = behind / (behind + depths[anchor]);
    for (int k = 0; k < kept.cols(); ++k)
      kept(i, k) += share * (kept(anchor, k) - kept(i, k));
  }
  return kept;
}

/// The open facets of `occupants`, those that most of them and of the visitors share first.
std::vector<int> commonPlanes(const SearchGraph &search, const TreeCell &cell,
                              const std::vector<const Occupant *> &occupants,
                              const std::vector<const Visitor *> &visitors) {
  llvm::DenseMap<int, int> uses;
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

/// The facet that leaves the least to scan on either side. A split takes a linear program for most
/// occupants, so a crowded cell is worth more trials.
std::optional<int> halvingPlane(const ScaledPolicy &geometry, const SearchGraph &search,
                                const TreeCell &cell) {
  const int size = count(cell.occupants);
  std::vector<const Occupant *> sample;
  for (int i = 0, taken = std::clamp(size / 3, std::min(size, 128), 768); i < taken; ++i)
    sample.push_back(&cell.occupants[static_cast<size_t>(i) * size / taken]);
  const std::vector<int> planes = commonPlanes(search, cell, sample, {});
  const WitnessSample witnesses(search, sample);
  const int trials = std::clamp(size / 6, 64, 256);
  std::optional<int> best;
  double least = INFINITY;
  for (int first = 0, tried = 0; first < count(planes) && 2 * tried < trials; first += trials) {
    std::vector<WitnessSample::Split> found(std::min(trials, count(planes) - first));
    parallelFor(count(found), [&](int i) {
      found[i] = witnesses.splitBy(geometry.planes.row(planes[first + i]));
    });
    for (int i = 0; i < count(found); ++i) {
      const auto [below, above] = found[i].facets;
      if (below == 0 || above == 0)
        continue;
      ++tried;
      const double narrowness =
          std::max(0.0, std::log10(narrowWidth / std::ranges::min(found[i].widths)));
      if (const double score = (below * below + above * above) * (1 + narrownessCost * narrowness);
          score < least)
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
    Prober prober(geometry, cell.path, forScans);
    cell.occupants[i] = {i, extremePoints(prober, search.pieces[i].facets, witnesses)};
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
  const int size = count(cell.occupants);
  std::array<TreeCell, 2> parts;
  for (const int above : {0, 1}) {
    TreeCell &part = parts[above];
    part = {cell.path, cell.implied,        cell.barred, std::vector<Occupant>(size),
            {},        cell.piecesAreWalled};
    part.path.push_back({plane, !above});
    for (const Visitor &visitor : cell.visitors)
      if ((geometry.depth({plane}, visitor.point) < 0) == !above)
        part.visitors.push_back(visitor);
  }
  parallelFor((size + occupantsPerTask - 1) / occupantsPerTask, [&](int task) {
    Prober prober(geometry, cell.path, cell.piecesAreWalled);
    for (int i = task * occupantsPerTask; i < std::min(size, (task + 1) * occupantsPerTask); ++i) {
      const auto &[piece, witnesses] = cell.occupants[i];
      for (TreeCell &part : parts)
        part.occupants[i] = {
            piece, witnessesOn(prober, search.pieces[piece].facets, witnesses, part.path.back())};
    }
  });
  for (TreeCell &part : parts)
    std::erase_if(part.occupants, [](const Occupant &each) { return each.witnesses.rows() == 0; });
  return parts;
}

} // namespace empcc
