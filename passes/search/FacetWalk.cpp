#include "passes/search/FacetWalk.h"

#include "math/Parallel.h"
#include "math/Random.h"

#include <algorithm>
#include <numeric>
#include <queue>

namespace empcc {
namespace {

using Exits = std::vector<std::vector<FacetWalk::Exit>>;

constexpr int chains = 8, pointsPerBranch = 16, leastPoints = 4096, mostPoints = 1 << 17;
/// A branch is chosen among this many planes, on this many points.
constexpr int candidatePlanes = 48, judgingPoints = 256;
/// A branch must tell this many bits about the piece of a point, and must not rest on fewer points.
constexpr double leastBits = 0.15;
constexpr int fewestPoints = 6;
/// The steps are enough for all but this share of the points.
constexpr double lostShare = 0.002;
constexpr int mostSteps = 24;

struct LocatedPoint {
  Vector point;
  int piece = 0;
};

/// How far `point` is outside the piece's worst facet. Stops counting at `enough`.
double distanceOutside(const ScaledPolicy &geometry, const Cube &facets, Row point, double enough) {
  double worst = -INFINITY;
  for (size_t i = 0; i < facets.size() && worst < enough; ++i)
    worst = std::max(worst, -geometry.depth(facets[i], point));
  return worst;
}

/// Of the pieces on the other side of a facet's plane, the one that is nearest to the foot of the
/// piece's centre.
Exits findNeighbours(const ScaledPolicy &geometry, const SearchGraph &scan) {
  std::vector<std::vector<int>> owners(2 * static_cast<size_t>(geometry.planes.rows()));
  const auto ownersOf = [&](Side side) -> auto & { return owners[2 * side.plane + side.negated]; };
  for (int i = 0; i < count(scan.pieces); ++i)
    for (const Side side : scan.pieces[i].facets)
      ownersOf(side).push_back(i);

  Exits exits(scan.pieces.size());
  parallelFor(count(exits), [&](int i) {
    CheckedPolytope piece = domainCutBy(geometry, scan.pieces[i].facets, 0);
    WorkBudget unlimited(INFINITY);
    const Vector centre =
        piece.isEmpty(unlimited) ? Vector(geometry.dimension()) : toVector(piece.centre());
    for (const Side side : scan.pieces[i].facets) {
      const Row plane = geometry.planes.row(side.plane);
      Vector foot = centre;
      addScaled(foot, -affineAt(plane, centre), linearPart(plane));
      FacetWalk::Exit exit{side, i};
      double least = INFINITY;
      for (const int other : ownersOf(!side)) {
        const double distance = distanceOutside(geometry, scan.pieces[other].facets, foot, least);
        if (distance < least)
          least = distance, exit.next = other;
      }
      exits[i].push_back(exit);
    }
  });
  return exits;
}

/// A chain of points that tends to be uniform over the feasible set: each move is to a random place
/// on the chord along one axis (coordinate hit-and-run; Smith, 1984).
class FeasibleChain {
public:
  FeasibleChain(const ScaledPolicy &geometry, Vector start, int stream)
      : point(std::move(start)), random(1, stream) {
    const Polytope bounds = intersection(geometry.domain, geometry.feasible);
    slacks = affineAt(bounds, point);
    rates = bounds.transposed();
  }

