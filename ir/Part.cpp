#include "ir/Part.h"

#include "ir/PartFigures.h"
#include "ir/Sections.h"

#include <algorithm>

namespace empcc {
namespace {

/// In the order of `PartKind`.
const std::string kindNames[] = {
    "resistor",          "capacitor", "inductor", "opamp",  "comparator", "gate",
    "multiplexer",       "switch",    "mosfet",   "driver", "diode",      "shunt",
    "current_amplifier", "reference"};

std::string pinsText(const std::vector<Part::Pin> &pins) {
  std::string text;
  for (const Part::Pin &pin : pins)
    text += (text.empty() ? " " : ", ") + TextWriter::name(pin.role) + " = " +
            TextWriter::quoted(pin.number);
  return text;
}

void parsePins(TextReader &in, std::vector<Part::Pin> &pins) {
  do {
    std::string role = in.name();
    in.expect("=");
    pins.push_back(
        {std::move(role), in.atNumber() ? std::to_string(in.integer(0, 9999)) : in.string()});
  } while (in.accept(","));
}

void parseEntry(TextReader &in, Part &part) {
  const Location place = in.location();
  const std::string name = in.name();
  const PartEntry *entry = entryNamed(name);
  if (!entry)
    return in.fail(place, "no part has the entry '" + name + "'");
  in.expect("=");
  if (const auto *figure = std::get_if<PartFigure>(&entry->key))
    part.figures[*figure] = in.number();
  else
    part.texts[std::get<PartText>(entry->key)] = in.string();
}

} // namespace

std::string_view spelling(PartKind kind) { return kindNames[static_cast<int>(kind)]; }

double Part::figure(PartFigure key, double otherwise) const {
  const auto found = figures.find(key);
  return found == figures.end() ? otherwise : found->second;
}

std::string Part::text(PartText key) const {
  const auto found = texts.find(key);
  return found == texts.end() ? "" : found->second;
}

int Part::inputCount() const {
  if (units.empty())
    return 0;
  return static_cast<int>(std::count_if(units[0].begin(), units[0].end(), [](const Pin &pin) {
    return pin.role.size() > 2 && pin.role.starts_with("in") &&
           pin.role.find_first_not_of("0123456789", 2) == std::string::npos;
  }));
}

void printPart(const Part &part, TextWriter &out) {
  out.open("part " + TextWriter::name(part.name) + ": " + std::string(spelling(part.kind)));
  for (const auto &[key, value] : part.figures)
    out.line(std::string(entryOf(key).name) + " = " + out.number(value));
  for (const auto &[key, value] : part.texts)
    out.line(std::string(entryOf(key).name) + " = " + TextWriter::quoted(value));
  for (const auto &unit : part.units)
    out.line("unit" + pinsText(unit));
  if (!part.pins.empty())
    out.line("pins" + pinsText(part.pins));
  out.close();
}

Part parsePart(TextReader &in) {
  Part part;
  part.location = in.location();
  part.name = in.name();
  in.expect(":");
  part.kind = static_cast<PartKind>(in.oneOf(kindNames, "a kind of part"));
  in.expect("{");
  while (in.more()) {
    if (in.accept("unit")) {
      parsePins(in, part.units.emplace_back());
    } else if (in.accept("pins")) {
      parsePins(in, part.pins);
    } else {
      parseEntry(in, part);
    }
  }
  return part;
}

} // namespace empcc
