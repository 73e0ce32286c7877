#include "math/mpqp/FineConditions.h"

#include <cmath>

namespace empcc::mpqp {
namespace {

template <typename First, typename Second>
long double extendedDot(const First *a, const Second *b, int size) {
  long double sum = 0;
  for (int i = 0; i < size; ++i)
    sum += a[i] * b[i];
  return sum;
}

} // namespace

FineConditions::FineConditions(const LeastDistance &problem)
    : problem(problem), variables(problem.variables), width(problem.parameters + 1) {}

void FineConditions::assign(std::span<const int> rows) {
  active = rows;
  const int size = count(active);
  // The last three have a line for each column of an affine row, and q for each active row.
  l.assign(size * size, 0);
  q.resize(size * variables);
  y.resize(width * size);
  multipliers.resize(width * size);
  u.resize(width * variables);
  for (int i = 0; i < size; ++i) {
    Real *rest = &q[i * variables];
    std::copy_n(problem.normals[active[i]], variables, rest);
    Real squared = 0;
    // Gram-Schmidt, again if most of the row cancels.
    for (int pass = 0; pass < 2 && squared < 1e-4L; ++pass) {
      for (int j = 0; j < i; ++j) {
        const Real along = extendedDot(rest, &q[j * variables], variables);
        l[i * size + j] += along;
        for (int v = 0; v < variables; ++v)
          rest[v] -= along * q[j * variables + v];
      }
      squared = extendedDot(rest, rest, variables);
    }
    // The diagonal holds inverses.
    const Real inverse = l[i * size + i] = 1 / std::sqrt(squared);
    for (int v = 0; v < variables; ++v)
      rest[v] *= inverse;
  }
  for (int column = 0; column < width; ++column) {
    Real *along = y.data() + column * size;
    Real *weights = multipliers.data() + column * size;
    for (int i = 0; i < size; ++i)
      along[i] = (problem.limits[active[i]][column] - extendedDot(&l[i * size], along, i)) *
                 l[i * size + i];
    for (int i = size - 1; i >= 0; --i) {
      Real sum = along[i];
      for (int j = i + 1; j < size; ++j)
        sum += l[j * size + i] * weights[j];
      weights[i] = -sum * l[i * size + i];
    }
    for (int v = 0; v < variables; ++v) {
      Real sum = 0;
      for (int i = 0; i < size; ++i)
        sum += along[i] * q[i * variables + v];
      u[column * variables + v] = sum;
    }
  }
}

void FineConditions::writeMix(const double *start, double sign, const double *weights,
                              std::span<double> row) const {
  for (int j = 0; j < width; ++j)
    row[j] = static_cast<double>(start[j] +
                                 sign * extendedDot(weights, u.data() + j * variables, variables));
}

void FineConditions::writeCondition(int row, std::span<double> condition) const {
  const auto position = std::ranges::find(active, row) - active.begin();
  if (position == count(active))
    return writeMix(problem.limits[row], -1, problem.normals[row], condition);
  for (int j = 0; j < width; ++j)
    condition[j] = static_cast<double>(multipliers[j * count(active) + position]);
}

void FineConditions::writeLaw(int output, std::span<double> law) const {
  writeMix(problem.freeOutputs[output], 1, problem.outputMap.row(output).data(), law);
}

} // namespace empcc::mpqp
