#pragma once

#include "backends/kicad/Geometry.h"
#include "passes/assembly/Assembly.h"

namespace empcc::kicad {

struct Symbol {
  struct Pin {
    std::string number;
    /// Where a wire meets it.
    Point at;
    /// From there towards the body: 0 is to the right, 90 up.
    int angle = 0;
    double length = 2;
    /// In KiCad's words: "input", "power_in".
    std::string type = "passive";
    std::string name = "~";
    bool inverted = false, hidden = false;
  };
  struct Unit {
    /// In the order of the package's unit.
    std::vector<Pin> pins;
    /// S-expressions, a line each.
    std::vector<std::string> art;
    Box body;
  };

  std::string name;
  /// Of references: "U", or for a symbol that is no part, "#PWR".
  std::string prefix;
  std::vector<Unit> units;
  bool showsPinText = true;
  /// Of an active part.
  Article article = {};
};

/// The symbols of one assembly.
///
/// Resistors and capacitors stand upright with pin 1 on top. Active units have their inputs on the
/// left, select lines below, and the output on the right at y = 0. An op-amp has inn above inp, so
/// that its feedback goes over it; a comparator has inp above.
class SymbolLibrary {
public:
  SymbolLibrary(const Circuit &circuit, const Assembly &assembly);

  const Symbol &of(int package) const { return symbols[packageSymbols[package]]; }
  /// Null unless `net` is ground or a supply.
  const Symbol *powerSymbol(const std::string &net) const;
  /// Tells the rules check that a net gets its power from outside.
  const Symbol &flag() const { return symbols.front(); }
  const std::vector<Symbol> &all() const { return symbols; }

private:
  /// Renames it if its name is taken.
  int add(Symbol symbol);

  std::vector<Symbol> symbols;
  std::vector<int> packageSymbols;
  std::map<std::string, int> powerSymbols;
};

/// The symbol of an inductor or of a power stage's part. Those with two pins stand upright, `a` or
/// the anode on top. A MOSFET has its gate on the left, and a driver its outputs on the right.
Symbol::Unit powerUnit(PartKind kind, const Package::Unit &unit);

/// `library` is empty for the library's own file, and its name for a copy in a sheet.
std::string printSymbol(const Symbol &symbol, const std::string &library);

} // namespace empcc::kicad
