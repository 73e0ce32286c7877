#include "math/mpqp/Conditions.h"

#include <cmath>

namespace empcc::mpqp {
namespace {

/// The rounding error of a short sum, as a share of its terms.
constexpr double roundoff = 1e-14;

double sizeOfLine(const double *line, int stride) {
  Lanes sum = {};
  for (int i = 0; i < stride; i += laneCount) {
    const Lanes &entries = lanesAt(line + i);
    sum += entries < 0 ? -entries : entries;
  }
  return sumOf(sum);
}

} // namespace

Conditions::Conditions(const LeastDistance &problem)
    : problem(problem), activeBasis(problem.variables),
      y(problem.variables, problem.extendedWidth()), u(y), multipliers(y),
      law(1, problem.extendedWidth()), ySizes(problem.variables), uSizes(ySizes),
      multiplierSizes(ySizes), table(problem.extendedWidth(), problem.rowCount),
      figures(FigureCount, problem.rowCount) {}

void Conditions::solveActiveRows(std::span<const int> active) {
  const RowBasis &basis = activeBasis;
  const int size = count(active);
  // Each step is charged with the values that it reads, not with their own terms: a bound that
  // compounds would grow exponentially with the size of the set, and real errors do not.
  Vector &values = uSizes;
  for (int i = 0; i < size; ++i) {
    combineLines(y[i], basis.inverseDiagonal(i), problem.limits[active[i]], y, 0, i,
                 [&](int j) { return -basis.l(i, j); });
    double terms = problem.limitSizes[0][active[i]];
    for (int j = 0; j < i; ++j)
      terms += std::abs(basis.l(i, j)) * values[j];
    ySizes[i] = terms * basis.inverseDiagonal(i);
    values[i] = sizeOfLine(y[i], y.stride());
  }
  for (int i = size - 1; i >= 0; --i) {
    combineLines(multipliers[i], -basis.inverseDiagonal(i), y[i], multipliers, i + 1, size,
                 [&](int j) { return basis.l(j, i); });
    double terms = ySizes[i];
    for (int j = i + 1; j < size; ++j)
      terms += std::abs(basis.l(j, i)) * values[j];
    multiplierSizes[i] = terms * basis.inverseDiagonal(i);
    values[i] = sizeOfLine(multipliers[i], y.stride()) + ySizes[i] * basis.inverseDiagonal(i);
  }
  for (int v = 0; v < problem.variables; ++v) {
    combineLines(u[v], 1, nullptr, y, 0, size, [&](int j) { return basis.q()[j][v]; });
    uSizes[v] = 0;
    for (int j = 0; j < size; ++j)
      uSizes[v] += std::abs(basis.q()[j][v]) * ySizes[j];
  }
}

void Conditions::computeSlacks() {
  for (int j = 0; j < problem.extendedWidth(); ++j)
    combineLines(table[j], 1, problem.limitColumns[j], problem.normalColumns, 0, problem.variables,
                 [&](int v) { return -u[v][j]; });
  for (int i = 0; i < problem.rowCount; i += laneCount) {
    Lanes terms = lanesAt(problem.limitSizes[0] + i);
    for (int v = 0; v < problem.variables; ++v) {
      const Lanes &normal = lanesAt(problem.normalColumns[v] + i);
      terms += uSizes[v] * (normal < 0 ? -normal : normal);
    }
    lanesAt(figures[Noise] + i) = roundoff * terms;
  }
}

void Conditions::measureRows() {
  for (int i = 0; i < problem.rowCount; i += laneCount) {
    Lanes squares = {};
    Lanes sum = {};
    for (int j = 0; j < problem.parameters; ++j) {
      const Lanes &entries = lanesAt(table[j] + i);
      squares += entries * entries;
      sum += entries < 0 ? -entries : entries;
    }
    lanesAt(figures[SquaredLength] + i) = squares;
    lanesAt(figures[Reach] + i) = sum;
  }
}

EMPCC_VECTORISED bool Conditions::assign(std::span<const int> active) {
  if (!activeBasis.assign(problem.normals, active))
    return false;
  solveActiveRows(active);
  computeSlacks();
  for (int i = 0; i < count(active); ++i) {
    for (int j = 0; j < problem.extendedWidth(); ++j)
      table[j][active[i]] = multipliers[i][j];
    figures[Noise][active[i]] = roundoff * multiplierSizes[i];
  }
  measureRows();
  return true;
}

double Conditions::multiplierAt(int position, const double *point) const {
  const double *row = multipliers[position];
  const auto size = static_cast<size_t>(problem.parameters);
  return dot({point, size}, {row, size}) + row[size] + row[size + 1];
}

EMPCC_VECTORISED double Conditions::writeLaw(int output, std::span<double> row) {
  const Row map = problem.outputMap.row(output);
  combineLines(law[0], 1, problem.freeOutputs[output], u, 0, problem.variables,
               [&](int v) { return map[v]; });
  std::copy_n(law[0], row.size(), row.begin());
  double terms = problem.freeOutputSizes[output];
  for (int v = 0; v < problem.variables; ++v)
    terms += std::abs(map[v]) * uSizes[v];
  return roundoff * terms;
}

} // namespace empcc::mpqp
