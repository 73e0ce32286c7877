#include "passes/search/FacetWalk.h"

#include "math/Parallel.h"
#include "passes/search/Neighbours.h"

#include <algorithm>
#include <queue>

namespace empcc {
namespace {

constexpr int pointsPerBranch = 16, leastPoints = 4096, mostPoints = 1 << 17;
/// A branch is chosen among this many planes, on this many points.
constexpr int candidatePlanes = 48, judgingPoints = 256;
/// A branch must tell this many bits about the piece of a point, and must not rest on fewer points.
constexpr double leastBits = 0.15;
constexpr int fewestPoints = 6;
/// A walk's patience is enough for all but this share of the points that do not go in circles.
constexpr double lostShare = 0.001;
constexpr int mostSteps = 24;
/// A leaf gets a room of its own if this share of the points reaches it.
constexpr double entranceShare = 2e-4;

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
    guesses.push_back({.room = groups.empty() ? 0 : groups.front().front()->piece});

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

/// Walks to `point` as the generated code does, and counts the planes. Returns the rooms entered,
/// with the place of the exit that was taken from each.
std::vector<std::pair<int, int>> trace(const ScaledPolicy &geometry, const FacetWalk &walk,
                                       Row point, long &planes) {
  const FacetWalk::Guess *guess = &walk.guesses.front();
  for (; guess->plane; ++planes)
    guess =
        &walk.guesses[geometry.depth({*guess->plane}, point) >= 0 ? guess->above : guess->below];
  std::vector<std::pair<int, int>> way;
  for (int room = guess->room; count(way) <= mostSteps;) {
    const std::vector<FacetWalk::Exit> &exits = walk.rooms[room].exits;
    int place = 0;
    while (place < count(exits) && geometry.depth(exits[place].facet, point) >= 0)
      ++place;
    way.emplace_back(room, place);
    planes += std::min(place + 1, count(exits));
    if (place == count(exits))
      break;
    room = exits[place].next;
  }
  return way;
}

/// Those of `exits` that the others and the `path` are not proved to imply, but for rounding.
std::vector<FacetWalk::Exit> exitsAfter(const ScaledPolicy &geometry, const Cube &path,
                                        std::vector<FacetWalk::Exit> exits, double blur) {
  std::erase_if(
      exits, [&](const FacetWalk::Exit &exit) { return std::ranges::count(path, exit.facet) > 0; });
  BoxProgram rest = programCutBy(geometry, path, blur);
  const int cell = rest.mark();
  for (int i = count(exits) - 1; i >= 0; --i) {
    const Side facet = exits[i].facet;
    rest.restore(cell);
    for (const FacetWalk::Exit &other : exits)
      if (other.facet != facet)
        pushSide(rest, geometry, other.facet);
    if (rest.reach(geometry.halfspace(!facet)) == BoxProgram::Reach::None)
      exits.erase(exits.begin() + i);
  }
  return exits;
}

/// Gives each leaf of the tree that enough points reach a room of its own.
void addEntrances(const ScaledPolicy &geometry, FacetWalk &walk,
                  std::span<const LocatedPoint> points, double blur) {
  std::vector<Cube> paths(walk.guesses.size());
  std::vector<std::vector<const LocatedPoint *>> visitors(paths.size());
  for (const LocatedPoint &each : points)
    visitors.front().push_back(&each);
  std::vector<int> leaves;
  for (int node = 0; node < count(paths); ++node) {
    const auto &[plane, below, above, room] = walk.guesses[node];
    if (!plane) {
      if (count(visitors[node]) >= entranceShare * count(points))
        leaves.push_back(node);
      continue;
    }
    for (const LocatedPoint *each : std::exchange(visitors[node], {}))
      visitors[geometry.depth({*plane}, each->point) >= 0 ? above : below].push_back(each);
    for (const int child : {below, above}) {
      paths[child] = paths[node];
      paths[child].push_back({*plane, child == below});
    }
  }
  const int pieces = count(walk.rooms);
  walk.rooms.resize(pieces + leaves.size());
  parallelFor(count(leaves), [&](int i) {
    const int piece = std::exchange(walk.guesses[leaves[i]].room, pieces + i);
    walk.rooms[pieces + i] = {
        piece, exitsAfter(geometry, paths[leaves[i]], walk.rooms[piece].exits, blur)};
  });
}

void sortExits(const ScaledPolicy &geometry, FacetWalk &walk,
               std::span<const LocatedPoint> points) {
  std::map<std::pair<int, Side>, int> uses;
  long planes = 0;
  for (const LocatedPoint &each : points)
    for (const auto &[room, place] : trace(geometry, walk, each.point, planes))
      for (const FacetWalk::Exit &exit : std::span(walk.rooms[room].exits).subspan(place))
        if (geometry.depth(exit.facet, each.point) < 0)
          ++uses[{room, exit.facet}];
  for (int room = 0; room < count(walk.rooms); ++room)
    std::ranges::stable_sort(
        walk.rooms[room].exits, std::greater(), [&](const FacetWalk::Exit &exit) {
          const auto found = uses.find({room, exit.facet});
          return exit.next == walk.rooms[room].piece ? -1 : found == uses.end() ? 0 : found->second;
        });
}

void measureWalk(const ScaledPolicy &geometry, FacetWalk &walk,
                 std::span<const LocatedPoint> points) {
  std::vector<int> wasted;
  long planes = 0;
  for (const LocatedPoint &each : points) {
    const std::vector<std::pair<int, int>> way = trace(geometry, walk, each.point, planes);
    if (count(way) > mostSteps)
      continue;
    wasted.push_back(0);
    for (const auto &[room, place] : std::span(way).first(way.size() - 1))
      wasted.back() += place + 1;
  }
  walk.meanPlanes = static_cast<double>(planes) / std::max(1, count(points));
  std::ranges::sort(wasted, std::greater());
  if (!wasted.empty())
    walk.patience = 1 + wasted[static_cast<size_t>(lostShare * count(wasted))];

  std::vector<long> depths(walk.guesses.size());
  for (int i = count(depths) - 1; i >= 0; --i)
    if (const FacetWalk::Guess &guess = walk.guesses[i]; guess.plane)
      depths[i] = 1 + std::max(depths[guess.below], depths[guess.above]);
  size_t facets = 0;
  for (const FacetWalk::Room &room : walk.rooms)
    facets = std::max(facets, room.exits.size());
  walk.worstPlanes = depths.front() + walk.patience - 1 + static_cast<long>(facets);
}

} // namespace

void FacetWalk::sortByVisits(std::span<int> pieces) const {
  std::ranges::stable_sort(pieces, std::greater(), [&](int piece) { return visits[piece]; });
}

FacetWalk planWalk(const ScaledPolicy &geometry, const SearchGraph &scan, int branches,
                   std::optional<double> blur) {
  Exits exits = findNeighbours(geometry, scan);
  const std::vector<LocatedPoint> points = drawPoints(
      geometry, scan, exits, std::clamp(pointsPerBranch * branches, leastPoints, mostPoints));
  FacetWalk walk;
  for (std::vector<FacetWalk::Exit> &own : exits)
    walk.rooms.push_back({count(walk.rooms), std::move(own)});
  // Points that the tree was fitted to would flatter it.
  const size_t unseen = points.size() / 8;
  walk.guesses = GuessBuilder(geometry, scan).build(std::span(points).subspan(unseen), branches);
  sortExits(geometry, walk, std::span(points).subspan(unseen));
  if (blur) {
    addEntrances(geometry, walk, points, *blur);
    sortExits(geometry, walk, std::span(points).subspan(unseen));
  }
  walk.visits.resize(scan.pieces.size());
  for (const LocatedPoint &each : points)
    ++walk.visits[each.piece];
  measureWalk(geometry, walk, std::span(points).first(unseen));
  return walk;
}

} // namespace empcc
