#include "backends/report/Sections.h"
#include "ir/Format.h"

#include <numbers>
#include <utility>

namespace empcc::report {
namespace {

std::string designOf(const RivalDesign &design) {
  const Compensator &compensator = design.rival.compensator;
  const auto hertz = [](double omega) { return quantity(omega / (2 * std::numbers::pi), "Hz"); };
  std::string text =
      design.rival.kind == RivalKind::TypeThree
          ? "Voltage mode, with two zeros at " + hertz(compensator.zero) + " and two poles at "
          : "Peak current mode, with a ramp of " + quantity(design.rival.slope, "A") +
                " a period, and a type II with its zero at " + hertz(compensator.zero) +
                " and its pole at ";
  text += hertz(compensator.pole) + ".";
  return design.suitsAllCorners ? text : text + " None was found that suits every corner.";
}

void addScenario(const Study &study, const ScenarioStudy &studied, Table &table) {
  const RivalComparison &comparison = *studied.comparison;
  Html name = studied.scenario.name;
  for (int i = 0; i < count(comparison.figures); ++i) {
    std::vector<Html> row{std::exchange(name, {}),
                          i == 0 ? "this design" : nameOf(study.rivals[i - 1].rival.kind)};
    for (const Figure figure : allFigures)
      row.emplace_back(figureText(figure, comparison.figures[i][figure], study.watched.front()));
    table.add(row);
  }
  if (!comparison.limits.empty())
    table.add(limitRow({{}, "the physical limit"}, comparison.limits));
}

} // namespace

std::string styleOf(RivalKind kind) {
  return kind == RivalKind::TypeThree ? "baseline" : "current";
}

std::string limitText(const StepLimit &limit) {
  return (limit.isGlobal ? "" : "about ") + percent(limit.share);
}

std::vector<Html> limitRow(std::vector<Html> row, std::span<const StepLimit> limits,
                           std::optional<int> event, std::optional<int> target) {
  for (const Figure figure : allFigures) {
    const std::optional<StepLimit> limit = largestLimit(limits, figure, event, target);
    row.emplace_back(limit ? limitText(*limit) : "");
  }
  return row;
}

Html rivalsSection(const Study &study) {
  Html designs;
  for (const RivalDesign &design : study.rivals)
    designs += element("li", element("b", nameOf(design.rival.kind)) + ": " + designOf(design));
  Table table("llr", withFigures({"Scenario", "Controller"}));
  bool hasRows = false;
  for (const ScenarioStudy &studied : study.scenarios)
    if (studied.comparison) {
      addScenario(study, studied, table);
      hasRows = true;
    }
  return paragraph(
             "Each has the highest crossover that is stable at every corner with " +
             formatNumber(rivalMargin) +
             "° of phase margin, and this design's sensors, noise, lag, soft start and limits.") +
         element("ul", designs) +
         (hasRows
              ? paragraph("The worst of each sweep, with the events at the moment of the period "
                          "that is worst for each controller.") +
                    table.html()
              : Html());
}

} // namespace empcc::report
