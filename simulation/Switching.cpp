// How a loop moves through a period: when its switches change, and what happens in between.

#include "simulation/Loop.h"

#include <algorithm>

namespace empcc {
namespace {

/// A comparator's edge is placed to this share of the sawtooth, or as well as so many tries allow.
constexpr double crossingAccuracy = 1e-14;
constexpr int crossingTries = 24;

/// A switch is closed before `lastEnd`, and from `start` until `end`. All are in steps.
struct Pulse {
  double lastEnd, start, end;

  bool covers(double position) const {
    return position < lastEnd || (position >= start && position < end);
  }
  /// Lowers `edge` to the first change after `position`.
  void findEdge(double position, double &edge) const {
    for (double change : {lastEnd, start < end ? start : 0, start < end ? end : 0})
      if (change > position)
        edge = std::min(edge, change);
  }
};

} // namespace

Loop::Stretch Loop::heldStretch(Row state, double position) const {
  Stretch stretch{0, static_cast<double>(shared->steps)};
  for (const Lateness &late : deadTimes)
    if (late.steps > position)
      stretch.end = std::min(stretch.end, late.steps);
    else if (late.steps > 0)
      ++stretch.mode;

  const std::vector<int> &switches = shared->system.plant.switches;
  for (int j = 0; j < count(switches); ++j) {
    auto endOfPulse = [&](int periodsAgo) {
      double width =
          shared->steps * (state[controlsAt + periodsAgo * controlCount() + switches[j]] +
                           (periodsAgo == closer->latency ? addedTo(switches[j], state) : 0));
      return driver.delay +
             (width < driver.shortestPulse ? 0 : std::min(width, driver.longestPulse));
    };
    const int now = closer->latency, before = std::min(pastPeriods, now + 1);
    const Pulse pulse{driver.delay > 0 ? endOfPulse(before) - shared->steps : 0, driver.delay,
                      endOfPulse(now)};
    stretch.mode |= pulse.covers(position) << j;
    pulse.findEdge(position, stretch.end);
  }
  return stretch;
}

Loop::Stretch Loop::comparedStretch(Row state, double position) const {
  Stretch stretch{0, static_cast<double>(shared->steps)};
  for (int j = 0, at = firstPulse(); at < channelsAt; ++j, at += 3) {
    const Pulse pulse{state[at], state[at + 1], state[at + 2]};
    stretch.mode |= pulse.covers(position) << j;
    pulse.findEdge(position, stretch.end);
  }
  return stretch;
}

void Loop::moveRamps(const Mode &mode, std::span<double> state, double time) const {
  int row = 0;
  for (const Controller::Ramp &ramp : closer->ramps) {
    const double sign = ramp.rises ? 1 : -1, stride = ramp.rate * time * shared->stepTime;
    const double measured = sign * mode.stops.at(row++, state);
    const double goal = sign * mode.stops.at(row++, state);
    double &value = state[firstControllerState() + ramp.state];
    const double moved = std::min(std::max(goal, sign * value - stride), sign * value + stride);
    value =
        sign * std::min(std::max(moved, std::min(measured - ramp.lag, goal)), measured + ramp.lead);
  }
}

void Loop::move(Mode &mode, std::span<double> state, double time) {
  const std::vector<Controller::Integral> &integrals = closer->integrals;
  for (int i = 0; confines && i < count(integrals); ++i)
    integralsBefore[i] = state[firstControllerState() + integrals[i].state];
  if (time == 1)
    mode.flow.step(state);
  else
    mode.flow.advance(state, time);
  if (!confines)
    return;

  moveRamps(mode, state, time);
  for (int i = 0; i < count(integrals); ++i) {
    const auto &[index, range, watched] = integrals[i];
    double &value = state[firstControllerState() + index];
    if (watched.empty()) {
      value = std::min(std::max(value, range.lower), range.upper);
      continue;
    }
    const double level = mode.stops.at(2 * count(closer->ramps) + i, state);
    const double excess = level - std::clamp(level, range.lower, range.upper);
    const double change = value - integralsBefore[i];
    value -= std::clamp(excess, std::min(0.0, change), std::max(0.0, change));
  }
}

void Loop::advanceByDuty(std::span<double> state, double from, double to, Observer *observer) {
  const bool endsPeriod = from < to && to == shared->steps;
  do {
    const Stretch stretch = heldStretch(state, from);
    Mode &mode = modeAt(stretch.mode);
    const double edge = std::min(to, stretch.end);
    if (observer)
      observer->see({from, state, mode.signals, mode.closed});
    while (from < edge) {
      const double stop =
          observer || confines ? std::min<double>(edge, static_cast<int>(from) + 1) : edge;
      move(mode, state, stop - from);
      from = stop;
      if (observer)
        observer->see({from, state, mode.signals, mode.closed});
    }
  } while (from < to);

  if (endsPeriod && !shared->system.plant.continuous) {
    const Matrix &next = modeAt(0).next;
    std::ranges::copy(state, earlier.begin());
    for (int i = 0; i < next.rows(); ++i)
      state[i] = affineAt(next.row(i), earlier);
  }
}

/// A part of a period with no hold. The law is read at each edge and grid point, and taken to move
/// in a straight line between them, for which its lag is solved exactly. A comparator may change
/// once in each step of the grid; the driver passes the change on after its delay.
class Loop::Comparison {
public:
  Comparison(Loop &loop, std::span<double> state, Observer *observer)
      : loop(loop), state(state), observer(observer), switches(loop.shared->system.plant.switches),
        steps(loop.shared->steps), lag(loop.closer->lag / loop.shared->stepTime),
        stepDecay(lag > 0 ? std::expm1(-1 / lag) : -1),
        controls(state.subspan(loop.controlsAt, loop.controlCount())),
        before(std::span(loop.demands).first(controls.size())),
        after(std::span(loop.demands).last(controls.size())) {}

