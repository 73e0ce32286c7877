#include "backends/spice/Library.h"
#include "backends/spice/Testbench.h"
#include "driver/Emit.h"
#include "simulation/Study.h"

#include "ir/PowerStage.h"
#include <llvm/Support/raw_ostream.h>

namespace empcc {

bool emitSpice(Emission &emission) {
  const auto library = spice::buildLibrary(emission.module, emission.diagnostics);
  if (library)
    emission.out << library->text;
  return library.has_value();
}

bool emitTestbench(Emission &emission) {
  Diagnostics &diagnostics = emission.diagnostics;
  const Options &options = emission.options;
  const auto scenario =
      selectScenario(emission.module.problem, options.scenario, options.simulation, diagnostics);
  if (!scenario)
    return false;
  // A scenario sets the plant's parameters and states, so the deck keeps the plant as equations.
  std::optional<Module> controller;
  if (emission.module.circuit->stage) {
    controller = emission.module;
    controller->circuit = withoutStage(std::move(*controller->circuit));
    diagnostics.remark(*emission.module.problem.board->stage,
                       "the testbench has this stage as equations; '--emit=spice' has its parts");
  }
  const auto deck = spice::buildTestbench(controller ? *controller : emission.module, *scenario,
                                          options.simulation, options.powerStage, diagnostics);
  if (deck)
    emission.out << *deck;
  return deck.has_value();
}

} // namespace empcc
