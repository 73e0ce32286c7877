#include "frontend/values/Evaluate.h"

#include "frontend/Limits.h"
#include "frontend/values/Arithmetic.h"
#include "frontend/values/Functions.h"
#include "frontend/values/Literal.h"

#include <llvm/ADT/ScopeExit.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace empcc::frontend {
namespace {

using syntax::Expression;
using Kind = Expression::Kind;
using Wanted = std::optional<Dimension>;

std::optional<Scalar> builtIn(const Expression &written, const Scope &scope) {
  const std::string_view name = written.text;
  CoefficientTable &table = scope.context.coefficients;
  const std::string_view bare = name.substr(name.rfind('.') + 1);
  if ((bare == "inf" || bare == "Inf") && !scope.sees(name))
    return Scalar::infinity(1, written.location);
  if ((bare == "pi" || name == "\u03c0") && !scope.has(name))
    return Scalar::constant({std::numbers::pi});
  if (name == "s" && (scope.inEstimate || scope.inPlant) && !scope.has(name))
    return Scalar::constant(table.laplaceVariable(), second.raisedTo(-1));
  if (name == "time" && scope.inScenario && !scope.sees(name))
    return Scalar::constant(table.time(), second);
  return std::nullopt;
}

Value evaluateName(const Expression &name, Scope &scope) {
  if (auto value = builtIn(name, scope))
    return Value::of(std::move(*value));
  return scope.lookUp(name.text, name.location);
}

/// Every term is evaluated, so that each fault among them is reported.
std::vector<Operand> evaluateEach(std::span<const Expression> operands, Scope &scope,
                                  Wanted wanted) {
  std::vector<Operand> values;
  bool succeeded = true;
  for (const Expression &operand : operands)
    succeeded &= Context::attempt([&] {
      values.push_back({evaluate(operand, scope, wanted), operand.location});
    });
  if (!succeeded)
    throw Reported();
  return values;
}

Value evaluateSum(const Expression &sum, Scope &scope, Wanted wanted) {
  std::vector<Operand> terms = evaluateEach(sum.operands, scope, wanted);
  for (size_t i = 0; i < terms.size(); ++i)
    if (sum.operands[i].inverted)
      terms[i].value = negated(std::move(terms[i].value), scope.context);
  return add(terms, scope.context);
}

Value evaluateProduct(const Expression &product, Scope &scope) {
  std::optional<Value> result;
  for (std::span<const Expression> rest = product.operands; !rest.empty();) {
    const Expression &factor = rest[0];
    std::optional<Value> value = readLiteral(rest, scope, std::nullopt);
    if (!value) {
      value = evaluate(factor, scope);
      rest = rest.subspan(1);
    }
    const Location last = std::prev(rest.data())->location;
    const Location place = syntax::spanning(product.operands[0].location, last);
    if (!result)
      result = std::move(value);
    else if (factor.elementwise)
      result =
          entryByEntry(*result, *value, place, scope.context, [&](const Value &a, const Value &b) {
            return factor.inverted ? divide(a, {b, factor.location}, place, scope.context)
                                   : multiply(a, b, place, scope.context);
          });
    else if (factor.inverted)
      result =
          divide(std::move(*result), {std::move(*value), syntax::spanning(factor.location, last)},
                 place, scope.context);
    else
      result = multiply(*result, *value, place, scope.context);
  }
  return std::move(*result);
}

/// NumPy's [[1, 2], [3, 4]]: one list whose entries are all lists.
bool isListOfRows(const Expression &row) {
  return std::ranges::all_of(row.operands, [](const Expression &entry) {
    return entry.kind == Kind::Matrix && entry.operands.size() == 1;
  });
}

/// The first and the count, from 0.
std::pair<int, int> evaluateSubscript(const Expression &subscript, int size, Scope &scope) {
  const bool isRange = subscript.kind == Kind::Range;
  if (isRange && subscript.operands.empty())
    return {0, size};
  const int first =
      evaluateCount(isRange ? subscript.operands[0] : subscript, scope, size, "the index");
  const int last = isRange ? evaluateCount(subscript.operands[1], scope, size, "the index") : first;
  if (last < first)
    scope.context.fail(subscript.location, "this range is empty", "put the smaller index first");
  return {first - 1, last - first + 1};
}

Value evaluateIndex(const Expression &index, Scope &scope) {
  // A named matrix is not copied for the sake of one entry.
  const Expression &base = index.operands[0];
  const bool isNamed = base.kind == Kind::Name && !builtIn(base, scope);
  const Value computed = isNamed ? Value{} : evaluate(base, scope);
  const Value &whole = isNamed ? scope.lookUp(base.text, base.location) : computed;
  std::pair<int, int> rows{0, 1}, cols{0, 1};
  if (index.operands.size() == 3) {
    rows = evaluateSubscript(index.operands[1], whole.rows, scope);
    cols = evaluateSubscript(index.operands[2], whole.cols, scope);
  } else if (whole.isVector()) {
    (whole.cols == 1 ? rows : cols) = evaluateSubscript(index.operands[1], whole.size(), scope);
  } else {
    scope.context.fail(index.location, whole.describeShape() + " needs two indices",
                       "write the row and the column, as in 'A[1, 2]'");
  }
  Value part{rows.second, cols.second};
  for (int i = 0; i < part.rows; ++i)
    for (int j = 0; j < part.cols; ++j)
      part.entries.push_back(whole.at(rows.first + i, cols.first + j));
  return part;
}

/// Each entry becomes a parameter of the plant.
Value evaluateTolerance(const Expression &toleranced, Scope &scope, Wanted wanted) {
  Context &context = scope.context;
  if (const auto made = context.toleranced.find(&toleranced); made != context.toleranced.end())
    return made->second;
  const Expression &given = toleranced.operands[1];
  Value value = evaluate(toleranced.operands[0], scope, wanted);
  requireConstant(value, toleranced.operands[0].location, "a value with a tolerance", context);
  const Value spread = evaluate(given, scope, value.commonDimension());
  requireScalar(spread, given.location, "a tolerance", context);
  requireConstant(spread, given.location, "a tolerance", context);
  const double width = spread.entries[0].constantPart().value;
  if (width < 0)
    context.fail(given.location, "a tolerance cannot be negative", "leave out the sign");
  const bool isShare = spread.isShare && spread.entries[0].dimension.isPure();
  if (isShare && width >= 1)
    context.diagnostics
        .warning(Warning::ToleranceSign, given.location,
                 "with this tolerance the value can be zero or change its sign")
        .help("if that is meant, give the tolerance in the value's unit");
  for (Scalar &entry : value.entries) {
    if (!isShare && !spread.entries[0].dimension.fits(entry.dimension))
      context.fail(given.location,
                   "the value is " + describe(entry.dimension) + ", but its tolerance is " +
                       describe(spread.entries[0].dimension),
                   "give the tolerance in the same unit, or as a share such as '5%'");
    const double nominal = entry.constantPart().value;
    const double tolerance = isShare ? width * std::abs(nominal) : width;
    if (!std::isfinite(std::abs(nominal) + tolerance) ||
        context.coefficients.isDynamic(entry.constantPart()) ||
        context.coefficients.readsTime(entry.constantPart()))
      context.fail(toleranced.location, "this tolerance has no finite range",
                   "use smaller numbers");
    if (entry.dimension.any && !isShare)
      entry.dimension = spread.entries[0].dimension;
    entry = Scalar::constant(
        context.coefficients.addParameter(
            {{"toleranced", unitOf(entry.dimension), toleranced.location}, nominal, tolerance}),
        entry.dimension);
  }
  return context.toleranced[&toleranced] = value;
}

Value evaluateUnchecked(const Expression &expression, Scope &scope, Wanted wanted) {
  Context &context = scope.context;
  const std::vector<Expression> &operands = expression.operands;
  std::span<const Expression> alone(&expression, 1);
  if (auto literal = readLiteral(alone, scope, wanted))
    return std::move(*literal);
  switch (expression.kind) {
  case Kind::Name:
    return evaluateName(expression, scope);
  case Kind::Call:
    return evaluateCall(expression, scope, wanted);
  case Kind::Negation:
    return negated(evaluate(operands[0], scope, wanted), context);
  case Kind::Sum:
    return evaluateSum(expression, scope, wanted);
  case Kind::Product:
    return evaluateProduct(expression, scope);
  case Kind::Power: {
    const std::vector<Operand> parts = evaluateEach(operands, scope, std::nullopt);
    if (operands[1].elementwise)
      return entryByEntry(parts[0].value, parts[1].value, expression.location, context,
                          [&](const Value &a, const Value &b) {
                            return raise(a, {b, parts[1].location}, expression.location, context);
                          });
    return raise(parts[0].value, parts[1], expression.location, context);
  }
  case Kind::Transpose:
    return transposed(evaluate(operands[0], scope, wanted));
  case Kind::Index:
    return evaluateIndex(expression, scope);
  case Kind::Matrix:
    return concatenate(evaluateEach(operands, scope, wanted), false, context);
  case Kind::Row:
    return concatenate(evaluateEach(operands, scope, wanted), !isListOfRows(expression), context);
  case Kind::Tolerance:
    return evaluateTolerance(expression, scope, wanted);
  default:
    context.fail(expression.location, "expected a value, found text", "remove the quotes");
  }
}

} // namespace

Value evaluate(const Expression &expression, Scope &scope, Wanted wanted) {
  Context &context = scope.context;
  const auto leave = llvm::make_scope_exit([&] { --context.depth; });
  if (++context.depth > limit::evaluationDepth) {
    context
        .error(expression.location, "definitions are nested more than " +
                                        std::to_string(limit::evaluationDepth) + " deep")
        .help("define each name before it is read, at the top of the file");
    throw GaveUp();
  }
  Value value = evaluateUnchecked(expression, scope, wanted);
  size_t terms = 0;
  for (const Scalar &entry : value.entries) {
    terms += entry.terms.size() + 1;
    for (const Term &term : entry.terms)
      if (!std::isfinite(term.coefficient.value) && !entry.isInfinite)
        context.fail(expression.location,
                     "the value of " + context.excerpt(expression.location) + " overflows",
                     "keep numbers below 1e308; check the prefixes of its units");
  }
  context.charge(terms, expression.location);
  return value;
}

} // namespace empcc::frontend
