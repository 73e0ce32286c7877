#pragma once

#include "simulation/baseline/Rival.h"
#include "simulation/response/Responses.h"

namespace empcc {

/// In degrees: what a rival keeps at the sensor of the target.
inline constexpr double rivalMargin = 45;

struct RivalDesign {
  Rival rival;
  /// False if no compensator was found that suits every corner. This one suits the nominal plant.
  bool suitsAllCorners = true;
  std::vector<Corner> corners;
  /// The first break is at the sensor of the target.
  Responses responses;
};

/// The compensator with the highest crossover that at every corner is stable with 1 dB to spare,
/// gives one pulse a period, and crosses over for good below half the switching frequency, with
/// `rivalMargin`; of several, the one with the least lead. Corners at which the duty rests on a
/// bound or a guard are left aside. Nothing if there is none even for the nominal plant, or if
/// current mode finds no current. The problem must admit rivals.
std::optional<RivalDesign> designRival(const Module &module, RivalKind kind);

/// The one that `options` names, or else both. One that cannot be designed is a warning if the
/// other can, and else an error.
std::optional<std::vector<RivalDesign>>
designRivals(const Module &module, const SimulationOptions &options, Diagnostics &diagnostics);

} // namespace empcc
