#include "backends/kicad/Symbols.h"

#include "backends/kicad/Art.h"
#include "backends/kicad/Syntax.h"
#include "ir/Format.h"
#include "ir/PartFigures.h"

#include <llvm/ADT/StringRef.h>

#include <numbers>

namespace empcc::kicad {
namespace {

/// The 2 of "in2".
int indexOf(const std::string &role) {
  return std::stoi(role.substr(role.find_first_of("0123456789")));
}

Symbol passiveSymbol(bool isResistor) {
  const double length = isResistor ? 1 : 2.4;
  Symbol::Unit unit{{{"1", {0, -3}, 270, length}, {"2", {0, 3}, 90, length}}};
  if (isResistor)
    unit.art = {line({{-0.8, -2}, {0.8, -2}, {0.8, 2}, {-0.8, 2}, {-0.8, -2}})};
  else
    unit.art = {line({{-1.5, -0.6}, {1.5, -0.6}}), line({{-1.5, 0.6}, {1.5, 0.6}})};
  unit.body = {{isResistor ? -1 : -2, -2}, {isResistor ? 1 : 2, 2}};
  const std::string letter = isResistor ? "R" : "C";
  return {letter, letter, {unit}, false};
}

/// Pin 1 is at the origin's height, and the pins face right.
Symbol connectorSymbol(int pins) {
  Symbol::Unit unit{.art = {rectangle(-1, -1, 1, 2 * pins - 1)},
                    .body = {{-1, -1}, {1, 2 * pins - 1}}};
  for (int pin = 0; pin < pins; ++pin) {
    unit.pins.push_back({std::to_string(pin + 1), {4, 2 * pin}, 180, 3});
    unit.art.push_back(line({{0, 2.0 * pin}, {1, 2.0 * pin}}));
  }
  return {"Header_" + std::to_string(pins), "J", {unit}};
}

Symbol powerSymbolFor(const std::string &net) {
  const std::string name = llvm::StringRef(net).upper();
  Symbol::Unit unit{{{"1", {}, 90, 0, "power_in", name, false, true}}};
  if (net == groundNet)
    unit.art = {line({{0, 0}, {0, 1}, {1, 1}, {0, 2}, {-1, 1}, {0, 1}})};
  else
    unit.art = {line({{0, 0}, {0, -2}}), line({{-0.6, -1}, {0, -2}, {0.6, -1}})};
  return {name, "#PWR", {unit}, false};
}

Symbol flagSymbol() {
  const Symbol::Unit unit{{{"1", {}, 90, 0, "power_out", "pwr"}},
                          {line({{0, 0}, {0, -1}, {-0.8, -1.5}, {0, -2}, {0.8, -1.5}, {0, -1}})}};
  return {"PWR_FLAG", "#FLG", {unit}, false};
}

Symbol::Unit amplifierUnit(const Part &part, const std::vector<Part::Pin> &pins) {
  const bool isOpAmp = part.kind == PartKind::OpAmp;
  Symbol::Unit unit{.art = {shape({{-4, -4}, {4, 0}, {-4, 4}})}, .body = {{-4, -4}, {4, 4}}};
  if (!isOpAmp)
    unit.art.push_back(line({{-1, 0.7}, {0, 0.7}, {0, -0.7}, {1, -0.7}}));
  for (const auto &[role, number] : pins)
    if (role == "out")
      unit.pins.push_back({number, {6, 0}, 180, 2, "output"});
    else
      unit.pins.push_back({number,
                           {-6, (role == "inn") == isOpAmp ? -2 : 2},
                           0,
                           2,
                           "input",
                           role == "inn" ? "-" : "+"});
  return unit;
}

Symbol::Unit gateUnit(const Part &part, const std::vector<Part::Pin> &pins) {
  const std::string function = part.text(PartText::Function);
  const int inputs = part.inputCount();
  const int half = inputs == 1 ? 2 : std::max(3, inputs);
  const bool isOr = function.ends_with("or");
  const auto back = [&](double t) { return Corner{isOr ? -2 - t * t : -3, -half * t}; };
  Outline outline = {{-3, -2}, {2, 0}, {-3, 2}};
  if (inputs > 1) {
    outline = traced([&](double t) {
      const double angle = t * std::numbers::pi / 2;
      return isOr ? Corner{3 - 6 * std::abs(t), half * t * (2 - std::abs(t))}
                  : Corner{3 * std::cos(angle), half * std::sin(angle)};
    });
    const Outline rear = traced(back);
    outline.insert(outline.end(), rear.begin(), rear.end());
  }
  Symbol::Unit unit{.art = {shape(outline)}, .body = {{-3, -half}, {3, half}}};
  if (function == "xor")
    unit.art.push_back(line(traced([&](double t) { return Corner{back(t).x - 0.6, back(t).y}; })));
  for (const auto &[role, number] : pins) {
    if (role == "out") {
      unit.pins.push_back(
          {number, {6, 0}, 180, inputs == 1 ? 4.0 : 3.0, "output", "~", function.starts_with('n')});
      continue;
    }
    const int y = (2 * indexOf(role) - inputs + 1) * (inputs == 2 ? 2 : 1);
    unit.pins.push_back({number, {-6, y}, 0, 6 + back(static_cast<double>(y) / half).x, "input"});
  }
  return unit;
}

/// A trapezium, with the select lines on its lower slope.
Symbol::Unit multiplexerUnit(const Part &part, const std::vector<Part::Pin> &pins) {
  const int inputs = part.inputCount();
  const int selects = count(pins) - inputs - 1;
  const int side = std::max(3, selects + 2), half = inputs + 4;
  const double left = -side, right = side;
  Symbol::Unit unit{
      .art = {shape(
          {{left, -1.0 * half}, {right, 2.0 - half}, {right, half - 2.0}, {left, 1.0 * half}})},
      .body = {{-side, -half}, {side, half}}};
  for (const auto &[role, number] : pins) {
    if (role == "out") {
      unit.pins.push_back({number, {side + 3, 0}, 180, 3});
      continue;
    }
    const int index = indexOf(role);
    const int x = 2 * index - selects + 1;
    if (role.starts_with("in"))
      unit.pins.push_back(
          {number, {-side - 3, 2 * index - inputs + 1}, 0, 3, "passive", std::to_string(index)});
    else
      unit.pins.push_back(
          {number, {x, half + 2}, 90, 3 + x / right, "input", "S" + std::to_string(index)});
  }
  return unit;
}

Symbol::Unit switchUnit(const std::vector<Part::Pin> &pins) {
  Symbol::Unit unit{.art = {rectangle(-3, -2, 3, 2), line({{-3, 0}, {-1.5, 0}, {1.3, -1.3}}),
                            line({{1.5, 0}, {3, 0}}), line({{0, 2}, {0, 1.2}}),
                            line({{0, 0.6}, {0, -0.2}})},
                    .body = {{-3, -2}, {3, 2}}};
  for (const auto &[role, number] : pins)
    if (role == "sel0")
      unit.pins.push_back({number, {0, 4}, 90, 2, "input"});
    else
      unit.pins.push_back({number, {role == "out" ? 5 : -5, 0}, role == "out" ? 180 : 0});
  return unit;
}

Symbol::Unit referenceUnit(const std::vector<Part::Pin> &pins) {
  return {{{pins.front().number, {6, 0}, 180, 2, "output", "VREF"}},
          {rectangle(-4, -2, 4, 2)},
          {{-4, -2}, {4, 2}}};
}

/// Pins to the supply on top, those to ground below, and unconnected ones hidden within.
Symbol::Unit supplyUnit(const Part &part) {
  static const std::map<std::string, std::string> names = {
      {"vdd", "V+"}, {"gnd", "V-"}, {"high", "HI"}, {"low", "LO"}};
  Symbol::Unit unit;
  int above = 0, below = 0, within = 0;
  for (const auto &[role, number] : part.pins) {
    if (role == "nc") {
      unit.pins.push_back(
          {number, {within / 5, within % 5 - 2}, 0, 0, "no_connect", "NC", false, true});
      ++within;
      continue;
    }
    const bool onTop = role == "vdd" || role == "high";
    unit.pins.push_back({number,
                         {2 * (onTop ? above++ : below++), onTop ? -6 : 6},
                         onTop ? 270 : 90,
                         2,
                         role == "vdd" || role == "gnd" ? "power_in" : "input",
                         names.at(role)});
  }
  const int right = std::max({2 * above, 2 * below, within / 5 + 1, 2});
  unit.art = {rectangle(-2, -4, right, 4)};
  unit.body = {{-2, -4}, {right, 4}};
  return unit;
}

Symbol partSymbol(const Package &package) {
  const Part &part = *package.part;
  Symbol symbol{.name = plainIdentifier(part.name), .prefix = "U", .article = package.article};
  if (!needsSupply(part.kind)) {
    symbol.prefix = package.reference.substr(0, package.reference.find_first_of("0123456789"));
    symbol.units = {powerUnit(part.kind, package.units.front())};
    symbol.showsPinText = false;
    return symbol;
  }
  for (const std::vector<Part::Pin> &pins : part.units)
    symbol.units.push_back(isPowerPart(part.kind) ? powerUnit(part.kind, package.units.front())
                           : part.kind == PartKind::Gate        ? gateUnit(part, pins)
                           : part.kind == PartKind::Multiplexer ? multiplexerUnit(part, pins)
                           : part.kind == PartKind::Switch      ? switchUnit(pins)
                           : part.kind == PartKind::Reference   ? referenceUnit(pins)
                                                                : amplifierUnit(part, pins));
  symbol.units.push_back(supplyUnit(part));
  return symbol;
}

Symbol symbolFor(const Package &package) {
  if (package.part)
    return partSymbol(package);
  if (package.kind == Package::Kind::Connector)
    return connectorSymbol(count(package.units.front().pins));
  if (package.kind == Package::Kind::Inductor)
    return {"L", "L", {powerUnit(PartKind::Inductor, package.units.front())}, false};
  return passiveSymbol(package.kind == Package::Kind::Resistor);
}

std::string printPin(const Symbol::Pin &pin) {
  const std::string length = coordinates(pin.length, 0);
  return "(pin " + pin.type + (pin.inverted ? " inverted" : " line") + " (at " +
         coordinates(pin.at.x, -pin.at.y) + " " + std::to_string(pin.angle) + ") (length " +
         length.substr(0, length.find(' ')) + (pin.hidden ? ") hide" : ")") + " (name " +
         quoted(pin.name) + " " + effects() + ") (number " + quoted(pin.number) + " " +
         effects({.size = 0.8}) + "))";
}

} // namespace

SymbolLibrary::SymbolLibrary(const Circuit &circuit, const Assembly &assembly) {
  add(flagSymbol());
  powerSymbols[std::string(groundNet)] = add(powerSymbolFor(std::string(groundNet)));
  for (const Port &port : circuit.ports)
    if (port.kind == Port::Kind::Supply)
      powerSymbols[port.net] = add(powerSymbolFor(port.net));
  std::map<std::tuple<Package::Kind, const Part *, size_t>, int> known;
  for (const Package &package : assembly.packages) {
    const auto [entry, isNew] =
        known.try_emplace({package.kind, package.part, package.units.front().pins.size()});
    if (isNew)
      entry->second = add(symbolFor(package));
    packageSymbols.push_back(entry->second);
  }
}

int SymbolLibrary::add(Symbol symbol) {
  while (std::ranges::any_of(symbols, [&](const Symbol &other) {
    return llvm::StringRef(other.name).equals_insensitive(symbol.name);
  }))
    symbol.name += "x";
  symbols.push_back(std::move(symbol));
  return count(symbols) - 1;
}

const Symbol *SymbolLibrary::powerSymbol(const std::string &net) const {
  const auto found = powerSymbols.find(net);
  return found == powerSymbols.end() ? nullptr : &symbols[found->second];
}

std::string printSymbol(const Symbol &symbol, const std::string &library) {
  const bool isPower = symbol.prefix.starts_with('#');
  const int top = symbol.units.front().body.low.y;
  std::string text = "  (symbol " +
                     quoted(library.empty() ? symbol.name : library + ":" + symbol.name) +
                     (isPower ? " (power)" : "") +
                     (symbol.showsPinText ? " (pin_names (offset 0.508))"
                                          : " (pin_numbers hide) (pin_names (offset 0) hide)") +
                     " (in_bom yes) (on_board yes)\n";
  const auto add = [&](const std::string &item) { text += "    " + item + "\n"; };
  add(property(0, "Reference", symbol.prefix, coordinates(0, 5 - top) + " 0", {.hidden = isPower}));
  add(property(1, "Value", symbol.name, coordinates(0, 3 - top) + " 0", {}));
  add(property(2, "Footprint", symbol.article.footprint, "0 0 0", {.hidden = true}));
  add(property(3, "Datasheet", "", "0 0 0", {.hidden = true}));
  // The supply unit cannot be exchanged with the others.
  if (symbol.units.size() > 1)
    add(property(4, "ki_locked", "", "0 0 0", {}));
  for (int index = 0; index < count(symbol.units); ++index) {
    add("(symbol " + quoted(symbol.name + "_" + std::to_string(index + 1) + "_1"));
    for (const std::string &art : symbol.units[index].art)
      add("  " + art);
    for (const Symbol::Pin &pin : symbol.units[index].pins)
      add("  " + printPin(pin));
    add(")");
  }
  return text + "  )\n";
}

} // namespace empcc::kicad
