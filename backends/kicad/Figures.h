#pragma once

#include "backends/kicad/Figure.h"

#include <optional>
#include <span>

// Each function returns a finished figure, or nothing if the parts are not in its shape.

namespace empcc::kicad {

/// An op-amp or a comparator with its fans, feedback and switch; or a divider alone.
std::optional<Figure> drawAnalog(const Design &design, const Block &block);

/// Gates, multiplexers and references, each after those that it reads.
std::optional<Figure> drawNetwork(const Design &design, std::span<const Component *const> parts);

/// The parts of such a block in groups that each fit a frame, with trees kept whole if they can be.
std::vector<std::vector<const Component *>> splitNetwork(const Design &design, const Block &block);

/// About the height of a figure of these parts. It depends on no value, trim or constant term.
int nominalHeight(const Design &design, std::span<const Component *const> parts);

/// Whether `drawStage` draws this block of the stage.
bool isOnLadder(const Block &block);
/// The path of the power, from each supply to the loads; then whatever does not lie on one.
std::vector<Figure> drawStage(const Design &design);

/// Any units, one below the other, with a label on every pin.
Figure drawLoose(const Design &design, std::span<const UnitRef> units);

/// A connector for signals, with a note beside each pin that has one in `notes`, by its port.
Figure drawConnector(const Design &design, int package, bool isInput,
                     const std::map<std::string, std::string> &notes);

Figure drawPowerEntry(const Design &design);

/// The supply pins and capacitors of active packages that share a supply, between two rails.
Figure drawDecoupling(const Design &design, std::span<const int> packages);

/// Units that are tied off, side by side.
Figure drawSpares(const Design &design, std::span<const UnitRef> units);

} // namespace empcc::kicad
