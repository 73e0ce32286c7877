#pragma once

#include "math/convex/CoverProblem.h"

namespace empcc::convex {

// Each search uses only the `allowed` half-spaces. Every cell that it returns is proved clear of
// the forbidden area.

/// Adds cells, each grown as far as it goes, until `cover` is proved to cover the wanted area.
/// False if no cover exists, if it takes more than `mostCells`, or if the budget is exhausted.
bool completeCover(CoverProblem &problem, const Bits &allowed, CellUnion &cover,
                   int mostCells = 1 << 30);

/// Drops the cells of a complete cover that the others make needless.
void dropNeedlessCells(CoverProblem &problem, CellUnion &cover);

/// Replaces a complete cover by one with fewer cells while there is one. Unless the budget is
/// exhausted afterwards, it has the fewest.
void minimizeCells(CoverProblem &problem, const Bits &allowed, CellUnion &cover);

/// The same for the number of half-spaces, summed over a cover that has the fewest cells.
void minimizeSides(CoverProblem &problem, const Bits &allowed, CellUnion &cover);

/// The number of half-spaces, summed over the cells.
int sideCount(const CellUnion &cover);

} // namespace empcc::convex
