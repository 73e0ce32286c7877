#pragma once

#include "passes/Pass.h"

// The reductions of a policy, which `reduceAndProve` makes into passes. Each aims to keep the
// controls' values wherever the problem is feasible, but for `approximate`, and keeps each region's
// law within bounds in the whole domain. Equal laws are one row when they start.
namespace empcc {

/// Drops and fuses laws while no control moves by more than `PassOptions::tolerance`.
void approximate(Module &module, PassContext &context);

/// Gives each control a rule of its own, and covers each law's area with the fewest convex regions,
/// then the fewest facets. They may overlap.
void mergeRegions(Module &module, PassContext &context);

/// Writes each rule as a max of mins of its laws, or a min of maxes, clipped to the bounds. The
/// partition stays beside it.
void findLattices(Module &module, PassContext &context);

/// Replaces the saturated regions by an `otherwise`.
void separateSaturated(Module &module, PassContext &context);

/// Drops the facets that cut off no feasible point.
void trimFacets(Module &module, PassContext &context);

/// Gives equal and opposite facets one plane, and replaces a separator by logic on the others.
void shareComparators(Module &module, PassContext &context);

/// Records the planes on which two laws are equal.
void compareOutputs(Module &module, PassContext &context);

} // namespace empcc
