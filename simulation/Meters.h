#pragma once

#include "simulation/Loop.h"
#include "simulation/Results.h"

namespace empcc {

/// Mean error and ripple are taken over so many periods at the end of a window.
inline constexpr int tailPeriods = 10;

/// Takes the figures of one signal over one window, from points joined by straight lines.
class ResponseMeter {
public:
  struct Frame {
    /// In seconds.
    Interval window;
    double period = 0;
    double goal = 0;
    /// Signed: overshoot is (signal - goal) / scale.
    double scale = 1;
    double band = 0;
    /// The error that a start or a new reference imposes, as a share. It is no undershoot or
    /// overshoot, unless the signal moves further away by more than the band.
    double imposed = 0;
    /// If it is imposed by a slope, the time at which that ends.
    double imposedUntil = 0;
  };

  explicit ResponseMeter(const Frame &frame);

  /// Times must not decrease.
  void add(double time, double value) {
    double error = (value - frame.goal) * inverseScale;
    bool isImposed = false;
    if (approaching) {
      isImposed =
          error * frame.imposed > 0 && std::abs(error) <= std::abs(frame.imposed) + frame.band;
      approaching = isImposed || time < frame.imposedUntil;
    }
    if (!isImposed) {
      extremes.lower = std::min(extremes.lower, error);
      extremes.upper = std::max(extremes.upper, error);
    }
    if (std::abs(error) > frame.band || std::abs(lastError) > frame.band)
      noteOutside(time, error);
    if (time > tailStart)
      addToTail(time, error);
    lastTime = time;
    lastError = error;
  }

  /// A signal that `oscillates` has not settled if it leaves the band anywhere in the tail.
  Response finish(bool oscillates) const;

private:
  void noteOutside(double time, double error);
  void addToTail(double time, double error);

  Frame frame;
  double inverseScale, tailStart;
  bool approaching;
  double lastTime, lastError = 0;
  std::optional<double> lastOutside;
  Interval extremes, tail{INFINITY, -INFINITY};
  double tailArea = 0;
};

/// Takes the largest value, the least, and the mean over the tail, of one signal over one window.
class ExtentMeter {
public:
  /// `expression` is an affine row over `System::signalNames`.
  ExtentMeter(Row expression, Interval window, double period);

  void add(double time, const Snapshot &snapshot);
  /// Of `Max`, `Min` or `Mean`.
  double finish(Figure figure) const;

private:
  std::vector<std::pair<int, double>> terms;
  double constant;
  Interval tail, extremes{INFINITY, -INFINITY};
  double lastTime, lastValue = 0, tailArea = 0;
};

/// Finds a lasting oscillation in one control's samples over a window: in the second half they turn
/// at least four times, and the last quarter swings nearly as far as the third.
class OscillationMeter {
public:
  /// Swings below a thousandth of `range` are not counted.
  OscillationMeter(Interval window, double range);

  void add(double time, double value);
  /// With its window and control unset.
  std::optional<Incidents::Oscillation> finish() const;
  /// The most that the frequency can be, for so many turns.
  double highestFrequency() const { return (turns + 1) / window.width(); }

private:
  Interval window;
  double threshold;
  Interval third{INFINITY, -INFINITY}, fourth{INFINITY, -INFINITY};
  /// The furthest value since the last turn, its time, and the direction: 1, -1, or 0 at first.
  std::optional<double> peak;
  double peakTime = 0, direction = 0;
  int turns = 0;
  Interval turnTimes;
};

/// Notes in `incidents` if `parameters` are outside the domain, or else outside the feasible set.
void checkParameters(const Domain &domain, const Policy &policy, Row parameters, double time,
                     Incidents &incidents);

} // namespace empcc
