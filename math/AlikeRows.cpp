#include "math/AlikeRows.h"

#include <algorithm>
#include <cmath>

namespace empcc {

std::vector<int> firstAlike(const Matrix &rows, double slack,
                            const std::function<bool(int, int)> &alike) {
  Vector weights(rows.cols());
  for (int j = 0; j < rows.cols(); ++j)
    weights[j] = std::sin(j + 1) / rows.cols();
  std::vector<std::pair<double, int>> sorted;
  for (int i = 0; i < rows.rows(); ++i)
    sorted.emplace_back(std::abs(dot(weights, rows.row(i))), i);
  std::ranges::sort(sorted);

  std::vector<int> first(rows.rows(), -1);
  std::vector<int> kind;
  for (int i = 0; i < count(sorted); ++i) {
    const auto [key, row] = sorted[i];
    if (first[row] >= 0)
      continue;
    kind = {row};
    const double lastKey = key + slack;
    for (int j = i + 1; j < count(sorted) && sorted[j].first <= lastKey; ++j)
      if (first[sorted[j].second] < 0 && alike(row, sorted[j].second))
        kind.push_back(sorted[j].second);
    const int least = std::ranges::min(kind);
    for (const int member : kind)
      first[member] = least;
  }
  return first;
}

} // namespace empcc
