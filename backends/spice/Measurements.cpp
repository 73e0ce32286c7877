#include "backends/spice/Measurements.h"

#include "ir/Format.h"
#include "simulation/Meters.h"
#include "simulation/Simulator.h"

#include <algorithm>
#include <map>

namespace empcc::spice {
namespace {

/// A function of a node over each window, or over its last periods.
struct Probe {
  const char *function = "MAX";
  std::string node;
  bool inTail = false;
};

class MeasurementWriter {
public:
  MeasurementWriter(const Module &module, const Scenario &scenario,
                    const std::vector<std::string> &signals, Deck &deck)
      : module(module), system(deck.system), scenario(scenario), signals(signals), deck(deck),
        setup(module.problem, 0), goals(module), figures(setup.watched.size()),
        windows(count(scenario.events) + 1) {}

  void write(bool checksExpectations) {
    // The simulator says what each signal is measured against.
    const Simulator simulator(module, scenario,
                              [&](const Run &) { return exactController(module); });
    for (const Run &run : deck.runs)
      frames.push_back(simulator.simulate(run).responses);
    deck.heading("Figures. The number is that of the event before; 0 is the start.\n"
                 "Undershoot and overshoot are in percent, the rest in SI.");
    for (int index = 0; index < count(setup.watched); ++index)
      measureSignal(index);
    for (const Expectation &expected : scenario.expectations)
      if (isExtent(expected.figure))
        measureExtent(expected);
    if (std::ranges::any_of(deck.runs,
                            [&](const Run &run) { return delayOf(run) != delayOf(deck.runs[0]); }))
      phase =
          deck.define("phase_delay",
                      deck.ofRun("phase_time", [&](int run) { return delayOf(deck.runs[run]); }));
    writeScript(checksExpectations);
  }

private:
  /// What `phase` adds to each event.
  double delayOf(const Run &run) const {
    return run.events.empty() ? 0 : run.events[0].time - scenario.events[0].time;
  }

  Interval spanOf(int run, int window, bool inTail = false) const {
    const std::vector<Run::Event> &events = deck.runs[run].events;
    const double from = window == 0 ? 0 : events[window - 1].time;
    const double to =
        std::min(window + 1 < windows ? events[window].time : INFINITY, scenario.duration);
    return {inTail ? std::max(from, to - tailPeriods * system.period) : from, to};
  }

  bool isInEveryRun(int window) const {
    for (int run = 0; run < count(deck.runs); ++run)
      if (spanOf(run, window).width() <= 0)
        return false;
    return true;
  }

  /// A window of no length takes that of the next.
  const Response &frameOf(int run, int window, int signal) const {
    const auto &all = frames[run];
    auto found = std::find_if(all.begin() + window, all.end(),
                              [](const auto &each) { return !each.empty(); });
    while (found == all.end() || found->empty())
      --found;
    return (*found)[signal];
  }

  const std::string &boundary(int window, bool isEnd, bool inTail) {
    const auto [entry, isNew] = boundaries.try_emplace({window, isEnd, inTail && !isEnd});
    if (isNew)
      entry->second = deck.valueOfRun(isEnd ? "until" : "since", [&](int run) {
        const Interval span = spanOf(run, window, inTail);
        return isEnd ? span.upper : span.lower;
      });
    return entry->second;
  }

  Probe measure(const std::string &name, Probe probe) {
    for (int window = 0; window < windows; ++window)
      if (isInEveryRun(window))
        deck.line(".meas tran " + deck.names.claim(name + "_" + std::to_string(window)) + " " +
                  probe.function + " " + voltage(probe.node) +
                  " FROM=" + boundary(window, false, probe.inTail) +
                  " TO=" + boundary(window, true, probe.inTail));
    return probe;
  }

  /// The time since the last event. It changes just after the end of each window.
  std::string elapsed() {
    std::string text = "time";
    for (int window = 1; window < windows; ++window) {
      const auto startOf = [&](int run) { return spanOf(run, window).lower; };
      text +=
          "-" +
          deck.ofRun("gap", [&](int run) { return startOf(run) - spanOf(run, window - 1).lower; }) +
          "*u(time-" + deck.ofRun("event", startOf) + ")";
    }
    return "(" + text + ")";
  }

