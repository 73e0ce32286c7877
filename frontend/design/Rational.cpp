#include "frontend/design/Rational.h"

#include "frontend/Limits.h"

#include <algorithm>
#include <cmath>

namespace empcc::frontend {
namespace {

void trim(Polynomial &polynomial) {
  while (!polynomial.empty() && polynomial.back().isExactly(0))
    polynomial.pop_back();
}

int degreeOf(std::span<const Polynomial> factors) {
  int degree = 0;
  for (const Polynomial &factor : factors)
    degree += count(factor) - 1;
  return degree;
}

std::vector<Polynomial> together(std::vector<Polynomial> a, std::span<const Polynomial> b) {
  a.insert(a.end(), b.begin(), b.end());
  return a;
}

} // namespace

std::vector<Polynomial> without(std::vector<Polynomial> a, std::span<const Polynomial> b) {
  for (const Polynomial &factor : b)
    if (const auto found = std::ranges::find(a, factor); found != a.end())
      a.erase(found);
  return a;
}

Polynomial RationalAlgebra::product(Coefficient gain, std::span<const Polynomial> factors) {
  using Op = Formulas::Op;
  Polynomial result{gain};
  for (const Polynomial &factor : factors) {
    context.charge(result.size() * factor.size(), place);
    Polynomial next(result.size() + factor.size() - 1);
    for (size_t i = 0; i < result.size(); ++i)
      for (size_t j = 0; j < factor.size(); ++j)
        next[i + j] =
            table.apply(Op::Add, next[i + j], table.apply(Op::Multiply, result[i], factor[j]));
    result = std::move(next);
  }
  trim(result);
  return result;
}

Polynomial RationalAlgebra::divide(Polynomial &dividend, const Polynomial &divisor) {
  using Op = Formulas::Op;
  const int degree = count(divisor) - 1;
  Polynomial rest = std::move(dividend);
  dividend.assign(std::max(0, count(rest) - degree), {});
  for (int k = count(dividend) - 1; k >= 0; --k) {
    dividend[k] = table.apply(Op::Divide, rest[k + degree], divisor.back());
    for (int j = 0; j < degree; ++j)
      rest[k + j] = table.apply(Op::Subtract, rest[k + j],
                                table.apply(Op::Multiply, dividend[k], divisor[j]));
  }
  rest.resize(degree);
  return rest;
}

void RationalAlgebra::add(Sum &sum, const Ratio &term) {
  context.charge(sum.size() + 1, place);
  if (term.gain.isExactly(0))
    return;
  const auto like = std::ranges::find(sum, term.delay, &Ratio::delay);
  if (like == sum.end())
    return sum.push_back(term);
  const std::vector<Polynomial> added = without(term.below, like->below);
  Polynomial top = product(like->gain, together(like->above, added));
  const Polynomial other =
      product(term.gain, together(term.above, without(like->below, term.below)));
  top.resize(std::max(top.size(), other.size()));
  for (size_t i = 0; i < other.size(); ++i)
    top[i] = table.apply(Formulas::Op::Add, top[i], other[i]);
  trim(top);
  if (top.empty())
    sum.erase(like);
  else if (top.size() == 1)
    *like = {top[0], term.delay, {}, together(like->below, added)};
  else
    *like = {{1}, term.delay, {top}, together(like->below, added)};
}

RationalAlgebra::Sum RationalAlgebra::times(const Sum &left, const Sum &right) {
  Sum sum;
  for (const Ratio &a : left)
    for (const Ratio &b : right) {
      const std::vector<Polynomial> above = together(a.above, b.above),
                                    below = together(a.below, b.below);
      add(sum, {table.apply(Formulas::Op::Multiply, a.gain, b.gain),
                table.apply(Formulas::Op::Add, a.delay, b.delay), without(above, below),
                without(below, above)});
    }
  return sum;
}

RationalAlgebra::Sum RationalAlgebra::inverted(const Sum &sum) {
  if (sum.size() > 1)
    context.fail(place, "this divides by a sum of dead times",
                 "a dead time can only multiply a ratio of polynomials in 's'");
  if (sum.empty() || sum[0].gain.value == 0)
    context.fail(place, "division by zero in this transfer function",
                 "give the denominator a term that is not zero",
                 sum.empty() ? Coefficient{} : sum[0].gain);
  const Ratio &ratio = sum[0];
  for (const Polynomial &factor : ratio.above)
    if (factor.back().value == 0)
      context.fail(place, "the highest power of 's' in a denominator has the coefficient 0",
                   "give it a value that is not zero, or drop the term", factor.back());
  return {{table.apply(Formulas::Op::Divide, {1}, ratio.gain),
           table.apply(Formulas::Op::Multiply, ratio.delay, {-1}), ratio.below, ratio.above}};
}

RationalAlgebra::Sum RationalAlgebra::exponential(const Sum &exponent) {
  if (exponent.empty())
    return {{{1}}};
  const Ratio &ratio = exponent[0];
  if (exponent.size() > 1 || !ratio.delay.isExactly(0) || !ratio.below.empty() ||
      degreeOf(ratio.above) > 1)
    context.fail(place, "this 'exp' of 's' is no dead time", "write it like 'exp(-s * T)'");
  Polynomial line = product(ratio.gain, ratio.above);
  line.resize(2);
  return {{table.apply(Formulas::Op::Exp, line[0]),
           table.apply(Formulas::Op::Multiply, line[1], {-1})}};
}

RationalAlgebra::Sum RationalAlgebra::apply(Formulas::Op op, const Sum &left, const Sum &right) {
  using Op = Formulas::Op;
  if (op == Op::Exp)
    return exponential(left);
  if (op == Op::Multiply || op == Op::Divide)
    return times(left, op == Op::Divide ? inverted(right) : right);
  if (op == Op::Power) {
    const double exponent = right.empty() ? 0 : right[0].gain.value;
    Sum power{{{1}}};
    for (int i = 0; i < std::abs(exponent); ++i)
      power = times(power, exponent < 0 ? inverted(left) : left);
    return power;
  }
  Sum sum = left;
  for (const Ratio &term : op == Op::Add ? right : times(right, {{{-1}}}))
    add(sum, term);
  return sum;
}

std::vector<Ratio> RationalAlgebra::expand(Coefficient coefficient) {
  if (!table.isDynamic(coefficient))
    return {{coefficient}};
  for (std::vector<FormulaId> open{coefficient.formula}; !open.empty();) {
    const FormulaId id = open.back();
    const Formulas::Node node = table.formulas().nodes[id];
    const FormulaId right = isBinary(node.op) ? node.right : node.left;
    if (const Coefficient value = table.coefficientOf(id); !table.isDynamic(value))
      add(known[id] = {}, {node.op == Formulas::Op::Number ? Coefficient{value.value} : value});
    else if (node.op == Formulas::Op::Parameter)
      known[id] = {{{1}, {}, {Polynomial{{0}, {1}}}}};
    else if (!known.contains(node.left) || !known.contains(right))
      open.push_back(known.contains(node.left) ? right : node.left);
    else if (!known.contains(id))
      known[id] = apply(node.op, known[node.left], known[right]);
    if (open.back() != id)
      continue;
    open.pop_back();
    for (const Ratio &ratio : known[id])
      if (std::max(degreeOf(ratio.above), degreeOf(ratio.below)) > limit::estimatorOrder)
        context.fail(place,
                     "this transfer function is of an order above " +
                         std::to_string(limit::estimatorOrder),
                     "reduce the model, or give it with 'state' and 'der'");
  }
  return known[coefficient.formula];
}

} // namespace empcc::frontend
