#include "frontend/values/Value.h"

#include <algorithm>
#include <cmath>

namespace empcc::frontend {

Scalar Scalar::constant(Coefficient value, Dimension dimension) {
  Scalar result{.dimension = dimension};
  if (!value.isExactly(0))
    result.terms.push_back({.coefficient = value});
  return result;
}

Scalar Scalar::infinity(double sign, Location place) {
  return {{{.coefficient = {std::copysign(INFINITY, sign)}}}, anyDimension, place, true};
}

Scalar Scalar::symbol(int index, Dimension dimension) {
  return {{{Term::none, index, {1}}}, dimension};
}

int Scalar::degree() const {
  return terms.empty() ? 0
                       : (terms.back().first != Term::none) + (terms.back().second != Term::none);
}

Coefficient Scalar::constantPart() const {
  return !terms.empty() && terms[0].second == Term::none ? terms[0].coefficient : Coefficient{};
}

std::optional<int> Scalar::asSymbol() const {
  if (terms.size() == 1 && degree() == 1 && terms[0].coefficient.isExactly(1))
    return terms[0].second;
  return std::nullopt;
}

Value Value::zeros(int rows, int cols) {
  return {rows, cols, std::vector<Scalar>(static_cast<size_t>(rows) * cols, {{}, anyDimension})};
}

std::optional<Dimension> Value::commonDimension() const {
  std::optional<Dimension> common;
  for (const Scalar &entry : entries) {
    if (common && !common->fits(entry.dimension))
      return std::nullopt;
    if (!entry.dimension.any)
      common = entry.dimension;
  }
  return common;
}

bool Value::readsLaplace(const CoefficientTable &table) const {
  return std::ranges::any_of(entries, [&](const Scalar &entry) {
    return std::ranges::any_of(entry.terms,
                               [&](const Term &term) { return table.isDynamic(term.coefficient); });
  });
}

std::string Value::describeShape() const {
  if (isScalar())
    return "a scalar";
  if (isVector())
    return (cols == 1 ? "a column of " : "a row of ") + std::to_string(size());
  return "a " + std::to_string(rows) + " by " + std::to_string(cols) + " matrix";
}

std::string Value::entryName(std::string_view name, int entry) const {
  if (isScalar())
    return std::string(name);
  const std::string index =
      isVector() ? std::to_string(entry + 1)
                 : std::to_string(entry / cols + 1) + "," + std::to_string(entry % cols + 1);
  return std::string(name) + "[" + index + "]";
}

Scalar collect(std::vector<Term> terms, CoefficientTable &table) {
  const auto symbols = [](const Term &term) { return std::pair(term.first, term.second); };
  std::stable_sort(terms.begin(), terms.end(),
                   [&](const Term &a, const Term &b) { return symbols(a) < symbols(b); });
  Scalar sum;
  for (const Term &term : terms) {
    if (sum.terms.empty() || symbols(sum.terms.back()) != symbols(term))
      sum.terms.push_back(term);
    else
      sum.terms.back().coefficient =
          table.apply(Formulas::Op::Add, sum.terms.back().coefficient, term.coefficient);
    if (sum.terms.back().coefficient.isExactly(0))
      sum.terms.pop_back();
  }
  return sum;
}

void appendProduct(const Scalar &a, const Scalar &b, CoefficientTable &table,
                   std::vector<Term> &terms) {
  for (const Term &p : a.terms)
    for (const Term &q : b.terms)
      terms.push_back({std::max({p.first, q.first, std::min(p.second, q.second)}),
                       std::max(p.second, q.second),
                       table.apply(Formulas::Op::Multiply, p.coefficient, q.coefficient)});
}

Scalar scaledBy(Scalar scalar, Formulas::Op op, Coefficient factor, CoefficientTable &table) {
  for (Term &term : scalar.terms)
    term.coefficient = table.apply(op, term.coefficient, factor);
  std::erase_if(scalar.terms, [](const Term &term) { return term.coefficient.isExactly(0); });
  return scalar;
}

} // namespace empcc::frontend