  const Vector &next() {
    for (int j = 0; j < count(point); ++j) {
      const Row rate = rates.row(j);
      // Of the distances to the ends of the chord, the inverses.
      double forwards = 0, backwards = 0;
      for (int i = 0; i < count(slacks); ++i) {
        const double pace = rate[i] / std::max(slacks[i], tolerance::nearness);
        forwards = std::max(forwards, -pace);
        backwards = std::max(backwards, pace);
      }
      const double move = random.uniform(-1 / backwards, 1 / forwards);
      point[j] += move;
      addScaled(slacks, move, rate);
    }
    return point;
  }

private:
  Vector point, slacks;
  Matrix rates;
  Random random;
};

/// The piece that holds at `point`, by a walk from `piece` or else by a scan.
std::optional<int> locate(const ScaledPolicy &geometry, const SearchGraph &scan, const Exits &exits,
                          Row point, int piece) {
  for (int step = 0; step < 4 * mostSteps; ++step) {
    double least = 0;
    const int from = piece;
    for (const FacetWalk::Exit &exit : exits[from])
      if (const double depth = geometry.depth(exit.facet, point); depth < least)
        least = depth, piece = exit.next;
    if (least == 0)
      return piece;
    if (piece == from)
      break;
  }
  for (piece = 0; piece < count(scan.pieces); ++piece)
    if (distanceOutside(geometry, scan.pieces[piece].facets, point, 0) < 0)
      return piece;
  return std::nullopt;
}

/// The chains take turns, so that any run of the result is a fair sample.
std::vector<LocatedPoint> drawPoints(const ScaledPolicy &geometry, const SearchGraph &scan,
                                     const Exits &exits, int amount) {
  constexpr int warmUp = 64;
  const Ball start = geometry.largestBall(geometry.domain);
  if (start.radius <= 0)
    return {};
  std::vector<LocatedPoint> points(amount);
  parallelFor(chains, [&](int stream) {
    FeasibleChain chain(geometry, start.centre, stream);
    for (int i = 0; i < warmUp; ++i)
      chain.next();
    for (int i = stream, last = 0; i < amount; i += chains) {
      const Vector &point = chain.next();
      if (const std::optional<int> piece = locate(geometry, scan, exits, point, last))
        points[i] = {point, last = *piece};
    }
  });
  std::erase_if(points, [](const LocatedPoint &each) { return each.point.empty(); });
  return points;
}

/// Grows a decision tree (Quinlan, 1986) that names the piece of a point, always by the branch that
/// tells most about the points.
class GuessBuilder {
public:
  GuessBuilder(const ScaledPolicy &geometry, const SearchGraph &scan)
      : geometry(geometry), scan(scan) {}

  std::vector<FacetWalk::Guess> build(std::span<const LocatedPoint> points, int branches) && {
    Points all;
    for (const LocatedPoint &each : points)
      all.push_back(&each);
    addLeaf(std::move(all));
    for (; branches > 0 && !open.empty(); --branches) {
      const auto [bits, node, plane] = open.top();
      open.pop();
      std::array<Points, 2> parts;
      for (const LocatedPoint *each : std::exchange(visitors[node], {}))
        parts[geometry.depth({plane}, each->point) >= 0].push_back(each);
      const int below = addLeaf(std::move(parts[0])), above = addLeaf(std::move(parts[1]));
      guesses[node] = {plane, below, above};
    }
    return std::move(guesses);
  }

private:
  using Points = std::vector<const LocatedPoint *>;
  using Group = std::span<const LocatedPoint *const>;

  /// The bits that it takes to tell `some` of `all` from the rest.
  static double bitsToTell(int some, int all) {
    static const Vector table = [] {
      Vector values(judgingPoints + 1);
      for (int n = 1; n <= judgingPoints; ++n)
        values[n] = n * std::log2(n);
      return values;
    }();
    return table[all] - table[some] - table[all - some];
  }

  /// The mutual information of the side and the piece, summed over the points. A piece that seems
  /// to lie on one side may only have too few points, unless the plane is its facet.
  double bitsTold(int plane, const std::vector<Group> &groups) const {
    int above = 0, all = 0;
    double noise = 0;
    for (const Group group : groups) {
      int here = 0;
      for (const LocatedPoint *each : group)
        here += geometry.depth({plane}, each->point) >= 0 ? 1 : 0;
      const Cube &facets = scan.pieces[group.front()->piece].facets;
      if (std::ranges::find(facets, plane, &Side::plane) == facets.end())
        noise += bitsToTell(here, count(group)) + 0.3;
      above += here;
      all += count(group);
    }
    return bitsToTell(above, all) - noise;
  }

  int addLeaf(Points points) {
    const int node = count(guesses);
    Points sample(points.begin(), points.begin() + std::min(count(points), judgingPoints));
    std::ranges::stable_sort(sample, {}, &LocatedPoint::piece);
    std::vector<Group> groups;
    for (size_t first = 0, end = 1; end <= sample.size(); ++end)
      if (end == sample.size() || sample[end]->piece != sample[first]->piece)
        groups.push_back(Group(sample).subspan(first, end - first)), first = end;
    std::ranges::stable_sort(groups, std::greater(), &Group::size);
    guesses.push_back({.piece = groups.empty() ? 0 : groups.front().front()->piece});

    std::map<int, int> uses;
    for (const Group group : groups)
      for (const Side side : scan.pieces[group.front()->piece].facets)
        uses[side.plane] += count(group);
    std::vector<std::pair<int, int>> ranked(uses.begin(), uses.end());
    std::ranges::stable_sort(ranked, std::greater(), &std::pair<int, int>::second);
    std::pair best{0.0, 0};
    for (int i = 0; i < std::min(count(ranked), candidatePlanes) && groups.size() > 1; ++i)
      best = std::max(best, {bitsTold(ranked[i].first, groups) / count(sample), ranked[i].first});
    if (best.first >= leastBits && count(points) >= fewestPoints)
      open.emplace(best.first * count(points), node, best.second);
    visitors.push_back(std::move(points));
    return node;
  }

