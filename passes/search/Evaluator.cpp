#include "passes/search/Evaluator.h"

#include "ir/Diagnostics.h"
#include "ir/Format.h"
#include "passes/search/SearchError.h"

#include <algorithm>

namespace empcc {
namespace {

/// Linear programs for all rules together. A large policy needs some for each region.
constexpr double facetBudget = 1e5;
constexpr double leastTreeBudget = 6e4, treeBudgetPerRegion = 20, greatestTreeBudget = 1e6;
constexpr double errorBudget = 1e6;

/// What the evaluating code itself takes, so that tiny tables do not outweigh speed.
constexpr double codeBytes = 512;
/// A lattice is written out as code.
constexpr double bytesPerComparison = 4;

class Planner {
public:
  Planner(const Module &module, const EvaluatorOptions &options, Arithmetic arithmetic)
      : problem(module.problem), policy(*module.policy), options(options),
        geometry(problem.domain, policy), result{std::move(arithmetic)},
        builder(geometry, result.arithmetic),
        facetsAreTrimmed(std::ranges::count(module.appliedPasses, "trim-facets") > 0) {}

  Evaluator plan() && {
    for (int i = 0; i < geometry.planes.rows(); ++i)
      blur = std::max(blur, result.arithmetic.planeError(geometry.planes.row(i)));
    // The linear programs that follow the blur must be able to see it.
    blur += tolerance::feasibility;
    result.scanSlack = result.arithmetic.planeValue(scanSlack(blur));
    addBoundaries();
    result.blur = scanSlack(blur) + blur;
    result.errors.resize(problem.controls.size());
    result.innerErrors = result.errors;
    for (const Rule &rule : policy.rules)
      addRule(rule);
    std::tie(result.tables, result.steps) = std::move(builder).finish();
    return std::move(result);
  }

private:
  bool isCoarse() const { return options.type != NumberType::Double; }

  long share(double budget) const {
    return static_cast<long>(std::min(budget * options.effort / count(policy.rules), 1e15));
  }

  void addBoundaries() {
    double error = 0;
    const auto tabulate = [&](const Polytope &polytope, int firstRow) {
      Matrix table(0, polytope.cols());
      for (int i = firstRow; i < polytope.rows(); ++i) {
        table.appendRow(result.arithmetic.planeEntries(polytope.row(i)));
        error = std::max(error, result.arithmetic.planeError(polytope.row(i)));
      }
      return table;
    };
    result.cuts = tabulate(geometry.domain, 2 * geometry.dimension());
    result.feasible = tabulate(geometry.neededWalls(), 0);
    result.boundarySlack = result.arithmetic.planeValue(tolerance::samePlane + error);
  }

  /// The product of bytes and worst-case operations of one form on its own.
  template <typename Controls, typename Form>
  double costOf(const Controls &controls, const Form &form) const {
    TableBuilder alone(geometry, result.arithmetic);
    alone.add(controls, form);
    const auto [tables, steps] = std::move(alone).finish();
    const Step &step = steps.front();
    const double code =
        codeBytes +
        (step.method == Step::Method::Lattice ? bytesPerComparison * step.comparisons : 0);
    return (code + static_cast<double>(tables.bytes(result.arithmetic))) *
           static_cast<double>(step.rowsEvaluated * geometry.dimension() + step.comparisons);
  }

  Search bestSearch(const Rule &rule) const {
    Search scan = planScan(geometry, *rule.partition, policy.feasible,
                           facetsAreTrimmed ? 0 : share(facetBudget));
    if (options.method == SearchMethod::Scan)
      return scan;
    Search tree = planTree(geometry, scan,
                           share(std::clamp(treeBudgetPerRegion * regionCount(policy),
                                            leastTreeBudget, greatestTreeBudget)));
    if (isCoarse())
      widenScans(geometry, tree, blur);
    scan.budgetRanOut = tree.budgetRanOut;
    const bool takeTree = options.method == SearchMethod::Tree ||
                          costOf(rule.controls, tree) <= costOf(rule.controls, scan);
    return takeTree ? std::move(tree) : std::move(scan);
  }

  void addRule(const Rule &rule) {
    const int first = rule.controls.front();
    std::optional<Search> search;
    if (rule.partition && options.method != SearchMethod::Lattice)
      search = bestSearch(rule);
    if (search && rule.lattice && options.method == SearchMethod::Automatic &&
        costOf(first, *rule.lattice) <= costOf(rule.controls, *search))
      search.reset();

    if (search) {
      builder.add(rule.controls, *search);
      result.treeIsCutShort = result.treeIsCutShort || search->budgetRanOut;
      boundErrors(rule, *search);
      return;
    }
    builder.add(first, *rule.lattice);
    // A minimum or maximum is no further off than its arguments are.
    result.errors[first] = result.innerErrors[first] =
        roundingError(first, lawsOf(*rule.lattice)) + policyError(first);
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

  void boundErrors(const Rule &rule, const Search &search) {
    std::vector<Interval> bounds;
    bounds.reserve(rule.controls.size());
    for (const int control : rule.controls)
      bounds.push_back(problem.controls[control].bounds);
    const SearchError chosen =
        isCoarse() ? boundSearchError(geometry, search, bounds, blur, share(errorBudget))
                   : SearchError{Vector(bounds.size())};
    result.errorsAreProven = result.errorsAreProven && chosen.proven;
    for (int k = 0; k < count(rule.controls); ++k) {
      const int control = rule.controls[k];
      std::vector<int> laws;
      laws.reserve(search.choices.size());
      for (const std::vector<int> &choice : search.choices)
        laws.push_back(choice[k]);
      result.innerErrors[control] = roundingError(control, laws) + policyError(control);
      // An inexact policy may jump by twice its error where `otherwise` begins.
      result.errors[control] = result.innerErrors[control] + chosen.worst[k] +
                               (search.otherwise ? 2 * policyError(control) : 0);
    }
  }

  const Problem &problem;
  const Policy &policy;
  const EvaluatorOptions &options;
  ScaledPolicy geometry;
  Evaluator result;
  TableBuilder builder;
  bool facetsAreTrimmed;
  /// The greatest error of a plane's value, as a distance.
  double blur = 0;
};

bool hasFormsFor(const Module &module, SearchMethod method, Diagnostics &diagnostics) {
  for (const Rule &rule : module.policy->rules) {
    const bool wantsLattice = method == SearchMethod::Lattice;
    if (method == SearchMethod::Automatic ||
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
  for (const Step &step : steps)
    rows += step.rowsEvaluated;
  return rows * count(arithmetic.inputs);
}

long Evaluator::comparisons() const {
  long total =
      4 * count(arithmetic.inputs) + 2 * count(arithmetic.outputs) + cuts.rows() + feasible.rows();
  for (const Step &step : steps)
    total += step.comparisons;
  return total;
}

std::optional<Evaluator> planEvaluator(const Module &module, const EvaluatorOptions &options,
                                       Diagnostics &diagnostics) {
  if (!hasFormsFor(module, options.method, diagnostics))
    return std::nullopt;
  std::optional<Arithmetic> arithmetic =
      Arithmetic::choose(module.problem, *module.policy, options.type, diagnostics);
  if (!arithmetic)
    return std::nullopt;
  Evaluator evaluator = Planner(module, options, std::move(*arithmetic)).plan();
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
