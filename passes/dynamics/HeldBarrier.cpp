// Guards for inputs that are held through the period, from the exact solution over it.
//
// The guard lets the nominal plant close a share of the gap to the last level's bound in each
// period. Every later value of a level is affine in the point, so a linear program tells at each
// corner whether the levels then hold. The margin is the least for which they do.

#include "math/LinearAlgebra.h"
#include "passes/dynamics/Barrier.h"

#include <algorithm>

namespace empcc::sizing {
namespace {

/// A control with less than this share of the strongest one's effect gets no guard.
constexpr double weakEffect = 0.02;
/// A level may pass its bound by this share of its width, as rounding.
constexpr double negligibleExcess = 1e-6;
/// Margins are tried up to this share of the last level's width, and found to 2^-`halvings` of it.
constexpr double widestMargin = 0.5;
constexpr int halvings = 12;

class HeldDesign {
public:
  explicit HeldDesign(const Task &task)
      : task(task), parameters(task.problem.domain.dimension()), period(task.period()) {}

  std::optional<Barrier> run(int order, double lookAhead) {
    chain = barrierChain(task, order, lookAhead, 0);
    feedsThrough = maxAbs(controlsOf(composed(task.signal, task.corners[0].signals[0]))) > 0;
    if ((feedsThrough && order > 0) || !findGuard())
      return std::nullopt;
    const double width = task.space.width(valueOf(order, 0));
    double enough = widestMargin * width / (order + 1), tooLittle = 0;
    if (!holdsUnderGuards(enough))
      return std::nullopt;
    for (int i = 0; i < halvings; ++i) {
      const double margin = (enough + tooLittle) / 2;
      (holdsUnderGuards(margin) ? enough : tooLittle) = margin;
    }
    Barrier barrier;
    for (int level = 0; level <= order; ++level)
      barrier.levels.push_back({chain[level], boundOf(level, enough)});
    barrier.failures = failuresWhenSafe(task.space, enough);
    if (barrier.failures.empty())
      barrier.failuresFromZero = failuresWhenSafe(task.fromZero, enough);
    barrier.guards = guardsWith(enough);
    allowForDelay(barrier);
    return barrier;
  }

private:
  int last() const { return count(chain) - 1; }
  Row controlsOf(Row row) const { return linearPart(row).subspan(parameters); }
  Interval rangeOf(int control) const {
    return task.space.coordinates()[parameters + control].range;
  }
  double boundOf(int level, double margin) const { return task.bound - level * margin; }

  Vector valueOf(int level, int corner) const {
    return level == 0 ? composed(task.signal, task.corners[corner].signals[0])
                      : composed(chain[level], task.corners[corner].readings);
  }

  /// Maps from the point to later ones in the period, whose hull holds the path: the ends of short
  /// pieces, and where the tangents at them meet. The last is that of the whole period.
  const std::vector<Matrix> &flowsOf(int corner) {
    flows.resize(task.corners.size());
    std::vector<Matrix> &maps = flows[corner];
    if (!maps.empty())
      return maps;
    const Matrix &rates = task.corners[corner].rates[0];
    Matrix map = Matrix::identity(rates.rows());
    if (feedsThrough)
      maps.push_back(map);
    if (!task.problem.system->plant.continuous) {
      maps.push_back(map + period * rates);
      return maps;
    }
    const double speed = spectralRadius(rates) * period;
    const int pieces = static_cast<int>(std::clamp(std::ceil(2 * speed), 2.0, 32.0));
    const Matrix step = exponential(period / pieces * rates);
    for (int k = 0; k < pieces; ++k) {
      maps.push_back(map + period / 2 / std::max<double>(pieces, speed) * rates * map);
      map = step * map;
      maps.push_back(map);
    }
    return maps;
  }

  /// The last level when the guard is to have brought it to its bound.
  Vector outcome(int corner) {
    const Vector value = valueOf(last(), corner);
    return feedsThrough ? value : composed(value, flowsOf(corner).back());
  }

  /// Chooses the controls, and writes their joint effect's bound as `allowed` + `closed` * aim.
  bool findGuard() {
    const Vector nominal = outcome(0);
    effects = toVector(controlsOf(nominal));
    double strongest = 0;
    for (int j = 0; j < count(effects); ++j)
      strongest = std::max(strongest, std::abs(effects[j]) * rangeOf(j).width());
    Vector drift = nominal;
    for (int j = 0; j < count(effects); ++j) {
      if (effects[j] * task.directions[j] <= 0 ||
          std::abs(effects[j]) * rangeOf(j).width() < weakEffect * strongest)
        effects[j] = 0;
      drift.back() += drift[parameters + j] * rangeOf(j).centre();
      reach += std::abs(effects[j]) * rangeOf(j).width();
    }
    if (reach <= negligibleExcess * task.space.width(nominal))
      return false;
    // Where a control is stronger than nominal, the whole gap would be too much.
    for (int corner = 1; corner < count(task.corners) && !feedsThrough; ++corner) {
      const double strength = dot(effects, controlsOf(outcome(corner))) / dot(effects, effects);
      closed = std::min(closed, 1 / std::max(strength, 1.0));
    }
    allowed = scaled(chain.back(), 1 - closed);
    addScaled(std::span(allowed).first(parameters), -1, Row(drift).first(parameters));
    allowed.back() -= drift.back();
    return true;
  }

