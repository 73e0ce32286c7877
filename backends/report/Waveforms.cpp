#include "backends/report/Chart.h"
#include "backends/report/Sections.h"
#include "ir/Format.h"

#include <algorithm>
#include <cmath>

namespace empcc::report {
namespace {

constexpr int mostWideCharts = 3, mostCloseUps = 4;
/// A close-up lasts this many times as long as the deviation takes to peak, or so many periods.
constexpr double peakTimesShown = 4, fewestPeriodsShown = 10;
constexpr Interval allTimes{-INFINITY, INFINITY};

class WaveformPrinter {
public:
  WaveformPrinter(const Problem &problem, const Study &study, const ScenarioStudy &studied)
      : problem(problem), system(*problem.system), study(study), studied(studied),
        scenario(studied.scenario) {}

  Html html() const {
    Html wide, small = closeUps();
    for (int signal = 0; signal < count(study.traced); ++signal) {
      const bool isWide = signal < count(study.watched) && count(study.watched) <= mostWideCharts;
      if (signal < count(study.watched) || moves(signal))
        (isWide ? wide : small) += chart(signal, isWide ? Chart::Size::Wide : Chart::Size::Half);
    }
    return key() + wide + element("div", small, {{"class", "pair"}});
  }

private:
  bool moves(int signal) const {
    return std::ranges::any_of(drawnRuns(studied.sweep), [&](const RunResult *result) {
      const Vector &values = result->traces[signal].values;
      return std::ranges::adjacent_find(values, std::not_equal_to<>()) != values.end();
    });
  }

  Html key() const {
    std::vector<std::pair<std::string, std::string>> entries{
        {"line ours", study.options.asBuilt ? "the circuit as built" : "the exact law"}};
    if (studied.monteCarlo)
      entries.emplace_back("band ours",
                           "extremes of " + formatCount(studied.monteCarlo->runs, "random run"));
    for (const RivalDesign &design : study.rivals)
      entries.emplace_back("line " + styleOf(design.rival.kind), nameOf(design.rival.kind));
    if (!studied.limits.empty())
      entries.emplace_back("line limit", "the physical limit");
    entries.emplace_back("rule", "events, the " + percent(scenario.band) + " band" +
                                     (problem.board->dynamics.limits.empty() ? "" : ", limits"));
    return legend(entries);
  }

  void addRun(const RunResult &result, int signal, const std::string &style, Interval times,
              Chart &chart) const {
    const Trace &trace = result.traces[signal];
    const size_t first = std::ranges::lower_bound(trace.time, times.lower) - trace.time.begin();
    const size_t end = std::ranges::upper_bound(trace.time, times.upper) - trace.time.begin();
    chart.addLine(Row(trace.time).subspan(first, end - first),
                  Row(trace.values).subspan(first, end - first), style,
                  settingsText(system, result.run.varied));
  }

  void addRuns(const SweepResult &sweep, int signal, const std::string &style, Chart &chart) const {
    for (const RunResult *result : drawnRuns(sweep))
      addRun(*result, signal, style + (sweep.runs.size() > 1 ? " many" : ""), allTimes, chart);
  }

  Html chart(int signal, Chart::Size size) const {
    Chart chart(size, {"time", "s"}, study.traced[signal]);
    addRuns(studied.sweep, signal, "ours", chart);
    for (const Scenario::Event &event : scenario.events)
      chart.addVertical(event.time);
    const bool isWatched = signal < count(study.watched);
    if (const auto &last = studied.sweep.runs[0].responses.back(); isWatched && !last.empty())
      for (const double side : {-1, 1})
        chart.addHorizontal(last[signal].goal + side * scenario.band * last[signal].scale);
    for (const Limit &limit : problem.board->dynamics.limits)
      if (limit.name == study.traced[signal].name)
        chart.addHorizontal(limit.bound);
    chart.favourMarksSoFar();
    if (isWatched && studied.monteCarlo) {
      const Envelope &envelope = studied.monteCarlo->envelopes[signal];
      chart.addBand(envelope.time, envelope.lower, envelope.upper, "ours");
    }
    for (int i = 0; i < count(studied.rivals) && isWatched; ++i)
      addRuns(studied.rivals[i].sweep, signal, styleOf(study.rivals[i].rival.kind), chart);
    return chart.html();
  }

  /// Of those that have traces, the run that deviates most after the step.
  static const RunResult &worstRun(const SweepResult &sweep, const StepLimit &limit) {
    return *std::ranges::max(drawnRuns(sweep), {}, [&](const RunResult *result) {
      const std::vector<Response> &responses = result->responses[limit.event + 1];
      return responses.empty() ? 0 : responses[limit.target].figures[limit.figure];
    });
  }

  /// The worst run of each controller just after a step, and the level that none can stay within.
  Html closeUp(const StepLimit &limit) const {
    const double target = system.targets[limit.target].value;
    const double side = limit.figure == Figure::Overshoot ? 1 : -1;
    const double from = scenario.events[limit.event].time;
    const double end = limit.event + 1 < count(scenario.events)
                           ? scenario.events[limit.event + 1].time
                           : scenario.duration;
    const RunResult &ours = worstRun(studied.sweep, limit);
    const Trace &trace = ours.traces[limit.target];
    double peak = 0, peakTime = from;
    for (int i = 0; i < count(trace.time); ++i)
      if (const double deviation = side * (trace.values[i] / target - 1);
          trace.time[i] > from && trace.time[i] < end && deviation > peak) {
        peak = deviation;
        peakTime = trace.time[i];
      }
    const double length = std::min(end - from, std::max(peakTimesShown * (peakTime - from),
                                                        fewestPeriodsShown * system.period));
    const Interval times{from - length / 10, from + length};

    Chart chart(Chart::Size::Half, {"time", "s"}, study.traced[limit.target]);
    addRun(ours, limit.target, "ours", times, chart);
    chart.addLine(Vector{from, times.upper}, Vector(2, target * (1 + side * limit.share)), "limit");
    chart.addVertical(from);
    chart.favourMarksSoFar();
    for (int i = 0; i < count(studied.rivals); ++i)
      addRun(worstRun(studied.rivals[i].sweep, limit), limit.target,
             styleOf(study.rivals[i].rival.kind), times, chart);
    return element("figure", element("figcaption", "Worst " + std::string(nameOf(limit.figure)) +
                                                       ": " + percent(peak) + "; physical limit " +
                                                       limitText(limit)) +
                                 chart.html());
  }

  Html closeUps() const {
    Html charts;
    int drawn = 0;
    for (int event = 0; event < count(scenario.events); ++event)
      for (int target = 0; target < count(system.targets); ++target)
        for (const Figure figure : allFigures)
          if (const auto limit = largestLimit(studied.limits, figure, event, target);
              limit && limit->share > 0 && drawn++ < mostCloseUps)
            charts += closeUp(*limit);
    return charts;
  }

  const Problem &problem;
  const System &system;
  const Study &study;
  const ScenarioStudy &studied;
  const Scenario &scenario;
};

} // namespace

std::vector<const RunResult *> drawnRuns(const SweepResult &sweep) {
  std::vector<const RunResult *> traced;
  for (const RunResult &result : sweep.runs)
    if (!result.traces.empty())
      traced.push_back(&result);
  return traced;
}

Html waveformsOf(const Problem &problem, const Study &study, const ScenarioStudy &studied) {
  return WaveformPrinter(problem, study, studied).html();
}

} // namespace empcc::report
