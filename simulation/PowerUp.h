#pragma once

#include "simulation/Loop.h"

namespace empcc {

/// The least and the greatest value of the first signals of a `Snapshot` and of the watched ones.
class Extremes : public Loop::Observer {
public:
  explicit Extremes(const Setup &setup);
  void see(const Snapshot &snapshot) override;

  std::vector<Interval> states, watched;

private:
  int firstWatched;
};

/// A run from `start off` under fixed conditions.
struct PowerUp {
  Extremes extremes;
  /// The watched signals at time 0, and their means over the last periods.
  Vector first = {}, last = {};
  /// How long it ran, in seconds.
  double duration = 0;
  /// Whether the signals came to rest, or into a cycle, away from their aims.
  bool stalled = false;
};

/// Runs until the ramps have ended and each watched signal stays near its aim, or until they get no
/// nearer. Nearness is in shares of `scales`. `observer`, if any, sees every period too.
PowerUp runPowerUp(Loop &loop, Row aims, Row scales, Loop::Observer *observer);

} // namespace empcc
