#include "frontend/values/Arithmetic.h"

#include "frontend/Limits.h"
#include "frontend/values/Evaluate.h"
#include "ir/Format.h"

#include <algorithm>
#include <cmath>

namespace empcc::frontend {
namespace {

using Op = Formulas::Op;

/// Gathers the terms of a sum, and checks that their dimensions agree.
class Summation {
public:
  explicit Summation(Context &context) : context(context) {}

  void add(const Scalar &term, Location place) {
    requireFinite(term, context);
    context.charge(term.terms.size() + 1, place);
    terms.insert(terms.end(), term.terms.begin(), term.terms.end());
    admit(term.dimension, term.degree() == 2 ? term.curvedAt : Location{}, place);
  }

  void addProduct(const Scalar &a, const Scalar &b, Location place) {
    requireFinite(a, context);
    requireFinite(b, context);
    if (a.degree() + b.degree() > 2)
      context.fail(place,
                   "this term is of degree " + std::to_string(a.degree() + b.degree()) +
                       " in the signals",
                   "a cost is at most quadratic, and everything else is affine");
    context.charge(a.terms.size() * b.terms.size() + 1, place);
    appendProduct(a, b, context.coefficients, terms);
    const Location curved = a.degree() == 2                ? a.curvedAt
                            : b.degree() == 2              ? b.curvedAt
                            : a.degree() + b.degree() == 2 ? place
                                                           : Location{};
    admit(a.dimension * b.dimension, curved, place);
  }

  Scalar result() {
    if (clash && !curvedAt.source)
      reportClash();
    Scalar sum = collect(std::move(terms), context.coefficients);
    sum.dimension = clash ? anyDimension : first.dimension;
    sum.curvedAt = curvedAt;
    return sum;
  }

private:
  struct Seen {
    Dimension dimension = anyDimension;
    Location place;
  };

  void admit(const Dimension &dimension, Location curved, Location place) {
    if (!curvedAt.source)
      curvedAt = curved;
    if (first.dimension.any)
      first = {dimension, place};
    else if (!clash && !dimension.fits(first.dimension))
      clash = Seen{dimension, place};
  }

  [[noreturn]] void reportClash() {
    const bool inProduct = first.place.offset == clash->place.offset;
    Diagnostic &error =
        context.error(clash->place, "cannot add a term that is " + describe(clash->dimension) +
                                        " to one that is " + describe(first.dimension));
    if (inProduct)
      error.help("give each entry of the matrix its unit");
    else
      error.note(first.place, "this term is " + describe(first.dimension))
          .help(clash->dimension.isPure() || first.dimension.isPure()
                    ? "give the pure number its unit"
                    : "they differ by a factor in " + unitOf(first.dimension / clash->dimension));
    throw Reported();
  }

