#include "passes/search/Neighbours.h"

#include "math/Parallel.h"
#include "math/Random.h"

#include <algorithm>

namespace empcc {
namespace {

constexpr int chains = 8, mostCrossings = 96;

/// How far `point` is outside the piece's worst facet. Stops counting at `enough`.
double distanceOutside(const ScaledPolicy &geometry, const Cube &facets, Row point, double enough) {
  double worst = -INFINITY;
  for (size_t i = 0; i < facets.size() && worst < enough; ++i)
    worst = std::max(worst, -geometry.depth(facets[i], point));
  return worst;
}

/// A point of one of the `facets`: the foot of `centre` if that is one, or else on the way from it
/// to the furthest point that this facet cuts off.
Vector pointOnFacet(const ScaledPolicy &geometry, const Cube &facets, Side facet, Row centre,
                    BoxProgram &others) {
  const Row plane = geometry.planes.row(facet.plane);
  Vector point = toVector(centre);
  addScaled(point, -affineAt(plane, centre), linearPart(plane));
  if (maxAbs(point) <= 1 &&
      distanceOutside(geometry, facets, point, tolerance::nearness) < tolerance::nearness)
    return point;
  const int domain = others.mark();
  for (const Side side : facets)
    if (side != facet)
      pushSide(others, geometry, side);
  if (others.reach(plane, facet.negated ? 1 : -1) == BoxProgram::Reach::Found) {
    const double before = geometry.depth(facet, centre),
                 beyond = -geometry.depth(facet, others.point());
    point = toVector(centre);
    if (before > 0)
      addScaled(point, before / (before + beyond), difference(others.point(), centre));
  }
  others.restore(domain);
  return point;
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
  for (int step = 0; step < mostCrossings; ++step) {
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

} // namespace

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
    BoxProgram program = programCutBy(geometry, {}, 0);
    for (const Side side : scan.pieces[i].facets) {
      const std::vector<int> &beyond = ownersOf(!side);
      FacetWalk::Exit exit{side, beyond.empty() ? i : beyond.front()};
      const Vector point =
          beyond.size() > 1 ? pointOnFacet(geometry, scan.pieces[i].facets, side, centre, program)
                            : Vector();
      double least = point.empty() ? 0 : INFINITY;
      for (size_t k = 0; k < beyond.size() && least > tolerance::nearness; ++k) {
        const double distance =
            distanceOutside(geometry, scan.pieces[beyond[k]].facets, point, least);
        if (distance < least)
          least = distance, exit.next = beyond[k];
      }
      exits[i].push_back(exit);
    }
  });
  return exits;
}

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

} // namespace empcc
