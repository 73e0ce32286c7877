#pragma once

#include "frontend/values/Context.h"

/// The operators on values, with their checks of shape, dimension and degree. Each reports its
/// fault and throws `Reported`.
namespace empcc::frontend {

/// A value and where it was written.
struct Operand {
  Value value;
  Location location;
};

Value negated(Value value, Context &context);
Value transposed(const Value &value);
/// A scalar is added to every entry. If a term is quadratic, dimensions may differ.
Value add(std::span<const Operand> terms, Context &context);
Value multiply(const Value &left, const Value &right, Location place, Context &context);
Value divide(Value left, const Operand &right, Location place, Context &context);
/// The square of a vector is its squared norm.
Value raise(const Value &base, const Operand &exponent, Location place, Context &context);
/// Applies an operator on scalars to each pair of entries. A scalar pairs with every entry.
Value entryByEntry(const Value &left, const Value &right, Location place, Context &context,
                   llvm::function_ref<Value(const Value &, const Value &)> apply);
/// v' W v, whose terms may differ in dimension.
Value quadraticForm(const Operand &vector, const Operand &weight, Location place, Context &context);
/// Of a constant matrix. The pivots are chosen for the nominal values.
Value invert(const Operand &matrix, Context &context);
/// Joins blocks side by side, or one below the other.
Value concatenate(std::span<const Operand> blocks, bool sideBySide, Context &context);
/// Zeros, within `limit::matrixEntries`.
Value allocate(long rows, long cols, Location place, Context &context);

} // namespace empcc::frontend
