#include "simulation/Flow.h"

#include <algorithm>
#include <cmath>

namespace empcc {
namespace {

/// With |M| t at most `seriesReach`, the first term left out is below 2e-16 of the first.
constexpr double seriesReach = 1.0 / 32;
constexpr int seriesTerms = 7;
/// A term this small beside its element no longer changes it.
constexpr double lostInRounding = 1e-17;
/// Bounds the ladder of a plant whose parameters make it infinite; its run then diverges.
constexpr int mostHalvings = 200;

/// The largest row sum of the square part.
double squareNorm(const Matrix &rates, std::span<const int> moving) {
  double largest = 0;
  for (int i = 0; i < rates.rows(); ++i) {
    double sum = 0;
    for (int j : moving)
      sum += std::abs(rates(i, j));
    largest = std::max(largest, sum);
  }
  return largest;
}

/// weight * a + factor * a * b, for matrices whose rows of zeros are left out.
Matrix combine(double weight, const Matrix &a, double factor, const Matrix &b,
               std::span<const int> moving) {
  Matrix result(a.rows(), a.cols());
  for (int i = 0; i < a.rows(); ++i) {
    double *row = result.row(i).data();
    for (int k = 0; k < a.rows(); ++k)
      if (const double gain = a(i, moving[k]); gain != 0)
        for (int j = 0; j < a.cols(); ++j)
          row[j] += gain * b(k, j);
    for (int j = 0; j < a.cols(); ++j)
      row[j] = weight * a(i, j) + factor * row[j];
  }
  return result;
}

std::vector<int> nonzeroRows(const Matrix &matrix) {
  std::vector<int> rows;
  for (int i = 0; i < matrix.rows(); ++i)
    if (std::ranges::any_of(matrix.row(i), [](double entry) { return entry != 0; }))
      rows.push_back(i);
  return rows;
}

} // namespace

Flow::Flow(const Matrix &affineRates, double longestTime)
    : moving(nonzeroRows(affineRates)), term(moving.size()), nextTerm(moving.size()) {
  const Matrix dense = affineRates.selectRows(moving);
  Matrix square(dense.rows(), dense.rows() + 1);
  for (int i = 0; i < dense.rows(); ++i)
    for (int j = 0; j < dense.rows(); ++j)
      square(i, j) = dense(i, moving[j]);
  rates = SparseRows(dense);
  squareRates = SparseRows(square);
  double size = squareNorm(dense, moving);
  for (; size * topTime > seriesReach && unitRung < mostHalvings; ++unitRung)
    topTime /= 2;

  // Horner's rule: exp(X) - I = X + X/2 (X + X/3 (X + ...)).
  Matrix shortest = topTime * dense;
  Matrix increment = shortest;
  for (int k = seriesTerms; k > 1; --k)
    increment = combine(1, shortest, 1.0 / k, increment, moving);
  ladder.emplace_back(increment);
  for (; 2 * topTime <= std::max(1.0, longestTime); topTime *= 2) {
    increment = combine(2, increment, 1, increment, moving);
    ladder.emplace_back(increment);
  }
}

void Flow::advance(std::span<double> state, double time) {
  double rungTime = topTime;
  for (int rung = count(ladder) - 1; rung >= 0 && time > 0; --rung, rungTime /= 2)
    for (; time >= rungTime; time -= rungTime)
      climb(ladder[rung], state);
  if (time > 0)
    sumSeries(state, time);
}

void Flow::sumSeries(std::span<double> state, double time) {
  const int rows = rates.size();
  for (int i = 0; i < rows; ++i)
    term[i] = time * rates.at(i, state);
  for (int k = 2;; ++k) {
    bool counts = false;
    for (int i = 0; i < rows; ++i) {
      double &element = state[moving[i]];
      element += term[i];
      counts |= std::abs(term[i]) > lostInRounding * std::abs(element);
    }
    if (!counts || k > seriesTerms)
      return;
    const double factor = time / k;
    for (int i = 0; i < rows; ++i)
      nextTerm[i] = factor * squareRates.linearAt(i, term);
    term.swap(nextTerm);
  }
}

} // namespace empcc
