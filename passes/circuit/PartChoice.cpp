#include "passes/circuit/PartChoice.h"

#include "ir/Diagnostics.h"
#include "ir/Format.h"

#include <algorithm>

namespace empcc {
namespace {

using Parts = std::vector<const Part *>;

bool runsOn(const Part &part, double supply) {
  const double voltage = part.figure(PartFigure::OwnSupply, supply);
  return voltage >= part.figure(PartFigure::SupplyMin) &&
         voltage <= part.figure(PartFigure::SupplyMax, INFINITY);
}

Parts ofKind(std::span<const Part> parts, PartKind kind) {
  Parts found;
  for (const Part &part : parts)
    if (part.kind == kind)
      found.push_back(&part);
  return found;
}

/// A part with a supply of its own would add a port, so it must be asked for.
Parts standardParts(std::span<const Part> catalog, PartKind kind, double supply) {
  Parts parts = ofKind(catalog, kind);
  std::erase_if(parts, [&](const Part *part) {
    return part->has(PartFigure::OwnSupply) || !runsOn(*part, supply);
  });
  return parts;
}

bool chosenPartsRun(const Board &board, Diagnostics &diagnostics) {
  for (const Part &part : board.chosenParts)
    if (!runsOn(part, board.supply)) {
      diagnostics
          .error(board.location,
                 "'" + part.name + "' cannot run on " +
                     formatQuantity(part.figure(PartFigure::OwnSupply, board.supply), "V"))
          .help("it needs " + formatQuantity(part.figure(PartFigure::SupplyMin), "V", 4) + " to " +
                formatQuantity(part.figure(PartFigure::SupplyMax), "V", 4) +
                ": change 'supply', or use another part");
      return false;
    }
  return true;
}

bool reachesBothRails(const Part *part) {
  return part->figure(PartFigure::InputMarginLow) <= 0 &&
         part->figure(PartFigure::InputMarginHigh) <= 0;
}

} // namespace

std::optional<PartChoice> PartChoice::choose(const Board &board, std::span<const Part> catalog,
                                             Diagnostics &diagnostics) {
  if (!chosenPartsRun(board, diagnostics))
    return std::nullopt;
  std::vector<std::string> missing;
  const auto candidates = [&](PartKind kind) {
    Parts parts = ofKind(board.chosenParts, kind);
    // Gates that are named come first, but need not have every function.
    if (parts.empty() || kind == PartKind::Gate)
      for (const Part *part : standardParts(catalog, kind, board.supply))
        parts.push_back(part);
    if (parts.empty())
      missing.emplace_back(spelling(kind));
    return parts;
  };

  PartChoice choice;
  const Parts opAmps = candidates(PartKind::OpAmp), comparators = candidates(PartKind::Comparator);
  const Parts switches = candidates(PartKind::Switch);
  choice.multiplexers = candidates(PartKind::Multiplexer);
  choice.gates = candidates(PartKind::Gate);
  if (!choice.gates.empty() &&
      !(choice.gate("not", 1) && choice.gate("and", 2) && choice.gate("or", 2)))
    missing.emplace_back("set of not, and and or gates");
  if (!missing.empty()) {
    diagnostics
        .error(board.location, "no standard " + formatNames(missing, "or") + " runs on " +
                                   formatQuantity(board.supply, "V"))
        .help("set 'supply' to 5V or 3.3V, or describe such parts and name them with 'use'");
    return std::nullopt;
  }

  choice.opAmp = opAmps.front();
  choice.lowBiasOpAmp = *std::ranges::min_element(
      opAmps, {}, [](const Part *part) { return part->figure(PartFigure::BiasCurrent); });
  choice.comparator = comparators.front();
  const auto wide = std::ranges::find_if(comparators, reachesBothRails);
  choice.wideComparator = wide == comparators.end() ? choice.comparator : *wide;
  choice.holdSwitch = switches.front();
  if (const Parts references = ofKind(board.chosenParts, PartKind::Reference); !references.empty())
    choice.reference = references.front();
  return choice;
}

const Part &PartChoice::multiplexer(int inputs) const {
  return **std::ranges::min_element(multiplexers, {}, [&](const Part *part) {
    const int spare = part->inputCount() - inputs;
    return std::pair(spare < 0, std::abs(spare));
  });
}

const Part *PartChoice::gate(std::string_view function, int inputs) const {
  const auto found = std::ranges::find_if(gates, [&](const Part *part) {
    return part->text(PartText::Function) == function && part->inputCount() == inputs;
  });
  return found == gates.end() ? nullptr : *found;
}

} // namespace empcc
