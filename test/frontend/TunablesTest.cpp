#include "frontend/Tunables.h"

#include <gtest/gtest.h>

#include <thread>

namespace empcc {
namespace {

constexpr std::string_view tunedSource = R"(
  let q = 3 * 10, tau = 2ms +- 10%, s = 1, A = 1, slope = 5V / 1A / 1s;
  tune tau in [1m, 5m], slope in [0, 9 * slope];
  plant P { state x; input u; der(x) = (u - x) / tau; }
  controller c {
    let N = 4;
    tune N in {6, 4, 5, 4}, q in [10, 3000];
    plant P; sample 1ms; horizon N; minimize q * x^2 + u^2; domain x in [-1, 1];
  })";

std::vector<Tunable> tunablesOf(const FrontendOptions &options) {
  Diagnostics diagnostics;
  return readTunables(diagnostics.addSource("tuned.mpc", tunedSource), options, diagnostics)
      .value_or(std::vector<Tunable>());
}

TEST(Tunables, GiveRangesValuesAndPlaces) {
  const std::vector<Tunable> tunables = tunablesOf({.definitions = {"q=50"}});
  ASSERT_EQ(namesOf(tunables), (std::vector<std::string>{"tau", "slope", "N", "q"}));
  const auto textOf = [](const Tunable &tunable) {
    return tunedSource.substr(tunable.valueText.offset, tunable.valueText.length);
  };
  EXPECT_EQ(tunables[0].unit, "s");
  EXPECT_EQ(tunables[0].range, (Interval{1e-3, 5e-3}));
  EXPECT_EQ(textOf(tunables[0]), "2ms");
  EXPECT_EQ(tunables[0].spell(2.5e-3), "2.5ms");
  EXPECT_EQ(tunables[2].choices, (Vector{4, 5, 6}));
  EXPECT_EQ(tunables[3].value, 50);
  EXPECT_EQ(textOf(tunables[3]), "3 * 10");
}

TEST(Tunables, ReadBackWhatTheySpellThoughNamesHideUnits) {
  FrontendOptions options;
  for (const Tunable &tunable : tunablesOf({}))
    options.definitions.push_back(tunable.name + "=" +
                                  tunable.spell(tunable.name == "N" ? 5 : 0.375));
  Vector values;
  for (const Tunable &tunable : tunablesOf(options))
    values.push_back(tunable.value);
  EXPECT_EQ(values, (Vector{0.375, 0.375, 5, 0.375}));
}

TEST(Frontend, RunsOnTwoThreads) {
  const auto compileAll = [](Vector &hessians) {
    for (int q = 1; q <= 20; ++q) {
      Diagnostics diagnostics;
      const auto problem = compileSource(diagnostics.addSource("tuned.mpc", tunedSource),
                                         {.definitions = {"q=" + std::to_string(q)}}, diagnostics);
      hessians.push_back(problem ? problem->program->hessian(0, 0) : NAN);
    }
  };
  Vector first, second, alone;
  std::thread other(compileAll, std::ref(first));
  compileAll(second);
  other.join();
  compileAll(alone);
  EXPECT_EQ(first, alone);
  EXPECT_EQ(second, alone);
}

} // namespace
} // namespace empcc
