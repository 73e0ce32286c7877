#include "passes/search/Evaluator.h"

#include "analysis/Steepness.h"
#include "analysis/proof/Reference.h"
#include "ir/Diagnostics.h"
#include "ir/Format.h"
#include "passes/Mpqp.h"
#include "passes/search/SearchError.h"
#include "passes/search/SearchTree.h"
#include "passes/search/Slivers.h"

#include <algorithm>

namespace empcc {
namespace {

/// Linear programs for all rules together. A large policy needs some for each region.
constexpr double facetBudget = 1e5;
constexpr double leastTreeBudget = 6e4, treeBudgetPerRegion = 20, greatestTreeBudget = 1e6;
constexpr double errorBudget = 1e6;
/// Steps of work to prove the leaves of all trees.
constexpr double leafBudget = 4e9;

/// A walk is tried from this many critical regions on. A rule with as many then gets no tree.
constexpr int leastRegionsToWalk = 100;
constexpr double guessesPerRegion = 1.5, mostGuesses = 2048;
/// Where a walk fails, this share of all facets is left to scan, or else this many.
constexpr double scannedShare = 1.0 / 48, fewestScanned = 100;
/// Unless the scans would have more members than this.
constexpr double membersPerFacet = 2.5, fewestMembers = 2e4, mostMembers = 1e6;
/// Or its linear programs more entries, which takes some seconds.
constexpr double walkTreeEntries = 2.1e8;
/// `mpqp` can leave cracks that are wider than it says, where the law hardly bends.
constexpr double widestRawCrack = 1e-10;
/// The share of its range by which a law may move when it is stored as a bend of another.
constexpr double bendError = 1e-10;
/// A walk ends this far inside a region, where rounding cannot have made it overlap another.
constexpr double leastWalkMargin = 1e-9;

/// What the evaluating code itself takes, so that tiny tables do not outweigh speed.
constexpr double codeBytes = 512;
/// A lattice is written out as code.
constexpr double bytesPerComparison = 4;

double latticeBytes(const RulePlan &step) {
  return step.method == RulePlan::Method::Lattice
             ? bytesPerComparison * static_cast<double>(step.comparisons)
             : 0;
}

/// Plans the evaluation of one policy.
class Planner {
public:
  Planner(const Problem &problem, const CoarsePolicy &source, const Arithmetic &arithmetic,
          const EvaluatorOptions &options)
      : problem(problem), source(source), policy(source.policy), options(options),
        geometry(problem.domain, policy), result{arithmetic}, builder(geometry, arithmetic) {
    for (int i = 0; i < geometry.planes.rows(); ++i)
      blur = std::max(blur, arithmetic.planeError(geometry.planes.row(i)));
    // The linear programs that bound a coarse type's error must be able to see the blur. In double,
    // what passes a crack's width is the rounding of the parameters, which only moves the point.
    blur = isCoarse() ? blur + tolerance::feasibility : std::min(blur, policy.crackWidth / 8);
    result.scanSlack = arithmetic.planeValue(policy.crackWidth + (isCoarse() ? blur : 0));
    result.walkMargin = arithmetic.planeValue(std::max(leastWalkMargin, 2 * blur));
    result.blur = policy.crackWidth + 2 * blur;
    result.evidence = policy.evidence;
    result.errors = result.innerErrors = Vector(problem.controls.size());
  }

  /// A search or a lattice for each rule. Only a rule with fewer than `treeRegions` gets a tree.
  /// `optimum` is what the leaves of trees are proved against.
  void planRules(const Policy *optimum, bool facetsAreTrimmed, int treeRegions) {
    for (const Rule &rule : policy.rules) {
      std::optional<SearchGraph> &search = searches.emplace_back();
      const int first = rule.controls.front();
      const double costOfLattice = rule.lattice && options.method == SearchMethod::Automatic
                                       ? costOf(first, *rule.lattice)
                                       : INFINITY;
      if (rule.partition && options.method != SearchMethod::Lattice) {
        search = planScan(geometry, *rule.partition, policy.feasible, policy.crackWidth / 8,
                          facetsAreTrimmed ? 0 : share(facetBudget));
        if (options.method != SearchMethod::Scan && !search->scans.empty() &&
            count(search->pieces) < treeRegions)
          tryTree(rule, optimum, costOfLattice, *search);
        if (costOfLattice <= costOf(rule.controls, *search))
          search.reset();
      }
      if (search)
        builder.add(rule.controls, *search);
      else
        builder.add(first, *rule.lattice);
    }
    tabulate();
  }