  void run(double from, double to) {
    position = from;
    enter(loop.comparedStretch(state, position));
    for (int j = 0; j < count(switches) && from == 0; ++j)
      if ((gapOf(j, state, 0) > 0) != isHigh(j))
        toggle(j);
    enter(loop.comparedStretch(state, position));
    show();
    for (int changed = 0; position < to;) {
      const double gridPoint = static_cast<int>(position) + 1;
      double stop = std::min({to, gridPoint, stretch.end});
      std::ranges::copy(state, loop.earlier.begin());
      moveTo(stop);
      std::optional<int> crossed;
      for (int j = 0; j < count(switches); ++j)
        if (!(changed >> j & 1) && wantsChange(j, stop)) {
          stop = findCrossing(j, stop);
          crossed = j;
        }
      position = stop;
      std::swap(before, after);
      show();
      if (crossed) {
        toggle(*crossed);
        changed |= 1 << *crossed;
      }
      if (position == gridPoint)
        changed = 0;
      if ((crossed || position == stretch.end) && position < steps &&
          enter(loop.comparedStretch(state, position)))
        show();
    }
  }

private:
  std::span<double> cellsOf(int j) const { return state.subspan(loop.firstPulse() + 3 * j, 3); }
  bool isHigh(int j) const { return cellsOf(j)[2] > (pulseNotEnded - 1) * steps; }

  /// How far the control is above the sawtooth.
  double gapOf(int j, Row at, double where) const {
    return std::min(at[loop.controlsAt + switches[j]] + loop.addedTo(switches[j], at),
                    loop.driver.longestPulse / steps) -
           where / steps;
  }
  bool wantsChange(int j, double where) const {
    const bool above = gapOf(j, state, where) > 0;
    return isHigh(j) ? !above : above && !loop.closer->latches;
  }

  void show() {
    if (observer)
      observer->see({position, state, mode->signals, mode->closed});
  }

  void readLaw(std::span<double> demand) {
    loop.loadSources(*mode, state);
    loop.closer->law(loop.sources, demand);
    for (const int input : switches)
      demand[input] = std::clamp(demand[input], 0.0, 1.0);
  }

  /// Returns whether the mode is a new one. What is sensed may then have jumped.
  bool enter(Stretch next) {
    const bool isNew = !mode || next.mode != stretch.mode;
    stretch = next;
    if (!isNew)
      return false;
    mode = &loop.modeAt(next.mode);
    readLaw(before);
    if (lag == 0)
      std::ranges::copy(before, controls.begin());
    return true;
  }

  /// From `position`, where the state must be.
  void moveTo(double stop) {
    const double time = stop - position;
    loop.move(*mode, state, time);
    readLaw(after);
    loop.unwind(state, after, time);
    if (lag == 0) {
      std::ranges::copy(after, controls.begin());
    } else if (time > 0) {
      const double decay = time == 1 ? stepDecay : std::expm1(-time / lag);
      for (int i = 0; i < count(controls); ++i)
        controls[i] = after[i] + (controls[i] - before[i]) * (1 + decay) +
                      (after[i] - before[i]) * decay * lag / time;
    }
  }

  /// By false position (Anderson and Björck), between `earlier` at `position` and the state at
  /// `stop`. Leaves the state at the edge.
  double findCrossing(int j, double stop) {
    double kept = position, keptGap = gapOf(j, loop.earlier, position);
    double last = stop, lastGap = gapOf(j, state, stop);
    const bool bracketed = keptGap * lastGap <= 0 && keptGap != lastGap;
    for (int tries = 1;; ++tries) {
      const double edge =
          bracketed
              ? std::clamp(last + (kept - last) * lastGap / (lastGap - keptGap), position, stop)
              : position;
      std::ranges::copy(loop.earlier, state.begin());
      moveTo(edge);
      const double gap = gapOf(j, state, edge);
      if (!bracketed || !(std::abs(gap) > crossingAccuracy) || tries == crossingTries)
        return edge;
      if (gap * lastGap < 0) {
        kept = last;
        keptGap = lastGap;
      } else if (const double shrunk = 1 - gap / lastGap; shrunk > 0) {
        keptGap *= shrunk;
      } else {
        keptGap /= 2;
      }
      last = edge;
      lastGap = gap;
    }
  }

  /// A pulse that is too short is dropped, or if it has already begun, drawn out.
  void toggle(int j) {
    const std::span<double> cells = cellsOf(j);
    const double arrival = position + loop.driver.delay;
    if (!isHigh(j)) {
      if (cells[1] < cells[2])
        cells[0] = cells[2];
      cells[1] = arrival;
      cells[2] = pulseNotEnded * steps;
      return;
    }
    loop.guardEndedPulse = loop.guardEndedPulse || loop.guardActs(before);
    const double earliest = cells[1] + loop.driver.shortestPulse;
    cells[2] = arrival >= earliest ? arrival : cells[1] >= position ? cells[1] : earliest;
  }

  Loop &loop;
  std::span<double> state;
  Observer *observer;
  const std::vector<int> &switches;
  /// The lag is in steps; `stepDecay` is exp(-1 / lag) - 1.
  const double steps, lag, stepDecay;
  /// The lagged law; the law at `position`; and the law where the state is.
  std::span<double> controls, before, after;
  double position = 0;
  Stretch stretch;
  Mode *mode = nullptr;
};

void Loop::advance(std::span<double> state, double from, double to, Observer *observer) {
  if (closer->holds)
    advanceByDuty(state, from, to, observer);
  else
    Comparison(*this, state, observer).run(from, to);
}

} // namespace empcc
