#pragma once

#include "passes/dynamics/Corners.h"
#include "passes/dynamics/Space.h"

namespace empcc::sizing {

/// One side of a limit, as s <= bound: a lower limit is negated.
struct Task {
  const Problem &problem;
  const Limit &limit;
  /// The nominal one first.
  std::span<const Corner> corners;
  /// s over the signals, and as nearly as it can be read, over the readings.
  Vector signal, reading;
  double bound = 0;
  /// The domain, with the controls. It reaches the bound.
  Space space;
  /// The same, and the way from there to states of 0: power-up and a short.
  Space fromZero;
  /// A point of ordinary use within the limit.
  Vector rest;
  /// For each control, the sign of its lasting effect on s.
  Vector directions;
  /// The most by which what a guard reads is out of date.
  double delay = 0;

  double period() const { return problem.system->period; }
};

/// A control cannot stop at once what it only accelerates. So a limit on s is kept through a chain
///
///     h[0] = s,   h[i + 1] = h[i] + lookAhead * der(h[i]),
///
/// in which h[i + 1] <= bound lets h[i] approach the bound no faster than exponentially, and the
/// last one answers to the controls. (An exponential barrier; for the current in an inductor,
/// `order` is 0.) The rates are those of the nominal plant in one mode. Rows are over the readings.
std::vector<Vector> barrierChain(const Task &task, int order, double lookAhead, int mode);

/// A way to keep a limit.
struct Barrier {
  /// h <= bound, for a row h over the readings.
  struct Level {
    Vector row;
    double bound = 0;
  };

  /// What stays true once it is. The first is the limit.
  std::vector<Level> levels;
  struct LevelGuard : Guard {
    /// The level that it keeps, and how far it moves the control for each unit of that.
    int level = 0;
    double slope = 0;
  };
  std::vector<LevelGuard> guards;
  /// Where a level rises past its bound whatever the guarded controls do.
  std::vector<Space> failures;
  /// Some of those in `Task::fromZero`, if none is in the domain.
  std::vector<Space> failuresFromZero;
};

/// For a plant with switches. Nothing if none of them can hold the last level back.
std::optional<Barrier> switchedBarrier(const Task &task, int order, double lookAhead);

/// For a plant whose inputs are held through the period. Nothing if no guard keeps the chain.
std::optional<Barrier> heldBarrier(const Task &task, int order, double lookAhead);

/// What holds the mean of s at the bound. The guards and the unwinding gain the state of the trim.
struct MeanBarrier {
  Barrier barrier;
  double trimTime = 0;
  Interval trimRange;
  Unwinding unwinding = {};
  /// The gains of the trim in its slack and its excess.
  double slackGain = 0, excessGain = 0;
  /// The most by which a step of a disturbance takes the mean past the bound.
  double overshoot = 0;
  /// `Integrator::ripple`.
  Vector ripple = {};
};

/// From a barrier of order 0 whose guards are upper bounds on duties. Nothing if there is no
/// periodic state with its mean at the bound.
std::optional<MeanBarrier> meanBarrier(const Task &task, Barrier peak);

} // namespace empcc::sizing
