#pragma once

#include "backends/kicad/Symbols.h"

namespace empcc::kicad {

/// What is to be drawn.
struct Design {
  Design(const Circuit &circuit, const Assembly &assembly);

  const Circuit &circuit;
  const Assembly &assembly;
  const SymbolLibrary library;
  /// The number of pins on each net.
  std::map<std::string, int> pinCounts;

  bool isPower(const std::string &net) const { return library.powerSymbol(net) != nullptr; }
  const Symbol::Unit &symbolOf(UnitRef unit) const {
    return library.of(unit.package).units[unit.unit];
  }
  /// "U3A".
  std::string shownReference(UnitRef unit) const;
  /// Of its reference or its value, whichever is wider.
  double captionWidth(UnitRef unit) const;
};

/// Symbols and the wires between them, in coordinates of their own.
class Figure {
public:
  /// Text is anchored at half its height.
  struct Anchor {
    double x = 0, y = 0;
    Align align = Align::Left;
  };
  /// Where a symbol's reference and value stand.
  enum class Caption { Above, InOneLine, Left, Right, BelowRight };
  struct Instance {
    UnitRef unit;
    Point at;
    int angle = 0;
    /// Left for right. Only with no angle.
    bool mirrored = false;
    Anchor reference = {}, value = {};
  };
  struct Wire {
    std::string net;
    Point from, to;
  };
  /// What ends a wire: a label that points left or right, a power symbol or flag, or a cross.
  struct Tag {
    enum class Kind { Input, Output, Power, Flag, Open };
    Kind kind = Kind::Input;
    std::string net;
    Point at;
    /// Of a label: an input on the right, or an output on the left.
    bool reversed = false;
  };
  struct Note {
    std::string text;
    Anchor anchor;
  };

  explicit Figure(const Design &design) : design(&design) {}

  std::vector<Instance> instances;
  std::vector<Wire> wires;
  std::vector<Tag> tags;
  std::vector<Note> notes;
  /// Set by `finish`.
  std::vector<Point> junctions;

  Instance place(Instance instance, Caption caption);
  Point pinAt(const Instance &instance, int pin) const;
  Point pinAt(const Instance &instance, std::string_view role) const;
  /// Through `corners`, of which each is level with or straight above or below the last.
  void wire(const std::string &net, std::initializer_list<Point> corners);
  /// Ends `net` with a label or a power symbol, or with a cross if it is empty or has one pin.
  void input(const std::string &net, Point at) { end(Tag::Kind::Input, net, at); }
  void output(const std::string &net, Point at) { end(Tag::Kind::Output, net, at); }

  /// Splits wires where others end on them, and finds the junctions. Returns whether the picture
  /// means its netlist: nothing touches another net, and each net is either joined in full by
  /// wires, or has a label or a power symbol on every piece.
  [[nodiscard]] bool finish();

  Box bounds() const;

private:
  void end(Tag::Kind kind, const std::string &net, Point at);
  bool splitWires(const std::map<Point, std::string> &netAt);
  bool isJoined(const std::vector<std::pair<Point, std::string>> &pins) const;

  const Design *design;
};

/// Where the name of a supply or a flag stands, from its pin.
inline constexpr double powerNameHeight = 3;

} // namespace empcc::kicad
