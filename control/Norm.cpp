#include "control/Norm.h"

#include "math/LinearAlgebra.h"

#include <algorithm>
#include <cmath>

namespace empcc {
namespace {

/// The search minimises a smooth maximum, the p-norm of all singular values, for each of these p.
constexpr double sharpnesses[] = {30, 300, 3000};
constexpr int stepsPerSharpness = 60;
constexpr double longestStep = 0.5, shortestStep = 1e-7;

struct Slope {
  /// The logarithm of the smooth maximum.
  double value = 0;
  /// Its gradient in the symmetric S, when R becomes exp(S) R.
  Matrix gradient;
};

/// A singular value with the vectors u and v changes by the share u' S u - v' S v.
Slope slopeAt(const Norm &norm, std::span<const Matrix> matrices, double sharpness) {
  std::vector<SingularValues> all;
  double largest = 0, total = 0;
  for (const Matrix &m : matrices) {
    all.push_back(singularValues(norm.root * m * norm.inverseRoot));
    largest = std::max(largest, all.back().values.front());
  }
  int size = norm.root.rows();
  Matrix gradient(size, size);
  for (const auto &[u, values, v] : all)
    for (int k = 0; k < size; ++k) {
      double weight = std::pow(values[k] / largest, sharpness);
      total += weight;
      for (int i = 0; i < size; ++i)
        for (int j = 0; j < size; ++j)
          gradient(i, j) += weight * (u(i, k) * u(j, k) - v(i, k) * v(j, k));
    }
  return {std::log(largest) + std::log(total) / sharpness, std::move(gradient)};
}

} // namespace

double Norm::operator()(const Matrix &m) const {
  return singularValues(root * m * inverseRoot).values.front();
}

// P is the sum over k of (M^k)' M^k with M = m / rate, found by doubling.
std::optional<Norm> lyapunovNorm(const Matrix &m, double rate) {
  Matrix power = (1 / rate) * m, p = Matrix::identity(m.rows());
  for (int doublings = 0; doublings < 64 && power.maxAbs() > 1e-12; ++doublings) {
    p = p + power.transposed() * p * power;
    power = power * power;
  }
  p = (0.5 / p.maxAbs()) * (p + p.transposed());
  std::optional<Matrix> lower = p.isFinite() ? cholesky(p) : std::nullopt;
  std::optional<Matrix> undone = lower ? inverse(lower->transposed()) : std::nullopt;
  if (!undone)
    return std::nullopt;
  return Norm{lower->transposed(), *undone};
}

Norm commonNorm(Norm start, std::span<const Matrix> matrices) {
  Norm norm = std::move(start);
  for (double sharpness : sharpnesses) {
    Slope slope = slopeAt(norm, matrices, sharpness);
    double step = longestStep;
    for (int i = 0; i < stepsPerSharpness && step > shortestStep && slope.gradient.maxAbs() > 0;
         ++i) {
      Matrix move = (step / slope.gradient.maxAbs()) * slope.gradient;
      Norm trial{exponential(-1 * move) * norm.root, norm.inverseRoot * exponential(move)};
      Slope there = slopeAt(trial, matrices, sharpness);
      bool descends = there.value < slope.value;
      step = descends ? std::min(longestStep, 1.5 * step) : step / 3;
      if (descends) {
        norm = std::move(trial);
        slope = std::move(there);
      }
    }
  }
  return norm;
}

} // namespace empcc
