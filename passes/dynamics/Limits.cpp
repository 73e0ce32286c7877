#include "passes/dynamics/Limits.h"

#include "ir/Format.h"
#include "passes/dynamics/Task.h"

#include <algorithm>
#include <utility>

namespace empcc::sizing {
namespace {

constexpr int longestChain = 3;
/// A chain's look-ahead is tried from one period up, in these steps.
constexpr double lookAheadStep = 1.4;
constexpr int lookAheadSteps = 22;
/// Ordinary use is this share of the way from rest to the edges of the domain.
constexpr double nearRest = 0.1;

/// An error that no guard allows for gets a remark from this share of the limit.
constexpr double notableShare = 0.02;

/// Chooses among the barriers for one limit, and words what they cannot do.
class LimitKeeper {
public:
  LimitKeeper(const Task &task, Diagnostics &diagnostics)
      : task(task), limit(task.limit), diagnostics(diagnostics),
        isSwitched(!task.problem.system->plant.switches.empty()) {}

  /// A trim time of 0 means that there is no trim. Nothing after reporting an error.
  std::optional<MeanBarrier> run() {
    const std::optional<Barrier> direct = attempt(0, 0);
    const bool isLate = task.problem.board->dynamics.latency > 0;
    // The parameters are then predicted, by a model that knows of no fault.
    const bool isSensed = maxAbs(Row(task.reading).first(task.problem.domain.dimension())) == 0;
    if (!task.problem.system->plant.deadTimes.empty() ||
        (isLate && !(isSwitched && isSensed && direct && holdsNearRest(*direct)))) {
      diagnostics.error(limit.location, "this limit cannot be kept across dead time or latency")
          .note({}, "across latency, only a sensed signal that an open switch stops can be limited")
          .help("use 'constrain', which the law predicts across them");
      return std::nullopt;
    }
    if (limit.ofMean && isSwitched && !isLate && direct && holdsNearRest(*direct) &&
        std::ranges::all_of(direct->guards, &Guard::upper))
      if (std::optional<MeanBarrier> mean = meanBarrier(task, *direct)) {
        report(mean->barrier);
        return mean;
      }
    const std::optional<Barrier> barrier = choose(direct);
    if (!barrier) {
      diagnostics.error(limit.location, "no input can keep " + statement())
          .help("limit a signal that an input acts on more directly, or use 'constrain'");
      return std::nullopt;
    }
    if (const double lack = lackOfRoom(*barrier); lack > 0) {
      diagnostics
          .error(limit.location, statement() + " leaves no room: what keeps it at every corner "
                                               "would hold the plant back at rest")
          .help("move the limit by more than " + formatQuantity(lack, limit.unit) +
                ", sample faster, or narrow the domain or the tolerances");
      return std::nullopt;
    }
    report(*barrier);
    reportInjection(*barrier);
    if (isLate) {
      const Barrier::LevelGuard &guard = barrier->guards.front();
      const double duty = task.rest[task.problem.domain.dimension() + guard.control];
      diagnostics
          .remark(limit.location, "to allow for the latency, " + statement() + " acts " +
                                      formatQuantity(duty / guard.slope, limit.unit, 2) +
                                      " early at the duty of rest, and more at a longer one")
          .help("--emit=metrics shows the corners at which it holds the load back");
    }
    return MeanBarrier{*barrier};
  }

private:
  std::string statement() const {
    return "'" + (limit.ofMean ? "mean(" + limit.name + ")" : limit.name) +
           (limit.upper ? " <= " : " >= ") + formatQuantity(limit.bound, limit.unit, 6) + "'";
  }

  /// No guard allows for it: that would double the allowance, for a charge whose sign may be safe.
  void reportInjection(const Barrier &barrier) const {
    const Board &board = *task.problem.board;
    if (!board.declared || !board.dynamics.holds || board.dynamics.needsProcessor)
      return;
    double moved = 0;
    for (const Barrier::LevelGuard &guard : barrier.guards)
      if (const double range = task.problem.controls[guard.control].bounds.width();
          std::isfinite(range))
        moved = std::max(moved, holdInjection * range / guard.slope);
    if (moved > notableShare * std::abs(limit.bound))
      diagnostics
          .remark(limit.location,
                  "in a circuit, the charge that the hold's switch injects can move " +
                      statement() + " by some " + formatQuantity(moved, limit.unit, 2) +
                      ", either way")
          .help("keep that much in hand, or write 'hold none;'");
  }

  std::optional<Barrier> attempt(int order, double lookAhead) const {
    std::optional<Barrier> barrier =
        (isSwitched ? switchedBarrier : heldBarrier)(task, order, lookAhead);
    if (!barrier)
      return barrier;
    for (Barrier::LevelGuard &guard : barrier->guards) {
      const double error =
          guard.slope * sensingError(task, barrier->levels[guard.level],
                                     scaled(guard.bound, 1 / guard.slope), guardError) +
          driveError(task.problem, guard.control);
      guard.bound.back() += guard.upper ? -error : error;
    }
    return barrier;
  }

