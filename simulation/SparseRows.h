#pragma once

#include "math/Matrix.h"

namespace empcc {

/// Affine rows without their zeros, for those that are read at every grid point.
class SparseRows {
public:
  SparseRows() = default;
  explicit SparseRows(const Matrix &affine);

  int size() const { return count(rows); }
  double at(int row, Row point) const { return linearAt(row, point) + rows[row].constant; }
  /// Without the constant.
  double linearAt(int row, Row point) const {
    double sum = 0;
    for (const Term *term = terms.data() + rows[row].first, *end = terms.data() + rows[row].end;
         term != end; ++term)
      sum += term->gain * point[term->column];
    return sum;
  }

private:
  struct Term {
    double gain;
    size_t column;
  };
  struct Extent {
    size_t first, end;
    double constant;
  };

  std::vector<Term> terms;
  std::vector<Extent> rows;
};

inline SparseRows::SparseRows(const Matrix &affine) {
  rows.reserve(affine.rows());
  terms.reserve(static_cast<size_t>(affine.rows()) * affine.cols());
  for (int i = 0; i < affine.rows(); ++i) {
    const size_t first = terms.size();
    const Row gains = linearPart(affine.row(i));
    for (size_t j = 0; j < gains.size(); ++j)
      if (gains[j] != 0)
        terms.push_back({gains[j], j});
    rows.push_back({first, terms.size(), affine.row(i).back()});
  }
}

} // namespace empcc
