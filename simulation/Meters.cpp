#include "simulation/Meters.h"

#include "math/Tolerances.h"

#include <algorithm>

namespace empcc {
namespace {

/// A control oscillates if it swings by this share of its range, turns so often in half a window,
/// and keeps this share of its swing from one quarter to the next.
constexpr double smallestSwing = 1e-3, keptSwing = 0.8;
constexpr int fewestTurns = 4;

void widen(Interval &interval, double value) {
  interval = {std::min(interval.lower, value), std::max(interval.upper, value)};
}

/// How far a value is outside a range, in half widths.
double excess(Interval range, double value) {
  return std::max(range.lower - value, value - range.upper) * 2 / range.width();
}

} // namespace

ResponseMeter::ResponseMeter(const Frame &frame)
    : frame(frame), inverseScale(1 / frame.scale),
      tailStart(std::max(frame.window.lower, frame.window.upper - tailPeriods * frame.period)),
      approaching(std::abs(frame.imposed) > frame.band), lastTime(frame.window.lower) {
  // The value just before the tail stays out of it, however the times were rounded.
  tailStart += 1e-9 * std::min(frame.period, frame.window.width());
}

void ResponseMeter::noteOutside(double time, double error) {
  lastOutside = time;
  if (std::abs(error) <= frame.band) {
    double edge = std::copysign(frame.band, lastError);
    *lastOutside = lastTime + (time - lastTime) * (lastError - edge) / (lastError - error);
  }
}

void ResponseMeter::addToTail(double time, double error) {
  if (lastTime < tailStart) {
    lastError += (error - lastError) * (tailStart - lastTime) / (time - lastTime);
    lastTime = tailStart;
    widen(tail, lastError);
  }
  widen(tail, error);
  tailArea += (time - lastTime) * (error + lastError) / 2;
}

Response ResponseMeter::finish(bool oscillates) const {
  Response response{frame.goal,      std::abs(frame.scale), {},
                    frame.scale < 0, frame.imposed,         frame.imposedUntil};
  ByFigure<double> &figures = response.figures;
  figures[Figure::Undershoot] = -extremes.lower;
  figures[Figure::Overshoot] = extremes.upper;
  if (lastOutside) {
    // Ripple repeats each period, so only a whole period in the band shows that it stays there.
    double proof = oscillates ? tailStart : frame.window.upper - frame.period;
    figures[Figure::Settling] = *lastOutside > proof ? INFINITY : *lastOutside - frame.window.lower;
  }
  figures[Figure::MeanError] = frame.scale * tailArea / (frame.window.upper - tailStart);
  figures[Figure::Ripple] = response.scale * std::max(0.0, tail.width());
  return response;
}

ExtentMeter::ExtentMeter(Row expression, Interval window, double period)
    : constant(expression.back()), tail{std::max(window.lower, window.upper - tailPeriods * period),
                                        window.upper},
      lastTime(window.lower) {
  for (int i = 0; i + 1 < count(expression); ++i)
    if (expression[i] != 0)
      terms.emplace_back(i, expression[i]);
}

void ExtentMeter::add(double time, const Snapshot &snapshot) {
  double value = constant;
  for (const auto &[signal, gain] : terms)
    value += gain * snapshot.signal(signal);
  widen(extremes, value);
  if (const double from = std::max(lastTime, tail.lower); time > from)
    tailArea += (time - from) * std::lerp(value, lastValue, (time - from) / (time - lastTime) / 2);
  lastTime = time;
  lastValue = value;
}

double ExtentMeter::finish(Figure figure) const {
  if (figure == Figure::Mean)
    return tailArea / tail.width();
  return figure == Figure::Max ? extremes.upper : extremes.lower;
}

OscillationMeter::OscillationMeter(Interval window, double range)
    : window(window), threshold(smallestSwing * range) {}

void OscillationMeter::add(double time, double value) {
  if (time < window.centre())
    return;
  widen(time < window.upper - window.width() / 4 ? third : fourth, value);
  double change = value - peak.value_or(value);
  bool continues = !peak || change * direction > 0;
  if (!continues && std::abs(change) <= threshold)
    return;
  if (!continues && direction != 0)
    turnTimes = {turns++ == 0 ? peakTime : turnTimes.lower, peakTime};
  if (!continues)
    direction = std::copysign(1.0, change);
  peak = value;
  peakTime = time;
}

std::optional<Incidents::Oscillation> OscillationMeter::finish() const {
  if (turns < fewestTurns || fourth.width() < keptSwing * third.width())
    return std::nullopt;
  return Incidents::Oscillation{.frequency = (turns - 1) / (2 * turnTimes.width()),
                                .swing = fourth.width()};
}

void checkParameters(const Domain &domain, const Policy &policy, Row parameters, double time,
                     Incidents &incidents) {
  std::optional<Incidents::Excursion> &left = incidents.leftDomain;
  bool inside = true;
  for (int i = 0; i < domain.dimension(); ++i) {
    double beyond = excess(domain.parameters[i].range, parameters[i]);
    if (beyond <= tolerance::regionRadius)
      continue;
    inside = false;
    if (!left || left->parameter < 0 ||
        beyond > excess(domain.parameters[left->parameter].range, left->value))
      left = {left ? left->time : time, i, parameters[i]};
  }
  for (int i = 0; i < domain.cuts.rows() && inside; ++i) {
    double value = affineAt(domain.cuts.row(i), parameters);
    inside = value >= 0 || -value <= tolerance::regionRadius *
                                         norm(linearPart(domain.toScaled(domain.cuts.row(i))));
    if (!inside && !left)
      left = {time};
  }
  auto violated = [&](Side side) {
    double value = affineAt(policy.planes.row(side.plane), parameters);
    return (side.negated ? value : -value) > tolerance::regionRadius;
  };
  if (inside && !incidents.infeasible && std::ranges::any_of(policy.feasible, violated))
    incidents.infeasible = time;
}

} // namespace empcc
