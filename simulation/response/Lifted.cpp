#include "simulation/response/Lifted.h"

#include <algorithm>
#include <numbers>

namespace empcc {
namespace {

/// Without the care for infinities that makes the library's product a function call.
Complex plainProduct(Complex a, Complex b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

/// Gaussian elimination on n rows of [matrix, right side]. The solution replaces the right side.
void eliminate(std::span<Complex> rows, int n) {
  const auto row = [&](int i) { return rows.subspan(static_cast<size_t>(i) * (n + 1), n + 1); };
  for (int k = 0; k < n; ++k) {
    int pivot = k;
    for (int i = k + 1; i < n; ++i)
      if (std::norm(row(i)[k]) > std::norm(row(pivot)[k]))
        pivot = i;
    if (pivot != k)
      std::ranges::swap_ranges(row(k), row(pivot));
    const std::span<Complex> top = row(k);
    const Complex reciprocal = std::conj(top[k]) / std::norm(top[k]);
    for (int j = k + 1; j <= n; ++j)
      top[j] = plainProduct(top[j], reciprocal);
    for (int i = k + 1; i < n; ++i)
      if (const std::span<Complex> below = row(i); below[k] != 0.0)
        for (int j = k + 1; j <= n; ++j)
          below[j] -= plainProduct(below[k], top[j]);
  }
  for (int k = n - 1; k > 0; --k)
    for (int i = 0; i < k; ++i)
      row(i)[n] -= plainProduct(row(i)[k], row(k)[n]);
}

} // namespace

const PeriodNodes::Values &PeriodNodes::times() {
  static const Values nodes = [] {
    Values values;
    for (int k = 0; k < size; ++k)
      values[k] = (1 - std::cos(std::numbers::pi * (k + 0.5) / size)) / 2;
    return values;
  }();
  return nodes;
}

const Matrix &PeriodNodes::basis() {
  static const Matrix polynomials = [] {
    Matrix rows(size, size);
    for (int k = 0; k < size; ++k) {
      rows(k, 0) = 1;
      for (int other = 0; other < size; ++other)
        for (int j = size - 1; j >= 0 && other != k; --j)
          rows(k, j) = ((j > 0 ? rows(k, j - 1) : 0) - times()[other] * rows(k, j)) /
                       (times()[k] - times()[other]);
    }
    return rows;
  }();
  return polynomials;
}

PeriodNodes::Values PeriodNodes::basisAt(double time) {
  const Matrix &rows = basis();
  Values values{};
  for (int k = 0; k < size; ++k)
    for (int j = size - 1; j >= 0; --j)
      values[k] = values[k] * time + rows(k, j);
  return values;
}

Complex Lifted::responseAt(double angle) const {
  const int n = a.rows(), nodes = b.cols();
  std::array<Complex, PeriodNodes::size> input{1};
  for (int k = 0; k < nodes && nodes > 1; ++k)
    input[k] = std::polar(1.0, angle * PeriodNodes::times()[k]);

  // In the steady response next(x) = z x.
  const Complex z = std::polar(1.0, angle);
  std::vector<Complex> rows;
  rows.reserve(static_cast<size_t>(n) * (n + 1));
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < n; ++j)
      rows.push_back(i == j ? z - a(i, j) : -a(i, j));
    Complex &forcing = rows.emplace_back();
    for (int k = 0; k < nodes; ++k)
      forcing += b(i, k) * input[k];
  }
  eliminate(rows, n);

  Complex response;
  for (int k = 0; k < nodes; ++k) {
    Complex output;
    for (int j = 0; j < n; ++j)
      output += c(k, j) * rows[j * (n + 1) + n];
    for (int j = 0; j < nodes; ++j)
      output += d(k, j) * input[j];
    response += plainProduct(output, std::conj(input[k]));
  }
  return response;
}

} // namespace empcc
