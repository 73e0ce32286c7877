#include "simulation/Newton.h"

#include "math/LinearAlgebra.h"

#include <cmath>

namespace empcc {
namespace {

/// In scales. Balances rounding against the chance of stepping over a kink of the law.
constexpr double differenceStep = 1e-7;
/// The residual that is aimed for, and the one that will do if rounding stops the search.
constexpr double converged = 1e-13, acceptable = 1e-10;
/// A longer step, in scales, comes from a Jacobian that is singular but for its noise.
constexpr double longestStep = 1e4;
constexpr int mostIterations = 40, mostHalvings = 24;

/// By forward differences, with a column for each free element, in scales.
Matrix scaledJacobian(const Equations &equations, Vector point, Row values, Row scales,
                      std::span<const int> free) {
  Matrix jacobian(count(values), count(free));
  Vector moved;
  for (int j = 0; j < count(free); ++j) {
    double &element = point[free[j]], original = element;
    element += differenceStep * scales[free[j]];
    equations(point, moved);
    element = original;
    for (int i = 0; i < count(values); ++i)
      jacobian(i, j) = (moved[i] - values[i]) / differenceStep;
  }
  return jacobian;
}

Matrix newtonStep(Matrix jacobian, Vector values) {
  int unknowns = jacobian.cols();
  if (jacobian.rows() == unknowns)
    if (auto step = solve(jacobian, Matrix::fromColumn(values));
        step && step->maxAbs() < longestStep)
      return *step;
  // Damping at the level of the noise leaves out the directions that the equations do not fix.
  jacobian.appendRows(differenceStep * Matrix::identity(unknowns));
  values.resize(jacobian.rows());
  return leastSquares(jacobian, Matrix::fromColumn(values));
}

} // namespace

bool solveByNewton(const Equations &equations, Vector &point, Row scales) {
  std::vector<int> free;
  for (int i = 0; i < count(scales); ++i)
    if (scales[i] > 0)
      free.push_back(i);
  Vector values, trial, trialValues;
  equations(point, values);
  for (int iteration = 0; iteration < mostIterations && norm(values) > converged; ++iteration) {
    Matrix jacobian = scaledJacobian(equations, point, values, scales, free);
    if (!jacobian.isFinite())
      return false;
    Matrix step = newtonStep(std::move(jacobian), values);
    bool improved = false;
    for (int halvings = 0; halvings < mostHalvings && !improved; ++halvings) {
      trial = point;
      for (int j = 0; j < count(free); ++j)
        trial[free[j]] -= std::ldexp(step(j, 0), -halvings) * scales[free[j]];
      equations(trial, trialValues);
      improved = norm(trialValues) < norm(values);
    }
    if (!improved)
      break;
    point.swap(trial);
    values.swap(trialValues);
  }
  return norm(values) < acceptable;
}

Matrix centralJacobian(const Equations &equations, Row point, Row scales) {
  Matrix columns;
  Vector moved = toVector(point), above, below;
  for (int j = 0; j < count(point); ++j) {
    double step = differenceStep * scales[j];
    moved[j] = point[j] + step;
    equations(moved, above);
    moved[j] = point[j] - step;
    equations(moved, below);
    moved[j] = point[j];
    if (j == 0)
      columns = Matrix(0, count(above));
    columns.appendRow(scaled(difference(above, below), 0.5 / step));
  }
  return columns.transposed();
}

} // namespace empcc
