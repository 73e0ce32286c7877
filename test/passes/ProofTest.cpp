// Passes that are broken on purpose: the proof must catch each, and leave a right policy.

#include "passes/policy/Proving.h"

#include <gtest/gtest.h>

#include <algorithm>

namespace empcc {
namespace {

/// The width of the layer in which the second constraint takes u across its range.
constexpr double layer = 1e-9;

/// Minimises (u - 2 x)^2 with |u| <= 1 and, if `steep`, y + layer (u - 1) / 2 <= 0.5.
class Proof : public testing::Test {
protected:
  void solve(bool withLayer) {
    steep = withLayer;
    Problem &problem = module.problem;
    problem.domain = {{{{"x"}, {-1, 1}}, {{"y"}, {-1, 1}}}, Matrix(0, 3)};
    problem.controls = {{{"u"}, {-1, 1}}};
    problem.program = {{{"u"}},
                       {{"upper"}, {"lower"}, {"layer"}},
                       {{1}},
                       {{-2, 0, 0}},
                       {{1}, {-1}, {layer / 2}},
                       {{0, 0, 1}, {0, 0, 1}, {0, -1, (steep ? 0.5 : 2) + layer / 2}}};
    ASSERT_TRUE(solveMpqp(module, context));
    module.appliedPasses = {"mpqp"};
  }

  /// Returns whether the proof objected.
  bool objectsTo(Reduction reduction) {
    context.counters.clear();
    reduceAndProve("broken", reduction, module, context);
    module.appliedPasses.emplace_back("broken");
    for (const double x : {-1.0, -0.6, -0.500001, -0.49999, -0.2, 0.0, 0.3, 0.49999, 0.500001, 0.9})
      for (const double y : {-1.0, 0.0, 0.4999999, 0.5 + layer / 4, 0.5 + 0.9 * layer}) {
        const double most = steep ? std::min(1.0, 1 - 2 * (y - 0.5) / layer) : 1;
        EXPECT_NEAR(evaluate(module.problem, *module.policy, Vector{x, y})[0],
                    std::clamp(2 * x, -1.0, most), 2e-6)
            << x << ", " << y;
      }
    return std::ranges::any_of(
        context.counters, [](const auto &counter) { return counter.first == "claims not proved"; });
  }

  static std::vector<Region> &regions(Module &module) {
    return module.policy->rules.front().partition->regions;
  }
  static int addLaw(Module &module, const Vector &law) {
    return module.policy->laws.appendRow(law);
  }
  static Side addPlane(Module &module, const Vector &plane) {
    return {module.policy->planes.appendRow(plane)};
  }

  /// The law of the problem without the layer, with the middle region reaching to `edge`.
  static void saturateFrom(Module &module, double edge) {
    module.policy->rules.front().partition = {
        {{{addPlane(module, {1, 0, 0.5}), addPlane(module, {-1, 0, edge})},
          {addLaw(module, {2, 0, 0})}}},
        Otherwise{{{addPlane(module, {1, 0, 0})}},
                  addLaw(module, {0, 0, 1}),
                  addLaw(module, {0, 0, -1})}};
  }

  static void addLattice(Module &module, bool clipped) {
    Rule &rule = module.policy->rules.front();
    rule.lattice.emplace().terms.push_back({addLaw(module, {2, 0, 0})});
    rule.clipLower = true;
    rule.clipUpper = clipped;
  }

  bool steep = false;
  Module module;
  PassOptions options;
  Diagnostics diagnostics;
  std::atomic<long> progress = 0;
  PassContext context{options, diagnostics, {}, progress};
};

TEST_F(Proof, TakesWhatIsRight) {
  solve(false);
  EXPECT_FALSE(objectsTo([](Module &module, PassContext &) { saturateFrom(module, 0.5); }));
  EXPECT_FALSE(objectsTo([](Module &module, PassContext &) { addLattice(module, true); }));
  EXPECT_EQ(regions(module).size(), 1U);
  EXPECT_TRUE(module.policy->rules.front().lattice);
  EXPECT_EQ(module.policy->evidence, Evidence::Proved);
}

TEST_F(Proof, CatchesAFacetThatMovesALittle) {
  solve(false);
  EXPECT_TRUE(objectsTo([](Module &module, PassContext &) { saturateFrom(module, 0.5 - 2e-5); }));
  EXPECT_EQ(regions(module).size(), 3U);
  EXPECT_EQ(module.policy->evidence, Evidence::Proved);
}

TEST_F(Proof, CatchesALawThatMovesALittle) {
  solve(false);
  EXPECT_TRUE(objectsTo([](Module &module, PassContext &) {
    regions(module).front().laws = {addLaw(module, {2, 3e-6, 0})};
  }));
}

TEST_F(Proof, CatchesADroppedRegion) {
  solve(false);
  EXPECT_TRUE(objectsTo([](Module &module, PassContext &) { regions(module).pop_back(); }));
}

TEST_F(Proof, CatchesTheOppositeBound) {
  solve(false);
  EXPECT_TRUE(objectsTo([](Module &module, PassContext &) {
    saturateFrom(module, 0.5);
    Otherwise &otherwise = *module.policy->rules.front().partition->otherwise;
    std::swap(otherwise.whenTrue, otherwise.whenFalse);
  }));
}

TEST_F(Proof, CatchesALatticeThatIsNotClipped) {
  solve(false);
  EXPECT_TRUE(objectsTo([](Module &module, PassContext &) { addLattice(module, false); }));
  EXPECT_FALSE(module.policy->rules.front().lattice);
}

TEST_F(Proof, CatchesPassesThatOverlookAThinLayer) {
  solve(true);
  EXPECT_TRUE(objectsTo([](Module &module, PassContext &) { saturateFrom(module, 0.5); }));
  EXPECT_TRUE(objectsTo([](Module &module, PassContext &) { addLattice(module, true); }));
  EXPECT_TRUE(objectsTo([](Module &module, PassContext &) { regions(module).pop_back(); }));
  EXPECT_TRUE(objectsTo([](Module &module, PassContext &) { module.policy->feasible.clear(); }));
  EXPECT_EQ(module.policy->feasible.size(), 1U);
}

TEST_F(Proof, TestsPointsWhenOutOfWork) {
  solve(false);
  options.effort = 1e-9;
  EXPECT_TRUE(objectsTo([](Module &module, PassContext &) {
    regions(module).front().laws = {addLaw(module, {2, 0, 0.1})};
  }));
  EXPECT_EQ(module.policy->evidence, Evidence::Proved);
  EXPECT_FALSE(objectsTo([](Module &module, PassContext &) { saturateFrom(module, 0.5); }));
  EXPECT_EQ(module.policy->evidence, Evidence::Tested);
}

TEST_F(Proof, TakesNothingUnprovedWhereALawIsSteep) {
  solve(true);
  options.effort = 1e-9;
  EXPECT_TRUE(objectsTo([](Module &module, PassContext &) { saturateFrom(module, 0.5); }));
  EXPECT_EQ(module.policy->evidence, Evidence::Proved);
}

} // namespace
} // namespace empcc
