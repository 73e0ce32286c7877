// A guard that holds the mean of a signal at its bound:
//
//     d <= (bound - s + offset + trim) / span.
//
// In a periodic state d is the duty that keeps s still, and the guard reads s half a ripple from
// its mean. That fixes offset + trim. The offset is the best affine fit in the sensors over the
// domain and the corners; the trim, an integrator of bound - s, has the range of what is left.
//
// With e = bound - s, guard and trim are a PI loop: tau der(e) = needed - trim - e, and
// time der(trim) = e. Its poles are real, the faster at p / tau, so e keeps its sign if it starts
// to fall no faster than p e / tau: if trim <= needed - (1 - p) e. The unwinding sees to that.
//
// - While the guard does not act, span (guard - d) = e + trim - needed. That times a gain above
//   1 / p, the slack, is taken off the error.
// - A guard can act in vain, as while the switches are locked out. The excess therefore keeps the
//   trim a share of e below the top of its range.

#include "math/LinearAlgebra.h"
#include "math/Random.h"
#include "passes/dynamics/Barrier.h"

#include <algorithm>

namespace empcc::sizing {
namespace {

constexpr int periodicSamples = 2048;
/// A sensor enters the offset if it narrows the trim by this share of the signal's width.
constexpr double worthwhileNarrowing = 0.002;
/// The trim's range is wider than the samples ask by this share on each side.
constexpr double trimReserve = 0.05;
/// Its time, in time constants of the guard; and the p that follows, (1 + sqrt(1 - 4 / 6)) / 2.
constexpr double trimSlowness = 6, fasterPole = 0.79;
constexpr double slackGain = 1.5;
/// The excess is this gain times (trim + this share of e - the top).
constexpr double excessGain = 4, excessShare = 0.9;

/// Periodic states whose mean is at the bound.
struct PeriodicStates {
  Matrix readings;
  Vector duties;
  /// What the guard reads, less the mean.
  Vector rippleErrors;
  /// The rises in one period that the switches make the difference of.
  Interval swing{INFINITY, 0};
};

/// A point of the box that is more often than not on its faces, moved to where `value` is `bound`.
Vector pointOnBound(const Space &space, Row value, double bound, Random &random) {
  Vector point;
  int strongest = 0;
  const std::vector<Parameter> &box = space.coordinates();
  for (int i = 0; i < count(box); ++i) {
    const Interval range = box[i].range;
    point.push_back(std::clamp(range.centre() + random.uniform(-1, 1) * range.width(), range.lower,
                               range.upper));
    if (std::abs(value[i]) * range.width() >
        std::abs(value[strongest]) * box[strongest].range.width())
      strongest = i;
  }
  point[strongest] += (bound - affineAt(value, point)) / value[strongest];
  return point;
}

PeriodicStates periodicStates(const Task &task, const Barrier &peak) {
  const Problem &problem = task.problem;
  const std::vector<int> &switches = problem.system->plant.switches;
  int closedMode = 0;
  for (const Guard &guard : peak.guards)
    closedMode |= 1 << (std::ranges::find(switches, guard.control) - switches.begin());
  const double longest = std::min(problem.controls[peak.guards[0].control].bounds.upper, 1.0);
  PeriodicStates states{Matrix(0, count(task.reading))};
  Random random(1);
  for (int k = 0; k < periodicSamples; ++k) {
    const Corner &corner = task.corners[k % task.corners.size()];
    const Vector value = composed(task.reading, corner.readings);
    const Vector point = pointOnBound(task.fromZero, value, task.bound, random);
    const double rise = task.period() * affineAt(composed(value, corner.rates[closedMode]), point);
    const double fall = -task.period() * affineAt(composed(value, corner.rates[0]), point);
    const double duty = fall / (rise + fall);
    if (!(rise > 0 && fall >= 0 && duty <= longest))
      continue;
    states.readings.appendRow(affineAt(corner.readings, point));
    states.duties.push_back(duty);
    // A hold takes the valley. With none, the guard ends the pulse at the peak.
    states.rippleErrors.push_back((problem.board->dynamics.holds ? -1 : 1) * rise * duty / 2);
    states.swing = {std::min(states.swing.lower, rise + fall),
                    std::max(states.swing.upper, rise + fall)};
  }
  return states;
}

struct OffsetFit {
  /// Over the readings.
  Vector row;
  Vector residuals = {};
  Interval residual{INFINITY, -INFINITY};
};

OffsetFit fitOffset(const Matrix &readings, Row wanted, std::span<const int> columns) {
  const Matrix chosen = readings.transposed().selectRows(columns).transposed();
  const Vector weights = leastSquares(chosen, Matrix::fromColumn(wanted)).column(0);
  OffsetFit fit{Vector(readings.cols())};
  for (int j = 0; j < count(columns); ++j)
    fit.row[columns[j]] = weights[j];
  fit.residuals = difference(wanted, chosen * Row(weights));
  for (const double residual : fit.residuals)
    fit.residual = {std::min(fit.residual.lower, residual), std::max(fit.residual.upper, residual)};
  return fit;
}

/// Takes sensors one by one, each time the one that helps most.
OffsetFit bestOffset(const Task &task, const Matrix &readings, Row wanted, double worthwhile) {
  std::vector<int> columns{readings.cols() - 1};
  OffsetFit best = fitOffset(readings, wanted, columns);
  const int first = task.problem.domain.dimension();
  for (bool improved = true; improved;) {
    improved = false;
    const double enough = best.residual.width() - worthwhile;
    std::vector<int> tried = columns;
    tried.push_back(0);
    for (int sensor = 0; sensor < count(task.problem.board->sensors); ++sensor) {
      tried.back() = first + sensor;
      if (task.reading[tried.back()] != 0)
        continue;
      if (OffsetFit fit = fitOffset(readings, wanted, tried);
          fit.residual.width() < std::min(enough, best.residual.width())) {
        best = std::move(fit);
        columns = tried;
        improved = true;
      }
    }
  }
  return best;
}

} // namespace

std::optional<MeanBarrier> meanBarrier(const Task &task, Barrier peak) {
  const PeriodicStates states = periodicStates(task, peak);
  if (states.readings.rows() < 4 * states.readings.cols())
    return std::nullopt;
  const double span = states.swing.upper * (1 + task.delay / task.period());
  Vector wanted = states.rippleErrors;
  addScaled(wanted, span, states.duties);
  const double worthwhile =
      worthwhileNarrowing * task.space.width(composed(task.reading, task.corners[0].readings));
  const OffsetFit offset = bestOffset(task, states.readings, wanted, worthwhile);

  // The trim starts at 0, where no corner passes the bound.
  const double reserve = trimReserve * offset.residual.width() + worthwhile;
  Vector bound = difference(offset.row, task.reading);
  bound.back() += peak.levels[0].bound + offset.residual.lower;
  for (Barrier::LevelGuard &guard : peak.guards) {
    guard.bound = scaled(bound, 1 / span);
    guard.slope = 1 / span;
  }

  Vector error = scaled(task.reading, -1);
  error.back() += task.bound;
  // A larger error puts the duty at its bound.
  const double largestError = std::min(
      task.fromZero.greatest(composed(error, task.corners[0].readings)), span / fasterPole);
  MeanBarrier mean{std::move(peak),
                   trimSlowness * task.period() * span / states.swing.lower,
                   {-reserve - (1 - fasterPole) * largestError, offset.residual.width() + reserve},
                   {Vector(task.problem.controls.size()), scaled(bound, slackGain),
                    scaled(error, excessGain * excessShare)},
                   slackGain,
                   excessGain};
  for (const Guard &guard : mean.barrier.guards)
    mean.unwinding.ofControls[guard.control] -= slackGain * span / count(mean.barrier.guards);
  // At the valley, e is half a ripple even where the mean is at the bound.
  double top = 0;
  for (int i = 0; i < count(wanted); ++i)
    top = std::max(top, offset.residuals[i] - offset.residual.lower +
                            excessShare * std::abs(states.rippleErrors[i]));
  mean.unwinding.excess.back() -= excessGain * (top + reserve);
  mean.overshoot = offset.residual.width() + span * std::ranges::max(states.duties);

  Vector halfRipples;
  for (const double half : states.rippleErrors)
    halfRipples.push_back(std::abs(half));
  const OffsetFit ripple = bestOffset(task, states.readings, halfRipples, worthwhile);
  mean.ripple = ripple.row;
  mean.ripple.back() += ripple.residual.upper;
  return mean;
}

} // namespace empcc::sizing