  Context &context;
  std::vector<Term> terms;
  Seen first;
  std::optional<Seen> clash;
  Location curvedAt;
};

/// In a cost any dimension will do, so `10m * u^2` would pass as ten metres and not as 0.01.
void checkWeight(const Scalar &term, Location place, Context &context) {
  if (term.degree() < 2 || term.dimension.any)
    return;
  const auto lengths = [](const Dimension &d) { return d.powers[0] - 2 * d.powers[1]; };
  const auto kelvins = [](const Dimension &d) { return d.powers[4]; };
  const auto isStray = [&](const auto &power) {
    return std::fmod(power(term.dimension), 2) != 0 &&
           std::ranges::none_of(context.symbols,
                                [&](const Symbol &s) { return power(s.dimension) != 0; });
  };
  if (isStray(lengths))
    context.fail(place, "this weight is in metres, but no signal is a length",
                 "'m' alone is the metre: write 10e-3, not 10m");
  if (isStray(kelvins))
    context.fail(place, "this weight is in kelvin, but no signal is a temperature",
                 "'K' alone is the kelvin: write 10k, not 10K");
}

Scalar product(const Scalar &a, const Scalar &b, Location place, Context &context) {
  if (const double sign = a.constantPart().value * b.constantPart().value;
      (a.isInfinite || b.isInfinite) && a.degree() + b.degree() == 0 && std::isinf(sign))
    return Scalar::infinity(sign, (a.isInfinite ? a : b).curvedAt);
  Summation sum(context);
  sum.addProduct(a, b, place);
  Scalar result = sum.result();
  checkWeight(result, place, context);
  return result;
}

Value constantPower(const Scalar &base, Coefficient exponent, Location place, Context &context) {
  requireFinite(base, context);
  const Coefficient number = base.constantPart();
  const bool isWhole = exponent.value == std::round(exponent.value);
  if (context.coefficients.isDynamic(exponent) ||
      (context.coefficients.isDynamic(number) &&
       (!isWhole || std::abs(exponent.value) > limit::estimatorOrder)))
    context.fail(place, "this must be a ratio of polynomials in 's'",
                 "raise 's' only to a whole power, of at most " +
                     std::to_string(limit::estimatorOrder));
  if (number.value == 0 && exponent.value < 0)
    context.fail(place, "division by zero", "give the base a value that is not zero", number);
  if (number.value < 0 && !isWhole)
    context.fail(place, "cannot take a root of " + formatNumber(number.value, 6),
                 "the base must not be negative", number);
  return Value::of(Scalar::constant(context.coefficients.apply(Op::Power, number, exponent),
                                    base.dimension.raisedTo(exponent.value)));
}

Value identity(int size) {
  Value result = Value::zeros(size, size);
  for (int i = 0; i < size; ++i)
    result.at(i, i) = Scalar::constant({1});
  return result;
}

} // namespace

Value allocate(long rows, long cols, Location place, Context &context) {
  if (rows * cols > limit::matrixEntries)
    context.fail(place,
                 "this matrix has more than " + std::to_string(limit::matrixEntries) + " entries",
                 "use a smaller model");
  context.charge(rows * cols, place);
  return Value::zeros(static_cast<int>(rows), static_cast<int>(cols));
}

Value negated(Value value, Context &context) {
  for (Scalar &entry : value.entries)
    entry = scaledBy(std::move(entry), Op::Multiply, {-1}, context.coefficients);
  return value;
}

Value transposed(const Value &value) {
  Value result = Value::zeros(value.cols, value.rows);
  for (int i = 0; i < value.rows; ++i)
    for (int j = 0; j < value.cols; ++j)
      result.at(j, i) = value.at(i, j);
  return result;
}

Value add(std::span<const Operand> terms, Context &context) {
  const Operand *shape = &terms[0];
  for (const Operand &term : terms) {
    if (shape->value.isScalar())
      shape = &term;
    if (!term.value.isScalar() &&
        (term.value.rows != shape->value.rows || term.value.cols != shape->value.cols)) {
      context
          .error(term.location,
                 "cannot add " + term.value.describeShape() + " to " + shape->value.describeShape())
          .note(shape->location, "this is " + shape->value.describeShape())
          .help("a column is written [1; 2], and a row [1, 2]");
      throw Reported();
    }
  }
  Value result{shape->value.rows, shape->value.cols};
  for (int i = 0; i < result.size(); ++i) {
    Summation sum(context);
    for (const Operand &term : terms)
      sum.add(term.value.spread(i), term.location);
    result.entries.push_back(sum.result());
  }
  result.isShare = std::ranges::all_of(terms, [](const Operand &t) { return t.value.isShare; });
  return result;
}

Value multiply(const Value &left, const Value &right, Location place, Context &context) {
  if (left.isScalar() || right.isScalar()) {
    const Value &shape = left.isScalar() ? right : left;
    Value result{shape.rows, shape.cols, {}, left.isShare || right.isShare};
    for (int i = 0; i < shape.size(); ++i)
      result.entries.push_back(product(left.spread(i), right.spread(i), place, context));
    return result;
  }
  if (left.cols != right.rows)
    context.fail(place, "cannot multiply " + left.describeShape() + " by " + right.describeShape(),
                 "the left factor needs as many columns as the right has rows");
  Value result = allocate(left.rows, right.cols, place, context);
  for (int i = 0; i < left.rows; ++i)
    for (int j = 0; j < right.cols; ++j) {
      Summation sum(context);
      for (int k = 0; k < left.cols; ++k)
        sum.addProduct(left.at(i, k), right.at(k, j), place);
      result.at(i, j) = sum.result();
    }
  return result;
}

Value divide(Value left, const Operand &right, Location place, Context &context) {
  requireScalar(right.value, right.location, "a divisor", context);
  const Scalar &divisor = right.value.entries[0];
  requireFinite(divisor, context);
  if (divisor.degree() > 0)
    context.fail(place,
                 "dividing by the signal " +
                     quote(context.symbols[divisor.terms.back().second].name) + " is not affine",
                 "linearise this term at the operating point");
  const Coefficient number = divisor.constantPart();
  if (number.value == 0)
    context.fail(right.location, "division by zero: " + context.excerpt(right.location) + " is 0",
                 "give it a value that is not zero, or drop the term", number);
  for (Scalar &entry : left.entries) {
    context.charge(entry.terms.size() + 1, place);
    entry = scaledBy(std::move(entry), Op::Divide, number, context.coefficients);
    entry.dimension = entry.dimension / divisor.dimension;
  }
  return left;
}

Value raise(const Value &base, const Operand &exponent, Location place, Context &context) {
  requireScalar(exponent.value, exponent.location, "an exponent", context);
  requireConstant(exponent.value, exponent.location, "an exponent", context);
  requireDimension(exponent.value.entries[0], {}, exponent.location, "an exponent", context);
  const Coefficient number = exponent.value.entries[0].constantPart();
  if (base.isScalar() && base.entries[0].degree() == 0)
    return constantPower(base.entries[0], number, place, context);
  const double power = context.coefficients.isDynamic(number) ? -1 : number.value;
  if (base.isVector() && power == 2) {
    Summation sum(context);
    for (const Scalar &entry : base.entries)
      sum.addProduct(entry, entry, place);
    return Value::of(sum.result());
  }
  if (base.isScalar() && power != 0 && power != 1)
    context.fail(place,
                 "a signal to the power " + formatNumber(power, 6) +
                     " is neither affine nor quadratic",
                 "a cost is at most quadratic, and everything else is affine");
  if (base.rows != base.cols || power < 0 || power > limit::horizon || power != std::round(power))
    context.fail(place, "cannot raise " + base.describeShape() + " to this power",
                 "a vector can be squared, and a square matrix raised to a whole power");
  Value result = identity(base.rows);
  for (int i = 0; i < power; ++i)
    result = multiply(result, base, place, context);
  return result;
}

Value entryByEntry(const Value &left, const Value &right, Location place, Context &context,
                   llvm::function_ref<Value(const Value &, const Value &)> apply) {
  if (!left.isScalar() && !right.isScalar() && (left.rows != right.rows || left.cols != right.cols))
    context.fail(place,
                 "cannot pair the entries of " + left.describeShape() + " with those of " +
                     right.describeShape(),
                 "a column is written [1; 2], and a row [1, 2]");
  const Value &shape = left.isScalar() ? right : left;
  Value result{shape.rows, shape.cols};
  for (int i = 0; i < shape.size(); ++i)
    result.entries.push_back(
        apply(Value::of(left.spread(i)), Value::of(right.spread(i))).entries[0]);
  return result;
}

Value quadraticForm(const Operand &vector, const Operand &weight, Location place,
                    Context &context) {
  const Value &v = vector.value, &w = weight.value;
  if (!v.isVector())
    context.fail(vector.location, "'quad' needs a vector, but this is " + v.describeShape(),
                 "write 'quad(x, W)'");
  if (!w.isScalar() && (w.rows != v.size() || w.cols != v.size()))
    context.fail(weight.location,
                 "the weight must be " + std::to_string(v.size()) + " by " +
                     std::to_string(v.size()) + ", but this is " + w.describeShape(),
                 "give it a row and a column for each entry; 'diag' makes one from a vector");
  Summation sum(context);
  for (int i = 0; i < v.size(); ++i)
    for (int j = 0; j < v.size(); ++j) {
      const Scalar &entry = w.spread(i * v.size() + j);
      if (!entry.terms.empty() && (i == j || !w.isScalar()))
        sum.add(product(product(entry, v.entries[i], place, context), v.entries[j], place, context),
                place);
    }
  return Value::of(sum.result());
}

Value invert(const Operand &matrix, Context &context) {
  const int size = matrix.value.rows;
  const Location place = matrix.location;
  if (matrix.value.cols != size)
    context.fail(place, "cannot invert " + matrix.value.describeShape(),
                 "only a square matrix has an inverse");
  // Gauss-Jordan elimination on [A, I]. `sizes` tells what is left of a cancellation.
  const Operand halves[] = {matrix, {identity(size), place}};
  Value work = concatenate(halves, true, context);
  const auto sizeAt = [&](int i, int j) { return std::abs(work.at(i, j).constantPart().value); };
  Matrix sizes(size, 2 * size);
  for (int i = 0; i < size; ++i)
    for (int j = 0; j < size; ++j)
      sizes(i, j) = sizeAt(i, j);
  Value result = Value::zeros(size, size);
  std::vector<int> pivotRows;
  for (int k = 0; k < size; ++k) {
    int pivot = -1;
    const auto weight = [&](int i) { return sizeAt(i, k) / maxAbs(sizes.row(i).first(size)); };
    for (int i = 0; i < size; ++i)
      if (std::ranges::count(pivotRows, i) == 0 && sizeAt(i, k) > 1e-13 * sizes(i, k) &&
          (pivot < 0 || weight(i) > weight(pivot)))
        pivot = i;
    if (pivot < 0)
      context.fail(place, context.excerpt(place) + " is singular, and has no inverse",
                   "check its entries");
    pivotRows.push_back(pivot);
    for (int i = 0; i < size; ++i) {
      if (i == pivot || work.at(i, k).terms.empty())
        continue;
      const Scalar factor = negated(divide(Value::of(work.at(i, k)),
                                           {Value::of(work.at(pivot, k)), place}, place, context),
                                    context)
                                .entries[0];
      for (int j = k + 1; j < 2 * size; ++j) {
        if (work.at(pivot, j).terms.empty())
          continue;
        Summation sum(context);
        if (!work.at(i, j).terms.empty())
          sum.add(work.at(i, j), place);
        sum.addProduct(factor, work.at(pivot, j), place);
        sizes(i, j) =
            std::max(sizes(i, j), std::abs(factor.constantPart().value) * sizeAt(pivot, j));
        work.at(i, j) = sum.result();
      }
    }
  }
  for (int k = 0; k < size; ++k)
    for (int j = 0; j < size; ++j)
      result.at(k, j) = divide(Value::of(work.at(pivotRows[k], size + j)),
                               {Value::of(work.at(pivotRows[k], k)), place}, place, context)
                            .entries[0];
  return result;
}

Value concatenate(std::span<const Operand> blocks, bool sideBySide, Context &context) {
  const auto across = [&](const Value &v) { return sideBySide ? v.rows : v.cols; };
  const auto along = [&](const Value &v) { return sideBySide ? v.cols : v.rows; };
  const int width = across(blocks[0].value);
  long length = 0;
  for (const Operand &block : blocks) {
    if (across(block.value) != width)
      context.fail(block.location,
                   (sideBySide ? "this entry has " : "this row has ") +
                       formatCount(across(block.value), sideBySide ? "row" : "column") +
                       ", but the first has " + std::to_string(width),
                   sideBySide ? "blocks side by side need the same height"
                              : "give every row the same length; a space parts entries, so "
                                "[1 -1] has two and [1 - 1] has one");
    length += along(block.value);
  }
  Value result = allocate(sideBySide ? width : length, sideBySide ? length : width,
                          blocks.back().location, context);
  int done = 0;
  for (const Operand &block : blocks) {
    for (int i = 0; i < block.value.rows; ++i)
      for (int j = 0; j < block.value.cols; ++j)
        result.at(sideBySide ? i : done + i, sideBySide ? done + j : j) = block.value.at(i, j);
    done += along(block.value);
  }
  return result;
}

} // namespace empcc::frontend
