#pragma once

#include "ir/Module.h"
#include "simulation/Options.h"

namespace empcc {

/// How well a design meets its specification.
struct Score {
  /// One `expect`, against the worst of its runs or corners.
  struct Item {
    Location location;
    /// "overshoot in 'load_pulse'", "max(iL) in 'power_up'", "phase margin".
    std::string text;
    /// In SI, shares, degrees or decibels. `worst` is infinite if the figure does not exist.
    double limit = 0, worst = 0;
    /// The same for people: "1.8 %", "not settled".
    std::string limitText, worstText;
    bool atLeast = false;
    /// 1 at the limit and above 1 past it, whichever way the limit points: 1.1 misses by 10 %.
    double severity = 0;

    bool isMet() const { return severity <= 1; }
  };

  /// Those of each scenario in turn, then `System::margins`.
  std::vector<Item> expectations;
  /// The largest over the corners; infinite if one has no steady state.
  double spectralRadius = 0;
  bool diverged = false;
  /// With no hold: at some corner a switch closes more than once a period.
  bool extraPulses = false;
};

/// Runs the sweep of each scenario that has an `expect`, and the corners, and reports nothing. It
/// uses the threads of the caller's `Job`. The module needs a policy and sized dynamics. Nothing if
/// it cannot be simulated: `study` then says why.
std::optional<Score> scoreDesign(const Module &module, const SimulationOptions &options = {});

} // namespace empcc
