#pragma once

#include "simulation/Results.h"
#include "simulation/Setup.h"

namespace empcc {

/// Holds a scenario's `expect` statements against one run after another.
class Judge {
public:
  Judge(const Setup &setup, const Scenario &scenario);

  /// Returns the run's largest severity, which is above 1 if it misses a limit.
  double add(const RunResult &run);
  const std::vector<ExpectationResult> &verdicts() const { return results; }

private:
  double severityOf(const Expectation &expectation, double figure) const;

  const Setup &setup;
  std::vector<ExpectationResult> results;
};

} // namespace empcc
