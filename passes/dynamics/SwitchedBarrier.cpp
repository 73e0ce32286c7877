// Guards for duty cycles, from bounds on rates.
//
// Each switch has a safe position. If h rises no faster than `a` while a switch is out of it, then
// a share v <= (bound - h) / (a T) of the period out of it keeps h below the bound, provided that
// h cannot rise at the bound while all are safe. As `a` is the greatest rate at any corner and
// anywhere in the domain, that also holds when the load is shorted in the middle of a pulse.

#include "passes/dynamics/Barrier.h"

#include <algorithm>

namespace empcc::sizing {
namespace {

/// While a guard acts, it corrects an error by at most this multiple in one period. At 2 the duty
/// would alternate.
constexpr double mostCorrection = 1.5;
/// A rise of this share of a level's width in one period is rounding.
constexpr double negligibleRise = 1e-6;
/// A delay up to this share of the period is met with a gentler guard, and a longer with a margin.
constexpr double shortDelay = 0.25;
/// With no hold, a guard is at most this many times as steep, and allows any duty until the level
/// has come all but one of this many parts of the way from rest to the bound.
constexpr double mostSteepening = 3;

class SwitchedDesign {
public:
  explicit SwitchedDesign(const Task &task)
      : task(task), dynamics(task.problem.board->dynamics),
        switches(task.problem.system->plant.switches), period(task.period()) {
    for (int j = 0; j < count(switches); ++j)
      safeMode |= task.directions[switches[j]] < 0 ? 1 << j : 0;
  }

  std::optional<Barrier> run(int order, double lookAhead) {
    for (Vector &row : barrierChain(task, order, lookAhead, safeMode))
      barrier.levels.push_back({std::move(row), task.bound});
    findGuardedSwitches();
    if (guarded == 0 || (dynamics.latency > 0 && (order > 0 || (safeMode & guarded) != 0)))
      return std::nullopt;
    barrier.levels[0].bound -= readingError();
    for (int level = 0; level < order; ++level)
      tightenAbove(level);
    barrier.failures = risesWhenSafe(task.space, order);
    if (barrier.failures.empty())
      barrier.failuresFromZero = risesWhenSafe(task.fromZero, order);
    for (int level = 0; level <= order; ++level)
      addGuards(level);
    return barrier.guards.empty() ? std::nullopt : std::optional(barrier);
  }

private:
  int modes() const { return 1 << count(switches); }
  bool isSafe(int mode) const { return ((mode ^ safeMode) & guarded) == 0; }

  Vector valueOf(int level, const Corner &corner) const {
    return composed(barrier.levels[level].row, corner.readings);
  }

  Vector rateOf(int level, const Corner &corner, int mode) const {
    return composed(valueOf(level, corner), corner.rates[mode]);
  }

  /// The part of `space` in which the levels before `end` hold.
  Space within(Space space, const Corner &corner, int end) const {
    for (int level = 0; level < end; ++level)
      space = space.below(valueOf(level, corner), barrier.levels[level].bound);
    return space;
  }

  /// Those that raise the last level at once when they leave their safe position.
  void findGuardedSwitches() {
    const Corner &nominal = task.corners[0];
    const int last = count(barrier.levels) - 1;
    const Vector safe = rateOf(last, nominal, safeMode);
    const double noise = negligibleRise * task.space.width(valueOf(last, nominal)) / period;
    const Space space = task.space.below(valueOf(0, nominal), task.bound);
    for (int j = 0; j < count(switches); ++j) {
      const Vector swing = difference(rateOf(last, nominal, safeMode ^ (1 << j)), safe);
      const double atRest = affineAt(swing, task.rest);
      if (atRest > noise || (atRest >= -noise && space.greatest(swing) > noise))
        guarded |= 1 << j;
    }
  }

  /// The most by which s can be above what is read: it may jump at an edge, or be estimated.
  double readingError() const {
    double error = 0;
    for (const Corner &corner : task.corners)
      for (const Matrix &signals : corner.signals)
        if (const Vector gap = difference(composed(task.signal, signals), valueOf(0, corner));
            maxAbs(gap) > 0)
          error = std::max(error, within(task.fromZero, corner, 1).greatest(gap));
    return error;
  }

