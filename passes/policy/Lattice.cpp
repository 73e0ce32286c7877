#include "math/Parallel.h"
#include "passes/policy/LawGraph.h"
#include "passes/policy/Passes.h"

namespace empcc {
namespace {

using namespace convex;

/// For each control and form: to find a lattice, and then to make it the smallest.
constexpr double findingSteps = 6e8;
constexpr double exactLatticeSteps = 4e7;

/// Neighbouring laws meet to within this share of the range.
constexpr double exactSlack = 2e-7;

struct Attempt {
  int rule = 0;
  bool dual = false;
  std::optional<CellUnion> cover = {};
  std::vector<int> laws = {};
  bool exhausted = false;

  /// Each law after the first of all takes a comparison.
  std::pair<int, int> size() const { return {sideCount(*cover), count(*cover)}; }
};

void search(Attempt &attempt, const Geometry &geometry, const Rule &rule, double effort) {
  WorkBudget budget(findingSteps * effort);
  LawGraph graph(geometry, *rule.partition, rule.controls.front(), budget);
  CoverProblem problem = graph.coverProblem(attempt.dual, exactSlack, budget);
  CellUnion cover;
  if (!budget.exhausted() && completeCover(problem, problem.allSides(), cover)) {
    dropNeedlessCells(problem, cover);
    budget.leaveAtMost(exactLatticeSteps * effort);
    minimizeCells(problem, problem.allSides(), cover);
    minimizeSides(problem, problem.allSides(), cover);
    attempt.cover = std::move(cover);
    attempt.laws = graph.laws();
  }
  attempt.exhausted = budget.exhausted();
}

} // namespace

void findLattices(Module &module, PassContext &context) {
  Policy &policy = *module.policy;
  if (!couldBeCircuit(lawCount(policy), context.options))
    return;
  splitRules(policy, [](const Rule &) { return true; });

  std::vector<Attempt> attempts;
  for (int rule = 0; rule < count(policy.rules); ++rule)
    if (!policy.rules[rule].lattice)
      attempts.insert(attempts.end(), {{rule, false}, {rule, true}});
  const Geometry geometry(module.problem, policy);
  parallelFor(count(attempts), [&](int i) {
    search(attempts[i], geometry, policy.rules[attempts[i].rule], context.options.effort);
    ++context.progress;
  });

  long terms = 0;
  long clips = 0;
  for (size_t i = 0; i < attempts.size(); i += 2) {
    const Attempt &primal = attempts[i];
    const Attempt &dual = attempts[i + 1];
    const Attempt &best =
        dual.cover && (!primal.cover || dual.size() < primal.size()) ? dual : primal;
    Rule &rule = policy.rules[best.rule];
    const std::string name = "'" + module.problem.controls[rule.controls.front()].name + "'";
    if (best.cover) {
      setLattice(rule, *best.cover, best.dual, best.laws, module.problem, policy);
      terms += count(rule.lattice->terms);
      clips += (rule.clipLower ? 1 : 0) + (rule.clipUpper ? 1 : 0);
    }
    if (primal.exhausted || dual.exhausted)
      reportBudget(module, context, "lattice",
                   best.cover ? "the lattice of " + name + " is not proved the smallest"
                              : name + " has regions only");
  }
  context.counters = {{"terms", terms}, {"bounds clipped", clips}};
}

} // namespace empcc
