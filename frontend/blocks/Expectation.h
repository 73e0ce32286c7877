#pragma once

#include "frontend/blocks/Controller.h"

namespace empcc::frontend {

/// Times that differ by less than this share are one.
inline constexpr double sameTime = 1e-12;

/// One `expect` of a scenario that has its events.
Expectation readExpectation(const syntax::Expectation &written, const Scenario &scenario,
                            Scope &scope, const Controller &controller);

} // namespace empcc::frontend
