#pragma once

#include "ir/Policy.h"
#include "passes/dynamics/Corners.h"

namespace empcc::sizing {

/// A periodic state of the loop in which the mean of each target that has a shift is where it is
/// asked to be. Each vector has an entry for each such target, in order.
struct Orbit {
  /// What must be added to the target for that: the law's own steady error, negated.
  Vector offsets;
  /// The furthest that the signal is from its mean.
  Vector ripples;
  /// Of the mean's response y to a step of the shift, which ends at g > 0: the integral of
  /// |1 - y / g|; and a time such that the loop is stable with any slower integrator. Empty if the
  /// orbit is unstable.
  Vector responseTimes, integratorTimes;
};

/// `point` gives the disturbances and references. Each target with a ramp is asked to be at
/// `progress` times its goal. Nothing if there is no orbit, or a bound or a guard acts on it.
std::optional<Orbit> findOrbit(const Problem &problem, const Policy &policy, const Corner &corner,
                               Row point, double progress);

} // namespace empcc::sizing
