#include "ir/Diagnostics.h"
#include "ir/Format.h"
#include "ir/PartFigures.h"

#include <algorithm>
#include <cmath>
#include <set>

namespace empcc {
namespace {

using Names = std::vector<std::string>;

bool isOneOf(std::string_view name, const Names &names) {
  return std::ranges::find(names, name) != names.end();
}

class PartVerifier {
public:
  PartVerifier(const Part &part, Diagnostics &diagnostics) : part(part), diagnostics(diagnostics) {}

  void checkFigures() {
    for (const PartEntry &entry : entriesOf(part.kind))
      if (entry.required && !std::visit([&](auto key) { return part.has(key); }, entry.key))
        fault("lacks '" + std::string(entry.name) + "'")
            .help("add it from the data sheet" +
                  (entry.unit.empty() ? "" : ", in " + std::string(entry.unit)));
    for (const auto &[figure, value] : part.figures)
      checkSign(figure, value);
    checkGateVoltages();
    checkSupplyRange();
  }

  void checkGateFunction() {
    if (!part.has(PartText::Function))
      return;
    const Names functions{"not", "and", "or", "nand", "nor", "xor"};
    const std::string function = part.text(PartText::Function);
    if (!isOneOf(function, functions))
      fault("has the unknown function '" + function + "'")
          .help("use " + formatNames(functions, "or"));
    else if (!part.units.empty() && (function == "not") != (part.inputCount() == 1))
      fault("has " + formatCount(part.inputCount(), "input") + " for the function '" + function +
            "'")
          .help("a 'not' gate has one input, and any other gate at least two");
  }

  void checkUnits() {
    if (part.units.empty()) {
      fault("has no unit").help("add a 'unit' line with the pin of each terminal");
      return;
    }
    if (isPowerPart(part.kind) && part.units.size() > 1)
      fault("has more than one unit").help("a part of the power stage has one 'unit' line");
    const Names expected = terminalsOf(part);
    for (const std::vector<Part::Pin> &unit : part.units) {
      Names given;
      for (const Part::Pin &pin : unit)
        given.push_back(pin.role);
      if (!std::ranges::is_permutation(given, expected)) {
        fault("has a unit with the terminals " + formatNames(given))
            .help("give each unit " + formatNames(expected) + ", once each");
        return;
      }
    }
  }

  void checkPins() {
    const Names roles = part.kind == PartKind::Mosfet ? Names{"drain", "source", "nc"}
                        : needsSupply(part.kind)      ? Names{"vdd", "gnd", "high", "low", "nc"}
                                                      : Names{"nc"};
    for (const Part::Pin &pin : part.pins)
      if (!isOneOf(pin.role, roles))
        fault("has the unknown pin role '" + pin.role + "'")
            .help("use " + formatNames(roles, "or"));
    std::vector<Part::Pin> all = part.pins;
    for (const std::vector<Part::Pin> &unit : part.units)
      all.insert(all.end(), unit.begin(), unit.end());
    std::set<std::string> taken;
    for (const Part::Pin &pin : all)
      if (!taken.insert(pin.number).second)
        fault("uses pin " + pin.number + " twice").help("compare the pinout with the data sheet");
  }

private:
  Diagnostic &fault(const std::string &what) {
    return diagnostics.error(part.location, "part '" + part.name + "' " + what);
  }

  void checkGateVoltages() {
    const double rated = part.figure(PartFigure::GateVoltage, INFINITY);
    if (part.figure(PartFigure::ThresholdVoltage) >= rated)
      fault("has a 'threshold_voltage' that is not below its 'gate_voltage'")
          .help("'gate_voltage' is that at which 'on_resistance' is given");
  }

  void checkSign(PartFigure figure, double value) {
    const PartEntry &entry = entryOf(figure);
    const std::string name(entry.name);
    if (!std::isfinite(value))
      fault("has a '" + name + "' that is not finite").help("give the data sheet's figure");
    else if (entry.sign == PartEntry::Sign::Positive && value <= 0)
      fault("has a '" + name + "' that is not positive").help("give the data sheet's figure");
    else if (value < 0 && entry.sign != PartEntry::Sign::Any)
      fault("has a negative '" + name + "'").help("give its size, without a sign");
    else if (figure == PartFigure::Accuracy && value >= 1)
      fault("has an 'accuracy' of 100 % or more").help("give it as a share: 0.002 for 0.2 %");
  }

  void checkSupplyRange() {
    const double lowest = part.figure(PartFigure::SupplyMin);
    const double highest = part.figure(PartFigure::SupplyMax, INFINITY);
    const double own = part.figure(PartFigure::OwnSupply, lowest);
    if (lowest > highest)
      fault("has a 'supply_min' above its 'supply_max'").help("swap them");
    else if (own < lowest || own > highest)
      fault("has an 'own_supply' outside its supply range")
          .help("choose one between 'supply_min' and 'supply_max'");
  }

  const Part &part;
  Diagnostics &diagnostics;
};

} // namespace

bool verifyPart(const Part &part, Diagnostics &diagnostics) {
  const int before = diagnostics.errorCount();
  PartVerifier verifier(part, diagnostics);
  verifier.checkFigures();
  verifier.checkGateFunction();
  verifier.checkUnits();
  verifier.checkPins();
  return diagnostics.errorCount() == before;
}

} // namespace empcc