  /// Where the level is at its bound, and rises in a safe mode.
  std::vector<Space> risesWhenSafe(const Space &space, int level) const {
    std::vector<Space> rises;
    for (const Corner &corner : task.corners) {
      const Vector value = valueOf(level, corner);
      const Space edge = within(space, corner, level).at(value, barrier.levels[level].bound);
      const double noise = negligibleRise * space.width(value) / period;
      for (int mode = 0; mode < modes(); ++mode)
        if (const Vector rate = rateOf(level, corner, mode);
            isSafe(mode) && edge.greatest(rate) > noise)
          rises.push_back(edge.above(rate, noise));
    }
    return rises;
  }

  /// The true rates differ from those in the chain, so the next level gets a lower bound.
  void tightenAbove(int level) {
    double &next = barrier.levels[level + 1].bound;
    next = barrier.levels[level].bound;
    for (const Corner &corner : task.corners) {
      const Space edge =
          within(task.space, corner, level).at(valueOf(level, corner), barrier.levels[level].bound);
      for (int mode = 0; mode < modes(); ++mode)
        if (isSafe(mode))
          next = std::min(
              next, edge.above(rateOf(level, corner, mode), 0).least(valueOf(level + 1, corner)));
    }
  }

  /// The worst over the corners, as rises in a whole period.
  struct Rises {
    /// With a guarded switch out of its safe position.
    double unsafe = 0;
    /// The difference that the switches make.
    double swing = 0;
    /// The largest share of the period that they must be safe for to keep the level still.
    double holdingShare = 0;
    /// The fall with every guarded switch safe.
    double fall = 0;
  };

  Rises risesOf(int level) const {
    Rises rises;
    for (const Corner &corner : task.corners) {
      const Space space = within(task.fromZero, corner, count(barrier.levels));
      const Vector safeRate = rateOf(level, corner, safeMode);
      double unsafe = 0, safe = -INFINITY;
      for (int mode = 0; mode < modes(); ++mode) {
        const Vector rate = rateOf(level, corner, mode);
        if (!isSafe(mode)) {
          unsafe = std::max(unsafe, period * space.greatest(rate));
          rises.swing = std::max(rises.swing, period * space.greatest(difference(rate, safeRate)));
        } else if ((safeMode & guarded) != 0) {
          safe = std::max(safe, period * space.greatest(rate));
        }
      }
      rises.unsafe = std::max(rises.unsafe, unsafe);
      if (!dynamics.holds)
        rises.fall = std::max(rises.fall, -period * space.least(safeRate));
      rises.holdingShare = std::max(rises.holdingShare, safe < 0 ? unsafe / (unsafe - safe) : 1);
    }
    return rises;
  }

  /// A guard lets its switch be unsafe for the share `free` + (bound - margin - h) / `span`.
  struct Shape {
    double span = 0, margin = 0, free = 0;
  };

  /// For switches that are safe while open. The pulse comes first, so a stale reading is too low
  /// only if the last pulse ran into the delay. With a span of a (T + x), such a pulse of duty d
  /// ends at least a (d x - overlap) below the bound, and the next needs a overlap T / x.
  Shape openingShape(const Rises &rises) const {
    if (dynamics.latency > 0)
      return lateShape(rises);
    double longest = 0;
    for (int j = 0; j < count(switches); ++j)
      if (guarded >> j & 1)
        longest = std::max(longest, std::min(task.problem.controls[switches[j]].bounds.upper, 1.0));
    const double delay = task.delay / period, overlap = std::max(longest - 1 + delay, 0.0);
    Shape shape{rises.unsafe};
    if (delay > shortDelay)
      shape.margin = rises.unsafe * delay;
    else if (overlap > 0)
      shape.span *= 1 + (overlap + std::sqrt(overlap * (overlap + 4 * longest))) / (2 * longest);
    shape.span = std::max(shape.span, rises.swing / mostCorrection);
    return comparesContinuously() ? steepened(shape, rises) : shape;
  }

