#pragma once

#include "ir/Diagnostics.h"
#include "ir/Module.h"

#include <atomic>

namespace empcc {

struct PassOptions {
  /// `mpqp` gives up past this many regions.
  long maxRegions = 2'000'000;
  /// The share of each control's range by which the policy may move; 0 keeps it exact.
  double tolerance = 0;
  /// A circuit of more parts is refused.
  int maxParts = 1000;
  /// Multiplies every work budget. Budgets count steps, not seconds, so results are repeatable.
  double effort = 1;
};

struct PassContext {
  const PassOptions &options;
  Diagnostics &diagnostics;
  /// The standard parts. Loaded only for a pipeline with a pass that `needsParts`.
  std::span<const Part> catalog;
  /// Units of work done by the running pass, for the progress line. Any thread may add to it.
  std::atomic<long> &progress;
  /// What the pass did, for `--time-passes` and the report: {"facets dropped", 12}.
  std::vector<std::pair<std::string, long>> counters = {};
};

/// What a module holds. Each stage implies those before it.
enum class Stage { Problem, Policy, Dynamics, Pins, Plan, Values, Circuit };

struct Pass {
  std::string_view name;
  std::string_view summary;
  /// Checked before it runs.
  Stage needs;
  /// Returns false after reporting an error.
  bool (*run)(Module &module, PassContext &context);
  bool needsParts = false;
};

/// `mpqp`, then the passes from policy to policy.
std::span<const Pass> policyPasses();
std::vector<std::string> policyPipeline(int level, const PassOptions &options);

/// Those that reach `Stage::Dynamics`: they size ramps, integrators and limits.
std::span<const Pass> dynamicsPasses();

/// `fit-pins`, which reaches `Stage::Pins`, then the passes that build and check the circuit.
std::span<const Pass> circuitPasses();
std::vector<std::string> circuitPipeline(int level);

/// A name for several passes in a row.
struct PassSequence {
  std::string_view name;
  std::string_view summary;
  std::vector<std::string> passes;
};

std::span<const PassSequence> passSequences();

/// The tables above, in the order of the pipeline.
std::vector<const Pass *> allPasses();

/// Solves the mp-QP: one region for each optimal active set that is full-dimensional.
bool solveMpqp(Module &module, PassContext &context);

} // namespace empcc
