#pragma once

#include "ir/Problem.h"

#include <functional>

namespace empcc {

class Diagnostics;

/// An affine row over the sources, or the least or the greatest of several such values.
struct Piecewise {
  Vector row;
  /// If there are any, there is no row.
  std::vector<Piecewise> operands = {};
  bool greatest = false;

  double at(Row sources) const;
};

/// The controller as a processor runs it, once a period. The C code prints this description, and
/// the simulator calls `step`. Its *sources* are [sensors; memory; held controls; ramps;
/// integrators], in SI, and all its rows are affine over them. A step is, in this order:
///
/// 1. The samples are screened. One that is NaN, or *wild* (beyond its source's range), is replaced
///    by the last that was taken. From the second wild one in a row it is taken, at the nearer end.
/// 2. At the first step the memory is set to `recursion.initial`. The step stays the first for as
///    long as a sample is replaced.
/// 3. Each of `updates` sets a ramp or an integrator.
/// 4. The law gives the controls for `recursion.parameters`. They are cut to the `guards`, and then
///    to their sources' ranges. They take effect `Dynamics::latency` periods later.
/// 5. They become the held controls, and then the memory becomes `recursion.next`.
///
/// Every source is kept within its range, so no sample can leave the state without bound.
struct SampledController {
  struct Source : Signal {
    Interval range;
  };
  struct Update {
    int source = 0;
    Piecewise value;
  };
  /// The guards of one control.
  struct Guards {
    /// The lower bounds are applied first.
    std::vector<Vector> lower, upper;
    /// For a duty with upper guards alone, the sensors that those read. While a sample of one is
    /// NaN or wild, the limit can be kept only by skipping the pulse.
    std::vector<int> needed;
  };
  struct State {
    /// Its sensors are the last samples that were taken.
    Vector sources;
    /// Whether the last sample of each sensor was wild.
    std::vector<bool> wasWild;
    bool started = false;
  };
  /// Writes the controls for the parameters.
  using Law = std::function<void(Row parameters, std::span<double> controls)>;

  std::vector<Source> sources;
  int sensors = 0;
  Recursion recursion;
  std::vector<Update> updates;
  /// For each control.
  std::vector<Guards> guards;

  int firstHeld() const { return sensors + count(recursion.memory); }
  int controls() const { return count(guards); }

  /// All at zero, as `NAME_init` leaves it.
  State initialState() const;
  /// One period. The controls are left in `state.sources`, from `firstHeld()` on.
  void step(State &state, Row samples, const Law &law) const;
};

/// The board's filters, once a period. The cells have no ranges.
Recursion filtersAsRecursion(const Board &board, double period);

/// The program's own recursion, or else its filters as one. That is exact for the held controls,
/// and for sensors that move in a straight line from one sample to the next. It starts at rest for
/// the first sample.
///
/// The problem must have a system and a board, with its dynamics sized. The ranges are what
/// `sensorRanges` and `controlRanges` give.
SampledController sampleController(const Problem &problem, std::span<const Interval> sensors,
                                   std::span<const Interval> controls);

/// Warns of the estimates that read a sensor through a filter that is faster than the period.
void warnOfFastEstimates(const Problem &problem, Diagnostics &diagnostics);

} // namespace empcc
