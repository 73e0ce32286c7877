#pragma once

#include "backends/spice/Deck.h"
#include "simulation/baseline/Rival.h"

namespace empcc::spice {

/// Writes a rival as ideal behavioural sources, which drive `dutyNode`. `sensors` has an expression
/// for each of its sensors, and `starts` a row for each run: its states, then its duty.
void writeRival(const RivalController &rival, const std::vector<std::string> &sensors,
                const Matrix &starts, const std::string &dutyNode, Deck &deck);

/// Returns a node that goes to 1 as a period starts, and to 0 once a sawtooth passes the duty.
std::string writeLatch(const std::string &dutyNode, Deck &deck);

} // namespace empcc::spice
