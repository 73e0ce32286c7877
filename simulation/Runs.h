#pragma once

#include "ir/System.h"
#include "simulation/Options.h"

#include <cstdint>

namespace empcc {

/// What holds the plant and the controller at an operating point.
struct Conditions {
  /// One value for each of `Plant::parameters`, `Plant::disturbances` and `System::references`.
  Vector parameters, disturbances, references;

  bool operator==(const Conditions &) const = default;
};

/// Nominal parameters, with no disturbance and every reference at 0.
Conditions nominalConditions(const System &system);

struct Setting {
  Variable variable;
  double value = 0;
  /// The variable moves to `value` in a straight line, which takes this long.
  double duration = 0;
  /// It then follows this formula of `time`, whose value at that moment `value` is.
  std::optional<FormulaId> formula = {};
};

/// The references, with each preview at the present value of what it foresees.
Vector withPreviews(const System &system, const Conditions &conditions);

/// Does nothing for a state, a previous input or the phase.
void apply(const Setting &setting, Conditions &conditions);

/// One run of a scenario, with every formula evaluated.
struct Run {
  struct Event {
    double time = 0;
    std::vector<Setting> settings;
  };

  int index = 0;
  /// What tells it from the other runs: the swept values, then the drawn ones.
  std::vector<Setting> varied;
  /// Before the first event.
  Conditions conditions;
  /// The states and previous inputs that `start` or `sweep` gives.
  std::vector<Setting> start;
  /// Delayed by the run's `phase`.
  std::vector<Event> events;
  /// Of a Monte Carlo run: seeds the draw of the circuit's parts.
  std::optional<uint64_t> partSeed;
  /// The values of `start` that read `time`.
  std::vector<Setting> following;
  bool startsOff = false;
};

/// The number of combinations of the scenario's sweeps.
int sweepCount(const Scenario &scenario);

/// Combination `index` of the sweeps, the last varying fastest.
Run sweepRun(const System &system, const Scenario &scenario, int index);

/// A Monte Carlo run, which depends on `seed` and `index` alone. The runs take the combinations of
/// the sweeps in turn, and draw each toleranced parameter that is neither swept nor started.
Run randomRun(const System &system, const Scenario &scenario, uint64_t seed, int index);

/// Consecutive runs of a scenario, each made when it is asked for.
struct RunList {
  const System &system;
  const Scenario &scenario;
  int first = 0, size = 0;
  /// Set for random runs.
  std::optional<uint64_t> seed;

  Run operator[](int i) const;
};

/// The one run that `options` picks; else the random runs, if it asks for any; else the sweep.
RunList chosenRuns(const System &system, const Scenario &scenario,
                   const SimulationOptions &options);

/// "load = 3 Ohm, vin = 10 V".
std::string describe(const System &system, std::span<const Setting> settings);

} // namespace empcc
