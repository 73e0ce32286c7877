#pragma once

#include "ir/Plan.h"

namespace empcc {

/// The plan with values from the board's series. Nodes are taken in order, and each makes up for
/// the rounding of those that it reads.
Plan withValues(Plan plan, const Board &board);

} // namespace empcc
