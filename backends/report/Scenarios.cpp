#include "backends/SourceText.h"
#include "backends/report/Sections.h"
#include "ir/Format.h"

#include <llvm/ADT/StringExtras.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace empcc::report {
namespace {

constexpr int mostEventsListed = 12, mostRowsListed = 200;

class ScenarioPrinter {
public:
  ScenarioPrinter(const Problem &problem, const Study &study, const ScenarioStudy &studied)
      : problem(problem), system(*problem.system), study(study), studied(studied),
        scenario(studied.scenario), runs(studied.sweep.runs) {}

  Html html() const {
    return paragraph(script()) + waveformsOf(problem, study, studied) + figures() + expectations() +
           monteCarlo() + eachRun();
  }

private:
  std::string windowName(int window) const {
    return window == 0 ? "start" : "at " + quantity(scenario.events[window - 1].time, "s", 4);
  }

  std::string script() const {
    std::string text =
        formatCount(count(runs), "run") + " of " + quantity(scenario.duration, "s", 4);
    std::vector<std::string> swept;
    for (const Scenario::Sweep &sweep : scenario.sweeps)
      swept.push_back(system.signalOf(sweep.variable).name);
    if (runs.size() > 1)
      text += ", sweeping " + llvm::join(swept, " and ");
    if (scenario.startsOff)
      text += ", from off";
    if (!scenario.noises.empty())
      text += ", with noise on " + formatCount(count(scenario.noises), "sensor");
    if (scenario.delay > 0)
      text += ", sampled " + quantity(scenario.delay, "s") + " early";
    text += ".";
    const auto &events = runs[0].run.events;
    for (int i = 0; i < std::min(count(events), mostEventsListed); ++i)
      text += " At " + quantity(events[i].time, "s", 4) + ", " +
              settingsText(system, events[i].settings) + ".";
    if (const size_t drawn = drawnRuns(studied.sweep).size(); drawn < runs.size())
      text += " The pictures show " + std::to_string(drawn) + " of the runs, the tables all.";
    return text;
  }

  /// Of the size, as a mean error may have either sign.
  static double largerOf(double a, double b) { return std::abs(a) > std::abs(b) ? a : b; }

  Html figures() const {
    Table table("lllr", withFigures({"Event", "Signal", "Runs"}));
    for (int window = firstWindow(scenario); window <= count(scenario.events); ++window)
      for (int signal = 0; signal < count(study.watched); ++signal) {
        std::vector<Html> lead{windowName(window), study.watched[signal].name};
        const auto add = [&](const std::string &label, const auto &valueOf) {
          std::vector<Html> row = std::exchange(lead, {{}, {}});
          row.emplace_back(label);
          for (const Figure figure : allFigures)
            row.emplace_back(figureText(figure, valueOf(figure), study.watched[signal]));
          table.add(row);
        };
        const auto addController = [&](const std::string &name, const SweepResult &sweep,
                                       const std::optional<MonteCarloResult> &random) {
          add(name + (runs.size() > 1 ? "worst of the sweep" : "nominal"),
              [&](Figure figure) { return worstOf(sweep, window, signal, figure); });
          if (!random || random->spreads[window].empty())
            return;
          const ByFigure<Spread> &spread = random->spreads[window][signal];
          if (name.empty()) {
            add("random, median", [&](Figure figure) { return spread[figure].median; });
            add("random, 95th percentile",
                [&](Figure figure) { return largerOf(spread[figure].p5, spread[figure].p95); });
          }
          add(name + "random, worst",
              [&](Figure figure) { return largerOf(spread[figure].least, spread[figure].most); });
        };
        addController("", studied.sweep, studied.monteCarlo);
        for (int i = 0; i < count(studied.rivals); ++i)
          addController(std::string(nameOf(study.rivals[i].rival.kind)) + ": ",
                        studied.rivals[i].sweep, studied.rivals[i].monteCarlo);
        if (std::ranges::any_of(studied.limits, [&](const StepLimit &limit) {
              return limit.event == window - 1 && limit.target == signal;
            }))
          table.add(limitRow({{}, {}, "the physical limit"}, studied.limits, window - 1, signal));
      }
    return table.html();
  }

  Html outcome(const ExpectationResult &result, int total) const {
    const Html worst =
        figureText(result.expectation.figure, result.worst, result.signalAmong(study.watched));
    return result.failedRuns == 0
               ? marked(Tone::Good, worst)
               : marked(Tone::Bad, worst + ", missed in " + std::to_string(result.failedRuns) +
                                       " of " + std::to_string(total));
  }

  Html expectations() const {
    if (studied.sweep.expectations.empty())
      return {};
    std::vector<Html> headings{"Expected", "Limit", "Worst of the sweep"};
    if (studied.monteCarlo)
      headings.emplace_back("Worst random run");
    Table table("lrl", headings);
    for (size_t i = 0; i < studied.sweep.expectations.size(); ++i) {
      const ExpectationResult &result = studied.sweep.expectations[i];
      const Expectation &expected = result.expectation;
      const Signal &signal = result.signalAmong(study.watched);
      std::vector<Html> row{nameOf(expected) + (expected.atLeast ? ", at least" : "") +
                                (expected.target ? " of " + signal.name : "") +
                                (expected.event ? " " + windowName(*expected.event + 1) : ""),
                            figureText(expected.figure, expected.limit, signal),
                            outcome(result, count(runs))};
      if (studied.monteCarlo)
        row.push_back(outcome(studied.monteCarlo->expectations[i], studied.monteCarlo->runs));
      table.add(row);
    }
    return table.html();
  }