  /// The signal less its goal, which moves with the references.
  std::string errorOf(int index, const std::string &name) {
    Vector row = toVector(setup.watchedRows.row(index));
    const Vector slopes = goals.slopes().rows() > 0 ? toVector(goals.slopes().row(index))
                                                    : Vector(system.references.size());
    addScaled(std::span(row).subspan(setup.layout.references, slopes.size()), -1, slopes);
    const std::string base = deck.ofWindows(name + "_goal", [&](int run, int window) {
      return frameOf(run, window, index).goal -
             dot(slopes, deck.conditionsIn(run, window).references);
    });
    return deck.define(name + "_error", affine(row, signals) + "-" + base);
  }

  /// `share`, but 0 while it is the error that a start or a new reference has imposed.
  std::string withoutImposed(int index, const std::string &name, const std::string &share) {
    std::string text = share;
    for (int window = 0; window < windows; ++window) {
      const auto imposedIn = [&](int run) {
        const double imposed = frameOf(run, window, index).imposed;
        return std::abs(imposed) > scenario.band ? imposed : 0;
      };
      const std::string imposed =
          isInEveryRun(window) ? deck.ofRun(name + "_imposed", imposedIn) : "0";
      if (imposed == "0")
        continue;
      const auto after = [&](const char *label, llvm::function_ref<double(int)> time) {
        return "u(time-" + deck.ofRun(label, time) + ")";
      };
      const std::string isImposed = voltage(deck.define(
          name + "_approaches", "u(" + share + "*" + imposed + "-1e-12)*u(abs(" + imposed + ")+" +
                                    literal(scenario.band) + "-abs(" + share + "))"));
      // The periods for which it has been anything else.
      const std::string arrived = deck.names.claim(name + "_arrived");
      deck.integrate(arrived,
                     literal(1 / system.period) + "*(1-" + isImposed + ")*" +
                         after("moved",
                               [&](int run) {
                                 const double begun =
                                     window == 0 ? 0 : deck.effectTime(run, window - 1);
                                 return std::max(begun, frameOf(run, window, index).imposedUntil) +
                                        3 * deck.edgeTime();
                               }),
                     "0");
      text +=
          "\n+ *(1-" + isImposed + "*u(1e-6-" + voltage(arrived) + ")*" +
          after("opened", [&](int run) { return spanOf(run, window).lower - deck.edgeTime(); }) +
          "*(1-" +
          after("closed", [&](int run) { return spanOf(run, window).upper + deck.edgeTime(); }) +
          "))";
    }
    return text == share ? share : voltage(deck.define(name + "_own", text));
  }

  void measureSignal(int index) {
    const std::string name = plainIdentifier(setup.watched[index].name);
    if (system.targets.empty() || system.targets[index].value == 0) {
      const std::string node =
          deck.define(name + "_value", affine(setup.watchedRows.row(index), signals));
      measure(name + "_least", {"MIN", node});
      measure(name + "_most", {"MAX", node});
      measure(name + "_mean", {"AVG", node, true});
    }
    const std::string error = errorOf(index, name);
    const std::string share = voltage(deck.define(
        name + "_share",
        voltage(error) + "*" + deck.ofWindows(name + "_per_scale", [&](int run, int window) {
          const Response &frame = frameOf(run, window, index);
          return (frame.isReversed ? -1 : 1) / frame.scale;
        })));
    const std::string own = withoutImposed(index, name, share);
    const std::string outside = "u(abs(" + share + ")-" + literal(scenario.band) + ")";
    ByFigure<Probe> &probes = figures[index];
    probes[Figure::Undershoot] = measure(
        name + "_undershoot", {"MAX", deck.define(name + "_under", "uramp(-100*" + own + ")")});
    probes[Figure::Overshoot] = measure(
        name + "_overshoot", {"MAX", deck.define(name + "_over", "uramp(100*" + own + ")")});
    probes[Figure::Settling] = measure(
        name + "_settling", {"MAX", deck.define(name + "_late", outside + "*" + elapsed())});
    probes[Figure::MeanError] = measure(name + "_mean_error", {"AVG", error, true});
    probes[Figure::Ripple] = measure(name + "_ripple", {"PP", error, true});
  }

  void measureExtent(const Expectation &expected) {
    const auto [entry, isNew] = extents.try_emplace({expected.figure, expected.expression});
    if (!isNew)
      return;
    const bool isMean = expected.figure == Figure::Mean, isMax = expected.figure == Figure::Max;
    const std::string name = plainIdentifier(expected.signal.name) + (isMean  ? "_avg"
                                                                      : isMax ? "_max"
                                                                              : "_min");
    entry->second =
        measure(name, {isMean  ? "AVG"
                       : isMax ? "MAX"
                               : "MIN",
                       deck.define(name + "_of", affine(expected.expression, signals)), isMean});
  }

