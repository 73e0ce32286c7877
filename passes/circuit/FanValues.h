#pragma once

#include "ir/Plan.h"

namespace empcc {

/// Larger resistors are hard to buy at 0.1 %. They are used only for a gain so small that it needs
/// one, and for which a coarse tolerance does.
inline constexpr double largestUsualResistance = 1e6, largestResistance = 1e7;
inline constexpr double coarseTolerance = 0.01;
/// As a share of a time constant; capacitors are no better than this.
inline constexpr double lagTolerance = 0.007;

/// What the resistors of one block must do together.
///
/// The node of a fan is at the mean of its branches' voltages, weighted by conductance. At each of
/// some samples, the first fan's node less the second's is to be `wanted`. That describes a level
/// (one fan), a comparator (0 on its plane) and an adder (the feedback is a branch that carries the
/// desired output). Samples are where the block's output is used, so large terms may be wrong as
/// long as they are wrong together.
struct FanGoal {
  struct Branch {
    /// Of its fan's conductance, ideally.
    double share = 1;
    /// One for each sample.
    Vector volts;
    /// A resistance outside the board that is in series with its resistor.
    double source = 0;
  };
  /// A capacitor that has this time constant with some branches of a fan in parallel.
  struct Lag {
    int fan = 0;
    std::vector<int> branches;
    double time = 0;
    double tolerance = lagTolerance;
  };

  /// A fan of one branch is a wire.
  std::array<std::vector<Branch>, 2> fans;
  Vector wanted, tolerances;
  /// Of each fan's branches in parallel.
  Interval resistance;
  /// The current into each node, which is harmless if the fans have the same resistance.
  double biasCurrent = 0;
  std::vector<Lag> lags;
};

/// The true share of a branch with these values.
double shareOf(const FanGoal &goal, const NodeValues &values, int fan, int branch);

/// Preferred values that meet the goal, with as few trims as it finds; or the nearest miss. There
/// is a capacitor for each lag.
NodeValues chooseFanValues(const FanGoal &goal, const PreferredValues &resistors,
                           const PreferredValues &capacitors);

} // namespace empcc
