#pragma once

#include "frontend/values/Context.h"

namespace empcc::frontend {

/// A plant's circuit, with formulas of its parameters for values.
struct Network {
  /// As `Element`. Its current flows from `from` to `to`.
  struct Branch {
    Element::Kind kind = Element::Kind::Resistor;
    std::string name;
    Location location;
    int from = 0, to = 0;
    std::optional<Coefficient> value, series, shunt;
    /// The voltage of a supply or a capacitor; the current of a load or an inductor.
    Scalar source;
    int index = 0;
    bool inverted = false;
  };

  struct Solution {
    /// Of each node, and of each branch.
    std::vector<Scalar> voltages, currents;
    /// der(x) of each inductor and capacitor, by its symbol.
    std::map<int, Scalar> rates;
  };

  /// Reports what is wrong in every position of the switches: no ground, or a loose end.
  void checkNodes(Location place, Context &context) const;

  /// Solves the resistive circuit in which capacitors are voltage sources and inductors current
  /// sources. Bit j of `mode` is set while the input `switches[j]` is 1.
  ///
  /// The unknowns are the currents of the loops that a spanning tree leaves, and the tree takes
  /// the least resistances. So the formulas divide only by the resistance of whole loops, and stay
  /// right when a scenario takes a single one to zero.
  Solution solve(int mode, std::span<const int> switches, Context &context) const;

  /// Ground is first.
  std::vector<std::string> nodes{"0"};
  std::vector<Branch> branches;
};

} // namespace empcc::frontend