  /// To ngspice, a line that starts with `*#` is a command. To others it is a comment.
  void command(const std::string &text) { deck.line("*#" + text); }

  /// A script cannot read the results of `.meas`, and so measures again.
  void check(const Expectation &expected, int number, const Probe &probe, int window) {
    const Interval span = spanOf(0, window, probe.inTail);
    const auto timeOf = [&](const std::string &name, double time, bool movesWithEvents) {
      if (phase.empty() || !movesWithEvents)
        return formatNumber(time, 12);
      command("let " + name + " = " + formatNumber(time - delayOf(deck.runs[0]), 12) + " + v(" +
              phase + ")[0]");
      return name;
    };
    const bool endsAtEvent = window + 1 < windows;
    const bool isCut = span.lower > spanOf(0, window).lower;
    const std::string from = timeOf("window__from", span.lower, isCut ? endsAtEvent : window > 0);
    const std::string to = timeOf("window__to", span.upper, endsAtEvent);
    const std::string name = "expect__" + std::to_string(number);
    const bool isShare =
        expected.figure == Figure::Undershoot || expected.figure == Figure::Overshoot;
    const std::string limit = formatNumber((isShare ? 100 : 1) * expected.limit, 12);
    command("meas tran " + name + " " + probe.function + " " + voltage(probe.node) +
            " from=" + from + " to=" + to);
    command("if " + (isExtent(expected.figure) ? name : "abs(" + name + ")") +
            (expected.atLeast ? " ge " : " le ") + limit);
    command("else");
    command("echo failed: " + plainIdentifier(nameOf(expected)) + " is $&" + name + " in window " +
            std::to_string(window) + " and must be at " + (expected.atLeast ? "least " : "most ") +
            limit);
    command("set failed = 1");
    command("end");
  }

  void checkExpectations() {
    int number = 0;
    for (const Expectation &expected : scenario.expectations)
      for (int window = 0; window < windows; ++window) {
        if (expected.event.value_or(window - 1) != window - 1 || !isInEveryRun(window))
          continue;
        if (isExtent(expected.figure))
          check(expected, ++number, extents.at({expected.figure, expected.expression}), window);
        for (int signal = 0; signal < count(figures) && !isExtent(expected.figure); ++signal)
          if (expected.target.value_or(signal) == signal)
            check(expected, ++number, figures[signal][expected.figure], window);
      }
  }

  /// A condition that cannot be evaluated is false, so each failure is in an `else`.
  void writeScript(bool checksExpectations) {
    const std::string step = value(std::min(setup.stepTime, system.period / 20));
    deck.line("");
    deck.line(".tran " + step + " " + value(scenario.duration) + " 0 " + step);
    deck.heading(
        "For ngspice: every run in turn. It exits with 1 if one aborts or misses an 'expect'.");
    command("option noinit");
    command("set failed = 0");
    std::string indices;
    for (const Run &run : deck.runs)
      indices += " " + std::to_string(run.index);
    command("foreach index" + indices);
    if (deck.runs.size() > 1) {
      command("alterparam run=$index");
      command("reset");
    }
    command("echo run $index");
    command("run");
    command("if $sim_status eq 0 and vecmax(time) gt " +
            formatNumber((1 - 1e-6) * scenario.duration, 12));
    if (checksExpectations)
      checkExpectations();
    command("else");
    command("echo failed: the run did not reach its end");
    command("set failed = 1");
    command("end");
    command("end");
    command("if $?batchmode");
    command("quit $failed");
    command("end");
  }

  const Module &module;
  const System &system;
  const Scenario &scenario;
  const std::vector<std::string> &signals;
  Deck &deck;
  Setup setup;
  Goals goals;
  /// [run][window][watched signal].
  std::vector<std::vector<std::vector<Response>>> frames;
  std::vector<ByFigure<Probe>> figures;
  std::map<std::pair<Figure, Vector>, Probe> extents;
  std::map<std::tuple<int, bool, bool>, std::string> boundaries;
  int windows;
  /// The node whose voltage is `delayOf` the run, if that differs between runs.
  std::string phase;
};

} // namespace

void writeMeasurements(const Module &module, const Scenario &scenario,
                       const std::vector<std::string> &signals, bool checksExpectations,
                       Deck &deck) {
  MeasurementWriter(module, scenario, signals, deck).write(checksExpectations);
}

} // namespace empcc::spice
