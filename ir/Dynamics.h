#pragma once

#include "ir/Signal.h"
#include "math/Polytope.h"

#include <optional>

namespace empcc {

/// The hold tracks the law while the clock is high: for this share of each period, at its end.
inline constexpr double clockShare = 0.1;
/// The charge that a hold's switch injects as it opens may move a control by this share of its
/// range.
inline constexpr double holdInjection = 0.01;

/// A state z of the estimators: timeConstant * der(z) = input - z.
struct Filter : Signal {
  double timeConstant = 0;
  /// An affine row over the sources. Real poles read only earlier filters.
  Vector input;
};

/// `ramp vo over 500us;`. Its state r stands in for the target's value. It moves towards `goal` at
/// `rate`, and rests there. With y for `measured`, and a goal above 0 (mirrored for one below):
///
///     min(y - lag, goal) <= r <= y + lead,
///
/// where r follows either bound at once. It starts at 0, and so goes straight to a charged output.
struct Ramp : Signal {
  /// Into `System::targets`.
  int target = 0;
  /// Affine rows over the readings. The target is met where they are equal.
  Vector measured, goal;
  /// In the target's unit per second.
  double rate = 0;
  /// Chosen by `size-dynamics`.
  double lead = 0, lag = 0;
};

/// What keeps the trim of a guard from winding up. Its integrator's error is lowered by
///
///     max(0, ofControls + slack + max(0, excess)),
///
/// taken at each sample for a period at once, or with no hold all the time.
struct Unwinding {
  /// A gain for each control, as cut to its guards.
  Vector ofControls;
  /// Affine rows over the readings.
  Vector slack, excess;
};

/// `integrate vo;`. Its state z obeys time * der(z) = error on the true waveform, but stays within
/// `range`. It starts at 0, or if it unwinds, at the bottom. That of a target is added to the
/// target's value.
struct Integrator : Signal {
  /// Into `System::targets`. Absent for one that `size-dynamics` adds to trim a limit's guard.
  std::optional<int> target;
  /// An affine row over the readings: the ramp's state, or else the goal, less what is measured.
  Vector error;
  /// 0 until `size-dynamics` has chosen it, unless the program gives it.
  double time = 0;
  /// Chosen by `size-dynamics`.
  Interval range;
  std::optional<Unwinding> unwinding = {};
  /// Of a trim, for a processor: the most by which a sample of the error is above its mean, as an
  /// affine row over the readings. Without it, a processor leaves the trim at 0.
  Vector ripple = {};
};

/// A bound on a control. The law's result, within the control's bounds, is cut to every guard; a
/// lower guard is applied before an upper one. Last, a duty is clipped to [0, 1]. So a guard
/// outranks the control's own bounds.
struct Guard {
  int control = 0;
  bool upper = true;
  /// An affine row over the readings.
  Vector bound;
};

/// One side of `limit iL <= 24A;`. Its name and unit are those of the limited signal.
struct Limit : Signal {
  /// An affine row over `System::signalNames`.
  Vector expression;
  bool upper = true;
  double bound = 0;
  /// `limit mean(iL) <= 4A;`.
  bool ofMean = false;
  /// What keeps it. Derived by `size-dynamics`.
  std::vector<Guard> guards;
};

/// The estimates as a processor computes them, once a period. Its affine rows are over the sources
/// with `memory` in the place of the filters.
struct Recursion {
  struct Cell : Signal {
    /// Holds every value that the cell takes in ordinary use.
    Interval range;
  };

  std::vector<Cell> memory;
  /// In place of `Dynamics::parameters`.
  Matrix parameters;
  /// The memory at the next sample. Here the held controls are those that were just chosen.
  Matrix next;
  /// The memory at the first sample, with zeros for the memory.
  Matrix initial;
};

/// What surrounds the law, apart from pins and parts. Everything is in SI. The simulator, the
/// stability analysis, the lowering, C and Verilog-A all read this one description.
///
/// Its *sources* are [sensors; filters; the held controls; ramps; integrators], and its *readings*
/// [the problem's parameters; sensors; ramps; integrators]. A row over the readings means the same
/// whether the filters or the recursion give the parameters.
///
/// Estimates are composed and in modal form. The buck's are one filter, z = vo / (1 + s C esr),
/// with vC = z and io = iL - vo / load - (vo - z) / esr.
struct Dynamics {
  std::vector<Filter> filters;
  /// One affine row over the sources for each parameter of the problem. That of a target's shift
  /// (`Target::shift`) is (r - goal) + z, less the term of whichever element is absent.
  Matrix parameters;
  std::vector<Ramp> ramps;
  std::vector<Integrator> integrators;
  std::vector<Limit> limits;

  /// Present with `observe`, dead time or `latency`. The filters then hold a continuous observer.
  std::optional<Recursion> recursion;
  /// The first statement that only a processor can carry out, named as "preview", "dead time" or
  /// "latency". With one, the filters and `parameters` may mean nothing.
  std::optional<Signal> needsProcessor;
  /// `latency 1;`: the whole periods from a sample until its controls take effect.
  int latency = 0;

  /// False after `hold none;`: the law drives the modulator all the time.
  bool holds = true;
  /// With no hold, the time constant of the one lag that stands for the circuit between the law
  /// and the modulator. The circuit passes set it.
  double lag = 0;
  /// From the modulator to the switches; their shortest pulse; and their shortest time open.
  double driverDelay = 0, shortestPulse = 0, shortestGap = 0;

  /// Whether there is anything for `size-dynamics` to choose.
  bool needsSizing() const { return !ramps.empty() || !integrators.empty() || !limits.empty(); }
};

/// An affine row over the readings as one over the sources. `parameters` is `Dynamics::parameters`
/// or `Recursion::parameters`, and the result has its columns.
Vector overSources(Row readings, const Matrix &parameters, int sensors);

} // namespace empcc
