#pragma once

#include "ir/Circuit.h"

namespace empcc {

/// The controller alone, as it is while its stage runs: each net that a selector of the stage
/// gates is that selector's in1 again.
Circuit withoutStage(Circuit circuit);

} // namespace empcc
