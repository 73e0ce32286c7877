// A module as text:
//
//   empcc-ir 2
//   level 2
//   applied "mpqp", "merge"
//   problem demo { ... }
//   policy { ... }
//   plan plain { ... }     or     circuit { ... }

#include "ir/Module.h"

#include "ir/Diagnostics.h"
#include "ir/Plan.h"
#include "ir/Sections.h"

#include <algorithm>
#include <climits>

namespace empcc {
namespace {

void parseHeader(TextReader &in, Module &module) {
  for (const char *token : {"empcc", "-", "ir"})
    if (!in.accept(token))
      in.failExpecting("'empcc-ir' and a format version");
  const Location place = in.location();
  const int version = in.integer(1, INT_MAX);
  if (version > irFormatVersion)
    in.fail(place, "this IR has format " + std::to_string(version) +
                       ", and this empcc reads up to format " + std::to_string(irFormatVersion) +
                       "; use a newer empcc");
  if (in.accept("level"))
    module.level = in.integer(0, 2);
  if (in.accept("applied"))
    do
      module.appliedPasses.push_back(in.name());
    while (in.accept(","));
}

} // namespace

bool hasFittedPins(const Problem &problem) {
  const auto areFitted = [](const auto &pins) {
    return std::all_of(pins.begin(), pins.end(), [](const auto &pin) { return pin.scale; });
  };
  return problem.board && areFitted(problem.board->sensors) && areFitted(problem.board->drives);
}

bool hasValues(const Module &module) {
  return !module.plans.empty() &&
         std::ranges::all_of(module.plans, [](const auto &plan) { return plan->hasValues; });
}

void printModule(const Module &module, llvm::raw_ostream &out, int digits) {
  TextWriter writer(out, digits);
  writer.line("empcc-ir " + std::to_string(irFormatVersion));
  writer.line("level " + std::to_string(module.level));
  std::string applied;
  for (const std::string &pass : module.appliedPasses)
    applied += (applied.empty() ? "applied " : ", ") + TextWriter::quoted(pass);
  if (!applied.empty())
    writer.line(applied);
  printProblem(module.problem, writer);
  if (module.policy)
    printPolicy(*module.policy, module.problem, writer);
  for (const auto &plan : module.plans)
    printPlan(*plan, writer);
  if (module.circuit)
    printCircuit(*module.circuit, module.problem, writer);
}

bool looksLikeIr(std::string_view text) {
  for (size_t at = 0; (at = text.find_first_not_of(" \t\r\n", at)) != std::string_view::npos;) {
    if (!text.substr(at).starts_with("//"))
      return text.substr(at).starts_with("empcc-ir");
    at = text.find('\n', at);
  }
  return false;
}

std::optional<Module> parseModule(uint32_t source, Diagnostics &diagnostics) {
  TextReader in(source, diagnostics);
  Module module;
  parseHeader(in, module);
  in.expect("problem");
  // Each section is verified before the next is read, whose parser relies on it.
  module.problem = parseProblem(in);
  if (!in.ok() || !verifyProblem(module.problem, diagnostics))
    return std::nullopt;
  if (in.accept("policy")) {
    module.policy = parsePolicy(in, module.problem);
    if (!in.ok() || !verifyPolicy(*module.policy, module.problem, diagnostics))
      return std::nullopt;
  }
  if ((in.at("plan") || in.at("circuit")) && !(module.policy && hasFittedPins(module.problem)))
    in.fail(in.location(), std::string(in.at("plan") ? "a plan" : "a circuit") +
                               " needs a policy, and a board with a gain for every pin");
  while (in.accept("plan")) {
    module.plans.push_back(std::make_shared<const Plan>(parsePlan(in, *module.problem.board)));
    if (!in.ok() || !verifyPlan(*module.plans.back(), module.problem, diagnostics))
      return std::nullopt;
  }
  if (module.plans.empty() && in.accept("circuit")) {
    module.circuit = parseCircuit(in, module.problem);
    if (!in.ok() || !verifyCircuit(*module.circuit, module.problem, diagnostics))
      return std::nullopt;
  }
  if (!in.atEnd())
    in.failExpecting("'policy', then 'plan' or 'circuit', then the end of the text");
  return in.ok() ? std::optional(std::move(module)) : std::nullopt;
}

bool verifyModule(const Module &module, Diagnostics &diagnostics) {
  return verifyProblem(module.problem, diagnostics) &&
         (!module.policy || verifyPolicy(*module.policy, module.problem, diagnostics)) &&
         std::ranges::all_of(
             module.plans,
             [&](const auto &plan) { return verifyPlan(*plan, module.problem, diagnostics); }) &&
         (!module.circuit || verifyCircuit(*module.circuit, module.problem, diagnostics));
}

} // namespace empcc