  /// The policy must be that of `mpqp`.
  void planOneWalk() {
    const Rule &rule = policy.rules.front();
    const SearchGraph scan = planScan(geometry, *rule.partition, {}, 0, 0);
    if (scan.scans.empty())
      return planRules(nullptr, true, 0);
    const double regions = count(scan.pieces);
    const auto facets = static_cast<double>(scan.worstPlanes(scan.root));
    const double entries = geometry.planes.cols() * (facets / regions + geometry.domain.rows() + 8);
    const double scanned = std::max(fewestScanned, scannedShare * facets) / options.effort;
    const TreeOutline outline = outlineTree(
        geometry, scan, share(walkTreeEntries / entries),
        ScanLimits{static_cast<long>(std::min(scanned, facets)),
                   share(std::clamp(membersPerFacet * facets, fewestMembers, mostMembers))});
    const Vector ranges = rangesOfControls(problem, policy);
    LeafMembers members;
    if (isCoarse()) {
      members = nearbyPieces(outline, geometry, scan, policy.crackWidth, blur);
    } else {
      const Steepness steepness(problem, policy, ranges);
      Vector slopes;
      for (const Region &region : rule.partition->regions)
        slopes.push_back(steepness.of(region, rule.controls));
      members = enteringPieces(outline, geometry, scan, slopes, policy.crackWidth, blur);
      // A point that is near no region is infeasible, which saves testing all walls.
      result.scanTellsFeasibility = true;
    }
    const long guesses = share(std::min(guessesPerRegion * regions, mostGuesses));
    const FacetWalk walk = planWalk(geometry, scan, static_cast<int>(std::min(guesses, 1L << 20)),
                                    isCoarse() ? std::nullopt : std::optional(blur));
    for (std::vector<int> &leaf : members)
      walk.sortByVisits(leaf);
    searches.emplace_back(completeTree(outline, scan, std::move(members), true));
    builder.add(rule.controls, walk, *searches.back());
    tabulate();
    const Vector errors = scaled(ranges, bendError);
    if (!isCoarse() && bendLaws(result.tables, result.arithmetic, errors)) {
      result.innerErrors = errors;
      result.steps.front().rowsEvaluated += 1 + count(errors) / geometry.dimension() + 1;
    }
  }

  /// The product of bytes and typical operations.
  double typicalCost() const {
    const bool walks = result.steps.front().method == RulePlan::Method::Walk;
    double bytes = codeBytes + static_cast<double>(result.tableBytes());
    double rows = 1 + result.cuts.rows() + (walks ? 0 : result.feasible.rows());
    for (const RulePlan &step : result.steps) {
      bytes += latticeBytes(step);
      rows += step.typicalRows + latticeBytes(step) / bytesPerComparison / geometry.planes.cols();
    }
    return bytes * rows * rows;
  }

  Evaluator finish() {
    for (int i = 0; i < count(policy.rules); ++i) {
      const Rule &rule = policy.rules[i];
      const int first = rule.controls.front();
      if (searches[i])
        boundErrors(rule, *searches[i], source.slivers[i]);
      else // A minimum or maximum is no further off than its arguments are.
        result.errors[first] = result.innerErrors[first] =
            roundingError(first, lawsOf(*rule.lattice)) + policyError(first);
    }
    return std::move(result);
  }

private:
  bool isCoarse() const { return options.type != NumberType::Double; }