  /// By how much the bound would have to move for the guards to allow the controls at rest.
  double lackOfRoom(const Barrier &barrier) const {
    if (task.rest != restPoint(task.problem))
      return 0;
    double lack = -INFINITY;
    for (const Barrier::LevelGuard &guard : barrier.guards) {
      const double allowed = affineAt(composed(guard.bound, task.corners[0].readings), task.rest);
      const double needed = task.rest[task.problem.domain.dimension() + guard.control];
      lack = std::max(lack, (guard.upper ? needed - allowed : allowed - needed) / guard.slope);
    }
    return lack;
  }

  bool holdsNearRest(const Barrier &barrier) const {
    const Vector value = composed(task.signal, task.corners[0].signals[0]);
    return std::ranges::all_of(barrier.failures, [&](Space failure) {
      for (int i = 0; i < task.problem.domain.dimension(); ++i) {
        const Interval range = task.space.coordinates()[i].range;
        const double rest = std::clamp(task.rest[i], range.lower, range.upper);
        if (value[i] == 0)
          failure = failure.below(failure.coordinate(i), std::lerp(rest, range.upper, nearRest))
                        .above(failure.coordinate(i), std::lerp(rest, range.lower, nearRest));
      }
      return failure.isEmpty();
    });
  }

  /// The shortest chain with the least look-ahead that holds everywhere; else the one that holds in
  /// ordinary use.
  std::optional<Barrier> choose(const std::optional<Barrier> &direct) const {
    if (direct && direct->failures.empty())
      return direct;
    std::optional<Barrier> partial;
    for (int order = 1; order <= longestChain; ++order)
      for (int step = 0; step < lookAheadSteps; ++step) {
        auto barrier = attempt(order, task.period() * std::pow(lookAheadStep, step));
        if (!barrier || lackOfRoom(*barrier) > 0)
          continue;
        if (barrier->failures.empty())
          return barrier;
        if ((!partial || count(partial->levels) == order + 1) && holdsNearRest(*barrier))
          partial = std::move(barrier);
      }
    return !partial || (direct && holdsNearRest(*direct)) ? direct : partial;
  }

  /// "vo >= 15 V": the bound on one parameter that leaves out every failure, and least else.
  std::optional<std::string> rangeWithout(std::span<const Space> failures,
                                          const Space &space) const {
    std::optional<std::string> best;
    double bestShare = 0;
    const Vector value = composed(task.signal, task.corners[0].signals[0]);
    const Space edge = space.at(value, task.bound);
    for (int i = 0; i < task.problem.domain.dimension(); ++i)
      for (const double sign : {1, -1}) {
        const Vector row = scaled(space.coordinate(i), sign);
        double worst = -INFINITY;
        for (const Space &failure : failures)
          worst = std::max(worst, failure.greatest(row));
        const double share = (edge.greatest(row) - worst) / space.width(row);
        if (share <= std::max(bestShare, 0.01))
          continue;
        // To a thousandth of the range or so, and to the safe side.
        const double step = std::pow(10, std::floor(std::log10(space.width(row))) - 2);
        const Parameter &parameter = space.coordinates()[i];
        bestShare = share;
        best = parameter.name + (sign > 0 ? " >= " : " <= ") +
               formatQuantity(sign * step * std::ceil(worst / step - 1e-3), parameter.unit, 4);
      }
    return best;
  }

  /// The last level as the program would write it.
  std::string levelText(const Barrier::Level &level) const {
    const double sign = limit.upper ? 1 : -1;
    Vector row = scaled(composed(level.row, task.corners[0].readings), sign);
    const double bound = sign * level.bound - std::exchange(row.back(), 0);
    return formatAffine(row, namesOf(task.space.coordinates()), 3) +
           (limit.upper ? " <= " : " >= ") + formatQuantity(bound, limit.unit);
  }

  /// Whether the domain has points within the limit that are past a later level.
  bool startsTooFast(const Barrier &barrier) const {
    const Matrix &readings = task.corners[0].readings;
    const Space within = task.space.below(composed(task.reading, readings), task.bound);
    return std::ranges::any_of(std::span(barrier.levels).subspan(1),
                               [&](const Barrier::Level &level) {
                                 return within.greatest(composed(level.row, readings)) > task.bound;
                               });
  }

  void report(const Barrier &barrier) const {
    if (!barrier.failures.empty()) {
      const auto range = rangeWithout(barrier.failures, task.space);
      diagnostics
          .warning(Warning::LimitRange, limit.location,
                   range ? statement() + " holds only while " + *range +
                               "; elsewhere in the domain no input can keep it"
                         : "in part of the domain no input can keep " + statement())
          .help("narrow the domain, and protect the plant beyond it by other means");
    } else if (!barrier.failuresFromZero.empty()) {
      const auto range = rangeWithout(barrier.failuresFromZero, task.fromZero);
      diagnostics
          .remark(limit.location, statement() + " holds in the domain" +
                                      (range ? " and while " + *range : "") +
                                      ", but no input can keep it with the states nearer to 0")
          .help("a short, and the inrush at power-up, need protection by other means");
    }
    if (startsTooFast(barrier))
      diagnostics
          .warning(Warning::LimitRange, limit.location,
                   "no input can stop " + limit.name + " at once, so " + statement() +
                       " holds only from where " + levelText(barrier.levels.back()))
          .help("the guard keeps that true, but a start or a step of a disturbance may break it");
    remarkOnEstimates(barrier);
  }

