#pragma once

#include "backends/SourceText.h"
#include "backends/c/C.h"

// What the files of the C back end share.

namespace empcc {

using TextRows = std::vector<std::vector<std::string>>;

/// The type of parameters and controls.
std::string cTypeName(NumberType type);
/// What the names of macros start with.
std::string cMacroPrefix(const std::string &name);
/// The shortest text that gives just this number.
std::string cLiteral(double value, NumberType type);
/// `name`, `NAME`, and the types `number` and `sum`.
Placeholders cPlaceholders(const std::string &name, NumberType type);

/// The definitions of `NAME_min` and `NAME_max`, of those that `code` calls and `earlier` does not.
std::string printCExtremes(std::string_view code, std::string_view earlier, Placeholders keys);

/// The header's text with the evaluator's size, cost and error. It opens the source file.
std::string printCPreamble(const Problem &problem, const Evaluator &evaluator,
                           const std::optional<Firmware> &firmware, const std::string &name);

std::string printCStepDeclarations(const Problem &problem, const Firmware &firmware,
                                   const std::string &name);
/// `NAME_init` and `NAME_step`, to follow the `earlier` text of the law.
std::string printCStep(const Firmware &firmware, const std::string &name, std::string_view earlier);

} // namespace empcc
