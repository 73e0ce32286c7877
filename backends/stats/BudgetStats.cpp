#include "backends/stats/BudgetStats.h"

#include "ir/Format.h"

#include <llvm/Support/JSON.h>

namespace empcc {
namespace {

using Json = llvm::json::OStream;

/// These are estimates: more digits would be noise.
constexpr int digits = 4;

std::string text(double value) {
  return std::isfinite(value) ? formatNumber(value, digits) : "null";
}

void number(Json &json, llvm::StringRef key, double value) {
  json.attributeBegin(key);
  json.rawValue(text(value));
  json.attributeEnd();
}

void numbers(Json &json, llvm::StringRef key, const Vector &values) {
  std::string list;
  for (const double value : values)
    list += (list.empty() ? "" : ", ") + text(value);
  json.attributeBegin(key);
  json.rawValue("[" + list + "]");
  json.attributeEnd();
}

void writeFigures(Json &json, const ErrorFigures &figures) {
  number(json, "worst", figures.worst);
  number(json, "rss", figures.rss);
  number(json, "per_percent_of_v0", figures.perPercentOfV0);
  const auto bySource = [&](llvm::StringRef key, const auto &errors) {
    json.attributeObject(key, [&] {
      for (int source = 0; source < errorSourceCount; ++source)
        number(json, spelling(static_cast<ErrorSource>(source)), errors[source]);
    });
  };
  bySource("worst_by_source", figures.worstBySource);
  bySource("rss_by_source", figures.rssBySource);
  json.attributeObject("largest", [&] {
    for (const ErrorFigures::Contribution &term : figures.largest)
      number(json, term.name, term.error);
  });
}

void writeNode(Json &json, const NodeRange &node) {
  json.attribute("role", llvm::StringRef(spelling(node.role)));
  numbers(json, "volts", {node.volts.lower, node.volts.upper});
  if (node.role != NodeRange::Role::Pin)
    numbers(json, "limits", {node.limits.lower, node.limits.upper});
  if (node.current > 0)
    number(json, "current", node.current);
  if (std::isfinite(node.currentLimit))
    number(json, "current_limit", node.currentLimit);
  json.attribute("fits", node.fitsVoltage() && node.fitsCurrent());
}

} // namespace

void writeBudget(const Budget &budget, Json &json) {
  json.attributeObject("delay", [&] {
    number(json, "seconds", budget.delay.seconds);
    numbers(json, "from", budget.delay.from);
    numbers(json, "to", budget.delay.to);
    json.attribute("slowest", budget.delay.slowestUnit);
    number(json, "acquisition", budget.delay.acquisition);
  });
  json.attributeObject("errors", [&] {
    for (const OutputBudget &output : budget.outputs)
      json.attributeObject(output.control, [&] {
        number(json, "range", output.range);
        json.attributeObject("over_domain", [&] { writeFigures(json, output.overDomain); });
        if (output.atTarget)
          json.attributeObject("at_target", [&] { writeFigures(json, *output.atTarget); });
      });
  });
  if (!budget.setPoints.empty())
    json.attributeObject("set_points", [&] {
      for (const SetPoint &point : budget.setPoints)
        json.attributeObject(point.name, [&] {
          number(json, "nominal", point.nominal);
          number(json, "worst", point.worst);
          number(json, "rss", point.rss);
          json.attribute("largest", point.largest);
        });
    });
  json.attributeObject("nodes", [&] {
    for (const NodeRange &node : budget.nodes)
      json.attributeObject(node.net, [&] { writeNode(json, node); });
  });
}

} // namespace empcc