  const ScaledPolicy &geometry;
  const SearchGraph &scan;
  std::vector<FacetWalk::Guess> guesses;
  std::vector<Points> visitors;
  /// What a branch would tell, its node, and its plane.
  std::priority_queue<std::tuple<double, int, int>> open;
};

/// Walks to `point` as the generated code does, and counts the planes. Returns the pieces entered,
/// with the place of the exit that was taken from each.
std::vector<std::pair<int, int>> trace(const ScaledPolicy &geometry, const FacetWalk &walk,
                                       Row point, long &planes) {
  const FacetWalk::Guess *guess = &walk.guesses.front();
  for (; guess->plane; ++planes)
    guess =
        &walk.guesses[geometry.depth({*guess->plane}, point) >= 0 ? guess->above : guess->below];
  std::vector<std::pair<int, int>> way;
  for (int piece = guess->piece; count(way) <= mostSteps;) {
    const std::vector<FacetWalk::Exit> &exits = walk.exits[piece];
    int place = 0;
    while (place < count(exits) && geometry.depth(exits[place].facet, point) >= 0)
      ++place;
    way.emplace_back(piece, place);
    planes += std::min(place + 1, count(exits));
    if (place == count(exits))
      break;
    piece = exits[place].next;
  }
  return way;
}

void sortExits(const ScaledPolicy &geometry, FacetWalk &walk,
               std::span<const LocatedPoint> points) {
  std::map<std::pair<int, Side>, int> uses;
  long planes = 0;
  for (const LocatedPoint &each : points)
    for (const auto &[piece, place] : trace(geometry, walk, each.point, planes))
      for (const FacetWalk::Exit &exit : std::span(walk.exits[piece]).subspan(place))
        if (geometry.depth(exit.facet, each.point) < 0)
          ++uses[{piece, exit.facet}];
  for (int piece = 0; piece < count(walk.exits); ++piece)
    std::ranges::stable_sort(walk.exits[piece], std::greater(), [&](const FacetWalk::Exit &exit) {
      const auto found = uses.find({piece, exit.facet});
      return exit.next == piece ? -1 : found == uses.end() ? 0 : found->second;
    });
}

void measureWalk(const ScaledPolicy &geometry, FacetWalk &walk,
                 std::span<const LocatedPoint> points) {
  std::vector<int> lengths;
  long planes = 0;
  for (const LocatedPoint &each : points)
    lengths.push_back(count(trace(geometry, walk, each.point, planes)));
  walk.meanPlanes = static_cast<double>(planes) / std::max(1, count(points));
  std::erase_if(lengths, [](int length) { return length > mostSteps; });
  std::ranges::sort(lengths, std::greater());
  if (!lengths.empty())
    walk.steps = lengths[static_cast<size_t>(lostShare * count(lengths))];

  std::vector<long> depths(walk.guesses.size());
  for (int i = count(depths) - 1; i >= 0; --i)
    if (const FacetWalk::Guess &guess = walk.guesses[i]; guess.plane)
      depths[i] = 1 + std::max(depths[guess.below], depths[guess.above]);
  size_t facets = 0;
  for (const std::vector<FacetWalk::Exit> &exits : walk.exits)
    facets = std::max(facets, exits.size());
  walk.worstPlanes = depths.front() + walk.steps * static_cast<long>(facets);
}

} // namespace

FacetWalk planWalk(const ScaledPolicy &geometry, const SearchGraph &scan, int branches) {
  FacetWalk walk{findNeighbours(geometry, scan)};
  const std::vector<LocatedPoint> points = drawPoints(
      geometry, scan, walk.exits, std::clamp(pointsPerBranch * branches, leastPoints, mostPoints));
  // Points that the tree was fitted to would flatter it.
  const size_t unseen = points.size() / 8;
  walk.guesses = GuessBuilder(geometry, scan).build(std::span(points).subspan(unseen), branches);
  sortExits(geometry, walk, points);
  measureWalk(geometry, walk, std::span(points).first(unseen));
  return walk;
}

} // namespace empcc
