#pragma once

#include "frontend/blocks/Objective.h"
#include "frontend/blocks/Safeguards.h"

namespace empcc::frontend {

/// Gives the problem its domain, and its system the previous inputs that the domain lists.
void buildDomain(const syntax::Block &controller, Scope &scope, const Objective &objective,
                 const Safeguards &safeguards, Problem &problem);

/// The symbol of each parameter, in order.
std::vector<int> parameterSymbols(const System &system, const Context &context);

} // namespace empcc::frontend
