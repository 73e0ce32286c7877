#include "control/Transfer.h"

#include "math/LinearAlgebra.h"

#include <algorithm>

namespace empcc {
namespace {

using Roots = std::vector<Complex>;

constexpr double sameRoot = 1e-8;
/// Rounding splits a triple root by about 1e-5 of its size. Joining roots this close changes their
/// polynomial only by the square of it.
constexpr double splitRoot = 5e-5;
constexpr double cancellation = 1e-11;

/// Removes the roots that both have, and returns them.
Roots takeCommon(Roots &a, Roots &b) {
  Roots common;
  std::erase_if(a, [&](Complex root) {
    const auto twin =
        std::ranges::find_if(b, [&](Complex other) { return isSameRoot(root, other); });
    if (twin == b.end())
      return false;
    b.erase(twin);
    common.push_back(root);
    return true;
  });
  return common;
}

Roots joined(Roots a, const Roots &b) {
  a.insert(a.end(), b.begin(), b.end());
  return a;
}

/// The coefficients of gain * product(s - root), from the constant up.
Roots expand(Complex gain, const Roots &roots) {
  Roots coefficients{gain};
  for (const Complex root : roots) {
    coefficients.insert(coefficients.begin(), 0);
    for (size_t i = 0; i + 1 < coefficients.size(); ++i)
      coefficients[i] -= root * coefficients[i + 1];
  }
  return coefficients;
}

void joinSplitRoots(Roots &roots) {
  const Roots found = roots;
  for (Complex &root : roots) {
    Complex sum = 0;
    double close = 0;
    for (const Complex other : found)
      if (std::abs(other - root) <= splitRoot * std::abs(root)) {
        sum += other;
        ++close;
      }
    root = sum / close;
    if (std::abs(root.imag()) <= splitRoot * std::abs(root))
      root = root.real();
  }
}

/// Of a polynomial whose first and last coefficients are not zero: the eigenvalues of its
/// companion matrix, scaled so that roots decades apart keep their digits.
Roots rootsOf(Row coefficients) {
  const int degree = count(coefficients) - 1;
  if (degree == 0)
    return {};
  const double typical = std::pow(std::abs(coefficients[0] / coefficients[degree]), 1.0 / degree);
  Matrix companion(degree, degree);
  double chain = 1;
  for (int i = 0; i < degree; ++i) {
    const double here = coefficients[degree - 1 - i];
    companion(0, i) = -here / coefficients[degree] / chain;
    if (i + 1 == degree)
      break;
    const double next = coefficients[degree - 2 - i];
    const double link =
        here != 0 && next != 0 ? std::sqrt(std::abs(companion(0, i) * next / here)) : typical;
    companion(i + 1, i) = link;
    chain *= link;
  }
  if (!companion.isFinite())
    return Roots(degree, NAN);
  Roots roots = eigenvalues(companion);
  joinSplitRoots(roots);
  return roots;
}

} // namespace

bool isSameRoot(Complex a, Complex b) { return std::abs(a - b) <= sameRoot * std::abs(a); }

Complex Transfer::at(Complex s) const {
  Complex value = gain;
  for (const Complex zero : zeros)
    value *= s - zero;
  for (const Complex pole : poles)
    value /= s - pole;
  return value;
}

// They are the first Taylor coefficients, about the pole, of what is left without it.
std::vector<Complex> Transfer::residuesAt(Complex pole) const {
  Roots shifted;
  for (const Complex zero : zeros)
    shifted.push_back(zero - pole);
  Roots series = expand(gain, shifted);
  series.resize(
      std::ranges::count_if(poles, [&](Complex other) { return isSameRoot(pole, other); }));
  for (const Complex other : poles)
    for (size_t i = 0; i < series.size() && !isSameRoot(pole, other); ++i)
      series[i] = (series[i] - (i > 0 ? series[i - 1] : 0)) / (pole - other);
  std::ranges::reverse(series);
  return series;
}

Transfer operator*(const Transfer &a, const Transfer &b) {
  if (a.gain == 0 || b.gain == 0)
    return {};
  Transfer product{a.gain * b.gain, joined(a.zeros, b.zeros), joined(a.poles, b.poles)};
  takeCommon(product.zeros, product.poles);
  return product;
}

Transfer operator+(const Transfer &a, const Transfer &b) {
  if (a.gain == 0 || b.gain == 0)
    return a.gain == 0 ? b : a;
  Transfer left = a, right = b;
  const Roots sharedZeros = takeCommon(left.zeros, right.zeros);
  takeCommon(left.poles, right.poles);
  Roots first = expand(a.gain, joined(left.zeros, right.poles));
  Roots second = expand(b.gain, joined(right.zeros, left.poles));
  first.resize(std::max(first.size(), second.size()));
  second.resize(first.size());
  Vector numerator;
  for (size_t i = 0; i < first.size(); ++i) {
    const double sum = first[i].real() + second[i].real();
    numerator.push_back(std::abs(sum) < cancellation * std::abs(first[i]) ? 0 : sum);
  }
  while (!numerator.empty() && numerator.back() == 0)
    numerator.pop_back();
  if (numerator.empty())
    return {};
  const auto atOrigin =
      std::ranges::find_if(numerator, [](double c) { return c != 0; }) - numerator.begin();
  const Roots zeros = joined(Roots(atOrigin), rootsOf(Row(numerator).subspan(atOrigin)));
  return Transfer{numerator.back(), joined(zeros, sharedZeros)} *
         Transfer{1, {}, joined(a.poles, right.poles)};
}

} // namespace empcc
