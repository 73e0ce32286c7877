#include "backends/stats/BudgetStats.h"

#include "backends/JsonWriter.h"

namespace empcc {
namespace {

void writeFigures(JsonWriter &json, const ErrorFigures &figures) {
  json.number("worst", figures.worst);
  json.number("rss", figures.rss);
  json.number("per_percent_of_v0", figures.perPercentOfV0);
  const auto bySource = [&](llvm::StringRef key, const auto &errors) {
    json.attributeObject(key, [&] {
      for (int source = 0; source < errorSourceCount; ++source)
        json.number(spelling(static_cast<ErrorSource>(source)), errors[source]);
    });
  };
  bySource("worst_by_source", figures.worstBySource);
  bySource("rss_by_source", figures.rssBySource);
  json.attributeObject("largest", [&] {
    for (const ErrorFigures::Contribution &term : figures.largest)
      json.number(term.name, term.error);
  });
}

void writeNode(JsonWriter &json, const NodeRange &node) {
  json.attribute("role", llvm::StringRef(spelling(node.role)));
  json.list("volts", Vector{node.volts.lower, node.volts.upper});
  if (node.role != NodeRange::Role::Pin)
    json.list("limits", Vector{node.limits.lower, node.limits.upper});
  if (node.current > 0)
    json.number("current", node.current);
  if (std::isfinite(node.currentLimit))
    json.number("current_limit", node.currentLimit);
  json.attribute("fits", node.fitsVoltage() && node.fitsCurrent());
}

} // namespace

void writeBudget(const Budget &budget, JsonWriter &json) {
  json.attributeObject("delay", [&] {
    json.number("seconds", budget.delay.seconds);
    json.list("from", budget.delay.from);
    json.list("to", budget.delay.to);
    json.attribute("slowest", budget.delay.slowestUnit);
    json.number("acquisition", budget.delay.acquisition);
  });
  json.attributeObject("errors", [&] {
    for (const OutputBudget &output : budget.outputs)
      json.attributeObject(output.control, [&] {
        json.number("range", output.range);
        json.attributeObject("over_domain", [&] { writeFigures(json, output.overDomain); });
        if (output.atTarget)
          json.attributeObject("at_target", [&] { writeFigures(json, *output.atTarget); });
      });
  });
  if (!budget.setPoints.empty())
    json.attributeObject("set_points", [&] {
      for (const SetPoint &point : budget.setPoints)
        json.attributeObject(point.name, [&] {
          json.number("nominal", point.nominal);
          json.number("worst", point.worst);
          json.number("rss", point.rss);
          json.attribute("largest", point.largest);
        });
    });
  json.attributeObject("nodes", [&] {
    for (const NodeRange &node : budget.nodes)
      json.attributeObject(node.net, [&] { writeNode(json, node); });
  });
}

} // namespace empcc
