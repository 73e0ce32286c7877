#include "passes/Mpqp.h"

#include "analysis/Steepness.h"
#include "ir/Format.h"
#include "math/mpqp/ParametricQp.h"
#include "passes/policy/Geometry.h"
#include "passes/policy/SteepLaws.h"

#include <algorithm>
#include <climits>
#include <utility>

namespace empcc {
namespace {

using Kind = mpqp::Failure::Kind;

/// A constant within this share of the terms that it was summed from is zero.
constexpr double cancelled = 1e-13;
/// A constant law within this share of a bound of its control is that bound.
constexpr double atBound = 1e-8;
/// Over a crack's width, no law moves by more than this share of `tolerance::accuracy`.
constexpr double crackShare = 0.05;
/// Planes in double precision keep the promise up to about this slope. A small problem is solved
/// again from a tenth of it.
constexpr double steepForDouble = 1e6, steepForQuick = 1e5;
constexpr int quickRegions = 3000;
/// A message names no more moves or constraints than this.
constexpr int namedCulprits = 8;

mpqp::ParametricQp scaledProgram(const Problem &problem, const Mpqp &program) {
  const Domain &domain = problem.domain;
  const int width = domain.dimension() + 1;
  mpqp::ParametricQp qp{0.5 * (program.hessian + program.hessian.transposed()),
                        domain.toScaled(program.gradient),
                        Matrix(0, program.hessian.rows()),
                        Matrix(0, width),
                        Matrix(0, width),
                        count(problem.controls)};
  for (int i = 0; i < program.rows.rows(); ++i) {
    qp.rows.appendRow(program.rows.row(i));
    qp.limits.appendRow(domain.toScaled(program.limits.row(i)));
  }
  const Polytope sides = domain.scaledPolytope();
  for (int i = 2 * domain.dimension(); i < sides.rows(); ++i)
    qp.cuts.appendRow(sides.row(i));
  return qp;
}

/// Moves a solution into SI, and numbers planes and laws in the order of their first use. A plane
/// points into the first region that has it.
class PolicyBuilder {
public:
  PolicyBuilder(const Problem &problem, const mpqp::Solution &solution)
      : controls(problem.controls), solution(solution), sides(solution.planes.rows(), {unnumbered}),
        laws(solution.laws.rows(), unnumbered), unscaledRow(problem.domain.dimension() + 1) {
    for (const Parameter &parameter : problem.domain.parameters) {
      centres.push_back(parameter.range.centre());
      halfWidths.push_back(parameter.range.width() / 2);
    }
    policy.planes = policy.laws = Matrix(0, count(unscaledRow));
    policy.planes.reserveRows(solution.planes.rows());
    policy.laws.reserveRows(solution.laws.rows());
  }

  Policy build() && {
    Rule rule;
    for (int control = 0; control < count(controls); ++control)
      rule.controls.push_back(control);
    std::vector<Region> &regions = rule.partition.emplace().regions;
    regions.reserve(solution.regions.size());
    for (const mpqp::Solution::Region &found : solution.regions) {
      Region &region = regions.emplace_back();
      region.facets = cube(std::span(solution.facets).subspan(found.firstFacet, found.facetCount));
      region.laws.resize(controls.size());
      for (int control = 0; control < count(controls); ++control)
        region.laws[control] = law(solution.regionLaws[found.firstLaw + control], control);
    }
    policy.feasible = cube(solution.feasible);
    policy.rules.push_back(std::move(rule));
    return std::move(policy);
  }

private:
  static constexpr int unnumbered = -1;

  Row unscaled(Row affine, double sign) {
    double constant = affine.back();
    double terms = 0;
    for (size_t j = 0; j < centres.size(); ++j) {
      const double gain = affine[j] / halfWidths[j];
      unscaledRow[j] = sign * gain;
      constant -= gain * centres[j];
      terms += std::abs(gain * centres[j]);
    }
    unscaledRow.back() = std::abs(constant) > cancelled * terms ? sign * constant : 0;
    return unscaledRow;
  }

  Cube cube(std::span<const mpqp::Halfspace> halfspaces) {
    Cube result;
    result.reserve(halfspaces.size());
    for (const mpqp::Halfspace halfspace : halfspaces) {
      const bool negated = halfspace.negated;
      Side &side = sides[halfspace.plane];
      if (side.plane == unnumbered)
        side = {policy.planes.appendRow(
                    unscaled(solution.planes.row(halfspace.plane), negated ? -1 : 1)),
                negated};
      result.push_back({side.plane, side.negated != negated});
    }
    std::ranges::sort(result);
    result.erase(std::unique(result.begin(), result.end()), result.end());
    return result;
  }

  int law(int found, int control) {
    const Row row = solution.laws.row(found);
    if (isConstantLaw(row))
      for (const double bound : {controls[control].bounds.lower, controls[control].bounds.upper})
        if (std::isfinite(bound) && std::abs(row.back() - bound) <= atBound * std::abs(bound))
          return boundLaw(bound);
    if (laws[found] == unnumbered)
      laws[found] = policy.laws.appendRow(unscaled(row, 1));
    return laws[found];
  }

