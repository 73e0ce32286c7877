#pragma once

#include "ir/PassRecord.h"
#include "passes/Pass.h"

#include <chrono>
#include <functional>

namespace empcc {

struct PipelineOptions {
  /// Absent unless given: printed IR then keeps the level that it records.
  std::optional<int> level;
  /// In place of the level's own.
  std::optional<std::vector<std::string>> passes;
  PassOptions pass;
  /// Tells a tolerance of 0 from none: printed IR then keeps the one that it has.
  bool toleranceIsGiven = false;
  bool printAfterAll = false;
  /// Of printed IR; 0 for all.
  int digits = 0;
};

/// How far a module must get, and for whom: "--emit=spice".
struct Goal {
  Stage stage = Stage::Problem;
  std::string user;
  /// Keep the policy that each pass leaves in its record.
  bool keepsPolicies = false;
};

/// One step of a compilation, as a progress line names it.
struct Work {
  std::string name;
  /// What its counter counts, if that tells the user anything: "region".
  std::string_view counted = {};
  /// What to do if it takes too long.
  std::string_view advice = "use fewer moves ('blocking'), a lower -O or --effort, or fewer runs";
};

/// Hears how a compilation is going, on the thread that started it. This one ignores it.
class Observer {
public:
  virtual ~Observer() = default;
  virtual void begin(const Work &) {}
  /// Between two steps, when the diagnostics so far may be printed too. The text may be empty.
  virtual void show(std::string_view) {}

  /// The counter of the work that began last.
  std::atomic<long> progress = 0;
};

class Stopwatch {
public:
  double seconds() const { return std::chrono::duration<double>(Clock::now() - start).count(); }

private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start = Clock::now();
};

/// Gives the standard parts, or nothing after reporting an error.
using CatalogLoader = std::function<std::optional<std::vector<Part>>()>;

/// Takes the module as far as the options ask and the goal needs, verifying it after each pass.
/// Returns what each pass did, or nothing after reporting an error.
std::optional<std::vector<PassRecord>> runPasses(Module &module, const Goal &goal,
                                                 const PipelineOptions &options,
                                                 const CatalogLoader &loadCatalog,
                                                 Diagnostics &diagnostics, Observer &observer);

} // namespace empcc
