#pragma once

#include "frontend/blocks/Objective.h"
#include "frontend/blocks/Safeguards.h"

namespace empcc::frontend {

/// Gives the problem its domain, and its system the previous inputs that the domain lists.
/// It bounds the previews, the shifts, and the states from `firstMadeState` on. Returns the range
/// of each input, which may be infinite.
std::vector<Interval> buildDomain(const syntax::Block &controller, Scope &scope,
                                  const Objective &objective, const Safeguards &safeguards,
                                  int firstMadeState, Problem &problem);

/// The symbol of each parameter, in order.
std::vector<int> parameterSymbols(const System &system, const Context &context);

} // namespace empcc::frontend
