#pragma once

#include "frontend/values/Context.h"

namespace empcc::frontend {

/// In s, from the constant up. Its last coefficient is not exactly zero.
using Polynomial = std::vector<Coefficient>;

/// gain * exp(-s * delay) * product(above) / product(below). The factors stay as they were
/// written, so that terms which share one share its states. None is a constant.
struct Ratio {
  Coefficient gain, delay;
  std::vector<Polynomial> above, below;
};

/// Arithmetic on functions of s whose coefficients are formulas of the plant's parameters. Faults
/// are reported at `place`.
class RationalAlgebra {
public:
  RationalAlgebra(Location place, Context &context)
      : place(place), context(context), table(context.coefficients) {}

  /// A coefficient that may read `s`, as a sum of ratios with different delays.
  std::vector<Ratio> expand(Coefficient coefficient);

  Polynomial product(Coefficient gain, std::span<const Polynomial> factors);
  /// Leaves the quotient in `dividend`, and returns the remainder.
  Polynomial divide(Polynomial &dividend, const Polynomial &divisor);

private:
  using Sum = std::vector<Ratio>;

  Sum apply(Formulas::Op op, const Sum &left, const Sum &right);
  Sum times(const Sum &left, const Sum &right);
  Sum inverted(const Sum &sum);
  Sum exponential(const Sum &exponent);
  void add(Sum &sum, const Ratio &term);

  Location place;
  Context &context;
  CoefficientTable &table;
  std::map<FormulaId, Sum> known;
};

/// The factors of `a` that `b` lacks, counting repeats.
std::vector<Polynomial> without(std::vector<Polynomial> a, std::span<const Polynomial> b);

} // namespace empcc::frontend