  /// With a latency of n, the gap e to the bound obeys e[k + 1] >= e[k] - a e[k - n] / span. For a
  /// span of a (n + 1)^(n + 1) / n^n it then keeps the share n / (n + 1) of itself in each period.
  Shape lateShape(const Rises &rises) const {
    const double n = dynamics.latency;
    return {std::max(rises.unsafe, rises.swing) * (n + 1) * std::pow(1 + 1 / n, n),
            rises.unsafe * task.delay / period};
  }

  bool comparesContinuously() const {
    return !dynamics.holds && !dynamics.recursion && !task.limit.ofMean &&
           count(barrier.levels) == 1;
  }

  /// With no hold the guard ends the pulse itself, as peak current mode does, and the span s is its
  /// slope compensation. At the phase p the switch is closed only if h was below bound - margin - s
  /// p a delay x earlier, and h has since risen by at most a min(x, p). So the margin is (a - s) x.
  /// A pulse that runs into the next period stays within that if a x <= s (1 - 2 x). As s is more
  /// than the fall in a period, the switch does not close again.
  Shape steepened(const Shape &held, const Rises &rises) const {
    const double delay = task.delay / period;
    const double room = task.bound - affineAt(valueOf(0, task.corners[0]), task.rest);
    const double span = std::max({std::max(room, rises.unsafe) / mostSteepening, 2 * rises.fall,
                                  rises.unsafe * delay / (1 - 2 * delay)});
    if (delay > shortDelay || span >= rises.unsafe)
      return held;
    return {span, (rises.unsafe - span) * delay};
  }

  /// For switches that are safe while closed. The rise comes last, so the reading is stale by all
  /// of it. With a hold, the pulse before it is known to have brought the level down.
  Shape closingShape(const Rises &rises) const {
    Shape shape{rises.unsafe, rises.unsafe * task.delay / period};
    if (dynamics.holds && rises.holdingShare < 1) {
      shape.free = 1 - rises.holdingShare;
      shape.span = std::max(rises.unsafe / rises.holdingShare, rises.swing / mostCorrection);
    }
    // A pulse that is too short is dropped, and one that is too long is cut.
    shape.margin +=
        (shape.span * dynamics.shortestPulse + rises.unsafe * dynamics.shortestGap) / period;
    return shape;
  }

  void addGuards(int level) {
    const Rises rises = risesOf(level);
    const Barrier::Level &kept = barrier.levels[level];
    if (rises.unsafe <= 0 ||
        rises.swing <= negligibleRise * task.space.width(valueOf(level, task.corners[0])))
      return;
    const int closing = safeMode & guarded;
    // With both kinds, the level rises at both ends of the period.
    const Shape shape = closing == 0         ? openingShape(rises)
                        : closing == guarded ? closingShape(rises)
                                             : Shape{2 * std::max(rises.unsafe, rises.swing / 2),
                                                     closingShape(rises).margin};
    Vector share = scaled(kept.row, -1 / shape.span);
    share.back() += shape.free + (kept.bound - shape.margin) / shape.span;
    Vector rest = scaled(share, -1);
    rest.back() += 1;
    for (int j = 0; j < count(switches); ++j)
      if (const bool upper = (closing >> j & 1) == 0; guarded >> j & 1)
        barrier.guards.push_back(
            {{switches[j], upper, upper ? share : rest}, level, 1 / shape.span});
  }

  const Task &task;
  const Dynamics &dynamics;
  const std::vector<int> &switches;
  double period;
  /// Sets of switches, as the bits of a mode.
  int safeMode = 0, guarded = 0;
  Barrier barrier;
};

} // namespace

std::optional<Barrier> switchedBarrier(const Task &task, int order, double lookAhead) {
  return SwitchedDesign(task).run(order, lookAhead);
}

} // namespace empcc::sizing
