#pragma once

#include "passes/search/Evaluator.h"

namespace empcc {

// `name` is a plain identifier. It starts every name that the files define, so that none can be a
// keyword and several controllers fit into one program, or one translation unit.

/// The comment that describes the signals, and the declarations.
std::string printCHeader(const Problem &problem, const Arithmetic &arithmetic,
                         const std::string &name);

/// The same with the evaluator's size, cost and error. It opens the source file.
std::string printCPreamble(const Problem &problem, const Evaluator &evaluator,
                           const std::string &name);

/// One self-contained C99 file.
std::string printCSource(const Problem &problem, const Evaluator &evaluator,
                         const std::string &name);

/// The type of parameters and controls.
inline std::string cTypeName(NumberType type) {
  return type == NumberType::Double ? "double" : type == NumberType::Float ? "float" : "int32_t";
}

/// What the names of macros start with.
std::string cMacroPrefix(const std::string &name);

} // namespace empcc
