#pragma once

#include "passes/circuit/Design.h"

namespace empcc {

/// About how many parts a control needs in a form, from the size of its rule alone. Infinite if the
/// rule lacks that form.
double roughPartCount(const Specification &spec, int control, Form form);

/// Whether regions of that rough count cannot beat a rival, so that their logic need not be found.
bool isHopeless(double regionParts, double rivalParts);

/// Finds the designs of a policy, and keeps the logic that they refer to.
class Chooser {
public:
  explicit Chooser(const Specification &spec) : spec(spec) {}

  /// Every control by its regions, as at -O0 and -O1; by its lattice only if it has none.
  Choices plain();
  /// For each control the form of least `Cost::weight`, then of least delay; then the shared sums
  /// that lower it further. No step adds active parts beyond those of the plain design.
  Choices smallest();

private:
  const Selection *selectionOf(int control);
  bool isWorthComparing(int control) const;
  void shareSums(Choices &choices, int mostUnits) const;

  const Specification &spec;
  std::map<int, Selection> selections;
};

} // namespace empcc
