#pragma once

#include <algorithm>
#include <functional>
#include <span>

namespace empcc {

/// An allowance of work, in steps of about one multiply-add. It counts steps and not seconds, so a
/// search stops at the same place on every machine.
class WorkBudget {
public:
  explicit WorkBudget(double steps) : limit(steps) {}

  void spend(double steps) { used += steps; }
  bool exhausted() const { return used > limit; }
  double spent() const { return used; }
  double left() const { return std::max(limit - used, 0.0); }
  void leaveAtMost(double steps) { limit = std::min(limit, used + steps); }

private:
  double limit;
  double used = 0;
};

/// What an LP costs.
inline double lpSteps(int rows, int variables) {
  return 1500 + 2.0 * (rows + variables) * (variables + 2) * (variables + 2);
}

/// Runs `task(i, budget)` for each weight, in parallel, with `steps` shared in proportion. Light
/// tasks go first and leave what they do not use to the rest. No share depends on the thread count.
void shareBudget(double steps, std::span<const double> weights,
                 const std::function<void(int, WorkBudget &)> &task);

} // namespace empcc
