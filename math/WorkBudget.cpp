#include "math/WorkBudget.h"

#include "math/Matrix.h"
#include "math/Parallel.h"

#include <numeric>

namespace empcc {

void shareBudget(double steps, std::span<const double> weights,
                 const std::function<void(int, WorkBudget &)> &task) {
  std::vector<int> order(weights.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](int a, int b) { return weights[a] < weights[b]; });
  double weightLeft = std::accumulate(weights.begin(), weights.end(), 0.0);

  // Shares are settled a wave at a time: tasks within a factor of two in weight.
  constexpr int longestWave = 1024;
  for (int first = 0, end = 0; first < count(order); first = end) {
    std::vector<WorkBudget> budgets;
    for (; end < count(order) && end - first < longestWave &&
           weights[order[end]] <= 2 * weights[order[first]];
         ++end)
      budgets.emplace_back(steps * weights[order[end]] / weightLeft);
    parallelFor(end - first, [&](int i) { task(order[first + i], budgets[i]); });
    for (int i = first; i < end; ++i) {
      steps -= budgets[i - first].spent();
      weightLeft -= weights[order[i]];
    }
  }
}

} // namespace empcc
