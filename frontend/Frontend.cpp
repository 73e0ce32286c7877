#include "frontend/Frontend.h"

#include "frontend/Program.h"
#include "frontend/Source.h"
#include "frontend/blocks/Circuit.h"
#include "frontend/blocks/Controller.h"
#include "frontend/blocks/Part.h"
#include "frontend/blocks/Scenario.h"
#include "frontend/blocks/Tunings.h"
#include "frontend/stage/StageFit.h"
#include "frontend/syntax/Parser.h"

#include <algorithm>

namespace empcc {
namespace frontend {
namespace {

/// Returns the names, each with its place.
std::vector<syntax::Name> readDefinitions(const FrontendOptions &options, Context &context) {
  std::vector<syntax::Name> names;
  for (const std::string &text : options.definitions) {
    const auto source = decodeSource("<-D>", text, {}, context.diagnostics);
    auto definition = source ? syntax::parseDefinition(*source, context.diagnostics) : std::nullopt;
    if (!definition)
      continue;
    context.definitions[definition->name.text] = std::move(*definition->value);
    names.push_back(definition->name);
  }
  return names;
}

void checkDefinitions(std::span<const syntax::Name> defined, const syntax::Block &file,
                      Context &context) {
  std::vector<std::string> lets;
  for (const syntax::Declaration *let : letsOf(file))
    lets.emplace_back(let->name.text);
  for (const syntax::Name &name : defined)
    if (std::ranges::find(lets, name.text) == lets.end())
      context
          .error(name.location,
                 "the file has no 'let " + std::string(name.text) + "' for -D to replace")
          .help(suggest(name.text, lets,
                        "write 'let " + std::string(name.text) + " = ...;' and use that name"));
}

void checkAtMostOne(std::span<const syntax::Block> blocks, const std::string &what,
                    Context &context) {
  if (blocks.size() > 1)
    context.error(blocks[1].name.location, "a file has only one " + what)
        .note(blocks[0].name.location, "the first is here")
        .help("move this one to a file of its own");
}

void addScenarios(const syntax::Block &file, const Board &board, Controller &controller,
                  Context &context) {
  std::map<std::string_view, Location> seen;
  for (const syntax::Block &block : file.scenarios) {
    const auto [first, added] = seen.try_emplace(block.name.text, block.name.location);
    if (!added)
      context.error(block.name.location, "two scenarios are called " + quote(block.name.text))
          .note(first->second, "the first is here")
          .help("rename one of them");
    Scenario scenario = buildScenario(block, board, controller);
    controller.system().scenarios.push_back(std::move(scenario));
  }
}

/// A stage's parts are chosen from the domain and the limits, and then change the plant. So a
/// program with `stage;` is first read as a sketch, with ideal switches and no shunts. That reading
/// is given the `library`, which is otherwise empty.
std::optional<Problem> compile(uint32_t source, const FrontendOptions &options,
                               std::vector<Tunable> &tunables, Diagnostics &diagnostics,
                               std::span<const Part> library = {});

/// Says nothing: the final reading meets the same faults.
std::optional<StageFit> fitSketch(uint32_t source, const FrontendOptions &options,
                                  std::span<const Part> library, const Diagnostics &sources) {
  Diagnostics unheard;
  std::vector<Tunable> tunables;
  const uint32_t copy = unheard.addSource(sources.path(source), sources.text(source));
  const auto sketch = compile(copy, options, tunables, unheard, library);
  return sketch ? fitStage(*sketch, library, unheard) : std::nullopt;
}

std::optional<Problem> compile(uint32_t source, const FrontendOptions &options,
                               std::vector<Tunable> &tunables, Context &context,
                               std::span<const Part> sketchLibrary) {
  const std::vector<syntax::Name> defined = readDefinitions(options, context);
  Program program(options, context);
  if (!program.load(source))
    return std::nullopt;
  const syntax::Block &file = program.main().syntax;
  checkDefinitions(defined, file, context);
  checkAtMostOne(file.controllers, "controller", context);
  checkAtMostOne(file.circuits, "circuit", context);
  std::vector<Part> ownParts = buildParts(program);
  if (file.controllers.empty()) {
    context.error({source, 0, 0}, "the file has no controller")
        .help("add 'controller name { ... }', or import this file from one that has it");
    return std::nullopt;
  }

  const syntax::Block *circuit = file.circuits.empty() ? nullptr : &file.circuits[0];
  const bool needsStage = circuit && circuit->stage && sketchLibrary.empty();
  std::vector<Part> library(sketchLibrary.begin(), sketchLibrary.end());
  for (const char *name : partLibraries)
    if (const auto parts =
            needsStage ? loadParts(name, options, context.diagnostics) : std::nullopt)
      library.insert(library.end(), parts->begin(), parts->end());
  ownParts.insert(ownParts.end(), library.begin(), library.end());
  const auto fit = needsStage && !library.empty()
                       ? fitSketch(source, options, library, context.diagnostics)
                       : std::nullopt;
  if (fit)
    context.addedResistances = fit->resistances;

  Controller controller(file.controllers[0], program);
  if (!controller.build())
    return std::nullopt;
  Board board = buildBoard(circuit, controller);
  if (circuit)
    board.chosenParts = chooseParts(*circuit, ownParts, options, context);
  addScenarios(file, board, controller, context);
  tunables = readTunings(file, controller.scope);
  if (context.hasErrors())
    return std::nullopt;
  installFormulas(context.coefficients, controller.plant->declaredParameters, controller.system());
  controller.problem.board = std::move(board);
  if (fit)
    applyFit(*fit, library, *controller.problem.board);
  if (needsStage && !fit) {
    // The plant is then that of the sketch, and so is the fault.
    fitStage(controller.problem, library, context.diagnostics);
    return std::nullopt;
  }
  return std::move(controller.problem);
}

std::optional<Problem> compile(uint32_t source, const FrontendOptions &options,
                               std::vector<Tunable> &tunables, Diagnostics &diagnostics,
                               std::span<const Part> library) {
  Context context(diagnostics);
  try {
    return compile(source, options, tunables, context, library);
  } catch (const GaveUp &) {
    return std::nullopt;
  }
}

} // namespace
} // namespace frontend

std::optional<Problem> compileSource(uint32_t source, const FrontendOptions &options,
                                     Diagnostics &diagnostics) {
  std::vector<Tunable> tunables;
  return frontend::compile(source, options, tunables, diagnostics);
}

std::optional<std::vector<Tunable>> readTunables(uint32_t source, const FrontendOptions &options,
                                                 Diagnostics &diagnostics) {
  std::vector<Tunable> tunables;
  if (!frontend::compile(source, options, tunables, diagnostics))
    return std::nullopt;
  return tunables;
}

std::optional<std::vector<Part>> loadStandardParts(const FrontendOptions &options,
                                                   Diagnostics &diagnostics) {
  return frontend::loadParts(frontend::partLibraries[0], options, diagnostics);
}

} // namespace empcc
