// Faults that a pass could make, but that the parser does not let through.

#include "ir/Diagnostics.h"
#include "ir/Module.h"

#include <gtest/gtest.h>
#include <llvm/Support/raw_ostream.h>

namespace empcc {
namespace {

Module validModule() {
  Module module;
  module.problem.name = "valid";
  module.problem.domain = {{{{"x"}, {-1, 1}}}, Matrix(0, 2)};
  module.problem.controls = {{{"u"}, {-1, 1}}};
  module.problem.program = {{{"u"}}, {{"upper"}}, {{1}}, {{-1, 0}}, {{1}}, {{0, 1}}};
  Policy &policy = module.policy.emplace();
  policy.planes = policy.laws = {{1, 0}};
  policy.rules.push_back({{0}, Partition{{Region{{Side()}, {0}}}}});
  return module;
}

std::string faultOf(const Module &module) {
  Diagnostics diagnostics;
  const bool valid = verifyModule(module, diagnostics);
  std::string text;
  llvm::raw_string_ostream out(text);
  diagnostics.flush(out);
  EXPECT_EQ(valid, text.empty());
  return text;
}

Partition &partitionOf(Module &module) { return *module.policy->rules.front().partition; }

TEST(Verifier, NamesEachBrokenTableAndIndex) {
  ASSERT_EQ(faultOf(validModule()), "");
  const std::pair<void (*)(Module &), const char *> cases[] = {
      {[](Module &m) { m.problem.program->hessian(0, 0) = NAN; },
       "the cost needs a finite Hessian"},
      {[](Module &m) { m.problem.program->limits = {{1}}; }, "each constraint needs a finite row"},
      {[](Module &m) { m.policy->laws = {{1}}; }, "one coefficient for each parameter"},
      {[](Module &m) { m.policy->laws(0, 0) = INFINITY; }, "a coefficient that is not finite"},
      {[](Module &m) { m.policy->planes(0, 0) = 2; }, "the normal of %h0 does not have length 1"},
      {[](Module &m) { m.policy->feasible = {Side{1}}; }, "'feasible' names a plane that does not"},
      {[](Module &m) { m.policy->rules.emplace_back(); }, "a rule has no control"},
      {[](Module &m) { m.policy->rules[0].controls = {1}; }, "names a control that does not exist"},
      {[](Module &m) {
         partitionOf(m).regions[0].laws = {0, 0};
       },
       "without one law for each control"},
      {[](Module &m) { partitionOf(m).regions[0].laws = {1}; }, "has a region that names a plane"},
      {[](Module &m) { partitionOf(m).regions.clear(); }, "has an empty partition"},
      {[](Module &m) {
         partitionOf(m).otherwise = {{}, 0, 1};
       },
       "has an 'otherwise' that names"},
      {[](Module &m) {
         m.policy->comparisons = {{0, 0, 1}};
       },
       "a comparison names a plane or a law"},
  };
  for (const auto &[edit, message] : cases) {
    Module module = validModule();
    edit(module);
    EXPECT_NE(faultOf(module).find(message), std::string::npos) << message;
  }
}

} // namespace
} // namespace empcc
