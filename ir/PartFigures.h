#pragma once

#include "ir/Part.h"

#include <variant>

namespace empcc {

class Diagnostics;

/// One entry that a `part` may have.
struct PartEntry {
  enum class Sign { Any, NotNegative, Positive };

  std::variant<PartFigure, PartText> key;
  std::string_view name;
  /// Of a figure, in `.mpc` spelling; "" for a pure number.
  std::string_view unit = {};
  Sign sign = Sign::NotNegative;
  bool required = false;
};

const PartEntry &entryOf(std::variant<PartFigure, PartText> key);
/// Null if no kind of part has it.
const PartEntry *entryNamed(std::string_view name);
/// None for a kind that is given by its value and not by a `part`.
std::vector<PartEntry> entriesOf(PartKind kind);

/// Those that each unit of the part must have: inputs first.
std::vector<std::string> terminalsOf(const Part &part);
/// False for a MOSFET, a diode or a shunt.
bool needsSupply(PartKind kind);
/// Whether only a power stage has such parts.
bool isPowerPart(PartKind kind);

/// Checks required figures, their signs, terminals, and that no pin number is used twice.
bool verifyPart(const Part &part, Diagnostics &diagnostics);

} // namespace empcc
