#pragma once

#include "backends/veriloga/AnalogBlock.h"

namespace empcc {

/// The variables of a first-order lag.
struct VerilogLag {
  std::string input, output, lastInput, lastOutput;
};

/// Advances the lag's output by the last time step.
void advanceLag(AnalogBlock &block, const VerilogLag &lag, const std::string &timeConstant);

/// Whether a filter reads itself or a later one, as those of a complex pole do. Its statements then
/// need the integer `sweep`.
bool filtersFormLoop(const Board &board);

// `sources` are the variables of `Board::sourceNames`.

/// The statements that advance the filters, the ramps and the integrators.
void addStates(AnalogBlock &block, const Problem &problem, std::span<const std::string> sources);

/// The statements that cut the variables `controls` to the guards of the limits.
void addGuards(AnalogBlock &block, const Problem &problem, std::span<const std::string> sources,
               std::span<const std::string> controls);

/// The statements that unwind the trims, by those variables, while `clockIsHigh` if there is a
/// hold.
void addUnwinding(AnalogBlock &block, const Problem &problem, std::span<const std::string> sources,
                  std::span<const std::string> controls, const std::string &clockIsHigh);

} // namespace empcc
