#pragma once

#include "simulation/Simulator.h"

namespace empcc {

/// One of `System::constraints` as a bound on a signal, or on a sum of them.
struct SignalBound : Signal {
  SignalBound(const Setup &setup, const System::Constraint &constraint);

  /// Positive past the bound.
  double excessAt(const Snapshot &snapshot) const;

  /// Signals and their gains, the first of which is 1.
  std::vector<std::pair<int, double>> terms;
  bool upper = true;
  double bound = 0;
  /// The width of the sum's range over the domain.
  double range = 0;
};

/// How far the waveform passes each bound, in the periods that start within `slack` times its
/// range of it.
class ConstraintWatch : public Loop::Observer, public Recorder {
public:
  ConstraintWatch(std::span<const SignalBound> bounds, double slack);

  void see(const Snapshot &snapshot) override;
  void record(double, const Snapshot &snapshot) override { see(snapshot); }

  Vector excesses;

private:
  std::span<const SignalBound> bounds;
  double slack;
  std::vector<bool> startsWithin;
};

} // namespace empcc
