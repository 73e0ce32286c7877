#pragma once

#include "passes/search/Evaluator.h"
#include "passes/search/Firmware.h"

namespace empcc {

// `name` is a plain identifier. It starts every name that the files define, so that none can be a
// keyword and several controllers fit into one program, or one translation unit. Without
// `firmware` there is no `NAME_step`.

/// The comment that describes the signals, and the declarations.
std::string printCHeader(const Problem &problem, const Arithmetic &arithmetic,
                         const std::optional<Firmware> &firmware, const std::string &name);

/// One self-contained C99 file.
std::string printCSource(const Problem &problem, const Evaluator &evaluator,
                         const std::optional<Firmware> &firmware, const std::string &name);

} // namespace empcc
