#pragma once

#include "ir/System.h"

namespace empcc {

/// The nominal model with its dead times and the controller's latency. Times are in periods, and
/// its *signals* are [inputs; disturbances], each held over a period.
///
/// Its rows are affine over a *window*: the states, then for each signal its value in this period
/// and in the `depth` before. A dead time of 2.25 periods reads lag 3 in the first quarter of a
/// period, and lag 2 in the rest.
class DelayedPlant {
public:
  /// The system has its model. `values` are those of the plant's formulas.
  DelayedPlant(const System &system, Row values, int latency);

  int signals() const { return count(longest); }
  /// How many earlier values of a signal still matter from `time` on.
  int depth(int signal, double time = 0) const;
  int column(int signal, int lag) const { return firstColumns[signal] + lag; }
  /// With the constant.
  int width() const { return firstColumns.back() + 1; }
  /// The time until a move first acts.
  double lead() const { return shortest; }

  /// The states at `to` from those at `from`, both within this period. Without dead times these
  /// must be 0 and 1.
  Matrix advance(double from, double to) const;
  /// At the start of this period.
  Matrix outputs() const;

private:
  struct Path {
    int signal = 0;
    double delay = 0;
    Vector toStates, toOutputs;
  };

  void addPaths(const Matrix &dynamics, const Matrix &outputs, double delay, int latency);

  int states, inputs;
  double period;
  /// Whether `own` and the paths give der(x), and not next(x).
  bool givesRates;
  /// Over [states; inputs; disturbances; 1], without the delayed terms.
  Matrix own, ownOutputs;
  std::vector<Path> paths;
  Vector longest;
  double shortest;
  std::vector<int> firstColumns;
};

} // namespace empcc
