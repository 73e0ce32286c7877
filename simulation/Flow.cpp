#include "simulation/Flow.h"

#include <cmath>

namespace empcc {
namespace {

/// With |M| t at most `seriesReach`, the first term left out is below 2e-16 of the first.
constexpr double seriesReach = 1.0 / 32;
constexpr int seriesTerms = 7;
/// Bounds the ladder of a plant whose parameters make it infinite; its run then diverges.
constexpr int mostHalvings = 200;

/// The largest row sum of the square part.
double squareNorm(const Matrix &rates) {
  double largest = 0;
  for (int i = 0; i < rates.rows(); ++i) {
    double sum = 0;
    for (int j = 0; j < rates.rows(); ++j)
      sum += std::abs(rates(i, j));
    largest = std::max(largest, sum);
  }
  return largest;
}

/// weight * a + factor * a * b, for matrices whose rows of zeros are left out.
Matrix combine(double weight, const Matrix &a, double factor, const Matrix &b) {
  Matrix result(a.rows(), a.cols());
  for (int i = 0; i < a.rows(); ++i)
    for (int j = 0; j < a.cols(); ++j) {
      double sum = 0;
      for (int k = 0; k < a.rows(); ++k)
        sum += a(i, k) * b(k, j);
      result(i, j) = weight * a(i, j) + factor * sum;
    }
  return result;
}

} // namespace

Flow::Flow(Matrix affineRates, double longestTime)
    : rates(std::move(affineRates)), term(rates.rows()), nextTerm(rates.rows()) {
  double size = squareNorm(rates);
  for (; size * topTime > seriesReach && unitRung < mostHalvings; ++unitRung)
    topTime /= 2;

  // Horner's rule: exp(X) - I = X + X/2 (X + X/3 (X + ...)).
  Matrix shortest = topTime * rates;
  Matrix increment = shortest;
  for (int k = seriesTerms; k > 1; --k)
    increment = combine(1, shortest, 1.0 / k, increment);
  ladder.push_back(std::move(increment));
  for (; 2 * topTime <= std::max(1.0, longestTime); topTime *= 2)
    ladder.push_back(combine(2, ladder.back(), 1, ladder.back()));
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
  int moving = rates.rows();
  for (int i = 0; i < moving; ++i)
    term[i] = time * affineAt(rates.row(i), state);
  for (int k = 2; k <= seriesTerms + 1; ++k) {
    double factor = time / k;
    for (int i = 0; i < moving; ++i) {
      state[i] += term[i];
      nextTerm[i] = factor * dot(term, rates.row(i));
    }
    term.swap(nextTerm);
  }
}

} // namespace empcc