  Html monteCarlo() const {
    if (!studied.monteCarlo)
      return {};
    const MonteCarloResult &random = *studied.monteCarlo;
    const std::string yield =
        random.expectations.empty()
            ? ""
            : "The yield is " + percent(1.0 * random.passed / random.runs) + ". ";
    std::string troubles;
    const MonteCarloResult::Counts &counts = random.incidents;
    for (const auto &[amount, what] : {std::pair{counts.leftDomain, "leave the domain"},
                                       {counts.infeasible, "leave the feasible set"},
                                       {counts.railed, "drive an estimator to a rail"},
                                       {counts.unsteadyStart, "have no stable steady state"},
                                       {counts.oscillation, "oscillate"},
                                       {counts.diverged, "diverge"}})
      if (amount > 0)
        troubles += (troubles.empty() ? "" : "; ") + std::to_string(amount) + " " + what;
    return (troubles.empty()
                ? Html()
                : paragraph(marked(Tone::Warning, "Of " + formatCount(random.runs, "random run") +
                                                      ", " + troubles + "."))) +
           paragraph(Html(yield + "The worst random run has " +
                          settingsText(system, random.worst.run.varied) + ". Replay it with ") +
                     code("--scenario=" + scenario.name + " --monte-carlo=" +
                          std::to_string(random.runs) + " --seed=" + std::to_string(random.seed) +
                          " --run=" + std::to_string(random.worst.run.index) +
                          (study.options.asBuilt ? " --as-built" : "")) +
                     ".");
  }

  Html eachRun() const {
    if (runs.size() == 1)
      return {};
    Table table("rlllr", withFigures({"Run", "Values", "Event", "Signal"}));
    int rows = 0;
    for (const RunResult &result : runs)
      for (int window = firstWindow(scenario); window < count(result.responses); ++window)
        for (int signal = 0; signal < count(result.responses[window]) && rows++ < mostRowsListed;
             ++signal) {
          std::vector<Html> row{std::to_string(result.run.index),
                                settingsText(system, result.run.varied), windowName(window),
                                study.watched[signal].name};
          for (const Figure figure : allFigures)
            row.emplace_back(figureText(figure, result.responses[window][signal].figures[figure],
                                        study.watched[signal]));
          table.add(row);
        }
    return details(rows > mostRowsListed ? "The first runs of the sweep; --emit=metrics has all"
                                         : "Each run of the sweep",
                   table.html());
  }

  const Problem &problem;
  const System &system;
  const Study &study;
  const ScenarioStudy &studied;
  const Scenario &scenario;
  const std::vector<RunResult> &runs;
};

} // namespace

std::vector<Html> withFigures(std::vector<Html> headings) {
  for (const Figure figure : allFigures) {
    std::string name(nameOf(figure));
    name[0] = static_cast<char>(std::toupper(name[0]));
    headings.emplace_back(name);
  }
  return headings;
}

int firstWindow(const Scenario &scenario) {
  const auto isState = [](const auto &given) {
    return given.variable.kind == Variable::Kind::State;
  };
  const bool startsAway = scenario.startsOff || std::ranges::any_of(scenario.start, isState) ||
                          std::ranges::any_of(scenario.sweeps, isState);
  return scenario.events.empty() || (startsAway && scenario.events[0].time > 0) ? 0 : 1;
}

double worstOf(const SweepResult &sweep, int window, int signal, Figure figure) {
  double worst = NAN;
  for (const RunResult &result : sweep.runs)
    if (const auto &responses = result.responses[window];
        !responses.empty() && !(std::abs(responses[signal].figures[figure]) <= std::abs(worst)))
      worst = responses[signal].figures[figure];
  return worst;
}

std::string figureText(Figure figure, double value, const Signal &signal) {
  if (figure <= Figure::Overshoot && std::isfinite(value))
    return percent(value);
  return std::isnan(value) ? "none" : typeset(formatFigure(figure, value, signal.unit));
}

std::string settingsText(const System &system, std::span<const Setting> settings) {
  std::vector<std::string> parts;
  for (const auto &[variable, value, duration, formula] : settings) {
    const Signal &signal = system.signalOf(variable);
    parts.push_back(signal.name +
                    (formula ? " follows its formula" : " = " + quantity(value, signal.unit, 4)) +
                    (duration > 0 ? " over " + quantity(duration, "s") : ""));
  }
  return parts.empty() ? "nominal values" : llvm::join(parts, ", ");
}

Html scenariosSection(const Problem &problem, const Study &study) {
  const System &system = *problem.system;
  if (study.scenarios.empty())
    return paragraph(Html("The file has none. Add a ") + code("scenario") +
                     " block to see transients here.");
  Html html = paragraph(
      "Runs against the true plant. Undershoot, overshoot and the settling band are shares of " +
      std::string(system.targets.empty() ? "the step that a signal makes, or else of its range"
                                         : "the target") +
      "; mean error and ripple are those of the last ten periods before the next event." +
      (std::ranges::all_of(study.scenarios, [](const auto &each) { return each.limits.empty(); })
           ? ""
           : " The physical limit is the least deviation that any controller could reach, with the "
             "inputs at their bounds."));
  for (int i = 0; i < count(study.scenarios); ++i)
    html += element("h3", study.scenarios[i].scenario.name,
                    {{"id", "scenario-" + std::to_string(i + 1)}}) +
            ScenarioPrinter(problem, study, study.scenarios[i]).html();
  return html;
}

} // namespace empcc::report
