#include "driver/tune/Minimise.h"

#include "math/Matrix.h"
#include "math/Parallel.h"
#include "math/Random.h"

#include <nlopt.h>

#include <algorithm>
#include <cmath>
#include <memory>

namespace empcc::tune {
namespace {

constexpr int samplesPerAxis = 8, stepsPerAxis = 10, descentsPerRound = 2;
/// The search ends after so many rounds: with an acceptable cost; in a row that closed less than
/// `leastGain` of the gap to one; in all.
constexpr int polishingRounds = 2, stalledRounds = 3, searchingRounds = 8;
constexpr double leastGain = 0.01;
/// Of a descent's first simplex and its last, as shares of an axis.
constexpr double widestStep = 0.2, finestStep = 0.002;

struct Trial {
  Point point;
  double cost = INFINITY;
};

/// The digits of `index` in the base of the `axis`-th prime, mirrored at the point.
double halton(int index, int axis) {
  int base = 1;
  for (int found = -1; found < axis;) {
    ++base;
    int divisor = 2;
    while (base % divisor != 0)
      ++divisor;
    found += divisor == base;
  }
  double value = 0, weight = 1;
  for (; index > 0; index /= base)
    value += (weight /= base) * (index % base);
  return value;
}

double distance(const Point &a, const Point &b) {
  double most = 0;
  for (int i = 0; i < count(a); ++i)
    most = std::max(most, std::abs(a[i] - b[i]));
  return most;
}

/// One run of NLopt over some of a point's axes.
struct Descent {
  const std::function<double(const Point &)> &cost;
  const std::vector<int> &axes;
  Trial best;
  nlopt_opt optimiser = nullptr;

  static double evaluate(unsigned, const double *x, double *, void *self) {
    Descent &descent = *static_cast<Descent *>(self);
    Trial trial{descent.best.point};
    for (int i = 0; i < count(descent.axes); ++i)
      trial.point[descent.axes[i]] = x[i];
    try {
      trial.cost = descent.cost(trial.point);
    } catch (const Cancelled &) {
      // It must not pass through C. `parallelFor` throws it again.
      nlopt_force_stop(descent.optimiser);
    }
    if (trial.cost < descent.best.cost)
      descent.best = trial;
    return trial.cost;
  }

  Trial run(const std::vector<double> &steps, int evaluations) {
    const std::unique_ptr<nlopt_opt_s, void (*)(nlopt_opt)> owner(
        optimiser = nlopt_create(NLOPT_LN_NELDERMEAD, axes.size()), nlopt_destroy);
    std::vector<double> x;
    for (const int axis : axes)
      x.push_back(best.point[axis]);
    nlopt_set_min_objective(optimiser, evaluate, this);
    nlopt_set_lower_bounds1(optimiser, 0);
    nlopt_set_upper_bounds1(optimiser, 1);
    nlopt_set_initial_step(optimiser, steps.data());
    nlopt_set_xtol_abs1(optimiser, finestStep);
    nlopt_set_maxeval(optimiser, evaluations);
    // However it ends, `best` holds the best point that it saw.
    double least = 0;
    nlopt_optimize(optimiser, x.data(), &least);
    return best;
  }
};

class Minimiser {
public:
  Minimiser(const Space &space, const std::function<double(const Point &)> &cost,
            const SearchPlan &plan)
      : space(space), cost(cost), plan(plan), random(plan.seed) {
    for (int axis = 0; axis < count(space.levels); ++axis) {
      shift.push_back(random.uniform(0, 1));
      if (space.levels[axis] == 0)
        continuous.push_back(axis);
    }
  }

  Point run() {
    std::vector<Point> first = plan.starts;
    if (plan.explores)
      addSamples(first);
    tryAll(first);
    int polished = 0, stalled = 0;
    for (int round = 0; round < (plan.explores ? searchingRounds : 1); ++round) {
      const double before = best().cost;
      if (stalled > 0) {
        std::vector<Point> more;
        addSamples(more);
        tryAll(more);
      }
      descend(round);
      climbLevels();
      if (best().cost < plan.acceptable) {
        stalled = 0;
        if (++polished == polishingRounds)
          break;
      } else {
        stalled = before - best().cost < leastGain * (before - plan.acceptable) ? stalled + 1 : 0;
        if (stalled == stalledRounds)
          break;
      }
    }
    return best().point;
  }

private:
  int scaled(int amount) const { return static_cast<int>(std::ceil(plan.effort * amount)); }
  const Trial &best() const { return *std::ranges::min_element(trials, {}, &Trial::cost); }

