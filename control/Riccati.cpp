#include "control/Riccati.h"

#include "control/Rows.h"
#include "math/LinearAlgebra.h"

namespace empcc {
namespace {

/// Each doubles the number of steps that are summed.
constexpr int mostDoublings = 50;
constexpr int mostNewtonSteps = 80;
/// A pole closer than this to the unit circle is on it.
constexpr double stabilityMargin = 1e-9;

bool isStable(const Matrix &a) { return a.isFinite() && spectralRadius(a) < 1 - stabilityMargin; }

/// The sum of a'^k weight a^k over all k.
std::optional<Matrix> accumulatedCost(Matrix a, Matrix weight) {
  for (int i = 0; i < mostDoublings && weight.isFinite(); ++i) {
    if (a.maxAbs() < 1e-12)
      return 0.5 * (weight + weight.transposed());
    weight = weight + a.transposed() * weight * a;
    a = a * a;
  }
  return std::nullopt;
}

} // namespace

// The doubling algorithm, for unit weights.
std::optional<Matrix> stabilisingGain(const Matrix &a, const Matrix &b) {
  const Matrix identity = Matrix::identity(a.rows());
  Matrix step = a, reach = b * b.transposed(), cost = identity;
  for (int i = 0; i < mostDoublings && cost.isFinite() && step.isFinite(); ++i) {
    const Matrix pull = b.transposed() * cost;
    if (auto gain = solve(Matrix::identity(b.cols()) + pull * b, -1 * (pull * a));
        gain && isStable(a + b * *gain))
      return gain;
    const auto damping = inverse(identity + reach * cost);
    if (!damping)
      break;
    cost = cost + step.transposed() * cost * *damping * step;
    reach = reach + step * *damping * reach * step.transposed();
    step = step * *damping * step;
  }
  return std::nullopt;
}

std::optional<Regulator> optimalRegulator(const Matrix &a, const Matrix &b, const Matrix &weight,
                                          Matrix gain) {
  const int states = a.rows(), inputs = b.cols();
  double lastChange = 0;
  for (int i = 0; i < mostNewtonSteps; ++i) {
    Matrix closed = Matrix::identity(states);
    closed.appendRows(gain);
    const auto cost = accumulatedCost(a + b * gain, closed.transposed() * weight * closed);
    if (!cost)
      break;
    const Matrix pull = b.transposed() * *cost;
    const auto better = solve(weight.block(states, states, inputs, inputs) + pull * b,
                              -1 * (weight.block(states, 0, inputs, states) + pull * a));
    if (!better || !isStable(a + b * *better))
      break;
    // Converged, or down to rounding noise.
    const double change = (*better - gain).maxAbs(), size = better->maxAbs();
    if (change <= 1e-13 * size || (i > 0 && change >= lastChange && change < 1e-7 * size))
      return Regulator{*better, *cost};
    gain = *better;
    lastChange = change;
  }
  return std::nullopt;
}

// Bellman's equation is linear in S.
std::optional<Regulator> withConstants(const Regulator &regulator, const Matrix &a, const Matrix &b,
                                       const Matrix &push, const Matrix &weight) {
  const int states = a.rows(), inputs = b.cols();
  const auto &[gain, cost] = regulator;
  const Matrix closed = (a + b * gain).transposed(), pushed = cost * push;
  const Matrix onInputs = weight.block(states, inputs, inputs, push.cols());
  const auto cross =
      solve(Matrix::identity(states) - closed, weight.block(0, inputs, states, push.cols()) +
                                                   gain.transposed() * onInputs + closed * pushed);
  const auto offset =
      cross ? solve(weight.block(states, 0, inputs, inputs) + b.transposed() * cost * b,
                    -1 * (onInputs + b.transposed() * (pushed + *cross)))
            : std::nullopt;
  if (!offset)
    return std::nullopt;
  return Regulator{sideBySide(gain, *offset), sideBySide(cost, *cross)};
}

} // namespace empcc
