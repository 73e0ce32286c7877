#include "driver/Driver.h"

#include "driver/OutputKinds.h"
#include "driver/tune/Tuner.h"
#include "frontend/MpqpJson.h"
#include "frontend/Source.h"
#include "ir/Format.h"
#include "math/Parallel.h"
#include "simulation/DesignChecks.h"

#include <llvm/Support/raw_ostream.h>

#include <algorithm>
#include <utility>

namespace empcc {
namespace {

bool checkScenario(const Problem &problem, const std::string &name, Diagnostics &diagnostics) {
  const auto names =
      problem.system ? namesOf(problem.system->scenarios) : std::vector<std::string>();
  if (name.empty() || std::find(names.begin(), names.end(), name) != names.end())
    return true;
  const std::string guess = closestName(name, names);
  diagnostics.error({}, "there is no scenario '" + name + "'")
      .help(!guess.empty()  ? "did you mean '" + guess + "'?"
            : names.empty() ? "add 'scenario " + name + " { ... }' to the file"
                            : "the file has " + formatNames(names));
  return false;
}

/// A processor sets its outputs once a period, so its limits need the guards of a hold.
void holdOutputs(Board &board, Diagnostics &diagnostics) {
  if (std::exchange(board.dynamics.holds, true))
    return;
  diagnostics.remark(
      board.location,
      "'hold none' does not apply to a processor, which holds its outputs for a period");
  board.dynamics.lag = 0;
  for (Limit &limit : board.dynamics.limits)
    if (!limit.ofMean)
      limit.guards.clear();
}

std::optional<Module> readInput(uint32_t source, const FrontendOptions &options,
                                Diagnostics &diagnostics) {
  const InputKind kind = inputKindOf(source, diagnostics);
  if (kind != InputKind::Program && !options.definitions.empty()) {
    diagnostics.error({}, "-D applies only to a .mpc file");
    return std::nullopt;
  }
  if (kind == InputKind::Ir)
    return parseModule(source, diagnostics);
  auto problem = kind == InputKind::Json ? readMpqpJson(source, diagnostics)
                                         : compileSource(source, options, diagnostics);
  if (!problem)
    return std::nullopt;
  Module module{std::move(*problem)};
  return verifyModule(module, diagnostics) ? std::optional(std::move(module)) : std::nullopt;
}

Goal goalOf(const Module &module, const Options &options) {
  const OutputKind &kind = *options.kind;
  Goal goal{kind.needs, "--emit=" + std::string(kind.name), kind.showsPasses};
  if (options.verify && goal.stage < Stage::Policy)
    goal = {Stage::Policy, "--verify"};
  if (kind.simulator == OutputKind::Simulator::Own)
    goal.stage = simulationStage(module.problem, options.simulation);
  if (kind.showsAll && !options.pipeline.passes) {
    const bool declared = module.problem.board && module.problem.board->declared;
    goal.stage = std::max(goal.stage, declared ? Stage::Circuit : Stage::Dynamics);
  }
  return goal;
}

bool verifyOnline(const Module &module, const Options &options, Diagnostics &diagnostics,
                  Client &client) {
  client.begin({"--verify"});
  std::string findings;
  llvm::raw_string_ostream log(findings);
  const bool passed = runVerification(module, options, diagnostics, log);
  client.show(findings);
  return passed;
}

/// An output that misses an `expect` is kept, though the run fails. With -Werror, one that was
/// warned of is not: make would take it for a good one.
bool emit(const Module &module, const std::vector<PassRecord> &passes, const Options &options,
          Diagnostics &diagnostics, Client &client) {
  client.begin({"--emit=" + std::string(options.kind->name)});
  std::vector<ProjectFile> files;
  const auto writer = [&](llvm::raw_ostream &out) {
    Emission emission{module, passes, options, diagnostics, out, files};
    try {
      return options.kind->emit(emission) && !diagnostics.hasFatalWarning();
    } catch (const Cancelled &) {
      return false;
    }
  };
  const bool written =
      options.kind->writesFolder
          ? writer(llvm::nulls()) &&
                client.writeFolder(kicadProjectName(module.problem), std::move(files))
          : client.write(writer);
  if (!written)
    stopIfCancelled();
  return written;
}

Outcome::Status statusOf(bool written, const Diagnostics &diagnostics) {
  return written && !diagnostics.failed() ? Outcome::Status::Succeeded : Outcome::Status::Failed;
}

Outcome runSteps(uint32_t source, const Options &options, Diagnostics &diagnostics,
                 Client &client) {
  const Stopwatch reading;
  auto module = readModule(source, options, diagnostics);
  if (!module || !checkScenario(module->problem, options.scenario, diagnostics))
    return {};
  std::vector<PassRecord> steps{{.name = "read", .seconds = reading.seconds()}};

  const Goal goal = goalOf(*module, options);
  const auto passes = runPasses(
      *module, goal, options.pipeline,
      [&] { return loadStandardParts(options.frontend, diagnostics); }, diagnostics, client);
  if (!passes)
    return {};
  steps.insert(steps.end(), passes->begin(), passes->end());
  // An output that simulates makes these checks as part of its study.
  const bool usesCircuit = module->circuit && (goal.stage == Stage::Circuit || !passes->empty());
  if (usesCircuit && options.kind->simulator != OutputKind::Simulator::Own &&
      module->problem.system && !module->problem.system->targets.empty()) {
    const Stopwatch checking;
    client.begin({"the design checks"});
    checkDesign(*module, diagnostics);
    steps.push_back({.name = "check-design", .seconds = checking.seconds()});
  }
  if (options.verify) {
    const Stopwatch verifying;
    if (!verifyOnline(*module, options, diagnostics, client))
      return {};
    steps.push_back({.name = "verify", .seconds = verifying.seconds()});
  }

  const Stopwatch emitting;
  const bool written = emit(*module, *passes, options, diagnostics, client);
  steps.push_back({.name = "emit", .seconds = emitting.seconds()});
  return {statusOf(written, diagnostics), std::move(steps)};
}

} // namespace

bool Client::write(const Writer &writer) {
  std::string text;
  llvm::raw_string_ostream out(text);
  if (!writer(out))
    return false;
  output = std::move(text);
  return true;
}

bool Client::writeFolder(const std::string &, std::vector<ProjectFile> projectFiles) {
  files = std::move(projectFiles);
  return true;
}

InputKind inputKindOf(uint32_t source, const Diagnostics &diagnostics) {
  const llvm::StringRef text = diagnostics.text(source), path = diagnostics.path(source);
  if (looksLikeIr(text) || path.endswith_insensitive(".ir"))
    return InputKind::Ir;
  const bool isJson = path.endswith_insensitive(".json") ||
                      (!path.endswith_insensitive(".mpc") && text.ltrim().startswith("{"));
  return isJson ? InputKind::Json : InputKind::Program;
}

std::optional<Module> readModule(uint32_t source, const Options &options,
                                 Diagnostics &diagnostics) {
  std::optional<Module> module = readInput(source, options.frontend, diagnostics);
  if (module && module->problem.board &&
      (options.kind->runsOnProcessor || options.simulation.sampled))
    holdOutputs(*module->problem.board, diagnostics);
  return module;
}

Outcome compile(const SourceFile &file, const Options &options, Diagnostics &diagnostics,
                Client &client) {
  const Job job(options.threads, &client.cancel);
  const auto source = decodeSource(file.path, file.bytes, {}, diagnostics);
  if (!source)
    return {};
  try {
    if (!options.kind->rewritesSource)
      return runSteps(*source, options, diagnostics, client);
    const Stopwatch tuning;
    const bool written = tuneSource(file, *source, options, diagnostics, client);
    return {statusOf(written, diagnostics),
            {{.name = "tune",
              .seconds = tuning.seconds(),
              .counters = {{"designs", client.progress}}}}};
  } catch (const Cancelled &) {
    return {Outcome::Status::Cancelled};
  }
}

} // namespace empcc
