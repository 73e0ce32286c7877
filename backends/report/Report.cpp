#include "backends/report/Report.h"

#include "backends/report/Sections.h"

#include <ReportAssets.h>

namespace empcc {

std::string printReport(const ReportContents &contents) {
  using namespace report;
  const Problem &problem = contents.module.problem;
  Html links, sections;
  const auto add = [&](const std::string &id, const Html &title, const Html &content) {
    links += element("a", title, {{"href", "#" + id}});
    sections += element("section", element("h2", title) + content, {{"id", id}});
  };
  add("summary", "Summary", summarySection(contents));
  add("passes", "Passes", passesSection(contents.passes));
  add("law", "Partition and law", sliceSection(contents.module, contents.passes));
  if (contents.study) {
    if (const Dynamics &dynamics = problem.board->dynamics;
        dynamics.needsSizing() || !dynamics.holds)
      add("around", "Around the law", surroundingsSection(problem));
    add("scenarios", "Scenarios", scenariosSection(problem, *contents.study));
    add("stability", "Stability", stabilitySection(problem, contents.study->stability));
    add("responses", "Frequency response", responsesSection(*problem.system, *contents.study));
    if (!contents.study->rivals.empty())
      add("rivals", "Classical controllers", rivalsSection(*contents.study));
  }
  if (contents.budget) {
    add("parts", "Parts", circuitSection(problem, *contents.module.circuit));
    if (contents.module.circuit->stage)
      add("power", "Power stage", stageSection(*contents.module.circuit));
    add("budget", "Error budget", budgetSection(problem, *contents.budget));
  }

  const Html head =
      Html::raw("<meta charset=\"utf-8\">\n"
                "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
                "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; "
                "style-src 'unsafe-inline'; script-src 'unsafe-inline'\">\n") +
      element("title", problem.name + ": empcc report") + element("style", Html::raw(styleSheet));
  const Html body = element("header", element("h1", problem.name) + element("nav", links)) +
                    element("main", sections) + element("script", Html::raw(scripts));
  return "<!DOCTYPE html>\n" +
         element("html", element("head", head) + element("body", body), {{"lang", "en"}}).markup() +
         "\n";
}

} // namespace empcc
