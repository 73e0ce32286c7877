#pragma once

#include "math/Polytope.h"

namespace empcc {

/// The vertices of a union of bounded polytopes that are extreme along so many directions: both
/// ways along each axis, then at random, but always the same. Each is given once, as a row. There
/// are none if every polytope is empty. An affine error is worst at a vertex.
Matrix someVertices(std::span<const Polytope> areas, int dimension, int directions);

} // namespace empcc
