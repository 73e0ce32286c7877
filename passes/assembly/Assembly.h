#pragma once

#include "ir/Circuit.h"
#include "passes/assembly/Article.h"

namespace empcc {

class Diagnostics;

/// One thing that is soldered to the board.
struct Package {
  enum class Kind { Resistor, Capacitor, Inductor, Active, Connector };
  struct Pin {
    /// A terminal, one of the roles of `Part::pins`, or of a connector the net of its port.
    std::string role;
    std::string number;
    /// Empty if the pin is left open.
    std::string net;
  };
  /// What one symbol of a schematic shows.
  struct Unit {
    /// Names its role, so it stays when values change: "block.component".
    std::string key;
    std::vector<Pin> pins;

    /// The net on `role`, which must exist.
    const std::string &net(std::string_view role) const;
  };

  Kind kind = Kind::Resistor;
  /// "R101".
  std::string reference;
  Article article;
  /// An active package has its part's units, those in use first, and then one with its supply pins,
  /// if it needs a supply.
  std::vector<Unit> units;
  const Part *part = nullptr;
  int unitsInUse = 1;
  /// The packages that decouple its supply pins.
  std::vector<int> capacitors = {};
};

struct UnitRef {
  int package = 0;
  int unit = 0;
};

/// A circuit as it is built: units packed into packages, spare ones tied off, and decoupling and
/// connectors added. It points into its circuit.
///
/// References depend on roles alone. A block's passive parts share their hundreds, and each role
/// has its own number, so R301 stays the third block's feedback whatever else comes or goes.
struct Assembly {
  std::vector<Package> packages;
  std::map<const Component *, UnitRef> places;
  /// Into `packages`.
  std::vector<int> inputConnectors, outputConnectors;
  int powerConnector = 0;
  /// One for each of `PowerStage::terminals`.
  std::vector<int> terminalConnectors;

  const Package::Unit &operator[](UnitRef ref) const {
    return packages[ref.package].units[ref.unit];
  }
};

Assembly assemble(const Circuit &circuit);

/// Warns of pinouts that have no source, and of what lacks a footprint or an order number.
void warnOfGaps(const Assembly &assembly, Diagnostics &diagnostics);

/// Orders "h2" before "h10".
bool naturallyBefore(std::string_view a, std::string_view b);

} // namespace empcc
