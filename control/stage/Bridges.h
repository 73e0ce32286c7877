#pragma once

#include "ir/Board.h"
#include "ir/System.h"

namespace empcc {

class Diagnostics;

/// Two switches of one input: the top one from `rail` to `middle`, the bottom one from there to
/// ground.
struct HalfBridge {
  /// Into `Plant::netlist`.
  int top = 0, bottom = 0;
  std::string rail, middle;
};

/// Pairs every switch of the netlist, in the order of their first. Gives nothing after an error.
std::optional<std::vector<HalfBridge>> findHalfBridges(const Plant &plant, Location stage,
                                                       Diagnostics &diagnostics);

bool isSwitched(const std::string &node, std::span<const HalfBridge> bridges);

/// The sensor by which `good` can tell that a target is met. They must have their scales.
std::optional<int> watchingSensor(const Target &target, std::span<const Sensor> sensors);

} // namespace empcc
