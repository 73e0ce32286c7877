#include "simulation/Batches.h"

#include "math/Parallel.h"
#include "simulation/Judge.h"

#include <algorithm>
#include <bit>
#include <map>

namespace empcc {
namespace {

constexpr int traceSlices = 1000, envelopeSlices = 200, mostTracedRuns = 12;
/// A task is the work that a thread takes at once. Only one round's results are held at a time.
constexpr int runsPerTask = 8, tasksPerRound = 64;

/// Cuts a scenario into equal slices, none shorter than a step of the grid.
class Slicing {
public:
  Slicing(const Simulator &simulator, int most) {
    double duration = simulator.scenario().duration;
    slices = static_cast<int>(std::clamp<double>(simulator.setup().toSteps(duration), 1, most));
    width = duration / slices;
  }

  int size() const { return slices; }
  double centreOf(int slice) const { return (slice + 0.5) * width; }
  /// A time on a border belongs to the later slice, however it was rounded.
  int sliceAt(double time) const {
    return std::min(slices - 1, static_cast<int>(time / width + 1e-9));
  }

private:
  int slices;
  double width;
};

/// Rows of a `Snapshot`: the watched signals, then those of the plant that have another name.
std::vector<int> tracedRows(const Setup &setup) {
  const SignalLayout &layout = setup.layout;
  std::vector<std::string> names = setup.system.signalNames(), watched = namesOf(setup.watched);
  std::vector<int> rows;
  auto take = [&](int first, int end) {
    for (int i = first; i < end; ++i)
      if (i >= layout.size || std::ranges::count(watched, names[i]) == 0)
        rows.push_back(i);
  };
  take(layout.size, layout.size + count(watched));
  take(0, layout.inputs);
  take(layout.outputs, layout.references);
  take(layout.inputs, layout.outputs);
  return rows;
}

/// Keeps the lowest and the highest point of each slice, and the very last point.
class TraceRecorder : public Recorder {
public:
  explicit TraceRecorder(const Simulator &simulator)
      : slicing(simulator, traceSlices), rows(tracedRows(simulator.setup())), open(rows.size()),
        traces(rows.size()) {}

  void record(double time, const Snapshot &snapshot) override {
    bool begins = slicing.sliceAt(time) != slice;
    if (begins)
      closeSlice();
    slice = slicing.sliceAt(time);
    for (int i = 0; i < count(rows); ++i) {
      Point point{time, snapshot.signal(rows[i]), recorded++};
      if (begins)
        open[i].first = point;
      if (begins || point.value < open[i].low.value)
        open[i].low = point;
      if (begins || point.value > open[i].high.value)
        open[i].high = point;
      open[i].last = point;
    }
  }

  std::vector<Trace> finish() && {
    closeSlice();
    for (int i = 0; i < count(rows); ++i)
      append(traces[i], open[i].last);
    return std::move(traces);
  }

private:
  struct Point {
    double time = 0, value = 0;
    /// Tells the two sides of a jump apart, which have the same time.
    long order = 0;
  };
  struct Slice {
    Point first, low, high, last;
  };

  static void append(Trace &trace, Point point) {
    bool repeats = !trace.time.empty() && trace.time.back() == point.time &&
                   trace.values.back() == point.value;
    if (!repeats && std::isfinite(point.value)) {
      trace.time.push_back(point.time);
      trace.values.push_back(point.value);
    }
  }

  void closeSlice() {
    for (int i = 0; i < count(rows) && slice >= 0; ++i) {
      auto [first, low, high, last] = open[i];
      bool isFlat = low.value == high.value;
      if (high.order < low.order)
        std::swap(low, high);
      // Both ends of a flat stretch are kept, so that a held signal keeps its steps.
      append(traces[i], isFlat ? first : low);
      append(traces[i], isFlat ? last : high);
    }
  }

