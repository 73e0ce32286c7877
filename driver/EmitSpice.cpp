#include "backends/spice/Library.h"
#include "backends/spice/Testbench.h"
#include "driver/Emit.h"
#include "simulation/Study.h"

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
  const auto deck = spice::buildTestbench(emission.module, *scenario, options.simulation,
                                          options.powerStage, diagnostics);
  if (deck)
    emission.out << *deck;
  return deck.has_value();
}

} // namespace empcc