  long share(double budget) const {
    return static_cast<long>(std::min(budget * options.effort / count(policy.rules), 1e15));
  }

  void tabulate() {
    std::tie(result.tables, result.steps) = std::move(builder).finish();
    double error = 0;
    const auto entries = [&](const Polytope &polytope, int firstRow) {
      Matrix table(0, polytope.cols());
      for (int i = firstRow; i < polytope.rows(); ++i) {
        table.appendRow(result.arithmetic.planeEntries(polytope.row(i)));
        error = std::max(error, result.arithmetic.planeError(polytope.row(i)));
      }
      return table;
    };
    result.cuts = entries(geometry.domain, 2 * geometry.dimension());
    result.feasible = entries(result.scanTellsFeasibility ? Polytope(0, geometry.domain.cols())
                                                          : geometry.neededWalls(),
                              0);
    result.boundarySlack = result.arithmetic.planeValue(tolerance::samePlane + error);
  }

  /// The product of bytes and worst-case operations of one form on its own.
  template <typename Controls, typename Form>
  double costOf(const Controls &controls, const Form &form) const {
    TableBuilder alone(geometry, result.arithmetic);
    alone.add(controls, form);
    const auto [tables, steps] = std::move(alone).finish();
    const RulePlan &step = steps.front();
    return (codeBytes + latticeBytes(step) + static_cast<double>(tables.bytes(result.arithmetic))) *
           static_cast<double>(step.rowsEvaluated * geometry.dimension() + step.comparisons);
  }

  /// Replaces the plain scan `search`, if a tree is asked for or is the cheapest.
  void tryTree(const Rule &rule, const Policy *optimum, double costOfLattice, SearchGraph &search) {
    TreeOutline outline = outlineTree(geometry, search,
                                      share(std::clamp(treeBudgetPerRegion * regionCount(policy),
                                                       leastTreeBudget, greatestTreeBudget)));
    const double costToBeat = options.method == SearchMethod::Tree
                                  ? INFINITY
                                  : std::min(costOfLattice, costOf(rule.controls, search));
    const auto complete = [&] {
      return completeTree(outline, search,
                          nearbyPieces(outline, geometry, search,
                                       std::max(policy.crackWidth, widestRawCrack), blur));
    };
    SearchGraph tree = complete();
    // A coarse type cannot keep the promise; `boundErrors` measures what its leaves cost.
    if (!isCoarse() && costOf(rule.controls, tree) < costToBeat &&
        dropUnprovedChoices(outline, rule, optimum, search))
      tree = complete();
    const double cost = costOf(rule.controls, tree);
    if (cost < costToBeat)
      search = std::move(tree);
    if (outline.budgetRanOut && costOf(rule.controls, search) < costOfLattice)
      result.treeIsCutShort = true;
  }

  bool dropUnprovedChoices(TreeOutline &outline, const Rule &rule, const Policy *optimum,
                           const SearchGraph &scan) {
    if (!optimum) {
      for (TreeOutline::Node &node : outline.nodes)
        node.choice.reset();
      return true;
    }
    if (!reference)
      reference.emplace(problem, *optimum);
    return proveChoices(outline, geometry, scan, *reference, rule.controls, policy.errorBounds,
                        blur, static_cast<double>(share(leafBudget))) > 0;
  }

  double policyError(int control) const {
    return policy.errorBounds.empty() ? 0 : policy.errorBounds[control];
  }

  double roundingError(int control, const std::vector<int> &laws) const {
    double worst = 0;
    for (const int law : laws)
      worst = std::max(worst, result.arithmetic.lawError(geometry.laws.row(law), control));
    return worst;
  }

