#include "passes/policy/Proving.h"

#include "analysis/Steepness.h"
#include "analysis/proof/PolicyProof.h"
#include "ir/Format.h"
#include "math/Random.h"
#include "passes/Mpqp.h"
#include "passes/policy/Geometry.h"

#include <set>

namespace empcc {
namespace {

/// For each attempt at a proof, and for the points that stand in for one.
constexpr double proofSteps = 2e9, testSteps = 2e8;
/// From this slope on, a law goes behind the others.
constexpr double orderedSlope = 1e3;

/// Takes back parts of a reduction. The tables of `policy` start with those of `before`.
class Undoing {
public:
  Undoing(const Reference &reference, const Policy &before, Policy &policy)
      : reference(reference), before(before), policy(policy) {}

  /// With `wholeRules`, a flaw in a partition undoes all of it.
  void undo(std::span<const Flaw> flaws, bool wholeRules) {
    for (int rule = 0; rule < count(policy.rules); ++rule) {
      std::vector<Flaw> own;
      std::ranges::copy_if(flaws, std::back_inserter(own),
                           [&](const Flaw &flaw) { return flaw.rule == rule; });
      if (!own.empty())
        undoRule(policy.rules[rule], own, wholeRules);
    }
  }

private:
  /// The rule of `before` for the same controls.
  Rule oldRule(std::span<const int> controls) const {
    const Rule &shared = *std::ranges::find_if(before.rules, [&](const Rule &rule) {
      return std::ranges::count(rule.controls, controls.front());
    });
    if (shared.controls.size() == controls.size())
      return shared;
    const auto position =
        std::ranges::find(shared.controls, controls.front()) - shared.controls.begin();
    Rule own{{controls.front()}, Partition()};
    for (const Region &region : shared.partition->regions)
      own.partition->regions.push_back({region.facets, {region.laws[position]}});
    return own;
  }

  void undoRule(Rule &rule, std::span<const Flaw> flaws, bool whole) {
    const auto has = [&](Flaw::Part part) {
      return std::ranges::count(flaws, part, &Flaw::part) > 0;
    };
    if (has(Flaw::Part::Walls))
      policy.feasible = before.feasible;
    Rule old = oldRule(rule.controls);
    const bool inPartition = has(Flaw::Part::Region) || has(Flaw::Part::Coverage);
    if (const int control = rule.controls.front();
        errorOf(policy, control) != errorOf(before, control)) {
      if (has(Flaw::Part::Lattice) || !rule.lattice) {
        rule = std::move(old);
        policy.errorBounds[control] = errorOf(before, control);
      } else if (inPartition) {
        rule.partition.reset();
      }
      return;
    }
    if (has(Flaw::Part::Lattice)) {
      rule.lattice = old.lattice;
      rule.clipLower = old.clipLower;
      rule.clipUpper = old.clipUpper;
    }
    if (inPartition &&
        (whole || !old.partition ||
         old.partition->otherwise.has_value() != rule.partition->otherwise.has_value()))
      rule.partition = std::move(old.partition);
    else if (inPartition)
      undoLaws(rule, *old.partition, flaws);
  }

  static double errorOf(const Policy &policy, int control) {
    return policy.errorBounds.empty() ? 0 : policy.errorBounds[control];
  }

  /// Gives the laws at fault their old regions back.
  void undoLaws(Rule &rule, const Partition &old, std::span<const Flaw> flaws) {
    std::vector<Region> &regions = rule.partition->regions;
    std::set<std::vector<int>> laws;
    for (const Flaw &flaw : flaws) {
      if (flaw.part == Flaw::Part::Region)
        laws.insert(regions[flaw.region].laws);
      if (flaw.part != Flaw::Part::Coverage || flaw.verdict.point.empty())
        continue;
      const Vector point = reference.problem.domain.pointFromScaled(flaw.verdict.point);
      bool covered = false;
      for (const Region &region : old.regions)
        if (std::ranges::all_of(region.facets, [&](Side side) {
              return depthIn(before.planes, side, point) >= -before.crackWidth;
            }))
          covered = true, laws.insert(region.laws);
      if (!covered)
        rule.partition->otherwise = old.otherwise;
    }
    std::erase_if(regions, [&](const Region &region) { return laws.contains(region.laws); });
    std::ranges::copy_if(old.regions, std::back_inserter(regions),
                         [&](const Region &region) { return laws.contains(region.laws); });
    const Steepness steepness(reference.problem, policy, reference.ranges);
    std::ranges::stable_sort(regions, {}, [&](const Region &region) {
      return std::max(orderedSlope, steepness.of(region, rule.controls));
    });
  }

