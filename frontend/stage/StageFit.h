#pragma once

#include "ir/Problem.h"

namespace empcc {
class Diagnostics;
}

namespace empcc::frontend {

/// What the parts of a power stage do to the rest of a program.
struct StageFit {
  /// Their names.
  std::vector<std::string> parts;
  /// By element of the netlist: that of a switch while closed, or of an inductor's shunt.
  std::map<int, PlantParameter> resistances;
  /// The board's, with their scales, lags and errors.
  std::vector<Sensor> sensors;
  double driverDelay = 0, shortestPulse = 0, shortestGap = 0;
};

/// Chooses parts by their ratings for a problem whose board has `stage;`. A kind that the board
/// names with `use` is taken from those alone, and with no margin. Gives nothing after an error.
std::optional<StageFit> fitStage(const Problem &problem, std::span<const Part> catalog,
                                 Diagnostics &diagnostics);

/// For the board of the same program, read again with the fit's resistances.
void applyFit(const StageFit &fit, std::span<const Part> catalog, Board &board);

} // namespace empcc::frontend
