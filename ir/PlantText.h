#pragma once

// The plant's section of a system, and the pieces of it that the rest of the system's text shares.

#include "ir/System.h"
#include "ir/Text.h"

namespace empcc {

void printPlant(const Plant &plant, TextWriter &out);
Plant parsePlant(TextReader &in);

/// "%3".
std::string formulaText(FormulaId id);
FormulaId parseFormula(TextReader &in, const Formulas &formulas);

/// What the plant's equations read: [states; inputs; disturbances].
std::vector<std::string> argumentNames(const Plant &plant);

/// One statement for each signal.
void printSignals(const std::string &keyword, const std::vector<Signal> &signals, TextWriter &out);
std::vector<Signal> parseSignals(TextReader &in, std::string_view keyword);

} // namespace empcc