  void addSamples(std::vector<Point> &points) {
    for (int k = 0; k < scaled(samplesPerAxis * count(shift)); ++k, ++sampled) {
      Point &point = points.emplace_back();
      for (int axis = 0; axis < count(shift); ++axis) {
        const double x = std::fmod(halton(sampled, axis) + shift[axis], 1);
        const int levels = space.levels[axis];
        point.push_back(levels == 0 ? x : (std::floor(x * levels) + 0.5) / levels);
      }
    }
  }

  /// Threads that the tasks leave over go to the work within each.
  void addTrials(int tasks, const std::function<Trial(int)> &task) {
    const int first = count(trials), share = std::max(1, threadCount() / std::max(tasks, 1));
    trials.resize(first + tasks);
    parallelFor(tasks, [&](int i) {
      const Job job(share, plan.cancel);
      trials[first + i] = task(i);
    });
  }

  void tryAll(const std::vector<Point> &points) {
    addTrials(count(points), [&](int i) { return Trial{points[i], cost(points[i])}; });
  }

  /// The best trial, and the best that is far from it and from every earlier start. Once a cost is
  /// acceptable, or with no such trial, the best twice.
  std::vector<Trial> startsOfRound(int round) {
    std::vector<Trial> starts(descentsPerRound, best()), sorted = trials;
    std::ranges::stable_sort(sorted, {}, &Trial::cost);
    visited.push_back(best().point);
    for (int k = 1; k < descentsPerRound && (round == 0 || best().cost >= plan.acceptable); ++k) {
      const auto fresh = std::ranges::find_if(sorted, [&](const Trial &trial) {
        return std::ranges::all_of(
            visited, [&](const Point &old) { return distance(old, trial.point) > widestStep; });
      });
      if (fresh == sorted.end())
        break;
      starts[k] = *fresh;
      visited.push_back(fresh->point);
    }
    return starts;
  }

  void descend(int round) {
    if (continuous.empty())
      return;
    const std::vector<Trial> starts = startsOfRound(round);
    // A fresh simplex, turned another way, frees a descent that has stalled on a ridge.
    std::vector<std::vector<double>> steps(starts.size());
    for (int k = 0; k < count(starts); ++k)
      for (int i = 0; i < count(continuous); ++i) {
        const bool isBest = starts[k].point == best().point;
        const double size = widestStep * (isBest && round > 0 ? (k == 0 ? 0.15 : 0.4) : 0.7);
        steps[k].push_back(size * random.uniform(0.7, 1.3) * (random.below(2) ? 1 : -1));
      }
    addTrials(count(starts), [&](int k) {
      return Descent{cost, continuous, starts[k]}.run(steps[k],
                                                      scaled(stepsPerAxis * count(continuous)));
    });
  }

  /// Until no level next to the best point's is better.
  void climbLevels() {
    for (double before = INFINITY; best().cost < before;) {
      before = best().cost;
      std::vector<Point> neighbours;
      for (int axis = 0; axis < count(space.levels); ++axis)
        for (const double direction : {-1.0, 1.0}) {
          if (space.levels[axis] == 0)
            continue;
          Point point = best().point;
          point[axis] += direction / space.levels[axis];
          if (point[axis] > 0 && point[axis] < 1)
            neighbours.push_back(point);
        }
      tryAll(neighbours);
    }
  }

  const Space &space;
  const std::function<double(const Point &)> &cost;
  const SearchPlan &plan;
  Random random;
  /// Of the Halton points, so that each seed has its own.
  Point shift;
  int sampled = 0;
  std::vector<int> continuous;
  std::vector<Trial> trials;
  std::vector<Point> visited;
};

} // namespace

Point minimise(const Space &space, const std::function<double(const Point &)> &cost,
               const SearchPlan &plan) {
  return Minimiser(space, cost, plan).run();
}

} // namespace empcc::tune
