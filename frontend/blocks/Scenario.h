#pragma once

#include "frontend/blocks/Controller.h"

namespace empcc::frontend {

/// Its formulas and plant parameters are numbered as in the context's table.
Scenario buildScenario(const syntax::Block &block, const Board &board, Controller &controller);

} // namespace empcc::frontend
