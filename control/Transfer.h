#pragma once

#include <complex>
#include <vector>

namespace empcc {

using Complex = std::complex<double>;

/// A real rational function of s: gain * product(s - zero) / product(s - pole). It is kept in
/// factors, so that a repeated pole stays exactly repeated, and in lowest terms.
struct Transfer {
  double gain = 0;
  std::vector<Complex> zeros, poles;

  static Transfer laplaceVariable() { return {1, {0}}; }

  bool isProper() const { return zeros.size() <= poles.size(); }
  /// The gain at infinite frequency, if proper.
  double directGain() const { return zeros.size() == poles.size() ? gain : 0; }
  Complex at(Complex s) const;
  /// The c[k] of its partial fractions c[k] / (s - pole)^(k + 1).
  std::vector<Complex> residuesAt(Complex pole) const;
  /// The gain must not be zero.
  Transfer inverse() const { return {1 / gain, poles, zeros}; }
};

Transfer operator*(const Transfer &a, const Transfer &b);
Transfer operator+(const Transfer &a, const Transfer &b);

/// Whether two roots differ only by rounding.
bool isSameRoot(Complex a, Complex b);

} // namespace empcc
