#pragma once

#include "passes/Pass.h"

namespace empcc {

/// Changes the policy. It may add rows to the tables, but drops and renumbers none.
using Reduction = void (*)(Module &module, PassContext &context);

/// Runs a reduction, and proves its result against the regions of `mpqp`. What is refuted is put
/// back as it was: a lattice, the regions of one law, a partition, or if need be everything.
///
/// Where the proof runs out of work and no law is steep, points are compared instead, and the
/// policy counts as tested. A policy that does not come from `mpqp` is proved against itself, if
/// it has only regions.
void reduceAndProve(std::string_view name, Reduction reduction, Module &module,
                    PassContext &context);

} // namespace empcc
