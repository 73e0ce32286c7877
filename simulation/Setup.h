#pragma once

#include "ir/Problem.h"
#include "simulation/Runs.h"

namespace empcc {

/// Where each kind begins in `System::signalNames`. The states begin at 0.
struct SignalLayout {
  explicit SignalLayout(const System &system);

  int inputs, disturbances, outputs, references, size;
};

/// The affine rows `outer`, with the affine rows `inner` put in for their variables.
Matrix substitute(const Matrix &outer, const Matrix &inner);

/// The equations of one mode, as affine rows over [states; inputs], under fixed conditions.
/// Dead times count as 0.
struct ModeEquations {
  ModeEquations(const System &system, const Conditions &conditions, int mode);

  Matrix dynamics;
  /// One row for each of `System::signalNames`.
  Matrix signals;
};

/// What every closed loop around one plant shares.
struct Setup {
  /// `delay` is at most one period.
  Setup(const Problem &problem, double delay);

  /// The range in the domain of a disturbance or a reference.
  Interval rangeOf(Variable variable) const;
  /// The nominal conditions, but a disturbance or reference whose range lacks 0 is at its centre.
  Conditions restConditions() const;
  /// Half the range over the domain of an affine row over `System::signalNames`.
  double halfRangeOf(Row expression) const;
  /// Whether a reference is neither a preview nor a shift.
  bool isDeclared(int reference) const;
  /// A time in steps, moved onto the grid if only rounding keeps it off.
  double toSteps(double seconds) const;

  const Problem &problem;
  const System &system;
  SignalLayout layout;
  /// Signals are looked at on a grid of this many steps a period, and at every edge and event. The
  /// grid decides how finely peaks are seen, not how accurate the states are.
  int steps;
  double stepTime;
  /// The place of the sample in the period before the one that it decides, in steps.
  double samplePosition;
  /// The targets; without any, the outputs; without any, the states.
  std::vector<Signal> watched;
  /// Those as affine rows over `System::signalNames`.
  Matrix watchedRows;
  /// For each of `System::signalNames`, half its range over the domain.
  Vector halfRanges;
};

} // namespace empcc
