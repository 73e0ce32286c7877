#pragma once

#include "ir/Policy.h"

namespace empcc {

/// [states; inputs; disturbances; 1] of a system, as affine rows over [parameters; controls].
Matrix plantArguments(const Problem &problem);

/// `System::signalNames`, then the constant, over the same. `outputs` is over the plant's
/// arguments.
Matrix signalRows(const Problem &problem, const Matrix &outputs);

/// The values that each control can take: its bounds, and on a side that has none, what the policy
/// reaches where the problem is feasible; and what its guards can force. Never empty.
std::vector<Interval> controlRanges(const Problem &problem, const Policy &policy);

/// The values that each sensed expression takes over the domain. Never empty.
std::vector<Interval> sensorRanges(const Problem &problem, std::span<const Interval> controls);

/// The domain as the board sees it: its parameters are those of `Board::sourceNames`, in SI, and it
/// holds the values that they can take while the estimated parameters are in the problem's domain.
Domain sourceDomain(const Problem &problem, const Policy &policy);

/// An affine row over the parameters as one over the sources.
Vector overSources(Row affine, const Board &board);

/// The sources at the undisturbed equilibrium, with each ramp at its goal and each integrator at 0;
/// nothing without a system.
std::optional<Vector> sourcesAtRest(const Problem &problem);

} // namespace empcc
