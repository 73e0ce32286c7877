#pragma once

#include "passes/Pass.h"

// The passes from a policy to a netlist. Each refuses a circuit of more than
// `PassOptions::maxParts` parts as soon as it can tell.

namespace empcc {

/// Plans the circuit of the policy's regions: adders, a comparator for each plane, logic, a
/// multiplexer and a hold, with whatever surrounds the law.
bool buildBlocks(Module &module, PassContext &context);

/// Plans the cheapest circuit that it finds among the policy's forms. Trims are known only once
/// values are chosen, so the plan of `buildBlocks` follows it as a rival, unless that is hopeless.
bool chooseForms(Module &module, PassContext &context);

/// Drops the rivals that lose to the first plan even without trims, and gives the rest values.
bool chooseValues(Module &module, PassContext &context);

/// Keeps the first plan, unless a rival within the limit on parts is smaller by some count. Names
/// the sensors that it does not need.
bool keepSmallest(Module &module, PassContext &context);

/// Replaces the plans by the circuit of the first, and says what is amiss in that one alone.
bool writeNetlist(Module &module, PassContext &context);

} // namespace empcc