  Slicing slicing;
  std::vector<int> rows;
  int slice = -1;
  long recorded = 0;
  std::vector<Slice> open;
  std::vector<Trace> traces;
};

RunResult simulate(const Simulator &simulator, const Run &run, Traces traces) {
  if (traces == Traces::Omit)
    return simulator.simulate(run);
  TraceRecorder recorder(simulator);
  RunResult result = simulator.simulate(run, &recorder);
  result.traces = std::move(recorder).finish();
  return result;
}

/// The extremes of the watched signals in each slice, over any number of runs.
class EnvelopeRecorder : public Recorder {
public:
  explicit EnvelopeRecorder(const Simulator &simulator)
      : slicing(simulator, envelopeSlices), firstRow(simulator.setup().layout.size) {
    Envelope empty{{}, Vector(slicing.size(), INFINITY), Vector(slicing.size(), -INFINITY)};
    for (int slice = 0; slice < slicing.size(); ++slice)
      empty.time.push_back(slicing.centreOf(slice));
    envelopes.assign(simulator.setup().watched.size(), empty);
  }

  void record(double time, const Snapshot &snapshot) override {
    int slice = slicing.sliceAt(time);
    for (int i = 0; i < count(envelopes); ++i) {
      double value = snapshot.signal(firstRow + i);
      widen(envelopes[i], slice, value, value);
    }
  }

  void merge(const EnvelopeRecorder &other) {
    for (int i = 0; i < count(envelopes); ++i)
      for (int slice = 0; slice < slicing.size(); ++slice)
        widen(envelopes[i], slice, other.envelopes[i].lower[slice],
              other.envelopes[i].upper[slice]);
  }

  const std::vector<Envelope> &result() const { return envelopes; }

private:
  static void widen(Envelope &envelope, int slice, double lower, double upper) {
    envelope.lower[slice] = std::min(envelope.lower[slice], lower);
    envelope.upper[slice] = std::max(envelope.upper[slice], upper);
  }

  Slicing slicing;
  int firstRow;
  std::vector<Envelope> envelopes;
};

/// A histogram whose bins share a sign, an exponent and ten bits of mantissa: each is at most 0.1 %
/// wide, and stands for the first value that fell into it.
class Distribution {
public:
  void add(double value, int run) {
    if (total++ == 0 || std::abs(value) > std::max(-spread.least, spread.most))
      spread.worstRun = run;
    spread.least = std::min(spread.least, value);
    spread.most = std::max(spread.most, value);
    constexpr uint64_t droppedBits = (uint64_t{1} << 42) - 1;
    auto key = std::bit_cast<double>(std::bit_cast<uint64_t>(value) & ~droppedBits);
    ++bins.try_emplace(key, Bin{value}).first->second.runs;
  }

  Spread finish() const {
    return {spread.least,   percentile(1),  percentile(5), percentile(50),
            percentile(95), percentile(99), spread.most,   spread.worstRun};
  }

private:
  struct Bin {
    double value = 0;
    long runs = 0;
  };

  /// The least value that so many per cent of the runs do not exceed.
  double percentile(int percent) const {
    long below = 0;
    for (const auto &[key, bin] : bins) {
      below += bin.runs;
      if (100 * below >= percent * total)
        return bin.value;
    }
    return spread.most;
  }

  Spread spread{.least = INFINITY, .most = -INFINITY};
  std::map<double, Bin> bins;
  long total = 0;
};

double largestDeviation(const RunResult &run) {
  double largest = 0;
  for (const std::vector<Response> &window : run.responses)
    for (const Response &response : window)
      largest = std::max(
          {largest, response.figures[Figure::Undershoot], response.figures[Figure::Overshoot]});
  return largest;
}

/// Folds random runs, which must come in order, into a result.
class Tally {
public:
  explicit Tally(const Simulator &simulator) : judge(simulator.setup(), simulator.scenario()) {}

