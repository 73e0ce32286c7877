#pragma once

#include "backends/spice/Deck.h"
#include "ir/Module.h"

namespace empcc::spice {

/// Ends a deck: the figures of each window, the analysis, and for ngspice a script that makes every
/// run and fails if one aborts or, with `checksExpectations`, misses an `expect`. `signals` are the
/// expressions for `System::signalNames`.
void writeMeasurements(const Module &module, const Scenario &scenario,
                       const std::vector<std::string> &signals, bool checksExpectations,
                       Deck &deck);

} // namespace empcc::spice
