#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <vector>

namespace empcc::tune {

/// The unit cube. An axis with `levels` has only that many values, each the middle of its share of
/// the axis; one with 0 is continuous.
struct Space {
  std::vector<int> levels;
};

using Point = std::vector<double>;

struct SearchPlan {
  uint64_t seed = 1;
  /// Multiplies the number of points.
  double effort = 1;
  /// The search goes on for longer while it has found no cost below this.
  double acceptable = 0;
  /// Points to try first. There is at least one.
  std::vector<Point> starts;
  /// Without it, the search only descends from `starts`.
  bool explores = true;
  const std::atomic<bool> *cancel = nullptr;
};

/// The point of least cost that was found; of equals, the earliest. Only the order of costs
/// matters, so they may jump. `cost` is called from any thread, and again for the same point. The
/// points do not depend on the number of threads.
///
/// A Halton sample covers the cube. Then each round lets NLopt's Nelder-Mead descend from two
/// points side by side, and tries the levels next to the best point's.
Point minimise(const Space &space, const std::function<double(const Point &)> &cost,
               const SearchPlan &plan);

} // namespace empcc::tune
