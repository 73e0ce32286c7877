#pragma once

#include "backends/spice/Deck.h"

#include <map>

namespace empcc::spice {

/// Writes what a scenario moves: steps, slopes and formulas of `time`.
class Courses {
public:
  explicit Courses(Deck &deck);

  /// Drives `node` with a disturbance, a reference or a plant parameter.
  void write(const std::string &node, Variable variable);

  /// Whether a formula reads a plant parameter that changes between events too.
  bool glides(FormulaId id) const { return gliding[id]; }
  /// An expression for a formula of the plant's parameters as they are at each moment.
  std::string ofParameters(FormulaId id);
  /// An expression for a formula of `time`, with the parameters as they are in `window`.
  std::string ofTime(FormulaId id, int window);

private:
  using Leaf = llvm::function_ref<std::optional<std::string>(FormulaId)>;
  /// `leaf` gives the text of the nodes that need no more work.
  std::string expression(FormulaId id, Leaf leaf, std::map<FormulaId, std::string> &known);

  Deck &deck;
  const Formulas &formulas;
  std::vector<bool> gliding;
  std::map<FormulaId, std::string> ofParametersKnown;
  std::map<int, std::string> parameterNodes;
};

} // namespace empcc::spice
