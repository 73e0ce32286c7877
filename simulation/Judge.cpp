#include "simulation/Judge.h"

namespace empcc {
namespace {

/// As a share: a signal that ends on its limit is not past it for the rounding on the way.
constexpr double sameValue = 1e-12;

} // namespace

Judge::Judge(const Setup &setup, const Scenario &scenario) : setup(setup) {
  for (const Expectation &expectation : scenario.expectations)
    results.push_back({.expectation = expectation, .severity = -INFINITY});
}

double Judge::severityOf(const Expectation &expectation, double figure) const {
  if (std::isnan(figure))
    return INFINITY;
  if (!isExtent(expectation.figure))
    return figure > 0 ? figure / expectation.limit : 0;
  const double size = expectation.limit != 0
                          ? std::abs(expectation.limit)
                          : std::max(1e-300, setup.halfRangeOf(expectation.expression));
  const double excess =
      expectation.atLeast ? expectation.limit - figure : figure - expectation.limit;
  return std::abs(excess) <= sameValue * size ? 1 : 1 + excess / size;
}

double Judge::add(const RunResult &run) {
  double ofRun = 0;
  for (int index = 0; index < count(results); ++index) {
    ExpectationResult &result = results[index];
    const Expectation &expectation = result.expectation;
    double largest = 0;
    auto weigh = [&](double figure, int window, int signal) {
      const double severity = severityOf(expectation, figure);
      largest = std::max(largest, severity);
      // Under a limit of 0 every size is infinitely severe.
      if (severity > result.severity || (severity == result.severity && figure > result.worst))
        result = {expectation, result.failedRuns, figure, run.run.index, window, signal, severity};
    };
    for (int window = 0; window < count(run.responses); ++window) {
      const std::vector<Response> &responses = run.responses[window];
      if (expectation.event.value_or(window - 1) != window - 1 || responses.empty())
        continue;
      if (isExtent(expectation.figure))
        weigh(run.extents[window][index], window, 0);
      else
        for (int signal = 0; signal < count(responses); ++signal)
          if (expectation.target.value_or(signal) == signal)
            weigh(std::abs(responses[signal].figures[expectation.figure]), window, signal);
    }
    result.failedRuns += largest > 1;
    ofRun = std::max(ofRun, largest);
  }
  return ofRun;
}

} // namespace empcc