  int boundLaw(double bound) {
    for (const int index : boundLaws)
      if (policy.laws.row(index).back() == bound)
        return index;
    Vector row(unscaledRow.size());
    row.back() = bound;
    return boundLaws.emplace_back(policy.laws.appendRow(row));
  }

  const std::vector<Control> &controls;
  const mpqp::Solution &solution;
  /// By the solution's numbers. A side is negated if the policy's plane points the other way.
  std::vector<Side> sides;
  std::vector<int> laws;
  std::vector<int> boundLaws;
  Vector centres, halfWidths, unscaledRow;
  Policy policy;
};

double crackWidthFor(double steepest) {
  for (const double width : {4e-7, 4e-8, 4e-9, 4e-10, 4e-11, 4e-12})
    if (width * steepest <= crackShare * tolerance::accuracy)
      return width;
  return tolerance::narrowestCrack;
}

/// Chooses the crack width, and drops the regions that fit well into a crack. The other thin ones
/// go last, and the steepest last of all: where rounding makes regions overlap, the flatter law is
/// the one that can be extended. Returns the steepest slope.
double settleThinRegions(const Problem &problem, const mpqp::Solution &solution, Policy &policy) {
  Rule &rule = policy.rules.front();
  std::vector<Region> &regions = rule.partition->regions;
  const Steepness steepness(problem, policy, rangesOfControls(problem, policy));
  Vector slopes;
  for (const Region &region : regions)
    slopes.push_back(steepness.of(region, rule.controls));
  const double steepest = std::ranges::max(slopes);
  policy.crackWidth = crackWidthFor(steepest);

  std::vector<std::pair<double, Region>> thin;
  const int found = count(regions);
  int wide = 0;
  for (int i = 0; i < found; ++i) {
    const double radius = solution.regions[i].radius;
    if (radius >= tolerance::regionRadius)
      std::swap(regions[wide++], regions[i]);
    else if (radius >= policy.crackWidth / 8)
      thin.emplace_back(slopes[i], std::move(regions[i]));
  }
  regions.resize(wide);
  std::ranges::stable_sort(thin, {}, &std::pair<double, Region>::first);
  for (auto &[slope, region] : thin)
    regions.push_back(std::move(region));
  if (count(regions) < found)
    dropUnused(policy);
  return steepest;
}

struct Solved {
  Policy policy;
  double steepest = 0;
  std::vector<std::pair<std::string, long>> counters = {};
};

mpqp::OrFailure<Solved> solveWith(const Problem &problem, mpqp::Precision precision,
                                  long maxRegions, std::atomic<long> &progress) {
  const auto outcome = mpqp::solveExplicitly(scaledProgram(problem, *problem.program), precision,
                                             maxRegions, progress);
  if (const auto *failure = std::get_if<mpqp::Failure>(&outcome))
    return *failure;
  const auto &solution = std::get<mpqp::Solution>(outcome);
  Solved solved{PolicyBuilder(problem, solution).build()};
  solved.steepest = settleThinRegions(problem, solution, solved.policy);
  solved.policy.evidence = Evidence::Proved;
  const int regions = regionCount(solved.policy);
  solved.counters = {
      {"regions", regions},
      {"active sets examined", solution.visitedSets},
      {"slivers dropped", solution.droppedSlivers + count(solution.regions) - regions},
      {"constraints dropped", solution.droppedRows}};
  return solved;
}

/// The moves or constraints that a failure names.
struct Culprits {
  std::vector<Signal> named;
  int unnamed = 0;

  Culprits(const std::vector<Signal> &all, std::span<const int> indices) {
    for (const int index : indices.first(std::min<size_t>(indices.size(), namedCulprits)))
      named.push_back(all[index]);
    unnamed = count(indices) - count(named);
  }

  std::string names() const {
    return formatNames(namesOf(named)) +
           (unnamed > 0 ? ", with " + std::to_string(unnamed) + " more" : "");
  }

