#include "passes/search/WitnessSample.h"

#include "passes/search/SearchTree.h"

#include <algorithm>

namespace empcc {

WitnessSample::WitnessSample(const SearchGraph &search,
                             const std::vector<const Occupant *> &occupants) {
  Matrix all(0, occupants.front()->witnesses.cols());
  for (const Occupant *occupant : occupants) {
    all.appendRows(occupant->witnesses);
    ends.push_back(all.rows());
    weights.push_back(count(search.pieces[occupant->piece].facets));
  }
  blocks = (all.rows() + lanes - 1) / lanes;
  coordinates.resize(static_cast<size_t>(blocks) * all.cols());
  for (int i = 0; i < all.rows(); ++i)
    for (int k = 0; k < all.cols(); ++k)
      coordinates[i / lanes * all.cols() + k][i % lanes] = all(i, k);
}

WitnessSample::Split WitnessSample::splitBy(Row plane) const {
  const int dimension = count(plane) - 1;
  Vector values(static_cast<size_t>(blocks) * lanes);
  for (int block = 0; block < blocks; ++block) {
    Block sum;
    sum.fill(plane.back());
    for (int k = 0; k < dimension; ++k)
#pragma GCC unroll 8
      for (int lane = 0; lane < lanes; ++lane)
        sum[lane] += plane[k] * coordinates[block * dimension + k][lane];
    std::ranges::copy(sum, values.begin() + block * lanes);
  }
  Split split;
  for (int j = 0, i = 0; j < count(ends); ++j) {
    std::array<double, 2> reach = {};
    for (; i < ends[j]; ++i) {
      reach[0] = std::max(reach[0], -values[i]);
      reach[1] = std::max(reach[1], values[i]);
    }
    for (const int above : {0, 1}) {
      split.facets[above] += reach[above] > touchingDepth ? weights[j] : 0;
      split.widths[above] = std::max(split.widths[above], reach[above]);
    }
  }
  return split;
}

} // namespace empcc
