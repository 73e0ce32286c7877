#pragma once

#include "ir/Diagnostics.h"
#include "ir/Problem.h"

#include <algorithm>

namespace empcc {

/// What the verifiers of a problem's parts share. Each check returns false after reporting its
/// first fault.
class ProblemChecks {
public:
  ProblemChecks(const Problem &problem, Diagnostics &diagnostics)
      : problem(problem), diagnostics(diagnostics), parameters(problem.domain.dimension()) {}

protected:
  /// A matrix of no rows has any width.
  static bool hasShape(const Matrix &matrix, int rows, int cols) {
    return matrix.rows() == rows && (rows == 0 || matrix.cols() == cols) && matrix.isFinite();
  }

  static bool isAffineRow(Row row, int variables) {
    return count(row) == variables + 1 && Matrix::fromRow(row).isFinite();
  }

  static bool isAscendingBelow(const std::vector<int> &indices, int bound) {
    return std::adjacent_find(indices.begin(), indices.end(), std::greater_equal<>()) ==
               indices.end() &&
           (indices.empty() || (indices.front() >= 0 && indices.back() < bound));
  }

  bool require(bool holds, Location place, const std::string &message) {
    if (!holds)
      diagnostics.error(place.source ? place : problem.location, message);
    return holds;
  }

  bool distinct(std::vector<std::string> names, Location place, const std::string &what) {
    std::sort(names.begin(), names.end());
    const auto twice = std::adjacent_find(names.begin(), names.end());
    if (twice != names.end())
      return require(false, place, "two " + what + " are called '" + *twice + "'");
    return require(names.empty() || !names.front().empty(), place,
                   "one of the " + what + " has no name");
  }

  const Problem &problem;
  Diagnostics &diagnostics;
  int parameters;
};

/// Of a problem that has a system, and whose domain and controls are valid.
bool verifySystem(const Problem &problem, Diagnostics &diagnostics);
/// Of a problem that has a board, and is valid but for that.
bool verifyBoard(const Problem &problem, Diagnostics &diagnostics);

} // namespace empcc
