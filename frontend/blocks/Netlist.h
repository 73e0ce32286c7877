#pragma once

#include "frontend/design/Network.h"
#include "frontend/values/Scope.h"

namespace empcc::frontend {

/// The states that its inductors and capacitors declare, in order.
std::vector<std::pair<syntax::Name, Dimension>> statesOf(const syntax::Netlist &netlist);

/// Evaluates the elements in a scope whose signals are symbols, and adds those of
/// `Context::addedResistances`. `switches` are the plant's.
Network readNetlist(const syntax::Netlist &netlist, std::span<const int> switches, Scope &scope);

} // namespace empcc::frontend
