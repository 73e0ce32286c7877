#include "ir/Formula.h"

#include <cmath>

namespace empcc {

FormulaId Formulas::append(Node node) {
  nodes.push_back(node);
  return count(nodes) - 1;
}

double Formulas::apply(Op op, double left, double right) {
  switch (op) {
  case Op::Add:
    return left + right;
  case Op::Subtract:
    return left - right;
  case Op::Multiply:
    return left * right;
  case Op::Divide:
    return left / right;
  case Op::Power:
    return std::pow(left, right);
  case Op::Exp:
    return std::exp(left);
  case Op::Log:
    return std::log(left);
  case Op::Sin:
    return std::sin(left);
  case Op::Cos:
    return std::cos(left);
  case Op::Number:
  case Op::Parameter:
  case Op::Time:
    break;
  }
  return left;
}

Vector Formulas::evaluate(Row parameters, double time) const {
  Vector values(nodes.size());
  for (size_t i = 0; i < nodes.size(); ++i) {
    const Node &node = nodes[i];
    if (node.op == Op::Number)
      values[i] = node.number;
    else if (node.op == Op::Parameter)
      values[i] = parameters[node.left];
    else if (node.op == Op::Time)
      values[i] = time;
    else
      values[i] = apply(node.op, values[node.left], values[node.right]);
  }
  return values;
}

bool Formulas::readsTime(FormulaId id) const {
  std::vector<bool> reads(id + 1);
  for (int i = 0; i <= id; ++i) {
    const Node &node = nodes[i];
    const bool isLeaf = node.op == Op::Number || node.op == Op::Parameter;
    reads[i] = node.op == Op::Time ||
               (!isLeaf && (reads[node.left] || (isBinary(node.op) && reads[node.right])));
  }
  return reads[id];
}

Matrix FormulaMatrix::evaluate(Row values) const {
  Matrix result(rows, cols);
  for (size_t i = 0; i < entries.size(); ++i)
    result.data()[i] = values[entries[i]];
  return result;
}

} // namespace empcc
