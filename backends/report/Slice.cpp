// The policies as JSON for raster.js. Affine rows are over the scaled coordinates, and a side is
// its plane's number from 1, negative if negated.

#include "backends/JsonWriter.h"
#include "backends/SourceText.h"
#include "backends/report/Sections.h"
#include "ir/Format.h"

#include <llvm/ADT/StringExtras.h>

#include <algorithm>
#include <cmath>

namespace empcc::report {
namespace {

/// Past the first, the passes in between are left out; past the second, the pictures.
constexpr size_t bytesForEveryPass = 4 << 20, mostBytes = 64 << 20;

std::string sliceNumber(double value) { return jsonNumber(value, 9); }

std::string jsonIndices(const std::vector<int> &indices) {
  return jsonList(indices, [](int index) { return std::to_string(index); });
}

std::string jsonRows(const Matrix &affine, const Domain &domain) {
  std::vector<std::string> rows;
  for (int i = 0; i < affine.rows(); ++i)
    rows.push_back(jsonList(domain.toScaled(affine.row(i)), sliceNumber));
  return "[" + llvm::join(rows, ",") + "]";
}

std::string jsonCube(const Cube &cube) {
  return jsonList(cube, [](Side side) {
    return std::to_string(side.negated ? -side.plane - 1 : side.plane + 1);
  });
}

std::string jsonRule(const Rule &rule, bool prefersLattice) {
  if (rule.lattice && (prefersLattice || !rule.partition))
    return jsonObject({{"controls", jsonIndices(rule.controls)},
                       {"terms", jsonList(rule.lattice->terms, jsonIndices)},
                       {"dual", rule.lattice->dual ? "true" : "false"}});
  const auto &otherwise = rule.partition->otherwise;
  return jsonObject(
      {{"controls", jsonIndices(rule.controls)},
       {"regions", jsonList(rule.partition->regions,
                            [](const Region &region) {
                              return "[" + jsonCube(region.facets) + "," +
                                     jsonIndices(region.laws) + "]";
                            })},
       {"otherwise", !otherwise
                         ? "null"
                         : jsonObject({{"cubes", jsonList(otherwise->condition, jsonCube)},
                                       {"whenTrue", std::to_string(otherwise->whenTrue)},
                                       {"whenFalse", std::to_string(otherwise->whenFalse)}})}});
}

std::string jsonStage(const std::string &name, const Policy &policy, const Domain &domain) {
  return jsonObject({{"name", jsonString(name)},
                     {"planes", jsonRows(policy.planes, domain)},
                     {"laws", jsonRows(policy.laws, domain)},
                     {"feasible", jsonCube(policy.feasible)},
                     {"rules", jsonList(policy.rules, [&](const Rule &rule) {
                        return jsonRule(rule, name == "lattice");
                      })}});
}

std::string jsonSignal(const Signal &signal, Interval range) {
  return jsonObject({{"name", jsonString(signal.name)},
                     {"unit", jsonString(typeset(signal.unit))},
                     {"lower", std::isfinite(range.lower) ? formatNumber(range.lower) : "null"},
                     {"upper", std::isfinite(range.upper) ? formatNumber(range.upper) : "null"}});
}

/// At rest, as far as the domain allows.
Vector startingPoint(const Problem &problem) {
  Vector point(problem.domain.dimension());
  if (const auto &system = problem.system) {
    std::ranges::copy(system->model.restState, point.begin());
    auto previous = point.end() - count(system->previousInputs);
    for (const int input : system->previousInputs)
      *previous++ = system->model.restInput[input];
  }
  point = problem.domain.pointToScaled(point);
  for (double &coordinate : point)
    coordinate = std::abs(coordinate) <= 1 ? coordinate : 0;
  return point;
}

} // namespace

Html sliceSection(const Module &module, std::span<const PassRecord> passes) {
  const Problem &problem = module.problem;
  std::vector<const PassRecord *> shown;
  for (const PassRecord &pass : passes)
    if (pass.policy)
      shown.push_back(&pass);
  std::vector<std::string> stages{
      shown.empty() ? jsonStage("the IR", *module.policy, problem.domain)
                    : jsonStage(shown[0]->name, *shown[0]->policy, problem.domain)};
  if (stages[0].size() > mostBytes / 2)
    return paragraph(
        "The policy is too large to be drawn here. Use fewer moves or a smaller domain.");
  const bool showsEveryPass = stages[0].size() * shown.size() <= bytesForEveryPass;
  for (size_t i = 1; i < shown.size(); ++i)
    if (showsEveryPass || i + 1 == shown.size())
      stages.push_back(jsonStage(shown[i]->name, *shown[i]->policy, problem.domain));

  const std::string data = jsonObject(
      {{"parameters", jsonList(problem.domain.parameters,
                               [](const Parameter &p) { return jsonSignal(p, p.range); })},
       {"controls",
        jsonList(problem.controls, [](const Control &c) { return jsonSignal(c, c.bounds); })},
       {"cuts", jsonRows(problem.domain.cuts, problem.domain)},
       {"start", jsonList(startingPoint(problem), sliceNumber)},
       {"stages", "[" + llvm::join(stages, ",\n") + "]"}});
  return paragraph("A slice through the domain, at the marked point. Move it with the sliders, or "
                   "click a "
                   "picture. Regions of one colour share a law, and hatching marks where the "
                   "problem is infeasible or the domain is cut off.") +
         element("div", element("noscript", "These pictures need JavaScript."), {{"id", "slice"}}) +
         element("script", Html::raw(data), {{"type", "application/json"}, {"id", "policies"}});
}

} // namespace empcc::report
