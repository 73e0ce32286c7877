#include "backends/spice/Library.h"
#include "backends/spice/Testbench.h"
#include "simulation/Study.h"
#include "tools/Emit.h"
#include "tools/SimulationOptions.h"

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
  const auto options = testbenchOptions(diagnostics);
  if (!options)
    return false;
  const auto scenario =
      selectScenario(emission.module.problem, emission.scenario, options->simulation, diagnostics);
  if (!scenario)
    return false;
  const auto deck = spice::buildTestbench(emission.module, *scenario, options->simulation,
                                          options->stage, diagnostics);
  if (deck)
    emission.out << *deck;
  return deck.has_value();
}

} // namespace empcc
