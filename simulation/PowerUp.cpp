#include "simulation/PowerUp.h"

#include "math/Parallel.h"
#include "simulation/Start.h"
#include "simulation/SteadyState.h"

#include <algorithm>

namespace empcc {
namespace {

/// The run is judged after each block of periods.
constexpr int periodsPerBlock = 50;
/// It has arrived when the samples of a whole block are this near to the aim, as a share.
constexpr double arrivalBand = 0.03;
/// It has stalled if, beyond the time of its ramps, it has come no nearer by `leastProgress` for
/// `patience` blocks. After `mostBlocks` more, one that still moves is taken to be merely slow.
constexpr double leastProgress = 1e-3;
constexpr int patience = 20, mostBlocks = 400;

class BothObservers : public Loop::Observer {
public:
  BothObservers(Loop::Observer &first, Loop::Observer *second) : first(first), second(second) {}

  void see(const Snapshot &snapshot) override {
    first.see(snapshot);
    if (second)
      second->see(snapshot);
  }

private:
  Loop::Observer &first, *second;
};

} // namespace

Extremes::Extremes(const Setup &setup)
    : states(setup.layout.inputs, {INFINITY, -INFINITY}),
      watched(setup.watched.size(), {INFINITY, -INFINITY}), firstWatched(setup.layout.size) {}

void Extremes::see(const Snapshot &snapshot) {
  auto include = [](Interval &range, double value) {
    range = {std::min(range.lower, value), std::max(range.upper, value)};
  };
  for (int i = 0; i < count(states); ++i)
    include(states[i], snapshot.state[i]);
  for (int i = 0; i < count(watched); ++i)
    include(watched[i], snapshot.signal(firstWatched + i));
}

PowerUp runPowerUp(Loop &loop, Row aims, Row scales, Loop::Observer *observer) {
  const Setup &setup = loop.setup();
  const double blockTime = periodsPerBlock * setup.system.period;
  Vector state = initialState(loop, {.conditions = loop.conditions(), .startsOff = true}).state;
  auto watchedNow = [&](int i) { return loop.snapshot(state, 0).signal(setup.layout.size + i); };
  PowerUp run{Extremes(setup)};
  for (int i = 0; i < count(aims); ++i)
    run.first.push_back(watchedNow(i));
  double rampBlocks = 0;
  for (const Controller::Ramp &ramp : loop.controller().ramps)
    rampBlocks = std::max(rampBlocks, std::abs(affineAt(ramp.goal, loop.readSources(state, 0))) /
                                          ramp.rate / blockTime);

  BothObservers observers(run.extremes, observer);
  double nearest = INFINITY;
  for (int block = 0, lastProgress = 0; block < rampBlocks + mostBlocks; ++block) {
    stopIfCancelled();
    double furthest = 0;
    bool ramping = false;
    run.last.assign(aims.size(), 0);
    for (int k = 0; k < periodsPerBlock && !hasDiverged(state); ++k) {
      const Loop::Sample taken = loop.runPeriod(state, &observers);
      ramping = ramping || (taken.ramping && !taken.limited);
      for (int i = 0; i < count(aims); ++i) {
        run.last[i] += watchedNow(i) / periodsPerBlock;
        furthest = std::max(furthest, std::abs((watchedNow(i) - aims[i]) / scales[i]));
      }
    }
    run.duration += blockTime;
    if (furthest < nearest - leastProgress) {
      nearest = furthest;
      lastProgress = block;
    }
    run.stalled = hasDiverged(state) || (block > rampBlocks && block - lastProgress >= patience);
    if (run.stalled || (furthest <= arrivalBand && !ramping))
      break;
  }
  return run;
}

} // namespace empcc
