#pragma once

#include "math/Polytope.h"
#include "simulation/Runs.h"

#include <array>

namespace empcc {

using Figure = Expectation::Figure;
inline constexpr std::array allFigures{Figure::Undershoot, Figure::Overshoot, Figure::Settling,
                                       Figure::MeanError, Figure::Ripple};

/// Whether it is `Max`, `Min` or `Mean`: taken of the signal that an `expect` names, and signed.
inline bool isExtent(Figure figure) { return figure > Figure::Ripple; }

/// A value for each of `allFigures`.
template <typename Value>
struct ByFigure {
  std::array<Value, allFigures.size()> values{};

  Value &operator[](Figure figure) { return values[static_cast<size_t>(figure)]; }
  const Value &operator[](Figure figure) const { return values[static_cast<size_t>(figure)]; }
};

/// "undershoot", "mean error".
std::string_view nameOf(Figure figure);
/// "overshoot", "max(iL)".
std::string nameOf(const Expectation &expectation);
/// "2.66 %", "4.36 us", "not settled". `unit` is the watched signal's.
std::string formatFigure(Figure figure, double value, std::string_view unit);

/// How one watched signal behaves in one window. Window 0 lasts from the start to the first event,
/// and window k + 1 from event k to the next or the end.
struct Response {
  /// The value that it should have, and what shares are shares of: both the target, if it has one.
  double goal = 0, scale = 0;
  /// Undershoot and overshoot are shares, the rest in SI. The mean error is mean - goal. Settling
  /// is infinite if it does not happen, and every figure is if the run diverges.
  ByFigure<double> figures;
  /// Whether overshoot is downwards; then `ResponseMeter::Frame`'s fields of these names.
  bool isReversed = false;
  double imposed = 0, imposedUntil = 0;
};

/// What went wrong in a run. Times are those of the first sample at fault.
struct Incidents {
  struct Excursion {
    double time = 0;
    /// The parameter that went furthest out, and how far it went; -1 if only a cut was crossed.
    int parameter = -1;
    double value = 0;
  };
  struct Oscillation {
    int window = 0;
    int control = 0;
    /// In Hz, and the control's swing from peak to peak.
    double frequency = 0, swing = 0;
  };

  std::optional<Excursion> leftDomain;
  std::optional<double> infeasible, diverged;
  /// As built: an estimator was at a rail.
  std::optional<double> railed;
  std::optional<Oscillation> oscillation;
  /// The run was to start in a steady state, and there is no stable one.
  bool unsteadyStart = false;
};

/// Signals against time, thinned to a bounded number of points in a way that keeps the peaks.
struct Trace {
  Vector time, values;
};

enum class Traces { Omit, Keep };

struct RunResult {
  Run run;
  /// [window][watched signal]. Window 0 is empty if an event is at time 0.
  std::vector<std::vector<Response>> responses;
  /// [window][expectation], for those that are extents. As empty as `responses`.
  std::vector<Vector> extents;
  Incidents incidents;
  /// Of the period map in the steady state before the first event, if one was found.
  std::optional<double> spectralRadius;
  /// Of a random run as built: the values of the circuit's parts, in SI.
  std::vector<std::pair<std::string, double>> drawnParts;
  /// If asked for: one for each of `Study::traced`.
  std::vector<Trace> traces;
};

/// An `expect` statement against a set of runs.
struct ExpectationResult {
  Expectation expectation;
  int failedRuns = 0;
  /// The largest size of the figure, or the worst value of an extent, and where it was seen.
  double worst = 0;
  int run = 0, window = 0, signal = 0;
  /// 1 at the limit, and above 1 past it by that share of the limit.
  double severity = 0;

  /// What the figure is of.
  const Signal &signalAmong(std::span<const Signal> watched) const {
    return isExtent(expectation.figure) ? expectation.signal : watched[signal];
  }
};

/// The runs of a scenario's sweep under one controller.
struct SweepResult {
  std::vector<RunResult> runs;
  std::vector<ExpectationResult> expectations;
};

/// A figure over the random runs. The extremes are exact, the percentiles good to 0.1 %.
struct Spread {
  double least = 0, p1 = 0, p5 = 0, median = 0, p95 = 0, p99 = 0, most = 0;
  /// The first run in which its size is largest.
  int worstRun = 0;
};

/// The extremes of a signal over all runs, in each of the equal slices of the duration.
struct Envelope {
  /// `time` is the middle of the slice.
  Vector time, lower, upper;
};

struct MonteCarloResult {
  /// How many runs had each of the `Incidents`.
  struct Counts {
    int leftDomain = 0, infeasible = 0, diverged = 0, railed = 0, oscillation = 0;
    int unsteadyStart = 0;

    void add(const Incidents &incidents);
  };

  int runs = 0;
  uint64_t seed = 0;
  /// The runs that meet every `expect` and do not diverge. The yield is passed / runs.
  int passed = 0;
  /// [window][watched signal].
  std::vector<std::vector<ByFigure<Spread>>> spreads;
  /// One for each watched signal.
  std::vector<Envelope> envelopes;
  std::vector<ExpectationResult> expectations;
  Counts incidents;
  /// The first run that had each kind of incident, ascending and without repeats.
  std::vector<RunResult> firstIncidents;
  /// The run that comes nearest to a limit or furthest past it; with no `expect`, the one with the
  /// largest undershoot or overshoot.
  RunResult worst;
};

} // namespace empcc
