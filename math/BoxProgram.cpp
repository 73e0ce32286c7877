#include "math/BoxProgram.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>

namespace empcc {
namespace {

constexpr double smallestRate = 1e-11, multiplierNoise = 1e-15;
/// A vertex may miss a row by this share of its depth, within these bounds.
constexpr double missShare = 1e-4, leastMiss = 2e-15, mostMiss = 1e-10;

using Pair = double __attribute__((vector_size(2 * sizeof(double))));

Pair pairAt(const double *entries) {
  Pair pair;
  std::memcpy(&pair, entries, sizeof pair);
  return pair;
}

[[gnu::always_inline]] inline double dotInPairs(const double *a, const double *b, int size) {
  Pair sum = pairAt(a) * pairAt(b);
#pragma GCC unroll 6
  for (int k = 2; k < size; k += 2)
    sum += pairAt(a + k) * pairAt(b + k);
  return sum[0] + sum[1];
}

[[gnu::always_inline]] inline void addInPairs(double *target, double factor, const double *a,
                                              int size) {
#pragma GCC unroll 6
  for (int k = 0; k < size; k += 2) {
    const Pair sum = pairAt(target + k) + factor * pairAt(a + k);
    std::memcpy(target + k, &sum, sizeof sum);
  }
}

} // namespace

BoxProgram::BoxProgram(int dimension)
    : dimension(dimension), stride(dimension / 2 * 2 + 2), size(2 * dimension),
      rows(static_cast<size_t>(size) * stride), basis(dimension),
      edges(static_cast<size_t>(dimension) * stride), vertex(stride), multipliers(dimension),
      rates(dimension), sums(dimension + 1) {
  for (int face = 0; face < size; ++face) {
    row(face)[face / 2] = face % 2 == 0 ? 1 : -1;
    row(face)[dimension] = 1;
  }
}

void BoxProgram::push(Row halfspace, double sign, double shift) {
  if (count(rows) == size * stride)
    rows.resize(2 * rows.size() + stride);
  double *added = row(size++);
  for (int k = 0; k <= dimension; ++k)
    added[k] = sign * halfspace[k];
  added[dimension] += shift;
}

/// Of the multipliers that vanish first, but for rounding, that of the largest rate (Harris, 1973);
/// -1 if none does.
int BoxProgram::leavingPlace() const {
  double fastest = 0;
  for (int j = 0; j < dimension; ++j)
    fastest = std::max(fastest, (rates[j] - smallestRate) / (multipliers[j] + multiplierNoise));
  int leaving = -1;
  double largest = smallestRate;
  for (int j = 0; j < dimension; ++j) {
    const double rate = multipliers[j] * fastest <= rates[j] ? rates[j] : 0;
    leaving = rate > largest ? j : leaving;
    largest = std::max(largest, rate);
  }
  return leaving;
}

/// Whether `affine` plus the multiples of the basis' rows is negative throughout the box (Farkas).
/// The second attempt has refined multipliers.
bool BoxProgram::provesNegative(const double *affine) {
  for (int attempt = 0; attempt < 2; ++attempt) {
    std::copy_n(affine, sums.size(), sums.begin());
    double terms = dimension + std::abs(affine[dimension]);
    for (int j = 0; j < dimension; ++j) {
      if (basis[j] < 2 * dimension || !(multipliers[j] > 0))
        continue;
      const double *used = row(basis[j]);
      for (int k = 0; k <= dimension; ++k)
        sums[k] += static_cast<long double>(multipliers[j]) * used[k];
      terms += multipliers[j] * (dimension + std::abs(used[dimension]));
    }
    long double highest =
        sums[dimension] + 4 * stride * std::numeric_limits<long double>::epsilon() * terms;
    for (int k = 0; k < dimension; ++k)
      highest += std::abs(sums[k]);
    if (highest < 0)
      return true;
    for (int j = 0; j < dimension; ++j) {
      for (int k = 0; k < dimension && basis[j] >= 2 * dimension; ++k)
        multipliers[j] -= static_cast<double>(sums[k]) * edge(j)[k];
      multipliers[j] = std::max(multipliers[j], 0.0);
    }
  }
  return false;
}

template <int fixedStride>
BoxProgram::Reach BoxProgram::maximize(const double *objective) {
  const int width = fixedStride > 0 ? fixedStride : stride;
  for (int steps = 20 + 8 * dimension; steps > 0; --steps) {
    const double depth = dotInPairs(objective, vertex.data(), width);
    if (depth < 0 && provesNegative(objective))
      return Reach::None;

    int entering = 0;
    double slack = INFINITY;
    const auto consider = [&](int index, double own) {
      entering = own < slack ? index : entering;
      slack = std::min(slack, own);
    };
    for (int j = 0; j < dimension; ++j)
      consider(2 * j + (vertex[j] > 0 ? 1 : 0), 1 - std::abs(vertex[j]));
    for (int i = 2 * dimension; i < size; ++i)
      consider(i, dotInPairs(row(i), vertex.data(), width));
    if (slack >= -std::clamp(missShare * depth, leastMiss, mostMiss))
      return depth >= 0 ? Reach::Found : Reach::Unknown;

    for (int j = 0; j < dimension; ++j)
      rates[j] = dotInPairs(row(entering), edge(j), width);
    const int leaving = leavingPlace();
    if (leaving < 0) {
      multipliers = scaled(rates, -1);
      return provesNegative(row(entering)) ? Reach::None : Reach::Unknown;
    }
    const double scale = 1 / rates[leaving], step = multipliers[leaving] * scale;
    double *turned = edge(leaving);
    for (int k = 0; k < width; ++k)
      turned[k] *= scale;
    addInPairs(vertex.data(), -slack, turned, width);
    rates[leaving] = 0;
    for (int j = 0; j < dimension; ++j) {
      addInPairs(edge(j), -rates[j], turned, width);
      multipliers[j] = std::max(0.0, multipliers[j] - rates[j] * step);
    }
    multipliers[leaving] = step;
    basis[leaving] = entering;
  }
  return Reach::Unknown;
}

BoxProgram::Reach BoxProgram::reach(Row halfspace, double sign, double shift) {
  push(halfspace, sign, shift);
  const double *objective = row(--size);
  std::ranges::fill(edges, 0);
  vertex[dimension] = 1;
  for (int j = 0; j < dimension; ++j) {
    const bool rises = objective[j] > 0;
    vertex[j] = rises ? 1 : -1;
    edge(j)[j] = -vertex[j];
    multipliers[j] = std::abs(objective[j]);
    basis[j] = 2 * j + (rises ? 1 : 0);
  }
  return stride == 6    ? maximize<6>(objective)
         : stride == 8  ? maximize<8>(objective)
         : stride == 10 ? maximize<10>(objective)
                        : maximize<0>(objective);
}

} // namespace empcc
