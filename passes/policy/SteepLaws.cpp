#include "passes/policy/SteepLaws.h"

#include "analysis/Steepness.h"
#include "analysis/verification/Judge.h"
#include "ir/Format.h"
#include "math/CheckedPolytope.h"

namespace empcc {
namespace {

/// Such a law crosses the control's range within 5e-5 of the domain's width: three steps of a
/// 16-bit converter, and less than an op-amp's offset.
constexpr double steepSlope = 1e4;
/// So many of the steepest regions are tried for one whose centre can be solved.
constexpr int triedRegions = 20;
constexpr int namedConstraints = 4;

/// The constraints that are active inside a region, but for those on one move alone: a bound
/// cannot make a law steep.
std::vector<int> activeIn(const Problem &problem, const Policy &policy, const Region &region,
                          Judge &solver) {
  const Mpqp &program = *problem.program;
  CheckedPolytope shape(problem.domain.dimension());
  shape.push(problem.domain.scaledPolytope());
  shape.push(scaledPolytope(policy, problem.domain, region.facets));
  WorkBudget unlimited(INFINITY);
  if (shape.isEmpty(unlimited) || solver.solve(problem.domain.pointFromScaled(shape.centre()),
                                               [] { return true; }) != OnlineQp::Status::Optimal)
    return {};
  std::vector<int> active;
  for (const int row : solver.activeRows())
    if (!isConstantLaw(program.limits.row(row)) ||
        std::ranges::count(program.rows.row(row), 0.0) + 1 < program.rows.cols())
      active.push_back(row);
  return active;
}

bool hasSlack(const Mpqp &program, int row) {
  for (int j = 0; j < count(program.moves); ++j)
    if (program.rows(row, j) != 0 && program.moves[j].name.starts_with("slack@"))
      return true;
  return false;
}

} // namespace

void warnOfSteepLaws(const Problem &problem, const Policy &policy, double steepest,
                     Diagnostics &diagnostics) {
  if (steepest < steepSlope)
    return;
  const Rule &rule = policy.rules.front();
  const Steepness steepness(problem, policy, rangesOfControls(problem, policy));
  const auto slopeOf = [&](const Region *region) { return steepness.of(*region, rule.controls); };
  std::vector<const Region *> steep;
  for (const Region &region : rule.partition->regions)
    if (slopeOf(&region) >= steepSlope)
      steep.push_back(&region);
  if (steep.empty())
    return;
  std::ranges::stable_sort(steep, std::greater(), slopeOf);

  Judge solver(problem.domain, *problem.program);
  std::vector<int> rows;
  for (int i = 0; i < std::min(count(steep), triedRegions) && rows.empty(); ++i)
    rows = activeIn(problem, policy, *steep[i], solver);
  const Mpqp &program = *problem.program;
  const bool areSoft = std::ranges::all_of(rows, [&](int row) { return hasSlack(program, row); });
  std::vector<Signal> causes;
  for (int i = 0; i < std::min(count(rows), namedConstraints); ++i)
    causes.push_back(program.constraints[rows[i]]);

  int control = 0;
  while (steepness.of(steep.front()->laws[control], control) < slopeOf(steep.front()))
    ++control;
  const bool placed = !causes.empty() && causes.front().location.source != 0;
  Diagnostic &warning = diagnostics.warning(
      Warning::SteepLaw, placed ? causes.front().location : problem.location,
      "the law is too steep for a circuit or a 'float' to follow in " +
          formatCount(count(steep), "region") + ": '" + problem.controls[control].name +
          "' can cross its range within " + formatNumber(0.5 / slopeOf(steep.front()), 2) +
          " of the domain's width");
  if (causes.empty()) {
    warning.help("narrow the domain, or weigh the moves more");
    return;
  }
  warning.note({}, "it is steepest where " + formatNames(namesOf(causes)) +
                       (count(causes) > 1 ? " are" : " is") + " active");
  if (areSoft)
    warning.help("these are 'soft' already: lower their weight, or sample more slowly");
  else
    warning.help(
        std::string("the moves have little effect on such a constraint: make it ") +
        (problem.system ? "'soft', or sample more slowly" : "soft, with a slack variable"));
}

} // namespace empcc