  void boundErrors(const Rule &rule, const SearchGraph &search, std::span<const Region> slivers) {
    std::vector<Interval> bounds;
    bounds.reserve(rule.controls.size());
    for (const int control : rule.controls)
      bounds.push_back(problem.controls[control].bounds);
    const SearchError chosen = isCoarse()
                                   ? boundSearchError(geometry, search, slivers, bounds,
                                                      policy.crackWidth, blur, share(errorBudget))
                                   : SearchError{Vector(bounds.size())};
    result.errorsAreProven = result.errorsAreProven && chosen.proven;
    for (int k = 0; k < count(rule.controls); ++k) {
      const int control = rule.controls[k];
      std::vector<int> laws;
      laws.reserve(search.choices.size());
      for (const std::vector<int> &choice : search.choices)
        laws.push_back(choice[k]);
      result.innerErrors[control] += roundingError(control, laws) + policyError(control);
      // An inexact policy may jump by twice its error where `otherwise` begins.
      result.errors[control] = result.innerErrors[control] + chosen.worst[k] +
                               (search.otherwise ? 2 * policyError(control) : 0);
    }
  }

  const Problem &problem;
  const CoarsePolicy &source;
  const Policy &policy;
  const EvaluatorOptions &options;
  ScaledPolicy geometry;
  Evaluator result;
  TableBuilder builder;
  /// For each rule; nothing for a lattice.
  std::vector<std::optional<SearchGraph>> searches;
  std::optional<Reference> reference;
  /// The greatest error of a plane's value, as a distance.
  double blur = 0;
};

/// The policies that may be evaluated, as the number type sees them.
struct Candidates {
  /// The critical regions, or a hand-written policy that can stand for them. May be null.
  std::shared_ptr<const Policy> optimum;
  CoarsePolicy rules;
  std::optional<CoarsePolicy> walk;

  Candidates(const Module &module, const EvaluatorOptions &options) {
    const Policy &policy = *module.policy;
    const bool wantsWalk = options.method == SearchMethod::Walk;
    if (policy.evidence != Evidence::None || wantsWalk)
      optimum = module.solution ? module.solution : tightRegions(module);
    const bool mayWalk = optimum && policy.errorBounds.empty() &&
                         (wantsWalk || (options.method == SearchMethod::Automatic &&
                                        regionCount(*optimum) >= leastRegionsToWalk));
    if (!optimum && Reference::canBeMadeOf(policy))
      optimum = {std::shared_ptr<const Policy>(), &policy};

    const bool dropsSlivers =
        optimum && options.type != NumberType::Double && options.method != SearchMethod::Lattice;
    const Vector ranges = dropsSlivers ? rangesOfControls(module.problem, *optimum) : Vector();
    const auto seen = [&](const Policy &whole) {
      return dropsSlivers
                 ? withoutSlivers(module.problem.domain, whole, ranges)
                 : CoarsePolicy{whole, std::vector<std::vector<Region>>(whole.rules.size())};
    };
    rules = seen(policy);
    if (mayWalk)
      walk = seen(*optimum);
  }

