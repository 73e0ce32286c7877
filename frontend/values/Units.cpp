#include "frontend/values/Units.h"

#include "ir/Format.h"

#include <algorithm>
#include <numbers>

namespace empcc::frontend {
namespace {

constexpr Dimension hertz{{0, 0, -1}};
constexpr double degree = std::numbers::pi / 180;

struct NamedUnit {
  std::string_view name;
  Unit unit;
  bool takesPrefix = true;
};

/// The first `unitsInMessages` name dimensions, the likelier first.
constexpr NamedUnit units[] = {
    {"V", {volt}},
    {"A", {ampere}},
    {"s", {second}},
    {"Ohm", {ohm}},
    {"m", {metre}},
    {"kg", {{{0, 1}}}, false},
    {"K", {{{0, 0, 0, 0, 1}}}},
    {"N", {{{1, 1, -2}}}},
    {"F", {{{-2, -1, 4, 2}}}},
    {"H", {{{2, 1, -2, -2}}}},
    {"W", {{{2, 1, -3}}}},
    {"Pa", {{{-1, 1, -2}}}},
    {"mol", {{{0, 0, 0, 0, 0, 1}}}},
    {"J", {{{2, 1, -2}}}},
    {"Nm", {{{2, 1, -2}}}},
    {"Hz", {hertz}},
    {"hz", {hertz}},
    {"HZ", {hertz}},
    {"ohm", {ohm}},
    {"ohms", {ohm}},
    {"Ohms", {ohm}},
    {"OHM", {ohm}},
    {"\u03a9", {ohm}},
    {"\u2126", {ohm}},
    {"sec", {second}},
    {"C", {{{0, 0, 1, 1}}}},
    {"S", {{{-2, -1, 3, 2}}}},
    {"Wb", {{{2, 1, -2, -1}}}},
    {"g", {{{0, 1}}, -3}},
    {"bar", {{{-1, 1, -2}}, 5}},
    {"rad", {}},
    {"cm", {metre, -2}, false},
    {"min", {second, 0, 60}, false},
    {"h", {second, 0, 3600}, false},
    {"deg", {{}, 0, degree}, false},
    {"\u00b0", {{}, 0, degree}, false},
    {"rpm", {hertz, 0, 6 * degree}, false},
    {"%", {{}, -2}, false},
    {"ppm", {{}, -6}, false},
};
constexpr size_t unitsInMessages = 13;

struct Prefix {
  std::string_view name;
  int decades;
};

constexpr Prefix prefixes[] = {{"m", -3},  {"u", -6},      {"k", 3},       {"n", -9}, {"p", -12},
                               {"M", 6},   {"G", 9},       {"f", -15},     {"K", 3},  {"meg", 6},
                               {"Meg", 6}, {"\u00b5", -6}, {"\u03bc", -6}, {"MEG", 6}};

const NamedUnit *findBare(std::string_view name) {
  const auto *found = std::ranges::find(units, name, &NamedUnit::name);
  return found == std::end(units) ? nullptr : found;
}

std::string withPower(std::string_view name, double power) {
  return std::string(name) + (power == 1 ? "" : "^" + formatNumber(power, 6));
}

std::string inBaseUnits(const Dimension &dimension) {
  constexpr std::string_view names[] = {"m", "kg", "s", "A", "K", "mol"};
  std::string above, below;
  for (size_t i = 0; i < dimension.powers.size(); ++i)
    if (dimension.powers[i] > 0)
      above += (above.empty() ? "" : "*") + withPower(names[i], dimension.powers[i]);
    else if (dimension.powers[i] < 0)
      below += "/" + withPower(names[i], -dimension.powers[i]);
  return (above.empty() ? "1" : above) + below;
}

} // namespace

Dimension Dimension::raisedTo(double exponent) const {
  Dimension result = *this;
  for (float &power : result.powers)
    power = power == 0 ? 0 : static_cast<float>(std::clamp(power * exponent, -1e6, 1e6));
  return result;
}

Dimension operator*(const Dimension &a, const Dimension &b) {
  if (a.any || b.any)
    return anyDimension;
  Dimension result;
  for (size_t i = 0; i < result.powers.size(); ++i)
    result.powers[i] = a.powers[i] + b.powers[i];
  return result;
}

Dimension operator/(const Dimension &a, const Dimension &b) { return a * b.raisedTo(-1); }

std::string unitOf(const Dimension &dimension) {
  if (dimension.isPure())
    return "";
  const auto named = std::span(units).first(unitsInMessages);
  for (const NamedUnit &a : named)
    for (const int power : {1, 2, -1, -2})
      if (a.unit.dimension.raisedTo(power) == dimension)
        return (power < 0 ? "1/" : "") + withPower(a.name, std::abs(power));
  if (dimension == findBare("J")->unit.dimension)
    return "N*m";
  if (dimension == metre / second / second)
    return "m/s^2";
  for (const int power : {-1, 1, -2, 2})
    for (const NamedUnit &b : named)
      for (const NamedUnit &a : named)
        if (a.unit.dimension * b.unit.dimension.raisedTo(power) == dimension &&
            (&a - units < 8 || power != -1 || b.name == "s" || b.name == "K"))
          return std::string(a.name) + (power < 0 ? "/" : "*") + withPower(b.name, std::abs(power));
  return inBaseUnits(dimension);
}

std::string describe(const Dimension &dimension) {
  return dimension.isPure() ? "a pure number" : "in " + unitOf(dimension);
}

std::optional<Unit> findUnit(std::string_view spelling) {
  if (const NamedUnit *bare = findBare(spelling))
    return bare->unit;
  if (isMilliOrMega(spelling))
    return std::nullopt;
  for (const Prefix &prefix : prefixes) {
    const NamedUnit *bare =
        spelling.starts_with(prefix.name) ? findBare(spelling.substr(prefix.name.size())) : nullptr;
    if (bare && bare->takesPrefix)
      return Unit{bare->unit.dimension, bare->unit.decades + prefix.decades, bare->unit.factor};
  }
  return std::nullopt;
}

std::optional<int> findPrefix(std::string_view spelling) {
  const auto *found = std::ranges::find(prefixes, spelling, &Prefix::name);
  return found == std::end(prefixes) ? std::nullopt : std::optional(found->decades);
}

bool isMilliOrMega(std::string_view spelling) {
  return spelling == "M" || spelling == "mhz" || spelling == "mHZ" || spelling == "MOHM";
}

bool isUnitOrPrefix(std::string_view spelling) {
  return findUnit(spelling) || findPrefix(spelling) || isMilliOrMega(spelling);
}

std::string closestUnit(std::string_view spelling) {
  constexpr std::pair<std::string_view, std::string_view> words[] = {
      {"volt", "V"},  {"Volt", "V"},  {"amp", "A"},    {"Amp", "A"},  {"hertz", "Hz"},
      {"henry", "H"}, {"farad", "F"}, {"second", "s"}, {"watt", "W"}, {"percent", "%"}};
  for (const auto &[word, unit] : words)
    if (spelling.starts_with(word))
      return std::string(unit);
  std::vector<std::string> known;
  for (const NamedUnit &named : std::span(units).first(unitsInMessages + 3)) {
    known.emplace_back(named.name);
    for (const Prefix &prefix : std::span(prefixes).first(named.takesPrefix ? 7 : 0))
      known.push_back(std::string(prefix.name) + std::string(named.name));
  }
  return closestName(spelling, known);
}

} // namespace empcc::frontend
