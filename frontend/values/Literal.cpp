#include "frontend/values/Literal.h"

#include <charconv>
#include <cmath>

namespace empcc::frontend {
namespace {

using syntax::Expression;
using Kind = Expression::Kind;

constexpr std::string_view digits = "0123456789";

/// 4.7e3Ohm is {"4.7", 3, "Ohm"}, and 4k7Ohm is {"4.7", 0, "kOhm"}.
struct Spelling {
  std::string mantissa;
  long exponent = 0;
  std::string suffix;
  /// Its prefix stood for the decimal point, so it is no unit: 4m7, 2M2.
  bool prefixAsPoint = false;
};

std::string_view takeWhile(std::string_view &text, size_t end) {
  const std::string_view taken = text.substr(0, end);
  text.remove_prefix(taken.size());
  return taken;
}

long takeExponent(std::string_view &text) {
  if (!text.starts_with('e') && !text.starts_with('E'))
    return 0;
  std::string_view rest = text.substr(1);
  const std::string_view sign = takeWhile(rest, rest.find_first_of(digits));
  if (rest.empty() || !(sign.empty() || sign == "+" || sign == "-" || sign == "\u2212"))
    return 0;
  long exponent = 0;
  for (const char digit : takeWhile(rest, rest.find_first_not_of(digits)))
    exponent = std::min(exponent * 10 + (digit - '0'), 1L << 40);
  text = rest;
  return sign.empty() || sign == "+" ? exponent : -exponent;
}

Spelling spellingOf(const Expression &number) {
  std::string_view text = number.text;
  Spelling spelling{std::string(takeWhile(text, text.find_first_not_of("0123456789.")))};
  const size_t before = text.size();
  spelling.exponent = takeExponent(text);
  const size_t digit = text.find_first_of(digits);
  const std::string_view letters = text.substr(0, digit);
  if (digit != std::string_view::npos && text.size() == before &&
      spelling.mantissa.find('.') == std::string::npos &&
      (findPrefix(letters) || letters == "R" || letters == "V" || letters == "A")) {
    text.remove_prefix(digit);
    spelling.mantissa += "." + std::string(takeWhile(text, text.find_first_not_of(digits)));
    spelling.suffix = letters == "R" ? "Ohm" : letters;
    spelling.prefixAsPoint = findPrefix(letters).has_value();
  }
  spelling.suffix += std::string(text) + std::string(number.unit);
  return spelling;
}

[[noreturn]] void reportUnknownUnit(std::string_view unit, Location place, Context &context) {
  const std::string guess = closestUnit(unit);
  context.fail(place, "unknown unit " + quote(unit),
               guess.empty() ? "docs/language.md lists the units"
                             : "did you mean " + quote(guess) + "?");
}

/// 'm' and 'K' are units as well as prefixes. They are prefixes where their unit cannot be meant.
bool meansPrefix(const Spelling &spelling, std::optional<Dimension> wanted) {
  if (spelling.prefixAsPoint || (spelling.suffix != "m" && spelling.suffix != "K"))
    return true;
  if (!wanted || wanted->any)
    return false;
  return spelling.suffix == "K" ? wanted->powers[4] == 0
                                : wanted->powers[0] == 2 * wanted->powers[1];
}

Unit unitOfNumber(const Spelling &spelling, Location place, Scope &scope,
                  std::optional<Dimension> wanted) {
  const std::string &suffix = spelling.suffix, &mantissa = spelling.mantissa;
  if (suffix.empty())
    return {};
  if (isMilliOrMega(suffix) && !spelling.prefixAsPoint) {
    const std::string unit = suffix == "M"      ? unitOf(wanted.value_or(Dimension{}))
                             : suffix == "MOHM" ? "Ohm"
                                                : "Hz";
    const bool prefixes = findUnit("k" + unit).has_value();
    scope.context.fail(place,
                       "in " + scope.context.excerpt(place) + ", " + quote(suffix.substr(0, 1)) +
                           " could be milli or mega",
                       "write " + quote(mantissa + (prefixes ? "M" + unit : "meg")) +
                           " for mega, or " + quote(mantissa + (prefixes ? "m" + unit : "e-3")) +
                           " for milli");
  }
  if (const auto decades = findPrefix(suffix); decades && meansPrefix(spelling, wanted))
    return {wanted && !wanted->any ? *wanted : Dimension{}, *decades};
  if (const auto unit = findUnit(suffix))
    return *unit;
  if (scope.has(suffix))
    scope.context.fail(place, quote(suffix) + " is a name, not a unit",
                       "write " + quote(mantissa + " * " + suffix) + " to multiply");
  reportUnknownUnit(suffix, place, scope.context);
}

/// A plain whole number, with any sign: the exponent of a unit.
std::optional<int> plainExponent(const Expression &exponent) {
  if (exponent.kind == Kind::Negation) {
    const auto size = plainExponent(exponent.operands[0]);
    return size ? std::optional(-*size) : std::nullopt;
  }
  if (exponent.kind != Kind::Number || exponent.text.size() != 1 || !exponent.unit.empty())
    return std::nullopt;
  return exponent.text[0] - '0';
}

uint32_t endOf(const Expression &expression) {
  return expression.location.offset + expression.location.length;
}

/// `base^power` with no space in it; anything else is its own base.
std::pair<const Expression *, int> splitPower(const Expression &factor) {
  if (factor.kind == Kind::Power) {
    const Expression &base = factor.operands[0], &exponent = factor.operands[1];
    const auto power = plainExponent(exponent);
    if (power && exponent.location.offset == endOf(base) + 1)
      return {&base, *power};
  }
  return {&factor, 1};
}

void multiply(Unit &unit, const Unit &other, int power) {
  unit.dimension = unit.dimension * other.dimension.raisedTo(power);
  unit.decades += other.decades * power;
  unit.factor *= std::pow(other.factor, power);
}

/// Takes `/A` and `*s^2` while they touch the number. Returns where the literal ends.
uint32_t takeUnitTail(std::span<const Expression> &factors, Location literal, bool hasUnit,
                      Scope &scope, Unit &unit) {
  Context &context = scope.context;
  const std::string_view source = context.diagnostics.text(literal.source);
  uint32_t end = literal.offset + literal.length;
  for (; !factors.empty(); factors = factors.subspan(1)) {
    const Expression &factor = factors[0];
    const auto [name, power] = splitPower(factor);
    const std::string_view sign = source.substr(end, factor.location.offset - end);
    if (name->kind != Kind::Name || name->parenthesised || factor.parenthesised ||
        (sign != "/" && sign != "*" && sign != "\u00b7"))
      break;
    const auto next = findUnit(name->text);
    const bool isLaplace = scope.inEstimate && name->text == "s";
    const bool isName = isLaplace || scope.has(name->text);
    if (!next || (!hasUnit && (isName || !factor.inverted)) || (isLaplace && !factor.inverted))
      break;
    if (isName) {
      const std::string number(source.substr(literal.offset, end - literal.offset));
      const std::string text(name->text), spaced = " " + std::string(sign) + " ";
      Diagnostic &error = context.error(syntax::spanning(literal, factor.location),
                                        quote(text) + " could be the unit or the name here");
      if (!isLaplace)
        error.note(scope.locationOf(text), "the name is declared here");
      error.help("write " + quote(number + spaced + text) + " for the name, or " +
                 quote(number + spaced + "1" + text) + " for the unit");
      throw Reported();
    }
    multiply(unit, *next, factor.inverted ? -power : power);
    end = endOf(factor);
    hasUnit = true;
  }
  return end;
}

double valueOf(const Spelling &spelling, const Unit &unit, Location place, Context &context) {
  const std::string text =
      spelling.mantissa + "e" + std::to_string(spelling.exponent + unit.decades);
  double value = 0;
  const auto parsed = std::from_chars(text.data(), text.data() + text.size(), value);
  const bool isZero = parsed.ec == std::errc() && value == 0;
  value *= unit.factor;
  if (!isZero && (parsed.ec != std::errc() || !std::isnormal(value)))
    context.fail(place, "the number " + context.excerpt(place) + " is out of range",
                 "keep numbers between 1e-307 and 1e308");
  return value;
}

Unit declaredUnit(const Expression &unit, Context &context) {
  Unit result;
  if (unit.kind == Kind::Name) {
    const auto found = findUnit(unit.text);
    if (!found)
      reportUnknownUnit(unit.text, unit.location, context);
    return *found;
  }
  if (unit.kind == Kind::Product)
    for (const Expression &factor : unit.operands)
      multiply(result, declaredUnit(factor, context), factor.inverted ? -1 : 1);
  else if (unit.kind == Kind::Power && plainExponent(unit.operands[1]))
    multiply(result, declaredUnit(unit.operands[0], context), *plainExponent(unit.operands[1]));
  else if (plainExponent(unit) != 1)
    context.fail(unit.location, context.excerpt(unit.location) + " is not a unit",
                 "write a unit such as 'V', 'm/s^2' or '1/s'");
  return result;
}

} // namespace

std::optional<Value> readLiteral(std::span<const Expression> &factors, Scope &scope,
                                 std::optional<Dimension> wanted) {
  const Expression &first = factors[0];
  const bool negative = first.kind == Kind::Negation && !first.parenthesised;
  const Expression &magnitude = negative ? first.operands[0] : first;
  const auto [number, power] = splitPower(magnitude);
  if (number->kind != Kind::Number || (number != &first && number->parenthesised) ||
      (negative && magnitude.parenthesised))
    return std::nullopt;
  const Spelling spelling = spellingOf(*number);
  const bool hasUnit = findUnit(spelling.suffix) && spelling.suffix != "%";
  if (number != &magnitude && !hasUnit)
    return std::nullopt;

  if (spelling.suffix == "dB") {
    factors = factors.subspan(1);
    const double level = valueOf(spelling, {}, number->location, scope.context);
    return Value::of(Scalar::constant({std::pow(10, (negative ? -level : level) / 20)}));
  }
  const bool standsAlone = factors.size() == 1 && number == &magnitude;
  Unit unit;
  multiply(unit,
           unitOfNumber(spelling, number->location, scope, standsAlone ? wanted : std::nullopt),
           power);
  factors = factors.subspan(1);
  Location place = first.location;
  // x / 2/s divides twice.
  if (!first.parenthesised && (hasUnit || !first.inverted))
    place.length = takeUnitTail(factors, place, hasUnit, scope, unit) - place.offset;
  const double size = valueOf(spelling, unit, place, scope.context);
  const bool isBareZero = size == 0 && spelling.suffix.empty() && unit.dimension.isPure();
  Value value = Value::of(
      Scalar::constant({negative ? -size : size}, isBareZero ? anyDimension : unit.dimension));
  value.isShare = spelling.suffix == "%" || spelling.suffix == "ppm";
  return value;
}

Dimension declaredDimension(const Expression &unit, Context &context) {
  const Unit declared = declaredUnit(unit, context);
  if (declared.dimension.isPure() && (declared.factor != 1 || declared.decades != 0))
    context.fail(unit.location,
                 "values are kept in SI, so nothing is declared in " +
                     context.excerpt(unit.location),
                 "declare it in 'rad' or with no unit; numbers may still be written as '30deg'");
  return declared.dimension;
}

} // namespace empcc::frontend
