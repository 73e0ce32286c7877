#pragma once

#include "simulation/Results.h"
#include "simulation/Setup.h"

namespace empcc {

/// The least deviation of a target that any controller could reach after one event: one that held
/// the target's mean before it, knows of it at once, and has only the inputs' bounds to keep.
struct StepLimit {
  /// `Run::index`, and into `Scenario::events` and `System::targets`.
  int run = 0, event = 0, target = 0;
  /// The way in which the event pushes: `Undershoot` or `Overshoot`.
  Figure figure = Figure::Undershoot;
  /// As that figure is: a share of the target.
  double share = 0;
  /// False if it is the result of a local search, as where a switch changes the state matrix.
  bool isGlobal = true;
};

/// When in its period an event comes.
enum class Moment { AsWritten, Worst };

/// One for each run, each target that is not 0, and each event that is a step: it changes only
/// disturbances and parameters, and the plant can hold its targets within the domain both before
/// and after. None unless the plant is continuous, has no dead time, and its inputs are bounded. No
/// controller plays a part.
std::vector<StepLimit> stepLimits(const Setup &setup, const Scenario &scenario,
                                  std::span<const Run> runs, Moment moment);
/// Of the `spreadRuns` of its sweep, as written.
std::vector<StepLimit> stepLimits(const Setup &setup, const Scenario &scenario);

/// All runs, or `most` of them spread evenly from the first to the last.
std::vector<Run> spreadRuns(const RunList &list, int most = 64);

/// The largest of those that bound `figure`, of that event and target if they are given. So physics
/// forbids an `expect` whose limit is below its share.
std::optional<StepLimit> largestLimit(std::span<const StepLimit> limits, Figure figure,
                                      std::optional<int> event = {},
                                      std::optional<int> target = {});

} // namespace empcc
