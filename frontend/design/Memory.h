#pragma once

#include "frontend/design/Prediction.h"

namespace empcc::frontend {

/// Builds a board's `Recursion`: an estimator's own cells, the past values of the inputs and of the
/// known disturbances, and the prediction across the dead time.
///
/// Its rows are affine over [sensors; own cells; past values; held controls]. What no parameter
/// comes to read is dropped at the end.
class Memory {
public:
  /// The past of a disturbance that is not `known` is taken to be its present estimate.
  Memory(const Problem &problem, const DelayedPlant &plant, std::span<const Interval> inputRanges,
         int sensors, std::vector<Recursion::Cell> own, const std::vector<bool> &known);

  int width() const { return firstHeld + inputs + 1; }
  Vector sensor(int index) const { return unit(index); }
  Vector cell(int index) const { return unit(sensors + index); }
  /// That many periods ago. At 0 it is the held control.
  Vector input(int index, int lag) const;
  Vector one() const { return unit(width() - 1); }

  /// Rows over [sensors; own cells; controls], with the controls as they were `lag` periods ago.
  Matrix adopt(const Matrix &rows, int lag) const;

  /// The window of `DelayedPlant`, for these [states; disturbances]. Its inputs of this period are
  /// those of `lag` periods ago: 1 before the law has chosen, and 0 after.
  Matrix window(const Matrix &estimates, int lag) const;

  /// `present` has the states and disturbances at the sample, and then the references. `next` and
  /// `initial` are those of the own cells.
  Recursion finish(const Matrix &present, Matrix next, Matrix initial,
                   const Prediction &prediction) const;

private:
  Vector unit(int source) const;
  Matrix predict(const Matrix &present, double lead) const;
  Recursion pruned(const Recursion &full) const;

  const System &system;
  const DelayedPlant &plant;
  int sensors, states, inputs, firstHeld;
  std::vector<Recursion::Cell> cells;
  /// For each signal of the plant, the cell of its value at lag 1; then the end.
  std::vector<int> firstPast;
};

} // namespace empcc::frontend
