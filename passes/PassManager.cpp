#include "passes/PassManager.h"

#include "ir/Format.h"
#include "ir/Readings.h"
#include "math/Parallel.h"
#include "passes/Mpqp.h"
#include "passes/circuit/CheckSize.h"

#include <llvm/ADT/STLExtras.h>
#include <llvm/Support/raw_ostream.h>

#include <algorithm>

namespace empcc {
namespace {

using Names = std::vector<std::string>;

const Pass *findIn(std::span<const Pass> table, std::string_view name) {
  const auto found =
      std::find_if(table.begin(), table.end(), [&](const Pass &pass) { return pass.name == name; });
  return found == table.end() ? nullptr : &*found;
}

bool isCircuitPass(std::string_view name) { return findIn(circuitPasses(), name) != nullptr; }

bool isPolicyPass(std::string_view name) { return findIn(policyPasses(), name) != nullptr; }

/// With the passes of each sequence in the place of its name.
Names expanded(const Names &names) {
  Names passes;
  for (const std::string &name : names) {
    const auto sequence = std::ranges::find(passSequences(), name, &PassSequence::name);
    if (sequence == passSequences().end())
      passes.push_back(name);
    else
      llvm::append_range(passes, sequence->passes);
  }
  return passes;
}

const Pass *findPass(const std::string &name, Diagnostics &diagnostics) {
  Names known;
  for (const Pass *pass : allPasses()) {
    if (pass->name == name)
      return pass;
    known.emplace_back(pass->name);
  }
  for (const PassSequence &sequence : passSequences())
    known.emplace_back(sequence.name);
  const std::string guess = closestName(name, known);
  diagnostics.error({}, "unknown pass '" + name + "'")
      .help(guess.empty() ? "the passes are " + formatNames(known)
                          : "did you mean '" + guess + "'?");
  return nullptr;
}

Names dynamicsPipeline() {
  Names names;
  for (const Pass &pass : dynamicsPasses())
    names.emplace_back(pass.name);
  return names;
}

/// `pipeline` less one occurrence for each in `done`.
Names without(Names pipeline, const Names &done) {
  for (const std::string &name : done)
    if (const auto found = std::find(pipeline.begin(), pipeline.end(), name);
        found != pipeline.end())
      pipeline.erase(found);
  return pipeline;
}

Stage stageOf(const Module &module) {
  if (!module.policy)
    return Stage::Problem;
  if (module.circuit)
    return Stage::Circuit;
  if (!module.plans.empty())
    return hasValues(module) ? Stage::Values : Stage::Plan;
  if (!isSized(module.problem))
    return Stage::Policy;
  return hasFittedPins(module.problem) ? Stage::Pins : Stage::Dynamics;
}

bool checkStage(const Module &module, Stage needed, const std::string &user,
                Diagnostics &diagnostics) {
  const Stage stage = stageOf(module);
  if (stage >= needed)
    return true;
  const char *const products[] = {"a problem",   "a policy", "sized ramps, integrators and limits",
                                  "fitted pins", "a plan",   "a plan with values",
                                  "a circuit"};
  const bool lacksOnlyPolicy = needed == Stage::Dynamics && stage == Stage::Problem;
  diagnostics.error({}, user + " needs " + products[lacksOnlyPolicy ? 1 : static_cast<int>(needed)])
      .help(stage == Stage::Problem  ? "start --passes with 'mpqp'"
            : stage == Stage::Policy ? "run " + formatNames(dynamicsPipeline()) + " first"
                                     : "the passes that build a circuit are " +
                                           formatNames(circuitPipeline(module.level)));
  return false;
}

void dropCircuit(Module &module) {
  module.circuit.reset();
  module.plans.clear();
  std::erase_if(module.appliedPasses, isCircuitPass);
}

/// Whether the options ask for another tolerance than the policy may have been reduced with.
bool needsNewPolicy(const Module &module, const PipelineOptions &options) {
  if (!module.policy || options.passes)
    return false;
  if (!module.policy->errorBounds.empty())
    return options.pass.tolerance > 0 || options.toleranceIsGiven;
  return options.pass.tolerance > 0 && module.problem.program && !isFreshlySolved(module) &&
         module.policy->evidence != Evidence::None;
}

/// Printed IR resumes where it stopped. A circuit in it stays unless the options ask for another.
Names standardPolicyPasses(const Module &module, const PipelineOptions &options) {
  if (needsNewPolicy(module, options))
    return policyPipeline(module.level, options.pass);
  if (stageOf(module) >= Stage::Plan && options.pass.tolerance == 0)
    return {};
  const Names remaining = without(policyPipeline(module.level, options.pass), module.appliedPasses);
  return module.policy ? without(remaining, {"mpqp"}) : remaining;
}

Names planPasses(const Module &module, Stage goal, const PipelineOptions &options) {
  Names plan = expanded(options.passes.value_or(Names()));
  if (!options.passes && goal >= Stage::Policy)
    plan = standardPolicyPasses(module, options);
  const bool changesPolicy = std::ranges::any_of(plan, isPolicyPass);
  const auto firstOfCircuit = std::ranges::find_if(plan, isCircuitPass);
  if ((goal >= Stage::Dynamics || firstOfCircuit != plan.end()) && !isSized(module.problem)) {
    const Names sizing = without(dynamicsPipeline(), plan);
    plan.insert(firstOfCircuit, sizing.begin(), sizing.end());
  }
  if (goal < Stage::Pins || (module.circuit && !changesPolicy))
    return plan;
  // A lowering that has been started is finished, whichever level it belongs to.
  Names done = changesPolicy ? Names() : expanded(module.appliedPasses);
  if (!changesPolicy && !module.plans.empty())
    done.emplace_back(module.plans.size() > 1 ? "choose-forms" : "build-blocks");
  if (!changesPolicy && hasValues(module))
    done.emplace_back("choose-values");
  llvm::append_range(done, plan);
  int level = module.level;
  if (llvm::is_contained(done, "choose-forms") || llvm::is_contained(done, "build-blocks")) {
    level = llvm::is_contained(done, "choose-forms") ? 2 : 1;
    done.emplace_back("fit-pins");
  }
  const Names rest =
      without(goal == Stage::Pins ? Names{"fit-pins"} : expanded(circuitPipeline(level)), done);
  llvm::append_range(plan, rest);
  return plan;
}

/// Drops what the pass is about to outdate, and supplies the board that it may lack.
void prepareFor(const Pass &pass, Module &module) {
  if (pass.needs < Stage::Plan && stageOf(module) >= Stage::Plan)
    dropCircuit(module);
  if (pass.needs == Stage::Problem)
    std::erase_if(module.appliedPasses, isPolicyPass);
  if (isCircuitPass(pass.name) && !module.problem.board)
    module.problem.board = boardSensingEverything(module.problem);
}

bool verifyAfter(const Pass &pass, const Module &module, Diagnostics &diagnostics) {
  if (verifyModule(module, diagnostics))
    return true;
  diagnostics.error({}, "the pass '" + std::string(pass.name) + "' left invalid IR")
      .help("this is a fault of empcc; please report it with the input file");
  return false;
}

std::string printedAfter(const Pass &pass, const Module &module, int digits) {
  std::string text;
  llvm::raw_string_ostream out(text);
  out << "// IR after " << pass.name << '\n';
  printModule(module, out, digits);
  return text;
}

Work workOf(const Pass &pass) {
  if (pass.needs > Stage::Problem)
    return {std::string(pass.name)};
  return {std::string(pass.name), "region",
          "for fewer regions, use fewer moves ('blocking'), a shorter horizon, fewer constraints "
          "or a smaller domain"};
}

} // namespace

std::vector<const Pass *> allPasses() {
  std::vector<const Pass *> passes;
  for (const auto table : {policyPasses(), dynamicsPasses(), circuitPasses()})
    for (const Pass &pass : table)
      passes.push_back(&pass);
  return passes;
}

std::optional<std::vector<PassRecord>> runPasses(Module &module, const Goal &goal,
                                                 const PipelineOptions &options,
                                                 const CatalogLoader &loadCatalog,
                                                 Diagnostics &diagnostics, Observer &observer) {
  if (options.level && *options.level != module.level) {
    module.level = *options.level;
    dropCircuit(module);
  }
  if (needsNewPolicy(module, options) && !module.problem.program) {
    diagnostics
        .error(
            module.problem.location,
            "this policy is approximate already, and has no mp-QP to solve again for --tolerance")
        .help("leave out --tolerance, or start from the program");
    return std::nullopt;
  }
  std::vector<const Pass *> plan;
  for (const std::string &name : planPasses(module, goal.stage, options))
    plan.push_back(findPass(name, diagnostics));
  if (diagnostics.errorCount() > 0)
    return std::nullopt;
  const bool buildsCircuit =
      std::any_of(plan.begin(), plan.end(), [](const Pass *pass) { return pass->needsParts; });
  const auto catalog = buildsCircuit ? loadCatalog() : std::vector<Part>();
  if (!catalog)
    return std::nullopt;

  std::vector<PassRecord> records;
  for (const Pass *pass : plan) {
    const std::string name(pass->name);
    prepareFor(*pass, module);
    if (!checkStage(module, pass->needs, "the pass '" + name + "'", diagnostics))
      return std::nullopt;
    stopIfCancelled();
    observer.progress = 0;
    observer.begin(workOf(*pass));
    PassContext context{options.pass, diagnostics, *catalog, observer.progress};
    if (buildsCircuit && name == "merge" && !checkSizeEarly(module, context))
      return std::nullopt;
    const Stopwatch stopwatch;
    if (!pass->run(module, context) || diagnostics.errorCount() > 0 ||
        !verifyAfter(*pass, module, diagnostics))
      return std::nullopt;
    module.appliedPasses.push_back(name);
    records.push_back({name, std::string(pass->summary), stopwatch.seconds(), context.counters});
    if (goal.keepsPolicies && isPolicyPass(name))
      records.back().policy = module.policy;
    observer.show(options.printAfterAll ? printedAfter(*pass, module, options.digits) : "");
  }
  if (!checkStage(module, goal.stage, goal.user, diagnostics))
    return std::nullopt;
  return records;
}

} // namespace empcc
