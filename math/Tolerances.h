#pragma once

/// Geometric tolerances are distances in the domain scaled to [-1, 1], with unit normals.
namespace empcc::tolerance {

/// The promise: at a feasible point, a control is within `accuracy` times its range of the optimum
/// at some point within `nearness`. No arithmetic can promise more where a law is steep.
inline constexpr double accuracy = 1e-6;
inline constexpr double nearness = 1e-12;

/// `Policy::crackWidth` lies between these. The first is above the rounding of a plane and below
/// `nearness`; the second is what IR text means where it gives no width.
inline constexpr double narrowestCrack = 4e-13;
inline constexpr double widestCrack = 2e-6;

/// A polytope is full-dimensional if it holds a ball of this radius. Thinner ones cannot be told
/// from a facet once the data have passed through a few factorisations.
inline constexpr double regionRadius = 1e-6;

/// A point this far outside a half-space still counts as inside: well above the rounding error of
/// a small LP, well below `regionRadius`.
inline constexpr double feasibility = 1e-9;

/// A facet that cuts off no more than this is redundant. Above `feasibility`, so that the LP's own
/// slack cannot keep a duplicate row alive.
inline constexpr double redundancy = 1e-8;

/// Two planes are one if no coefficient differs by more. Neighbouring regions compute their shared
/// facet from different active sets.
inline constexpr double samePlane = 1e-7;

/// Two laws are one if they differ nowhere in the domain by more than this share of the range.
inline constexpr double sameLaw = 1e-8;

/// Bounds this many times wider than a control's values say nothing of its range.
inline constexpr double farBounds = 100;

/// A normal shorter than this is zero: the row is a constant.
inline constexpr double zeroNormal = 1e-11;

/// The smallest pivot of the simplex method, whose rows have unit length.
inline constexpr double pivot = 1e-9;

/// Singular values below this share of the largest are rounding noise.
inline constexpr double rank = 1e-11;

} // namespace empcc::tolerance
