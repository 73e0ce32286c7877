#pragma once

#include "control/Transfer.h"
#include "ir/Board.h"

#include <map>

namespace empcc {

/// A signal in terms of what a board has: [sensors; held controls].
struct FilteredSum {
  std::map<int, Transfer> bySource;
  double constant = 0;
  /// Of the estimate that it comes from.
  Location location;
};

/// Gives the board its filters and the rows of its parameters, one for each response. These must
/// be proper and stable. Responses share a filter wherever they can.
void realiseFilters(std::span<const FilteredSum> parameters, std::span<const Signal> controls,
                    Board &board);

} // namespace empcc
