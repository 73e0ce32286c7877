#pragma once

#include <cstdint>
#include <optional>

namespace empcc {

struct SimulationOptions {
  /// Run the circuit's rounded values and rails in place of the exact law.
  bool asBuilt = false;
  /// Also run the type-III compensator.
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
};

} // namespace empcc
