#pragma once

#include "ir/Policy.h"

namespace empcc {

class Diagnostics;

enum class NumberType { Double, Float, Fixed };

/// How generated code represents parameters, rows and controls, and what that costs in accuracy.
///
/// The code limits each parameter p to its range and forms t = (p - centre) * factor, which is
/// about [-one, one]. Rows of its tables are affine in t, with their constant multiplied by `one`.
/// In fixed point, signals and table entries are 32-bit integers and sums have 64 bits, which no
/// row can overflow. The error bounds hold for any order of summation.
struct Arithmetic {
  /// A signal's value is its number times 2^-fractionBits.
  struct Input {
    int fractionBits = 0;
    /// Rounded outwards.
    Interval range;
    double centre = 0;
    double factor = 1;
  };
  struct Output {
    int fractionBits = 0;
    /// Rounded inwards, and finite.
    Interval bounds;
    /// The entries of its laws are scaled by 2^lawBits, and their sums divided by `divisor`.
    int lawBits = 0;
    double divisor = 1;
  };

  NumberType type = NumberType::Double;
  double one = 1;
  /// The entries of planes are scaled by 2^planeBits.
  int planeBits = 0;
  std::vector<Input> inputs;
  std::vector<Output> outputs;

  int bytesPerNumber() const { return type == NumberType::Double ? 8 : 4; }
  /// Beyond the value of any row.
  double huge() const;
  /// The greatest size of a number that leaves room for sums.
  double largest() const;
  /// The fraction bits of a signal of this size: 0 but in fixed point.
  int fractionBitsFor(double size) const;
  /// The number of the type that is nearest. What would underflow is 0.
  double rounded(double value) const;
  /// The numbers of the type that lie within `range`, or else the one nearest to it.
  Interval roundedInwards(Interval range) const;

  // Rows are given over the domain's scaled coordinates, and planes have unit normals. Errors are
  // in the row's own unit, and include that of rounding the parameters to the number type.

  Vector planeEntries(Row plane) const;
  double planeError(Row plane) const;
  /// The value that the code computes for a plane this far away, rounded up.
  double planeValue(double distance) const;
  Vector lawEntries(Row law, int control) const;
  double lawError(Row law, int control) const;

  /// For the laws of all the `policies`. Reports an error if a signal or law does not fit the type.
  static std::optional<Arithmetic> choose(const Problem &problem,
                                          std::span<const Policy *const> policies, NumberType type,
                                          Diagnostics &diagnostics);

private:
  /// The domain's scaled coordinate is `gain` * t / one + `offset`.
  struct Axis {
    double gain = 1, offset = 0;
    /// Of t / one: its greatest size and error.
    double size = 1, error = 0;
  };

  bool addInput(Interval range);
  bool addOutput(Interval bounds, const Matrix &laws);
  Vector overAxes(Row affine) const;
  Vector planeOverAxes(Row plane) const;
  double magnitude(Row row) const;
  Vector entries(Vector row, int bits) const;
  double error(Row row, int bits) const;

  std::vector<Axis> axes;
};

} // namespace empcc
