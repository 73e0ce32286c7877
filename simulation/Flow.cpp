#include "simulation/Flow.h"

#include <algorithm>
#include <cmath>

namespace empcc {
namespace {

/// With |M| t at most `seriesReach`, the first term left out is below 2e-16 of the first.
constexpr double seriesReach = 1.0 / 32;
constexpr int seriesTerms = 7;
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
  for (int i = 0; i < a.rows(); ++i)
    for (int j = 0; j < a.cols(); ++j) {
      double sum = 0;
      for (int k = 0; k < a.rows(); ++k)
        sum += a(i, moving[k]) * b(k, j);
      result(i, j) = weight * a(i, j) + factor * sum;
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
    : moving(nonzeroRows(affineRates)), rates(affineRates.selectRows(moving)), term(rates.rows()),
      nextTerm(rates.rows()) {
  double size = squareNorm(rates, moving);
  for (; size * topTime > seriesReach && unitRung < mostHalvings; ++unitRung)
    topTime /= 2;

  // Horner's rule: exp(X) - I = X + X/2 (X + X/3 (X + ...)).
  Matrix shortest = topTime * rates;
  Matrix increment = shortest;
  for (int k = seriesTerms; k > 1; --k)
    increment = combine(1, shortest, 1.0 / k, increment, moving);
  ladder.push_back(std::move(increment));
  for (; 2 * topTime <= std::max(1.0, longestTime); topTime *= 2)
    ladder.push_back(combine(2, ladder.back(), 1, ladder.back(), moving));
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
  int rows = rates.rows();
  for (int i = 0; i < rows; ++i)
    term[i] = time * affineAt(rates.row(i), state);
  for (int k = 2; k <= seriesTerms + 1; ++k) {
    double factor = time / k;
    for (int i = 0; i < rows; ++i) {
      state[moving[i]] += term[i];
      double sum = 0;
      for (int j = 0; j < rows; ++j)
        sum += rates(i, moving[j]) * term[j];
      nextTerm[i] = factor * sum;
    }
    term.swap(nextTerm);
  }
}

} // namespace empcc
