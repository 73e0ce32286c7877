#include "passes/policy/Passes.h"
#include "passes/policy/Proving.h"

namespace empcc {
namespace {

template <Reduction reduction>
bool proved(Module &module, PassContext &context) {
  const Pass &pass = *std::ranges::find(policyPasses(), &proved<reduction>, &Pass::run);
  reduceAndProve(pass.name, reduction, module, context);
  return true;
}

} // namespace

std::span<const Pass> policyPasses() {
  static const Pass passes[] = {
      {"mpqp", "find every region of the mp-QP and its law", Stage::Problem, solveMpqp},
      {"merge", "cover each law's area with the fewest convex regions", Stage::Policy,
       proved<mergeRegions>},
      {"approximate", "drop and fuse laws within --tolerance", Stage::Policy, proved<approximate>},
      {"lattice", "write each control as a clipped max of mins of its laws", Stage::Policy,
       proved<findLattices>},
      {"separate", "replace the saturated regions by one hyperplane", Stage::Policy,
       proved<separateSaturated>},
      {"trim-facets", "drop the facets that cut off no feasible point", Stage::Policy,
       proved<trimFacets>},
      {"share-comparators", "give equal and opposite facets one comparator", Stage::Policy,
       proved<shareComparators>},
      {"compare-outputs", "find the facets on which two laws are equal", Stage::Policy,
       proved<compareOutputs>},
  };
  return passes;
}

std::vector<std::string> policyPipeline(int level, const PassOptions &options) {
  std::vector<std::string> passes = {"mpqp"};
  if (options.tolerance > 0)
    passes.emplace_back("approximate");
  if (level >= 1)
    passes.emplace_back("merge");
  // Before `separate`, while the saturated regions are still listed.
  if (level >= 2)
    passes.emplace_back("lattice");
  if (level >= 1)
    passes.insert(passes.end(), {"separate", "trim-facets", "share-comparators"});
  if (level >= 2)
    passes.emplace_back("compare-outputs");
  return passes;
}

} // namespace empcc
