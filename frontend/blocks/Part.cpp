#include "frontend/blocks/Part.h"

#include "frontend/values/Evaluate.h"
#include "ir/Format.h"
#include "ir/PartFigures.h"

#include <algorithm>

namespace empcc::frontend {
namespace {

PartKind kindOf(const syntax::Name &name, Context &context) {
  std::vector<std::string> spellings;
  for (int index = 0; index <= static_cast<int>(PartKind::Reference); ++index) {
    const auto kind = static_cast<PartKind>(index);
    if (entriesOf(kind).empty())
      continue;
    if (spelling(kind) == name.text)
      return kind;
    spellings.emplace_back(spelling(kind));
  }
  context.fail(name.location, "unknown kind of part " + quote(name.text),
               suggest(name.text, spellings, "use " + formatNames(spellings, "or")));
}

/// Of "", "V", "V/s" or "A*s".
Dimension dimensionOf(std::string_view unit) {
  const size_t sign = unit.find_first_of("*/");
  if (sign == std::string_view::npos)
    return findUnit(unit).value_or(Unit{}).dimension;
  return dimensionOf(unit.substr(0, sign)) *
         dimensionOf(unit.substr(sign + 1)).raisedTo(unit[sign] == '/' ? -1 : 1);
}

void addFigure(const syntax::Setting &setting, Scope &scope, Part &part) {
  const std::string name(setting.name.text);
  const auto figures = entriesOf(part.kind);
  const auto figure = std::ranges::find(figures, name, &PartEntry::name);
  if (figure == figures.end()) {
    std::vector<std::string> known;
    for (const PartEntry &candidate : figures)
      known.emplace_back(candidate.name);
    scope.context.fail(setting.name.location,
                       "a part of the kind " + quote(spelling(part.kind)) + " has no " +
                           quote(name),
                       suggest(name, known, "docs/hardware.md lists the entries"));
  }
  if (const auto *key = std::get_if<PartFigure>(&figure->key))
    part.figures[*key] =
        evaluateNumber(setting.value, scope, dimensionOf(figure->unit), quote(name));
  else if (setting.value.kind == syntax::Expression::Kind::Text)
    part.texts[std::get<PartText>(figure->key)] = setting.value.text;
  else
    scope.context.fail(setting.value.location, quote(name) + " must be text",
                       "put it between double quotes");
}

std::vector<Part::Pin> pinsOf(std::span<const syntax::Pin> written) {
  std::vector<Part::Pin> pins;
  for (const syntax::Pin &pin : written)
    pins.push_back({std::string(pin.role.text), std::string(pin.number.text)});
  return pins;
}

void fillPart(const Definition &definition, Part &part) {
  const syntax::Block &block = *definition.syntax;
  Context &context = definition.file->context;
  part.kind = kindOf(block.partKind, context);
  Scope scope(context, definition.file);
  scope.defineLets(block.lets);
  bool complete = scope.evaluateAll();
  for (const syntax::Setting &setting : block.settings)
    complete &= Context::attempt([&] { addFigure(setting, scope, part); });
  for (const auto &unit : block.units)
    part.units.push_back(pinsOf(unit));
  part.pins = pinsOf(block.pins);
  if (complete)
    verifyPart(part, context.diagnostics);
}

} // namespace

std::vector<Part> buildParts(Program &program) {
  std::vector<Part> parts;
  for (const Definition &definition : program.definitions(&syntax::Block::parts)) {
    const syntax::Name &name = definition.syntax->name;
    parts.push_back({.name = std::string(name.text), .location = name.location});
    Context::attempt([&] { fillPart(definition, parts.back()); });
  }
  return parts;
}

std::optional<std::vector<Part>> loadParts(const std::string &file, const FrontendOptions &options,
                                           Diagnostics &diagnostics) {
  const auto source = loadSource(options.standardLibrary + "/" + file, {}, diagnostics);
  Context context(diagnostics);
  try {
    Program program(options, context);
    if (!source || !program.load(*source))
      return std::nullopt;
    std::vector<Part> parts = buildParts(program);
    return context.hasErrors() ? std::nullopt : std::optional(std::move(parts));
  } catch (const GaveUp &) {
    return std::nullopt;
  }
}

std::vector<Part> chooseParts(const syntax::Block &circuit, std::vector<Part> candidates,
                              const FrontendOptions &options, Context &context) {
  std::vector<Part> chosen;
  int loaded = 0;
  for (const syntax::Name &name : circuit.usedParts) {
    context.charge(candidates.size(), name.location);
    const auto findIn = [&](const std::vector<Part> &parts) {
      return std::ranges::find(parts, name.text, &Part::name);
    };
    while (findIn(candidates) == candidates.end() && loaded < count(partLibraries))
      if (const auto standard = loadParts(partLibraries[loaded++], options, context.diagnostics))
        candidates.insert(candidates.end(), standard->begin(), standard->end());
    if (findIn(candidates) == candidates.end())
      context.error(name.location, "unknown part " + quote(name.text))
          .help(suggest(name.text, namesOf(candidates),
                        "describe it in a 'part' block, as stdlib/parts.mpc does"));
    else if (isPowerPart(findIn(candidates)->kind) && !circuit.stage)
      context.error(name.location, quote(name.text) + " is a part of a power stage")
          .help("add 'stage;' to build one, or remove it");
    else if (findIn(chosen) == chosen.end())
      chosen.push_back(*findIn(candidates));
  }
  return chosen;
}

} // namespace empcc::frontend
