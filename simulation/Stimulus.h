#pragma once

#include "simulation/Loop.h"

namespace empcc {

/// What moves between the events of a run: slopes, formulas of `time`, noise, previews, and
/// disturbances behind a dead time. Times are in steps from the start.
///
/// It cuts each into pieces. A disturbance, a reference or noise is a `Channel`, which is exact for
/// a slope and a cubic for a formula. A plant parameter is constant on each piece.
class Stimulus {
public:
  /// Noise is left out for a controller that is not on the board.
  Stimulus(const Setup &setup, const Scenario &scenario, const Run &run, bool withNoise);
  ~Stimulus();
  Stimulus(const Stimulus &) = delete;
  Stimulus &operator=(const Stimulus &) = delete;

  const Extension &extension() const { return extra; }
  /// The channels' states just before time 0.
  Vector initialChannels();
  /// When the first of the present pieces ends; infinite if nothing moves any more.
  double until() const { return nextChange; }
  /// Begins the pieces that are due at `until()`.
  void renew(std::span<double> channels);
  /// Writes the parameters that move.
  void putParameters(Vector &parameters) const;

  /// The value that the scenario gives a disturbance or a reference at a time.
  double valueOf(Variable variable, double time);
  /// The variables that follow a formula somewhere between two times.
  std::vector<Variable> following(Interval times) const;
  bool hasNoise() const { return noisy; }

private:
  class TimeFormula;
  struct Track;

  Track trackOf(Variable variable, double ahead) const;
  void addChannel(Channel channel, Track track);

  const Setup &setup;
  const Run &run;
  Extension extra;
  /// One for each channel, then one for each parameter that moves.
  std::vector<Track> tracks;
  double nextChange = INFINITY;
  bool noisy = false;
};

} // namespace empcc