  std::optional<Arithmetic> arithmetic(const Problem &problem, NumberType type,
                                       Diagnostics &diagnostics) const {
    std::vector<const Policy *> policies{&rules.policy};
    if (walk)
      policies.push_back(&walk->policy);
    return Arithmetic::choose(problem, policies, type, diagnostics);
  }
};

Evaluator planCheapest(const Module &module, const Candidates &candidates,
                       const Arithmetic &arithmetic, const EvaluatorOptions &options) {
  std::optional<Planner> walk;
  if (candidates.walk)
    walk.emplace(module.problem, *candidates.walk, arithmetic, options).planOneWalk();
  if (options.method == SearchMethod::Walk)
    return walk->finish();
  Planner rules(module.problem, candidates.rules, arithmetic, options);
  rules.planRules(candidates.optimum.get(),
                  walk || std::ranges::count(module.appliedPasses, "trim-facets") > 0,
                  walk ? leastRegionsToWalk : INT32_MAX);
  return (walk && walk->typicalCost() < rules.typicalCost() ? *walk : rules).finish();
}

bool hasFormsFor(const Module &module, SearchMethod method, Diagnostics &diagnostics) {
  for (const Rule &rule : module.policy->rules) {
    const bool wantsLattice = method == SearchMethod::Lattice;
    if (method == SearchMethod::Automatic || method == SearchMethod::Walk ||
        (wantsLattice ? rule.lattice.has_value() : rule.partition.has_value()))
      continue;
    const Control &control = module.problem.controls[rule.controls.front()];
    diagnostics
        .error(control.location, "the policy has no " +
                                     std::string(wantsLattice ? "lattice" : "partition") +
                                     " for '" + control.name + "'")
        .help("leave out --c-search, or try another -O level");
    return false;
  }
  return true;
}

/// Regions that end in very sharp wedges need more digits than the signals do.
void warnOfCoarseness(const Problem &problem, const Evaluator &evaluator,
                      Diagnostics &diagnostics) {
  constexpr double tolerableShare = 0.01;
  for (int k = 0; k < count(problem.controls); ++k) {
    const Control &control = problem.controls[k];
    if (evaluator.errors[k] - evaluator.innerErrors[k] > tolerableShare * control.bounds.width() &&
        evaluator.arithmetic.type != NumberType::Double)
      diagnostics
          .warning(Warning::NumberError, control.location,
                   "in this C type, '" + control.name + "' may be off by up to " +
                       formatQuantity(evaluator.errors[k], control.unit, 2) +
                       " where nearly parallel boundaries of regions meet")
          .help(evaluator.arithmetic.type == NumberType::Float
                    ? "use --c-type=fixed, which has more digits, or --c-type=double"
                    : "use --c-type=double");
  }
}

} // namespace

long Evaluator::tableBytes() const {
  const long rows = cuts.rows() + feasible.rows();
  return tables.bytes(arithmetic) + rows * tables.laws.cols() * arithmetic.bytesPerNumber();
}

long Evaluator::multiplyAdds() const {
  long rows = 1 + cuts.rows() + feasible.rows();
  for (const RulePlan &step : steps)
    rows += step.rowsEvaluated;
  return rows * count(arithmetic.inputs);
}

long Evaluator::comparisons() const {
  long total =
      4 * count(arithmetic.inputs) + 2 * count(arithmetic.outputs) + cuts.rows() + feasible.rows();
  for (const RulePlan &step : steps)
    total += step.comparisons;
  return total;
}

std::optional<Arithmetic> planArithmetic(const Module &module, const EvaluatorOptions &options,
                                         Diagnostics &diagnostics) {
  return Candidates(module, options).arithmetic(module.problem, options.type, diagnostics);
}

std::optional<Evaluator> planEvaluator(const Module &module, const EvaluatorOptions &options,
                                       Diagnostics &diagnostics) {
  if (!hasFormsFor(module, options.method, diagnostics))
    return std::nullopt;
  const Candidates candidates(module, options);
  if (options.method == SearchMethod::Walk && !candidates.walk) {
    diagnostics.error(module.problem.location, "a walk needs the exact regions of an mp-QP")
        .help(module.policy->errorBounds.empty() ? "leave out --c-search"
                                                 : "leave out --c-search, or --tolerance");
    return std::nullopt;
  }
  const std::optional<Arithmetic> arithmetic =
      candidates.arithmetic(module.problem, options.type, diagnostics);
  if (!arithmetic)
    return std::nullopt;
  Evaluator evaluator = planCheapest(module, candidates, *arithmetic, options);
  if (evaluator.treeIsCutShort)
    diagnostics
        .remark({}, "the search tree's budget ran out; the C code is as exact, but scans regions")
        .help("raise --effort for faster code with larger tables");
  if (!evaluator.errorsAreProven)
    diagnostics
        .warning(Warning::Unproved, {},
                 "the budget ran out before the worst error of the C code was proven; the "
                 "file states the worst over a sample of the regions")
        .help("raise --effort, or use --c-type=double");
  warnOfCoarseness(module.problem, evaluator, diagnostics);
  return evaluator;
}

} // namespace empcc
