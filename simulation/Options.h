#pragma once

#include <cstdint>
#include <optional>

namespace empcc {

enum class RivalKind { TypeThree, CurrentMode };

struct SimulationOptions {
  /// Run the circuit's rounded values and rails in place of the exact law.
  bool asBuilt = false;
  /// Also run the classical controllers.
  bool baseline = false;
  /// The number of random runs of each scenario.
  int monteCarloRuns = 0;
  uint64_t seed = 1;
  /// Only this run: of the random ones if there are any, else of the sweep.
  std::optional<int> run;
  /// In place of each scenario's own.
  std::optional<double> delay, band;
  /// Run the controller as the C code's `NAME_step` does, even where a circuit could be built.
  bool sampled = false;
  /// With `baseline`: only this one.
  std::optional<RivalKind> rival = {};
  /// Nobody asked for the rivals: one that cannot be designed is left out.
  bool rivalsAreOptional = false;
  /// Nobody asked for the random runs, so what goes wrong in them is no warning, and optional
  /// rivals make none.
  bool randomRunsAreOptional = false;
};

} // namespace empcc