  void remarkOnEstimates(const Barrier &barrier) const {
    std::vector<std::string> names;
    for (int i = 0; i < task.problem.domain.dimension(); ++i)
      if (!isStaticEstimate(task.problem, i) &&
          std::ranges::any_of(barrier.guards,
                              [&](const Guard &guard) { return guard.bound[i] != 0; }))
        names.push_back(task.problem.domain.parameters[i].name);
    if (!names.empty())
      diagnostics.remark(limit.location,
                         statement() + " is only as good as the estimate of " + formatNames(names));
  }

  const Task &task;
  const Limit &limit;
  Diagnostics &diagnostics;
  bool isSwitched;
};

void addColumn(Vector &affine) { affine.insert(affine.end() - 1, 0); }

void addColumn(Matrix &rows) {
  Matrix wider(0, rows.cols() + 1);
  for (int i = 0; i < rows.rows(); ++i) {
    Vector row = toVector(rows.row(i));
    addColumn(row);
    wider.appendRow(row);
  }
  rows = std::move(wider);
}

/// It is the last source and the last reading, so every row grows by one.
void addIntegrator(Dynamics &dynamics, Integrator integrator) {
  dynamics.integrators.push_back(std::move(integrator));
  addColumn(dynamics.parameters);
  for (Filter &filter : dynamics.filters)
    addColumn(filter.input);
  for (Ramp &ramp : dynamics.ramps) {
    addColumn(ramp.measured);
    addColumn(ramp.goal);
  }
  for (Integrator &z : dynamics.integrators) {
    addColumn(z.error);
    if (z.unwinding) {
      addColumn(z.unwinding->slack);
      addColumn(z.unwinding->excess);
    }
    if (!z.ripple.empty())
      addColumn(z.ripple);
  }
  for (Limit &limit : dynamics.limits)
    for (Guard &guard : limit.guards)
      addColumn(guard.bound);
  if (auto &recursion = dynamics.recursion)
    for (Matrix *rows : {&recursion->parameters, &recursion->next, &recursion->initial})
      addColumn(*rows);
}

void addTrim(Dynamics &dynamics, Limit &limit, const Task &task, const MeanBarrier &mean,
             Diagnostics &diagnostics) {
  const Barrier::Level &level = mean.barrier.levels[0];
  Vector error = scaled(level.row, -1);
  error.back() += level.bound - sensingError(task, level, level.row, trimError);
  std::string name = "trim(" + limit.name + ")";
  while (std::ranges::count(dynamics.integrators, name, &Integrator::name) > 0)
    name += "'";
  addIntegrator(dynamics, {{name, limit.unit, limit.location},
                           std::nullopt,
                           error,
                           mean.trimTime,
                           mean.trimRange,
                           mean.unwinding,
                           mean.ripple});
  const auto gainOfTrim = [](Vector &row) -> double & { return row[row.size() - 2]; };
  for (Guard &guard : limit.guards)
    gainOfTrim(guard.bound) = mean.barrier.guards[0].slope;
  gainOfTrim(dynamics.integrators.back().unwinding->slack) = mean.slackGain;
  gainOfTrim(dynamics.integrators.back().unwinding->excess) = mean.excessGain;
  diagnostics
      .remark(limit.location, "near this limit, a sudden short or step of the supply can take the "
                              "mean past it by up to " +
                                  formatQuantity(mean.overshoot, limit.unit, 2))
      .help("a plain 'limit' holds then too, by keeping that much in hand");
}

} // namespace

bool deriveGuards(Problem &problem, const Policy &policy, Diagnostics &diagnostics) {
  Dynamics &dynamics = problem.board->dynamics;
  bool succeeded = true;
  for (Limit &limit : dynamics.limits) {
    if (!limit.guards.empty())
      continue;
    const std::vector<Corner> corners = plantCorners(problem);
    const std::optional<Task> task = taskOf(problem, policy, limit, corners);
    if (!task)
      diagnostics.error(limit.location, "no point of the domain is within this limit");
    const auto kept = task ? LimitKeeper(*task, diagnostics).run() : std::nullopt;
    succeeded &= kept.has_value();
    if (!kept)
      continue;
    limit.guards.assign(kept->barrier.guards.begin(), kept->barrier.guards.end());
    if (kept->trimTime > 0)
      addTrim(dynamics, limit, *task, *kept, diagnostics);
    if (!takesEveryCorner(problem.system->plant))
      diagnostics.warning(Warning::Unproved, limit.location,
                          "the plant has too many tolerances: this limit is kept at a random " +
                              formatCount(mostCorners, "corner"));
  }
  return succeeded;
}

} // namespace empcc::sizing