  void add(const RunResult &run) {
    double severity = judge.add(run);
    result.passed += severity <= 1 && !run.incidents.diverged;
    // Of runs that are equally near a limit, or have none, the one that strays furthest is worst.
    std::pair badness{severity, largestDeviation(run)};
    if (result.runs++ == 0 || badness > worstBadness) {
      worstBadness = badness;
      result.worst = run;
    }
    int kinds = kindsSeen();
    result.incidents.add(run.incidents);
    if (kindsSeen() > kinds)
      result.firstIncidents.push_back(run);

    distributions.resize(run.responses.size());
    for (int window = 0; window < count(distributions); ++window) {
      distributions[window].resize(run.responses[window].size());
      for (int signal = 0; signal < count(distributions[window]); ++signal)
        for (Figure figure : allFigures)
          distributions[window][signal][figure].add(run.responses[window][signal].figures[figure],
                                                    run.run.index);
    }
  }

  MonteCarloResult finish() && {
    result.expectations = judge.verdicts();
    for (const auto &window : distributions) {
      std::vector<ByFigure<Spread>> &spreads = result.spreads.emplace_back(window.size());
      for (int signal = 0; signal < count(window); ++signal)
        for (Figure figure : allFigures)
          spreads[signal][figure] = window[signal][figure].finish();
    }
    return std::move(result);
  }

private:
  int kindsSeen() const {
    const MonteCarloResult::Counts &seen = result.incidents;
    return (seen.leftDomain > 0) + (seen.infeasible > 0) + (seen.diverged > 0) + (seen.railed > 0) +
           (seen.oscillation > 0) + (seen.unsteadyStart > 0);
  }

  Judge judge;
  MonteCarloResult result;
  std::pair<double, double> worstBadness;
  std::vector<std::vector<ByFigure<Distribution>>> distributions;
};

} // namespace

void MonteCarloResult::Counts::add(const Incidents &incidents) {
  leftDomain += incidents.leftDomain.has_value();
  infeasible += incidents.infeasible.has_value();
  diverged += incidents.diverged.has_value();
  railed += incidents.railed.has_value();
  oscillation += incidents.oscillation.has_value();
  unsteadyStart += incidents.unsteadyStart;
}

SweepResult runSweep(const Simulator &simulator, const RunList &runs, Traces traces) {
  std::vector<RunResult> results(runs.size);
  std::vector<Traces> wanted(runs.size, Traces::Omit);
  for (long k = 0; k < mostTracedRuns; ++k)
    wanted[k * (runs.size - 1) / (mostTracedRuns - 1)] = traces;
  parallelFor(runs.size, [&](int i) { results[i] = simulate(simulator, runs[i], wanted[i]); });
  Judge judge(simulator.setup(), simulator.scenario());
  for (const RunResult &result : results)
    judge.add(result);
  return {std::move(results), judge.verdicts()};
}

MonteCarloResult runMonteCarlo(const Simulator &simulator, const RunList &runs, Traces traces) {
  Tally tally(simulator);
  std::vector<EnvelopeRecorder> recorders(tasksPerRound, EnvelopeRecorder(simulator));
  std::vector<RunResult> round;
  for (int done = 0; done < runs.size; done += count(round)) {
    round.resize(std::min(runs.size - done, runsPerTask * tasksPerRound));
    parallelFor(tasksPerRound, [&](int task) {
      for (int i = task; i < count(round); i += tasksPerRound)
        round[i] = simulator.simulate(runs[done + i], &recorders[task]);
    });
    for (const RunResult &run : round)
      tally.add(run);
  }
  for (int task = 1; task < tasksPerRound; ++task)
    recorders.front().merge(recorders[task]);

  MonteCarloResult result = std::move(tally).finish();
  result.seed = runs.seed.value_or(0);
  result.envelopes = recorders.front().result();
  if (traces == Traces::Keep)
    result.worst = simulate(simulator, result.worst.run, traces);
  return result;
}

std::vector<Signal> tracedSignals(const Setup &setup) {
  const Plant &plant = setup.system.plant;
  std::vector<Signal> all, traced;
  for (const auto *signals : {&plant.states, &plant.inputs, &plant.disturbances, &plant.outputs,
                              &setup.system.references, &setup.watched})
    all.insert(all.end(), signals->begin(), signals->end());
  for (int row : tracedRows(setup))
    traced.push_back(all[row]);
  return traced;
}

} // namespace empcc
