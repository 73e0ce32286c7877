#pragma once

#include "math/Matrix.h"

namespace empcc {

/// Names a node of `Formulas`.
using FormulaId = int;

/// Scalar expressions of the plant's parameters, as one straight-line program: a node reads only
/// earlier ones. They let sweeps and Monte Carlo runs rebuild the plant for other values.
struct Formulas {
  enum class Op {
    Number,
    Parameter,
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Exp,
    Log,
    Sin,
    Cos,
    Time
  };

  struct Node {
    Op op = Op::Number;
    /// Operands; for `Parameter`, `left` is its index in `Plant::parameters`.
    int left = 0;
    int right = 0;
    double number = 0;
  };

  std::vector<Node> nodes;

  FormulaId append(Node node);
  /// The value of every node.
  Vector evaluate(Row parameters, double time = 0) const;
  /// Whether `Op::Time` enters that node. Only the values of a scenario may read it.
  bool readsTime(FormulaId id) const;
  /// `op` applied to operand values; a unary one ignores `right`.
  static double apply(Op op, double left, double right);
};

struct FormulaMatrix {
  int rows = 0;
  int cols = 0;
  /// Row-major.
  std::vector<FormulaId> entries;

  /// `values` comes from `Formulas::evaluate`.
  Matrix evaluate(Row values) const;
};

/// Whether a node reads `right` as well as `left`.
inline bool isBinary(Formulas::Op op) {
  return op >= Formulas::Op::Add && op <= Formulas::Op::Power;
}

} // namespace empcc
