#pragma once

#include "math/BooleanCover.h"
#include "passes/circuit/PartChoice.h"

#include <set>

namespace empcc {

/// Gates that compute some Boolean expressions together; what they have in common is built once.
struct GateNetwork {
  struct Wire {
    enum class Kind { Constant, Variable, Gate };
    Kind kind = Kind::Constant;
    /// 0 or 1, a variable, or an index into `gates`.
    int index = 0;
    auto operator<=>(const Wire &) const = default;
  };
  struct Gate {
    const Part *part = nullptr;
    std::vector<Wire> inputs;
  };

  /// Each after those that it reads.
  std::vector<Gate> gates;
  /// One for each expression.
  std::vector<Wire> outputs;
  /// The variables that are to be supplied negated, which for a comparator costs nothing.
  std::set<int> negatedVariables;
};

/// With `sharePairs`, two operands that several conjunctions or disjunctions have in common get a
/// gate of their own, if that saves any. `effort` multiplies the work that the searches may do.
GateNetwork mapToGates(std::span<const Factored> expressions, const PartChoice &parts,
                       bool sharePairs, double effort);

} // namespace empcc
