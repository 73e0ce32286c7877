#pragma once

#include "ir/Circuit.h"
#include "ir/Problem.h"

// What the library's head and the schematic both say of a pin.

namespace empcc {

/// "input 1.2 kOhm, source 100 Ohm +- 1.5 Ohm". Empty for a port that is no sensed pin in use.
std::string resistanceNote(const Board &board, const Port &port);

/// Until when the outputs must not reach the switches. Empty if there are none, or if the circuit
/// has a lock-out of its own.
std::string lockOutNote(const Problem &problem, const Circuit &circuit);

/// "10 V to 14 V, at most 9 A".
std::string terminalNote(const PowerStage::Terminal &terminal);

} // namespace empcc