  const Reference &reference;
  const Policy &before;
  Policy &policy;
};

/// Compares both forms with the reference at a point of each of its regions, or of a sample.
bool agreesAtPoints(const Reference &reference, Policy policy) {
  const Problem &problem = reference.problem;
  const int width = problem.domain.dimension() + 1;
  for (int form = 0; form < 2; ++form) {
    WorkBudget budget(testSteps);
    Random random(form);
    for (const Rule &rule : reference.policy.rules) {
      const std::vector<Region> &regions = rule.partition->regions;
      const double each = 1e4 + 4.0 * width * regionCount(policy);
      const int stride =
          static_cast<int>(each * count(regions) * count(reference.policy.rules) / testSteps) + 1;
      for (int i = random.below(stride); i < count(regions); i += stride) {
        CheckedPolytope piece = reference.geometry.wholeDomain();
        piece.push(reference.geometry.polytope(regions[i].facets));
        if (piece.isEmpty(budget) || !contains(reference.geometry.feasible, piece.centre()))
          continue;
        const Vector values =
            evaluate(problem, policy, problem.domain.pointFromScaled(piece.centre()));
        for (const int control : rule.controls) {
          const Row law = reference.lawOf(control, i);
          if (!(std::abs(values[control] - affineAt(law, piece.centre())) <=
                reference.allowance(control, i, law, policy.errorBounds)))
            return false;
        }
      }
    }
    for (Rule &rule : policy.rules)
      if (rule.partition)
        rule.lattice.reset();
  }
  return true;
}

std::shared_ptr<const Policy> referenceFor(Module &module) {
  if (module.policy->evidence != Evidence::None && !module.solution) {
    module.solution = tightRegions(module);
    if (module.solution && isFreshlySolved(module))
      module.policy = *module.solution;
  }
  if (module.policy->evidence != Evidence::None && module.solution)
    return module.solution;
  module.policy->evidence = Evidence::None;
  return Reference::canBeMadeOf(*module.policy) ? std::make_shared<Policy>(*module.policy)
                                                : nullptr;
}

std::string describeFlaw(const Flaw &flaw, const Domain &domain) {
  if (flaw.verdict.point.empty())
    return "the proof ran out of work, and the law is too steep to test at points";
  const Vector point = domain.pointFromScaled(flaw.verdict.point);
  std::string text = "it may be wrong at";
  for (int j = 0; j < count(point); ++j)
    text += (j > 0 ? ", " : " ") + domain.parameters[j].name + " = " + formatNumber(point[j], 10);
  return text;
}

} // namespace

void reduceAndProve(std::string_view name, Reduction reduction, Module &module,
                    PassContext &context) {
  const std::shared_ptr<const Policy> regions = referenceFor(module);
  Policy &policy = *module.policy;
  shareLaws(module.problem, policy);
  if (!regions) {
    reduction(module, context);
    return dropUnused(policy);
  }
  Policy before = policy;
  reduction(module, context);

  const Reference reference(module.problem, *regions);
  const auto isRefuted = [](const Flaw &flaw) {
    return flaw.verdict.kind == Verdict::Kind::Refuted;
  };
  std::optional<Flaw> firstFlaw;
  long undone = 0;
  bool tested = false;
  for (int attempt = 0;; ++attempt) {
    std::vector<Flaw> flaws =
        findFlaws(reference, policy, before, proofSteps * context.options.effort);
    // What is wrong in a steep policy hides from a test at points.
    if (!isSteep(policy) && !flaws.empty()) {
      tested = std::ranges::none_of(flaws, isRefuted) && agreesAtPoints(reference, policy);
      if (tested || std::ranges::any_of(flaws, isRefuted))
        std::erase_if(flaws, std::not_fn(isRefuted));
    }
    if (flaws.empty())
      break;
    firstFlaw = firstFlaw.value_or(flaws.front());
    undone += count(flaws);
    if (attempt == 2) {
      policy = std::move(before);
      break;
    }
    Undoing(reference, before, policy)
        .undo(flaws, attempt > 0 || !std::ranges::all_of(flaws, isRefuted));
  }
  if (std::ranges::all_of(policy.errorBounds, [](double bound) { return bound == 0; }))
    policy.errorBounds.clear();
  dropUnused(policy);

  const std::string pass = "'" + std::string(name) + "'";
  if (firstFlaw) {
    context.counters.emplace_back("claims not proved", undone);
    context.diagnostics
        .remark(module.problem.location,
                "what " + pass + " did is not all proved, and that part is not taken")
        .note({}, describeFlaw(*firstFlaw, module.problem.domain));
  }
  if (tested && policy.evidence == Evidence::Proved) {
    policy.evidence = Evidence::Tested;
    context.diagnostics
        .warning(Warning::Unproved, module.problem.location,
                 "the proof of " + pass + " used up its work budget, so the law is only tested")
        .help("raise --effort, or use -O0");
  }
}

} // namespace empcc
