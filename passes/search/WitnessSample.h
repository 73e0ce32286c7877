#pragma once

#include "passes/search/TreeCell.h"

namespace empcc {

/// The witnesses of some occupants, laid out for trying many planes on them.
class WitnessSample {
public:
  WitnessSample(const SearchGraph &search, const std::vector<const Occupant *> &occupants);

  /// Below and above a plane: the facets that would be left to scan, and how far the witnesses go.
  struct Split {
    std::array<double, 2> facets = {}, widths = {};
  };
  Split splitBy(Row plane) const;

private:
  static constexpr int lanes = 8;
  using Block = std::array<double, lanes>;

  int blocks = 0;
  /// For each block of points, their first coordinates, then their second, and so on.
  std::vector<Block> coordinates;
  /// For each occupant: the end of its points, and its facets.
  std::vector<int> ends, weights;
};

} // namespace empcc
