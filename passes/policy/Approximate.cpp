#include "ir/Format.h"
#include "math/Parallel.h"
#include "passes/policy/LawGraph.h"
#include "passes/policy/Passes.h"

namespace empcc {
namespace {

using namespace convex;

/// For each control and form: to save laws, and then to make the lattice of the rest the smallest.
constexpr double savingSteps = 4e9;
constexpr double exactSteps = 4e7;
/// For each control, to list the regions of its new lattice.
constexpr double listingSteps = 5e8;
/// If they are more than these, and more than before, the lattice stands alone.
constexpr int fewRegions = 200;

/// A lattice that is proved within the tolerance.
struct Outcome {
  bool dual = false;
  std::optional<CellUnion> cover = {};
  /// The law of each half-space, over the scaled coordinates. The first are rows `given` of the
  /// policy, and the rest are fused.
  Matrix laws = {};
  std::vector<int> given = {};
  double range = 0;
  bool exhausted = false;

  Bits used() const {
    Bits all;
    for (const Cell &cell : *cover)
      for (const int law : cell)
        all.insert(law);
    return all;
  }
  std::pair<int, int> size() const { return {used().size(), sideCount(*cover)}; }
};

/// Takes laws out of a cover of the graph, one or two at a time, for as long as the cells that had
/// them can be replaced. Every cover is proved against the exact graph, so errors do not add up.
class LawSaver {
public:
  LawSaver(const Geometry &geometry, LawGraph &graph, double tolerance, Outcome &outcome,
           WorkBudget &budget)
      : geometry(geometry), graph(graph), slack(tolerance * graph.range()), outcome(outcome),
        budget(budget), problem(graph.coverProblem(outcome.dual, tolerance, budget)),
        allowed(problem.allSides()), members(graph.laws().size()) {
    outcome.given = graph.laws();
    outcome.laws = geometry.laws.selectRows(graph.laws());
    outcome.range = graph.range();
    for (const LawGraph::Piece &piece : graph.pieces())
      if (const auto law = std::ranges::find(graph.laws(), piece.law); law != graph.laws().end())
        members[law - graph.laws().begin()].push_back(&piece);
  }

  void run(double effort) {
    if (CellUnion cover; !budget.exhausted() && completeCover(problem, allowed, cover))
      outcome.cover = std::move(cover);
    if (outcome.cover) {
      dropNeedlessCells(problem, *outcome.cover);
      dropLaws();
      while (fuseLaws())
        dropLaws();
    }
    outcome.exhausted = budget.exhausted();
    if (!outcome.cover)
      return;
    budget.leaveAtMost(exactSteps * effort);
    allowed = outcome.used();
    dropNeedlessCells(problem, *outcome.cover);
    minimizeCells(problem, allowed, *outcome.cover);
    minimizeSides(problem, allowed, *outcome.cover);
  }

private:
  using Pieces = std::vector<const LawGraph::Piece *>;

  /// Makes `fewer` the allowed laws if they can do.
  bool restrictTo(const Bits &fewer) {
    CellUnion cover = *outcome.cover;
    std::erase_if(cover, [&](const Cell &cell) { return !fewer.hasAll(cell); });
    if (cover.size() < outcome.cover->size() && !completeCover(problem, fewer, cover))
      return false;
    allowed = fewer;
    outcome.cover = std::move(cover);
    return true;
  }

  /// Those with the smallest regions go first.
  void dropLaws() {
    std::vector<int> order = allowed.members();
    std::ranges::stable_sort(order, {}, [&](int law) {
      return members[law].empty() ? 0 : members[law].front()->radius;
    });
    for (const int law : order) {
      Bits fewer = allowed;
      fewer.erase(law);
      if (!budget.exhausted())
        restrictTo(fewer);
    }
  }

  bool fuseLaws() {
    bool fused = false;
    const std::vector<int> laws = allowed.members();
    for (const int a : laws)
      for (const int b : laws)
        if (a < b && b >= firstUntried && allowed.has(a) && allowed.has(b) && !budget.exhausted())
          fused = fuse(a, b) || fused;
    firstUntried = laws.empty() ? 0 : laws.back() + 1;
    return fused;
  }

  bool fuse(int a, int b) {
    const Vector gap = difference(outcome.laws.row(a), outcome.laws.row(b));
    // A chord misses a crease by at least a quarter of its shallower side.
    const auto isShallow = [&](const Pieces &pieces) {
      return std::ranges::all_of(pieces, [&](const LawGraph::Piece *piece) {
        return std::abs(affineAt(gap, piece->patch.centre)) <= 4 * slack;
      });
    };
    if (!isShallow(members[a]) && !isShallow(members[b]))
      return false;
    Pieces both = members[a];
    both.insert(both.end(), members[b].begin(), members[b].end());
    const std::optional<Vector> law = chord(outcome.laws.row(b), gap, both);
    if (!law)
      return false;
    Bits fewer = allowed;
    fewer.erase(a);
    fewer.erase(b);
    fewer.insert(problem.addHalfspace(graph.halfspaceOf(*law, outcome.dual)));
    outcome.laws.appendRow(*law);
    members.push_back(std::move(both));
    return restrictTo(fewer);
  }

