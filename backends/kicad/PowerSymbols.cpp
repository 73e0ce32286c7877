#include "backends/kicad/Symbols.h"

#include "backends/kicad/Art.h"

#include <numbers>

namespace empcc::kicad {
namespace {

/// A symbol whose pins are known by role, and have no numbers yet.
struct Pattern {
  std::map<std::string, Symbol::Pin> pins;
  std::vector<std::string> art;
  Box body;
};

Pattern uprightPattern(const char *top, const char *bottom, double length,
                       std::vector<std::string> art) {
  return {{{top, {"", {0, -3}, 270, length}}, {bottom, {"", {0, 3}, 90, length}}},
          std::move(art),
          {{-1, -2}, {1, 2}}};
}

Pattern inductorPattern() {
  std::vector<std::string> turns;
  for (const double centre : {-1.5, -0.5, 0.5, 1.5})
    turns.push_back(line(traced([&](double t) {
      const double angle = t * std::numbers::pi / 2;
      return Corner{0.7 * std::cos(angle), centre + 0.5 * std::sin(angle)};
    })));
  return uprightPattern("a", "b", 1, std::move(turns));
}

/// With its body diode on the right.
Pattern mosfetPattern() {
  return {{{"gate", {"", {-4, 0}, 0, 3, "input"}},
           {"drain", {"", {2, -4}, 270}},
           {"source", {"", {2, 4}, 90}}},
          {line({{-1, -1.7}, {-1, 1.7}}), line({{-0.3, -2}, {-0.3, -1}}),
           line({{-0.3, -0.5}, {-0.3, 0.5}}), line({{-0.3, 1}, {-0.3, 2}}),
           line({{-0.3, -1.5}, {3.4, -1.5}, {3.4, 1.5}, {-0.3, 1.5}}), line({{2, -2}, {2, -1.5}}),
           line({{-0.3, 0}, {2, 0}, {2, 2}}),
           shape({{-0.1, 0}, {0.9, -0.35}, {0.9, 0.35}}, "outline"),
           shape({{3.4, -0.5}, {2.85, 0.5}, {3.95, 0.5}}, "outline"),
           line({{2.85, -0.5}, {3.95, -0.5}})},
          {{-1, -2}, {4, 2}}};
}

Pattern driverPattern() {
  return {{{"pwm", {"", {-8, -10}, 0, 2, "input", "PWM"}},
           {"enable", {"", {-8, -4}, 0, 2, "input", "EN"}},
           {"timing", {"", {0, 17}, 90, 2, "passive", "DT"}},
           {"top", {"", {8, -12}, 180, 2, "output", "HO"}},
           {"boot", {"", {8, -3}, 180, 2, "passive", "BOOT"}},
           {"sw", {"", {8, 3}, 180, 2, "passive", "SW"}},
           {"bottom", {"", {8, 12}, 180, 2, "output", "LO"}}},
          {rectangle(-6, -15, 6, 15)},
          {{-6, -15}, {6, 15}}};
}

Pattern currentAmplifierPattern() {
  return {{{"inp", {"", {-7, -3}, 0, 2, "input", "+"}},
           {"inn", {"", {-7, 3}, 0, 2, "input", "-"}},
           {"ref0", {"", {0, -8}, 270, 2, "input", "REF1"}},
           {"ref1", {"", {0, 8}, 90, 2, "input", "REF2"}},
           {"out", {"", {8, 0}, 180, 2, "output"}}},
          {shape({{-5, -6}, {2, -6}, {6, 0}, {2, 6}, {-5, 6}})},
          {{-5, -6}, {6, 6}}};
}

Pattern patternOf(PartKind kind) {
  switch (kind) {
  case PartKind::Inductor:
    return inductorPattern();
  case PartKind::Mosfet:
    return mosfetPattern();
  case PartKind::Driver:
    return driverPattern();
  case PartKind::CurrentAmplifier:
    return currentAmplifierPattern();
  case PartKind::Diode:
    return uprightPattern("anode", "cathode", 2,
                          {shape({{-1, -1}, {1, -1}, {0, 1}}, "none"), line({{-1, 1}, {1, 1}})});
  default:
    return uprightPattern("a", "b", 1, {rectangle(-0.8, -2, 0.8, 2)});
  }
}

} // namespace

Symbol::Unit powerUnit(PartKind kind, const Package::Unit &unit) {
  Pattern pattern = patternOf(kind);
  Symbol::Unit symbol{{}, std::move(pattern.art), pattern.body};
  for (const Package::Pin &pin : unit.pins) {
    Symbol::Pin &place = pattern.pins.at(pin.role);
    symbol.pins.emplace_back(place).number = pin.number;
    // Further pins of that role lie on the first.
    place.hidden = true;
  }
  return symbol;
}

} // namespace empcc::kicad