  /// Points at the first, with a note for each other place.
  Diagnostic &report(Diagnostics &diagnostics, Location fallback, std::string message) const {
    const bool placed = !named.empty() && named.front().location.source != 0;
    Diagnostic &error =
        diagnostics.error(placed ? named.front().location : fallback, std::move(message));
    for (auto culprit = named.begin(); culprit != named.end(); ++culprit) {
      const Location place = culprit->location;
      const bool shown = std::any_of(named.begin(), culprit, [&](const Signal &earlier) {
        return earlier.location.source == place.source && earlier.location.offset == place.offset;
      });
      if (culprit != named.begin() && !shown && place.source != 0)
        error.note(place, "'" + culprit->name + "' is here");
    }
    return error;
  }
};

void reportHessian(const mpqp::Failure &failure, const Culprits &moves, Location place,
                   Diagnostics &diagnostics) {
  const std::string along = (count(moves.named) > 1 ? "a combination of " : "") + moves.names();
  if (failure.kind == Kind::IndefiniteHessian)
    moves.report(diagnostics, place, "the cost is not convex: it curves down along " + along)
        .help("the Hessian must be positive definite; look for a weight with the wrong sign");
  else
    moves
        .report(diagnostics, place, "the Hessian is singular: the cost does not determine " + along)
        .help("give every move a weight in the cost, however small");
}

void reportConstraints(const mpqp::Failure &failure, const Culprits &rows, Location place,
                       Diagnostics &diagnostics) {
  const bool several = count(rows.named) > 1;
  const std::string names = rows.named.empty() ? "the constraints" : rows.names();
  if (failure.kind == Kind::Infeasible)
    rows.report(diagnostics, place,
                "the feasible set is empty: " + names + " cannot hold" +
                    (several ? " together" : "") + " anywhere in the domain")
        .help("loosen or soften a constraint, or move the domain");
  else
    rows.report(diagnostics, place,
                "the feasible set has no interior: " + names + " can hold" +
                    (several ? " together" : "") + " only on a flat part of the domain")
        .help("loosen or soften a constraint, or add moves so that every equality can be met");
}

void reportFailure(const mpqp::Failure &failure, const Problem &problem, const Mpqp &program,
                   PassContext &context) {
  Diagnostics &diagnostics = context.diagnostics;
  switch (failure.kind) {
  case Kind::SingularHessian:
  case Kind::IndefiniteHessian:
    return reportHessian(failure, {program.moves, failure.culprits}, problem.location, diagnostics);
  case Kind::Infeasible:
  case Kind::NoInterior:
    return reportConstraints(failure, {program.constraints, failure.culprits}, problem.location,
                             diagnostics);
  case Kind::EmptyDomain:
    diagnostics.error(problem.location, "the inequalities of the domain leave it no interior")
        .help("loosen or remove one of them");
    return;
  case Kind::TooManyRegions:
    diagnostics
        .error(problem.location, "the solution has more than " +
                                     formatCount(context.options.maxRegions, "region") +
                                     ": it has " + formatCount(program.hessian.rows(), "variable") +
                                     ", " + formatCount(program.rows.rows(), "constraint") +
                                     " and " + formatCount(problem.domain.dimension(), "parameter"))
        .help("use fewer moves (see 'blocking'), a shorter horizon, fewer constraints or a "
              "smaller domain, or raise --max-regions");
    return;
  case Kind::IllConditioned:
    diagnostics.error(problem.location, "the mp-QP cannot be solved in double precision")
        .help("bring the weights closer together, or shorten the horizon of an unstable plant");
    return;
  }
}

} // namespace

bool solveMpqp(Module &module, PassContext &context) {
  const Problem &problem = module.problem;
  if (!problem.program) {
    context.diagnostics.error(problem.location, "the problem has no mp-QP to solve")
        .help("start from a .mpc or .json file, or leave out the pass 'mpqp'");
    return false;
  }
  const long most = context.options.maxRegions;
  auto outcome = solveWith(problem, mpqp::Precision::Double, most, context.progress);
  if (const auto *coarse = std::get_if<Solved>(&outcome);
      coarse && coarse->steepest > (regionCount(coarse->policy) <= quickRegions ? steepForQuick
                                                                                : steepForDouble)) {
    context.progress = 0;
    outcome = solveWith(problem, mpqp::Precision::Extended, most, context.progress);
  }
  if (const auto *failure = std::get_if<mpqp::Failure>(&outcome)) {
    reportFailure(*failure, problem, *problem.program, context);
    return false;
  }
  auto &solved = std::get<Solved>(outcome);
  warnOfSteepLaws(problem, solved.policy, solved.steepest, context.diagnostics);
  module.policy = std::move(solved.policy);
  module.solution.reset();
  module.circuit.reset();
  context.counters = std::move(solved.counters);
  return true;
}

bool isFreshlySolved(const Module &module) {
  return module.policy && !module.appliedPasses.empty() && module.appliedPasses.back() == "mpqp";
}

std::shared_ptr<const Policy> criticalRegions(const Module &module) {
  if (module.solution)
    return module.solution;
  if (isFreshlySolved(module))
    return {std::shared_ptr<const Policy>(), &*module.policy};
  return tightRegions(module);
}

std::shared_ptr<const Policy> tightRegions(const Module &module) {
  const bool doubleWillDo = !isSteep(*module.policy);
  if (doubleWillDo && isFreshlySolved(module))
    return std::make_shared<Policy>(*module.policy);
  if (!module.problem.program)
    return nullptr;
  std::atomic<long> progress = 0;
  auto outcome =
      solveWith(module.problem, doubleWillDo ? mpqp::Precision::Double : mpqp::Precision::Extended,
                LONG_MAX, progress);
  auto *solved = std::get_if<Solved>(&outcome);
  return solved ? std::make_shared<Policy>(std::move(solved->policy)) : nullptr;
}

} // namespace empcc
