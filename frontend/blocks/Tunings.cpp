#include "frontend/blocks/Tunings.h"

#include "frontend/values/Evaluate.h"
#include "ir/Format.h"

#include <llvm/ADT/StringExtras.h>

#include <algorithm>
#include <charconv>

namespace empcc {
namespace frontend {
namespace {

std::vector<const syntax::Block *> blocksOf(const syntax::Block &file) {
  std::vector<const syntax::Block *> all{&file};
  for (const auto *blocks :
       {&file.plants, &file.controllers, &file.circuits, &file.scenarios, &file.parts})
    for (const syntax::Block &block : *blocks)
      all.push_back(&block);
  return all;
}

const syntax::Declaration &tunedLet(const syntax::Name &name, const syntax::Block &file,
                                    Context &context) {
  const syntax::Declaration *found = nullptr;
  std::vector<std::string> names;
  for (const syntax::Declaration *let : letsOf(file)) {
    names.emplace_back(let->name.text);
    if (let->name.text == name.text && found) {
      context.error(name.location, "the file has more than one 'let " + names.back() + "'")
          .note(found->name.location, "one is here")
          .note(let->name.location, "another is here")
          .help("rename one of them");
      throw Reported();
    }
    found = let->name.text == name.text ? let : found;
  }
  context.charge(names.size(), name.location);
  if (!found)
    context.fail(name.location, "the file has no 'let " + std::string(name.text) + "' to tune",
                 suggest(name.text, names,
                         "write 'let " + std::string(name.text) + " = ...;' and use that name"));
  return *found;
}

void keepWrittenUnit(llvm::StringRef text, const Dimension &dimension, Tunable &tunable) {
  double number = 0, scale = 1;
  const auto [end, failure] = std::from_chars(text.begin(), text.end(), number);
  const llvm::StringRef written = text.substr(end - text.begin());
  if (failure != std::errc() || !llvm::isASCII(written))
    return;
  Dimension found;
  double power = 1;
  for (const llvm::StringRef name : llvm::split(written.ltrim(' '), '/')) {
    const std::optional<Unit> unit = findUnit(name);
    if (!unit)
      return;
    found = found * unit->dimension.raisedTo(power);
    scale *= std::pow(unit->factor * std::pow(10.0, unit->decades), power);
    power = -1;
  }
  if (found != dimension)
    return;
  tunable.writtenUnit = written.str();
  tunable.writtenScale = scale;
}

Tunable readTuning(const syntax::Tuning &tuning, const syntax::Block &file, Scope &scope) {
  Context &context = scope.context;
  const syntax::Name &name = tuning.name;
  const syntax::Expression &written = *tunedLet(name, file, context).value;
  const std::optional<Value> &value = context.tuned.at(name.text);
  if (!value && context.hasErrors())
    throw Reported();
  if (!value)
    context.fail(name.location, quote(name.text) + " belongs to a plant that is not used",
                 "remove it from 'tune'");
  if (!value->isScalar())
    context.fail(name.location,
                 "only a scalar can be tuned, but " + quote(name.text) + " is " +
                     value->describeShape(),
                 "give each number in it a 'let' of its own");
  requireConstant(*value, name.location, "what is tuned", context);
  Dimension dimension = value->entries[0].dimension;
  const std::string what = "a value of " + quote(name.text);
  Vector values;
  for (const syntax::Expression &given : tuning.values) {
    const Value ends = evaluate(given, scope, dimension);
    requireConstant(ends, given.location, what, context);
    if (tuning.isSet)
      requireScalar(ends, given.location, what, context);
    for (const Scalar &end : ends.entries) {
      requireDimension(end, dimension, given.location, what, context);
      dimension = dimension.any ? end.dimension : dimension;
      values.push_back(end.constantPart().value);
    }
  }
  if (!tuning.isSet && (values.size() != 2 || !(values[0] < values[1])))
    context.fail(tuning.values[0].location, "a range to tune in has two ends, the lower first",
                 "write '[lowest, highest]', or list the values in braces");
  std::ranges::sort(values);
  values.erase(std::unique(values.begin(), values.end()), values.end());

  const bool hasTolerance = written.kind == syntax::Expression::Kind::Tolerance;
  Tunable tunable{{std::string(name.text), unitOf(dimension), name.location},
                  value->entries[0].constantPart().value,
                  {values.front(), values.back()},
                  tuning.isSet ? values : Vector(),
                  (hasTolerance ? written.operands[0] : written).location};
  const Location place = tunable.valueText;
  keepWrittenUnit(context.diagnostics.text(place.source).substr(place.offset, place.length),
                  dimension, tunable);
  return tunable;
}

} // namespace

std::vector<const syntax::Declaration *> letsOf(const syntax::Block &file) {
  std::vector<const syntax::Declaration *> lets;
  for (const syntax::Block *block : blocksOf(file))
    for (const syntax::Declaration &let : block->lets)
      lets.push_back(&let);
  return lets;
}

void watchTunedLets(const syntax::Block &file, Context &context) {
  for (const syntax::Block *block : blocksOf(file))
    for (const syntax::Tuning &tuning : block->tunings)
      context.tuned.try_emplace(tuning.name.text);
}

std::vector<Tunable> readTunings(const syntax::Block &file, Scope &scope) {
  std::vector<Tunable> tunables;
  for (const syntax::Block *block : blocksOf(file))
    for (const syntax::Tuning &tuning : block->tunings)
      Context::attempt([&] {
        if (std::ranges::count(tunables, tuning.name.text, &Tunable::name) > 0)
          scope.context.fail(tuning.name.location, quote(tuning.name.text) + " is tuned twice",
                             "remove one of them");
        tunables.push_back(readTuning(tuning, file, scope));
      });
  std::ranges::sort(tunables, {}, [](const Tunable &tunable) { return tunable.location.offset; });
  return tunables;
}

} // namespace frontend

std::string Tunable::spell(double number) const {
  constexpr int digits = 14;
  if (!writtenUnit.empty())
    return formatNumber(number / writtenScale, digits) + writtenUnit;
  // Each further unit gets a number of its own, so that a name such as 's' cannot hide it.
  std::string text = formatNumber(number, digits);
  for (const char c : unit.starts_with("1/") ? unit.substr(1) : unit)
    text += c == '/' ? " / 1" : c == '*' ? " * 1" : std::string(1, c);
  return text;
}

} // namespace empcc
