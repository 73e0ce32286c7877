#pragma once

#include "ir/Policy.h"
#include "passes/circuit/PartChoice.h"

namespace empcc {

/// How the circuit's error is shared out, in shares of an output's range.
namespace allowance {
/// All of it. A circuit that is further from the law is reported.
inline constexpr double total = 0.02;
/// For rounding the values of an adder, wherever it is selected.
inline constexpr double law = 0.006;
/// The same at the target, where an error is an error of the set point.
inline constexpr double target = 0.001;
/// For rounding the values of a comparator, which then switches early or late.
inline constexpr double plane = 0.006;
/// For rounding the values of a guard, as a share of what the guard spans over the domain.
inline constexpr double guard = 0.001;
/// For rounding the values of a constant level.
inline constexpr double level = 0.003;
/// For the droop of a hold over one period.
inline constexpr double droop = 0.005;
/// A term that moves its sum by less than this share of the sum's allowance gets no resistor.
inline constexpr double negligible = 0.05;
} // namespace allowance

/// Outputs settle in this time, in seconds, if the parts are fast enough, however long the period.
inline constexpr double settlingTime = 0.5e-6;
/// A longer time constant, in seconds, needs resistors so large that bias current matters.
inline constexpr double slowestBipolarFilter = 1e-4;

/// What a circuit must compute, and from what.
///
/// Unless said otherwise, a row or a polytope in this folder is over the *sources* of
/// `Dynamics`, scaled to [-1, 1]. Composing a law with the estimates gives such a
/// row, and there terms cancel.
struct Specification {
  Specification(const Problem &problem, const Policy &policy, PartChoice parts, double effort);

  const Problem &problem;
  const Policy &policy;
  const Board &board;
  PartChoice parts;
  /// Multiplies the budgets of the searches.
  double effort;
  Domain sources;
  /// The values that the sources can take.
  Polytope domain;
  /// Over the scaled parameters: the limits of the feasible set that cut the domain.
  Polytope feasible;
  /// The part of `domain` where the problem is feasible.
  Polytope feasibleSources;
  /// The target, or the origin of a plant that has none.
  std::optional<Vector> rest;
  /// The values that each control can take, in SI.
  std::vector<Interval> controls;
  /// For each plane of the policy, the side of the first equal or opposite plane where it holds.
  std::vector<Side> canonicalSides;
  double period;
  /// The voltage that constants are made from.
  double v0;

  /// For an affine row over the parameters in SI.
  Vector composed(Row affine) const;
  /// For one over the readings.
  Vector reading(Row affine) const;
  /// Among the sources.
  int firstHeld() const { return count(board.sensors) + count(board.dynamics.filters); }
  int firstRamp() const { return firstHeld() + count(problem.controls); }
  Side canonical(Side side) const;

  const Rule &ruleOf(int control) const;
  /// Among the controls of its rule.
  int positionOf(int control) const;
  int driveOf(int control) const;
  Scale scaleOf(int control) const { return *board.drives[driveOf(control)].scale; }
  /// The voltages of a control's range on its pin.
  Interval windowOf(int control) const;
  /// The voltage of a control's pin at `rest`, which must exist.
  double pinAtRest(int control) const;
  /// Whether any parameter or filter reads the control's last value.
  bool isFedBack(int control) const;

  /// What an op-amp's output can reach.
  Interval rails(const Part &opAmp) const;
  Interval rails() const { return rails(*parts.opAmp); }
  /// Where a part's inputs are kept: within its limits, with room for rounding.
  Interval inputRange(const Part &part) const;
  /// The noise gain up to which one op-amp settles in time.
  double fastGain() const;
};

/// The voltages of a range of a signal, in order.
Interval voltsOf(Scale scale, Interval range);

/// gain * row + offset, for an affine row.
Vector rescaled(Row affine, Scale scale);

} // namespace empcc
