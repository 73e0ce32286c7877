#pragma once

#include "ir/Policy.h"
#include "math/Random.h"

// Where `--verify` looks. Points are in scaled coordinates, and rows have unit normals.
namespace empcc {

/// The feasible parameters and moves, over (t, z) with each move scaled. The domain's rows come
/// first. Rows have a size of about 1.
Polytope feasibleMoves(const Domain &domain, const Mpqp &program);

/// A point of row `facet` that is well inside the other rows; nothing if none is found.
std::optional<Vector> pointOnFacet(const Polytope &polytope, int facet, const Ball &ball);

/// Goes from a point inside a bounded polytope to a facet, then within that to a ridge, and so on
/// to a vertex. Gives the last `wanted` of those points.
Matrix pointsOnSmallFaces(const Polytope &polytope, Vector start, int wanted, Random &random);

/// The regions of `mpqp` that come within `tolerance::nearness` of a point.
struct Surroundings {
  std::vector<const Region *> regions;
  /// A step into each that has an interior there, in units of that distance. Random steps would
  /// miss a sharp wedge.
  Matrix steps;
  /// The distance to the nearest of their facets.
  double clearance = INFINITY;
};

/// The point is in SI.
Surroundings surroundingsOf(const Domain &domain, const Policy &solution, Row point);

/// Points near the vertices and edges of the feasible set, where steep laws lie and random points
/// never fall. They come from the constraints alone, not from a policy.
class BorderPoints {
public:
  BorderPoints(const Domain &domain, const Mpqp &program, int controls);

  bool empty() const { return corners.rows() == 0; }
  /// A mix of a few vertices of the polytope of feasible moves and parameters, pulled inwards by
  /// 1e-10 to 1e-2 of the way to its middle.
  Vector draw(Random &random) const;

private:
  /// The parameters of vertices. Each pair of rows lies near each other, mostly on one edge.
  Matrix corners;
  Vector middle;
};

} // namespace empcc
