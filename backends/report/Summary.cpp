#include "backends/report/Sections.h"
#include "ir/Format.h"

#include <algorithm>
#include <cmath>

namespace empcc::report {
namespace {

Html tile(const Html &title, const Html &value, const Html &remark) {
  return element("div", element("dt", title) + element("dd", element("b", value) + remark));
}

std::string introduction(const Problem &problem) {
  std::string text = "An explicit controller with " +
                     formatCount(problem.domain.dimension(), "parameter") + " and " +
                     formatCount(count(problem.controls), "output");
  if (const auto &system = problem.system)
    text += ", for the plant " + system->plant.name + ", sampled every " +
            quantity(system->period, "s", 4) + ", with a horizon of " +
            std::to_string(system->horizon);
  return text + ".";
}

Html policyTile(const ReportContents &contents) {
  const Policy &policy = *contents.module.policy;
  const auto first = std::ranges::find_if(contents.passes,
                                          [](const PassRecord &p) { return p.policy.has_value(); });
  std::string remark = formatCount(lawCount(policy), "law");
  if (first != contents.passes.end() && regionCount(*first->policy) != regionCount(policy))
    remark += "; " + formatCount(regionCount(*first->policy), "region") + " after " + first->name;
  if (policy.rules.size() > 1)
    remark += "; summed over the outputs";
  if (!policy.errorBounds.empty())
    remark += "; approximate";
  remark += policy.evidence == Evidence::Proved   ? "; proved to keep the optimal law"
            : policy.evidence == Evidence::Tested ? "; tested against the optimal law, not proved"
                                                  : "; unchecked";
  return tile("Policy", formatCount(regionCount(policy), "region"), remark);
}

Html circuitTiles(const Circuit &circuit, const Budget &budget) {
  const PartCounts parts = countParts(circuit);
  double worst = 0, rss = 0;
  for (const OutputBudget &output : budget.outputs) {
    worst = std::max(worst, output.overDomain.worst);
    rss = std::max(rss, output.overDomain.rss);
  }
  return tile("Circuit", formatCount(parts.opAmps, "op-amp"),
              formatCount(parts.comparators, "comparator") + ", " +
                  formatCount(parts.gates, "gate") + ", " +
                  formatCount(parts.resistors, "resistor")) +
         tile("Circuit error", percent(rss),
              "of the output's range, as RSS; " + percent(worst) + " at worst") +
         tile("Circuit delay", quantity(budget.delay.seconds, "s"), "for the slowest step");
}

Html stabilityTile(const Stability &stability) {
  const auto unstable = std::ranges::count_if(stability.corners, &Corner::isUnstable);
  std::string remark = formatCount(count(stability.corners), "corner") + " checked";
  if (unstable > 0)
    remark = "at " + std::to_string(unstable) + " of " +
             formatCount(count(stability.corners), "corner") +
             (stability.certificate.holds ? "; the nominal design is certified" : "");
  return tile("Stability", verdictOf(stability), remark);
}

/// Nothing if no loop ever reaches a gain of 1.
Html marginTile(const Responses &responses) {
  const double phase = leastMargin(responses, Margin::Phase).worst;
  if (std::isinf(phase))
    return {};
  if (!(phase > 0))
    return tile("Margins", marked(Tone::Bad, "none"),
                phase == 0 ? "a corner is unstable" : "a corner has no steady state");
  // What power engineers commonly ask for.
  constexpr double usualPhase = 45, usualGain = 6;
  const double gain = leastMargin(responses, Margin::Gain).worst;
  return tile("Margins",
              marked(phase < usualPhase || gain < usualGain ? Tone::Warning : Tone::Plain,
                     formatNumber(std::round(phase)) + "°, " + quantity(gain, "", 2) + " dB"),
              "the least of any loop and corner");
}

Html steadyErrorTile(const System &system, std::span<const Corner> corners) {
  const Corner *worst = nullptr;
  int target = 0;
  for (int i = 0; i < count(system.targets); ++i)
    if (const Corner *corner = furthestCorner(corners, i);
        corner &&
        (!worst || std::abs(corner->relativeErrors[i]) > std::abs(worst->relativeErrors[target]))) {
      worst = corner;
      target = i;
    }
  return worst ? tile("Steady error", steadyErrorText(*worst, target, system.targets[target]),
                      "of " + system.targets[target].name + ", at the worst corner of the plant")
               : Html();
}

Html expectationTile(const Study &study) {
  int stated = 0, missed = 0, runs = 0, passed = 0;
  for (const ScenarioStudy &scenario : study.scenarios) {
    for (const ExpectationResult &result : scenario.sweep.expectations) {
      ++stated;
      missed += result.failedRuns > 0;
    }
    if (scenario.monteCarlo && !scenario.monteCarlo->expectations.empty()) {
      runs += scenario.monteCarlo->runs;
      passed += scenario.monteCarlo->passed;
    }
  }
  for (const MarginResult &result : study.margins) {
    ++stated;
    missed += !result.isMet();
  }
  if (stated == 0)
    return {};
  return tile("Expectations",
              marked(missed > 0      ? Tone::Bad
                     : passed < runs ? Tone::Warning
                                     : Tone::Good,
                     std::to_string(stated - missed) + " of " + std::to_string(stated) + " met"),
              runs > 0 ? "yield " + percent(1.0 * passed / runs) + " of " +
                             formatCount(runs, "random run")
                       : "in every run and at every corner");
}

Html worstFigures(const Study &study) {
  Table table("llr", withFigures({"Scenario", "Signal"}));
  for (int index = 0; index < count(study.scenarios); ++index)
    for (int signal = 0; signal < count(study.watched); ++signal) {
      const ScenarioStudy &studied = study.scenarios[index];
      std::vector<Html> row{
          element("a", studied.scenario.name, {{"href", "#scenario-" + std::to_string(index + 1)}}),
          study.watched[signal].name};
      for (const Figure figure : allFigures) {
        double worst = 0;
        for (int window = firstWindow(studied.scenario); window <= count(studied.scenario.events);
             ++window)
          if (const double value = worstOf(studied.sweep, window, signal, figure);
              std::abs(value) > std::abs(worst))
            worst = value;
        row.emplace_back(figureText(figure, worst, study.watched[signal]));
      }
      table.add(row);
    }
  return element("h3", std::string("The worst of each sweep, ") +
                           (study.options.asBuilt ? "as built" : "with the exact law")) +
         table.html();
}

Html messages(const Diagnostics &diagnostics) {
  Html items;
  for (const Diagnostic &said : diagnostics.all()) {
    constexpr Tone tones[] = {Tone::Bad, Tone::Warning, Tone::Plain};
    Html notes;
    for (const Diagnostic::Note &note : said.notes)
      notes += element("small", note.message);
    items += element("li", marked(tones[static_cast<int>(said.severity)], said.message) + notes +
                               (said.remedy.empty() ? Html() : element("small", said.remedy)));
  }
  return diagnostics.all().empty() ? Html()
                                   : element("h3", "What the compiler says") +
                                         element("ul", items, {{"class", "messages"}});
}

Html ranges(const Problem &problem) {
  Table table("llr", {"Signal", "Role", "From", "To"});
  const auto add = [&](const Signal &signal, const char *role, Interval range) {
    table.add({signal.name, role, quantity(range.lower, signal.unit, 4),
               quantity(range.upper, signal.unit, 4)});
  };
  for (const Parameter &parameter : problem.domain.parameters)
    add(parameter, "parameter", parameter.range);
  for (const Control &control : problem.controls)
    add(control, control.duty ? "output, a duty cycle" : "output", control.bounds);
  if (problem.system)
    for (const PlantParameter &value : problem.system->plant.parameters)
      add(value, "of the plant",
          {value.nominal - value.tolerance, value.nominal + value.tolerance});
  return details("Ranges and tolerances", table.html());
}

} // namespace

Html summarySection(const ReportContents &contents) {
  const Problem &problem = contents.module.problem;
  const Study *study = contents.study;
  Html tiles = policyTile(contents);
  if (study)
    tiles += expectationTile(*study) + stabilityTile(study->stability) +
             marginTile(study->responses) +
             steadyErrorTile(*problem.system, study->stability.corners);
  if (contents.budget)
    tiles += circuitTiles(*contents.module.circuit, *contents.budget);
  if (const auto &circuit = contents.module.circuit; circuit && circuit->stage)
    tiles += tile("Efficiency", percent(circuit->stage->efficiency()),
                  "estimated, at " + quantity(circuit->stage->outputPower, "W"));
  return paragraph(introduction(problem)) + element("dl", tiles, {{"class", "tiles"}}) +
         (study && !study->scenarios.empty() ? worstFigures(*study) : Html()) +
         messages(contents.diagnostics) + ranges(problem);
}

} // namespace empcc::report
