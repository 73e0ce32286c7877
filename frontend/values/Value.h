#pragma once

#include "frontend/values/Coefficient.h"
#include "frontend/values/Units.h"

namespace empcc::frontend {

/// A coefficient times up to two symbols, first <= second. A linear term has no `first`.
struct Term {
  static constexpr int none = -1;

  int first = none;
  int second = none;
  Coefficient coefficient;

  bool operator==(const Term &) const = default;
};

/// A polynomial of degree 2 at most in the symbols of `Context`, with a dimension.
struct Scalar {
  /// Ordered by their symbols, so the constant is first and the highest degree last. None is zero.
  std::vector<Term> terms;
  Dimension dimension;
  /// The product that made it quadratic, or the `inf` that made it infinite.
  Location curvedAt;
  /// It is `inf` or `-inf` as written, and no overflow. Only a bound may be.
  bool isInfinite = false;

  static Scalar constant(Coefficient value, Dimension dimension = {});
  /// Of that sign.
  static Scalar infinity(double sign, Location place);
  static Scalar symbol(int index, Dimension dimension);

  int degree() const;
  Coefficient constantPart() const;
  /// The symbol, if it is exactly one.
  std::optional<int> asSymbol() const;
};

/// What an expression is worth: a matrix of scalars.
struct Value {
  int rows = 1;
  int cols = 1;
  /// Row-major.
  std::vector<Scalar> entries;
  /// Written with '%': as a tolerance or limit it is relative.
  bool isShare = false;

  static Value of(Scalar scalar) { return {1, 1, {std::move(scalar)}}; }
  static Value zeros(int rows, int cols);

  int size() const { return rows * cols; }
  bool isScalar() const { return size() == 1; }
  bool isVector() const { return rows == 1 || cols == 1; }
  const Scalar &at(int i, int j) const { return entries[i * cols + j]; }
  Scalar &at(int i, int j) { return entries[i * cols + j]; }
  /// Entry i of a vector; a scalar stands for every entry.
  const Scalar &spread(int i) const { return entries[isScalar() ? 0 : i]; }
  /// The dimension that all entries have, if there is one.
  std::optional<Dimension> commonDimension() const;
  bool readsLaplace(const CoefficientTable &table) const;
  /// "a scalar", "a column of 3", "a 2 by 2 matrix".
  std::string describeShape() const;
  /// "x", "x[2]" or "x[1,2]".
  std::string entryName(std::string_view name, int entry) const;
};

/// The sum of terms in any order. It has no dimension yet.
Scalar collect(std::vector<Term> terms, CoefficientTable &table);

/// Appends the terms of a * b, whose degree must not pass 2.
void appendProduct(const Scalar &a, const Scalar &b, CoefficientTable &table,
                   std::vector<Term> &terms);

/// Multiplies or divides every coefficient.
Scalar scaledBy(Scalar scalar, Formulas::Op op, Coefficient factor, CoefficientTable &table);

} // namespace empcc::frontend