  /// The law `base + share * gap + shift` that is nearest to the pieces where the gap is extreme;
  /// nothing if even that is too far.
  std::optional<Vector> chord(Row base, Row gap, const Pieces &pieces) const {
    // Over [share; shift; error], the last two in slacks.
    Matrix rows{{1, 0, 0, 0}, {-1, 0, 0, 1}};
    for (const LawGraph::Piece *piece : pieces)
      for (const double sign : {-1, 1}) {
        const LpResult end =
            geometry.inFeasible.maximize(scaled(gap, sign), piece->patch.shape, budget);
        if (end.status != LpStatus::Optimal)
          continue;
        const double rate = affineAt(gap, end.point) / slack;
        const double miss =
            affineAt(difference(base, geometry.laws.row(piece->law)), end.point) / slack;
        rows.appendRows({{rate, 1, 1, miss}, {-rate, -1, 1, -miss}});
      }
    const LpResult best = maximize(Vector{0, 0, -1, 0}, rows);
    if (best.status != LpStatus::Optimal || best.value < -1)
      return std::nullopt;
    Vector law = toVector(base);
    addScaled(law, best.point[0], gap);
    law.back() += best.point[1] * slack;
    return law;
  }

  const Geometry &geometry;
  LawGraph &graph;
  double slack;
  Outcome &outcome;
  WorkBudget &budget;
  CoverProblem problem;
  Bits allowed;
  /// The pieces that each law was made for.
  std::vector<Pieces> members;
  /// Pairs of earlier laws have been tried.
  int firstUntried = 0;
};

void adopt(const Outcome &outcome, Rule &rule, Module &module, double effort) {
  Policy &policy = *module.policy;
  std::vector<int> laws = outcome.given;
  for (int i = count(laws); i < outcome.laws.rows(); ++i)
    laws.push_back(policy.laws.appendRow(module.problem.domain.fromScaled(outcome.laws.row(i))));
  setLattice(rule, *outcome.cover, outcome.dual, laws, module.problem, policy);
  WorkBudget budget(listingSteps * effort);
  const int most = std::max(fewRegions, count(rule.partition->regions));
  rule.partition = regionsOfLattice(rule, module.problem, policy, budget);
  if (rule.partition && count(rule.partition->regions) > most)
    rule.partition.reset();
}

} // namespace

void approximate(Module &module, PassContext &context) {
  const PassOptions &options = context.options;
  if (options.tolerance == 0)
    return;
  Policy &policy = *module.policy;
  splitRules(policy, [](const Rule &) { return true; });
  const Geometry geometry(module.problem, policy);
  std::vector<Outcome> outcomes(2 * policy.rules.size());
  parallelFor(count(outcomes), [&](int i) {
    const Rule &rule = policy.rules[i / 2];
    if (!rule.partition)
      return;
    WorkBudget budget(savingSteps * options.effort);
    LawGraph graph(geometry, *rule.partition, rule.controls.front(), budget);
    outcomes[i].dual = i % 2 == 1;
    LawSaver(geometry, graph, options.tolerance, outcomes[i], budget).run(options.effort);
    ++context.progress;
  });

  long saved = 0;
  const std::string flag = "--tolerance=" + formatNumber(100 * options.tolerance, 6) + "%";
  for (size_t i = 0; i < outcomes.size(); i += 2) {
    const Outcome &primal = outcomes[i];
    const Outcome &dual = outcomes[i + 1];
    const Outcome &best =
        dual.cover && (!primal.cover || dual.size() < primal.size()) ? dual : primal;
    Rule &rule = policy.rules[i / 2];
    const Control &control = module.problem.controls[rule.controls.front()];
    const int fewer = best.cover ? count(best.given) - best.used().size() : 0;
    std::string result = "no law of '" + control.name + "', which stays as it is";
    if (fewer > 0) {
      adopt(best, rule, module, options.effort);
      const double bound = options.tolerance * best.range;
      policy.errorBounds.resize(module.problem.controls.size());
      policy.errorBounds[rule.controls.front()] += bound;
      saved += fewer;
      result = std::to_string(fewer) + " of " + formatCount(count(best.given), "unsaturated law") +
               " of '" + control.name + "', which is no longer exact: it moves by at most " +
               formatQuantity(bound, control.unit);
    }
    context.diagnostics.remark(module.problem.location, flag + " saves " + result);
    if (best.exhausted)
      reportBudget(module, context, "approximate", "more laws of '" + control.name + "' might go");
  }
  context.counters = {{"laws saved", saved}};
}

} // namespace empcc
