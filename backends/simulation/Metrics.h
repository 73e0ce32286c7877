#pragma once

#include "simulation/Study.h"

namespace empcc {

/// One JSON object, with the keys that docs/simulation.md lists. A value that is not finite is
/// null.
void writeMetrics(const Problem &problem, const Study &study, llvm::raw_ostream &out);

} // namespace empcc
