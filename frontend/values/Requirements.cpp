// The checked forms of evaluation that Evaluate.h declares.

#include "frontend/Limits.h"
#include "frontend/values/Evaluate.h"
#include "frontend/values/Literal.h"
#include "ir/Format.h"

#include <cassert>
#include <cmath>

namespace empcc::frontend {

void requireFinite(const Scalar &scalar, Context &context) {
  if (scalar.isInfinite)
    context.fail(scalar.curvedAt, "only a bound can be infinite", "use a finite number here");
}

void requireConstant(const Value &value, Location place, const std::string &what,
                     Context &context) {
  for (const Scalar &entry : value.entries)
    if (requireFinite(entry, context); entry.degree() > 0)
      context.fail(place,
                   what + " must be a constant, but it reads " +
                       quote(context.symbols[entry.terms.back().second].name),
                   "use numbers, parameters and 'ref(...)' only");
}

void requireScalar(const Value &value, Location place, const std::string &what, Context &context) {
  if (!value.isScalar())
    context.fail(place, what + " must be a scalar, but this is " + value.describeShape(),
                 "pick an entry, as in 'x[1]'");
}

void requireAffine(const Value &value, const std::string &what, Context &context) {
  for (const Scalar &entry : value.entries)
    if (requireFinite(entry, context); entry.degree() > 1) {
      const Term &term = entry.terms.back();
      context.fail(
          entry.curvedAt,
          what + " must be affine, but this term multiplies " +
              quote(context.symbols[term.first].name) + " by " +
              (term.first == term.second ? "itself" : quote(context.symbols[term.second].name)),
          "linearise it at the operating point; in a plant, only a 'pwm' input may "
          "multiply a signal");
    }
}

void requireDimension(const Scalar &scalar, const Dimension &dimension, Location place,
                      const std::string &what, Context &context) {
  if (scalar.dimension.fits(dimension))
    return;
  const Dimension missing = dimension / scalar.dimension;
  const std::string unit = unitOf(missing), inverse = unitOf(missing.raisedTo(-1));
  const bool isNumber = scalar.dimension.isPure() && scalar.degree() == 0;
  std::string remedy = unit.starts_with("1/") ? "it is off by a factor in " + unit +
                                                    ": divide by a value in " + inverse
                                              : "it is off by a factor in " + unit;
  if (isNumber)
    remedy = "give the number its unit, as in '" + formatNumber(scalar.constantPart().value, 6) +
             (unit.starts_with("1/") ? unit.substr(1) : unit) + "'";
  if (scalar.dimension == metre && scalar.degree() == 0)
    remedy = "'m' alone is the metre: for milli, write " +
             (dimension.isPure() ? "'e-3'"
                                 : "a unit after it, as in " + quote("5m" + unitOf(dimension)));
  context.fail(place,
               what + " must be " + describe(dimension) + ", but this is " +
                   describe(scalar.dimension),
               remedy);
}

Value evaluateAsDeclared(const syntax::Expression &expression,
                         const syntax::Declaration &declaration, Scope &scope, Scope &home) {
  Context &context = scope.context;
  const std::string name = quote(declaration.name.text);
  std::optional<Dimension> dimension;
  if (declaration.unit)
    dimension = declaredDimension(*declaration.unit, context);
  Value value = evaluate(expression, scope, dimension);
  if (declaration.size) {
    const int size = evaluateCount(*declaration.size, home, limit::matrixEntries, "a size");
    if (!value.isVector() || value.size() != size)
      context.fail(expression.location,
                   name + " is declared with " + std::to_string(size) + " entries, but this is " +
                       value.describeShape(),
                   "give a value for each entry");
    value.rows = size;
    value.cols = 1;
  }
  if (dimension)
    for (Scalar &entry : value.entries) {
      requireDimension(entry, *dimension, expression.location, name, context);
      entry.dimension = *dimension;
    }
  return value;
}

Value evaluateFor(const Value &shape, const syntax::Expression &expression, Scope &scope,
                  const std::string &what, Dimension factor, OneForAll scalar) {
  const auto common = shape.commonDimension();
  const Value given =
      evaluate(expression, scope, common ? std::optional(*common * factor) : std::nullopt);
  const bool matches = (given.rows == shape.rows && given.cols == shape.cols) ||
                       (given.isVector() && shape.isVector() && given.size() == shape.size());
  if (!matches &&
      !(given.isScalar() && (scalar == OneForAll::Allowed || given.entries[0].terms.empty())))
    scope.context.fail(expression.location,
                       what + " must be " + shape.describeShape() + ", but this is " +
                           given.describeShape(),
                       "give one value for each entry");
  scope.context.charge(shape.size() * (given.spread(0).terms.size() + 1), expression.location);
  Value result{shape.rows, shape.cols, {}, given.isShare};
  for (int i = 0; i < shape.size(); ++i) {
    result.entries.push_back(given.spread(i));
    if (result.entries[i].degree() < 2)
      requireDimension(result.entries[i], shape.entries[i].dimension * factor, expression.location,
                       shape.isScalar() ? what : "entry " + std::to_string(i + 1) + " of " + what,
                       scope.context);
  }
  return result;
}

double evaluateNumber(const syntax::Expression &expression, Scope &scope, Dimension dimension,
                      const std::string &what) {
  const Value value = evaluate(expression, scope, dimension.any ? Dimension{} : dimension);
  requireScalar(value, expression.location, what, scope.context);
  requireConstant(value, expression.location, what, scope.context);
  requireDimension(value.entries[0], dimension, expression.location, what, scope.context);
  const Coefficient number = value.entries[0].constantPart();
  if (scope.context.coefficients.isDynamic(number))
    scope.context.fail(expression.location, what + " cannot depend on 's'", "use a number");
  if (scope.context.coefficients.readsTime(number))
    scope.context.fail(expression.location, what + " cannot depend on 'time'", "use a number");
  return number.value;
}

double evaluatePositive(const syntax::Expression &expression, Scope &scope, Dimension dimension,
                        const std::string &what) {
  const double number = evaluateNumber(expression, scope, dimension, what);
  if (number <= 0)
    scope.context.fail(expression.location,
                       what + " must be positive, but it is " +
                           formatQuantity(number, unitOf(dimension)),
                       "give a value above zero");
  return number;
}

int evaluateCount(const syntax::Expression &expression, Scope &scope, int most,
                  const std::string &what) {
  const double number = evaluateNumber(expression, scope, {}, what);
  // 1ms / 100us need not come out as exactly 10.
  const double whole = std::round(number);
  if (std::abs(number - whole) > 1e-9 * whole || whole < 1 || whole > most)
    scope.context.fail(expression.location,
                       what + " must be a whole number from 1 to " + std::to_string(most) +
                           ", but it is " + formatNumber(number, 12),
                       whole > most ? "use a smaller one" : "counts and indices start at 1");
  return static_cast<int>(whole);
}

Matrix evaluateMatrix(const syntax::Expression &expression, Scope &scope, const std::string &what) {
  const Value value = evaluate(expression, scope, Dimension{});
  requireConstant(value, expression.location, what, scope.context);
  Matrix matrix(value.rows, value.cols);
  for (int i = 0; i < value.size(); ++i) {
    requireDimension(value.entries[i], {}, expression.location, what, scope.context);
    matrix.data()[i] = value.entries[i].constantPart().value;
  }
  return matrix;
}

Vector affineRow(const Scalar &scalar, int symbols) {
  Vector row(symbols + 1);
  for (const Term &term : scalar.terms) {
    assert(term.first == Term::none && term.second < symbols);
    row[term.second == Term::none ? symbols : term.second] = term.coefficient.value;
  }
  return row;
}

} // namespace empcc::frontend