  /// The controls share the effect in proportion to their ranges.
  std::vector<Barrier::LevelGuard> guardsWith(double margin) const {
    std::vector<Barrier::LevelGuard> guards;
    for (int j = 0; j < count(effects); ++j)
      if (effects[j] != 0) {
        const double scale = std::copysign(rangeOf(j).width() / reach, effects[j]);
        Vector bound = scaled(allowed, scale);
        bound.back() += scale * closed * boundOf(last() + 1, margin) + rangeOf(j).centre();
        guards.push_back({{j, effects[j] > 0, bound}, last(), std::abs(scale) * closed});
      }
    return guards;
  }

  Space withinLevels(Space space, int corner, double margin) const {
    for (int level = 0; level <= last() && !feedsThrough; ++level)
      space = space.below(valueOf(level, corner), boundOf(level, margin));
    return space;
  }

  /// The parts of `space` from which a level passes its bound; with `firstOnly`, at most one.
  std::vector<Space> excesses(const Space &space, int corner, double margin, bool firstOnly) {
    std::vector<Space> parts;
    for (int level = last(); level >= 0; --level) {
      const Vector value = valueOf(level, corner);
      const double bound = boundOf(level, margin) + negligibleExcess * space.width(value);
      for (const Matrix &flow : flowsOf(corner))
        if (const Vector later = composed(value, flow); space.greatest(later) > bound) {
          parts.push_back(space.above(later, bound));
          if (firstOnly)
            return parts;
        }
    }
    return parts;
  }

  bool holdsUnderGuards(double margin) {
    const auto guards = guardsWith(margin);
    for (int corner = 0; corner < count(task.corners); ++corner) {
      Space space = withinLevels(task.space, corner, margin);
      for (const Guard &guard : guards) {
        const Vector excess = difference(space.coordinate(parameters + guard.control),
                                         composed(guard.bound, task.corners[corner].readings));
        space = guard.upper ? space.below(excess, 0) : space.above(excess, 0);
      }
      if (!excesses(space, corner, margin, true).empty())
        return false;
    }
    return true;
  }

  /// With the guarded controls at their safe bounds. One that has none always does as it is told.
  std::vector<Space> failuresWhenSafe(Space space, double margin) {
    for (int j = 0; j < count(effects); ++j) {
      const Interval bounds = task.problem.controls[j].bounds;
      if (effects[j] == 0)
        continue;
      if (!std::isfinite(effects[j] > 0 ? bounds.lower : bounds.upper))
        return {};
      space = effects[j] > 0 ? space.below(space.coordinate(parameters + j), bounds.lower)
                             : space.above(space.coordinate(parameters + j), bounds.upper);
    }
    std::vector<Space> failures;
    for (int corner = 0; corner < count(task.corners); ++corner)
      for (Space &part : excesses(withinLevels(space, corner, margin), corner, margin, false))
        failures.push_back(std::move(part));
    return failures;
  }

  /// A stale reading leaves a guard too loose by as much as it can close in during the delay.
  void allowForDelay(Barrier &barrier) const {
    for (Guard &guard : barrier.guards) {
      const double sign = guard.upper ? -1 : 1;
      double speed = 0;
      for (const Corner &corner : task.corners)
        speed = std::max(
            speed, task.space.greatest(scaled(
                       composed(composed(guard.bound, corner.readings), corner.rates[0]), sign)));
      guard.bound.back() += sign * speed * task.delay;
    }
  }

  const Task &task;
  int parameters;
  double period;
  std::vector<Vector> chain;
  /// Whether a control moves s with no state between.
  bool feedsThrough = false;
  std::vector<std::vector<Matrix>> flows;
  /// Of each guarded control on the outcome, and 0 for the others; and their sum over the ranges.
  Vector effects;
  double reach = 0;
  /// The share of the gap that is closed in one period.
  double closed = 1;
  Vector allowed;
};

} // namespace

std::optional<Barrier> heldBarrier(const Task &task, int order, double lookAhead) {
  return HeldDesign(task).run(order, lookAhead);
}

} // namespace empcc::sizing
