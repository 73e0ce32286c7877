#pragma once

#include "ir/System.h"

#include <map>
#include <tuple>

namespace empcc::frontend {

/// A number, or a formula of the plant's parameters with its nominal value.
struct Coefficient {
  static constexpr FormulaId none = -1;

  double value = 0;
  FormulaId formula = none;

  /// Whatever the parameters are.
  bool isExactly(double number) const { return formula == none && value == number; }
  bool operator==(const Coefficient &) const = default;
};

/// Arithmetic on coefficients. It folds numbers, and builds each formula once.
///
/// The Laplace variable is one more leaf, so that estimates are evaluated like everything else. A
/// coefficient that reads it is *dynamic*, and its nominal value means nothing. A scenario's `time`
/// is a leaf too, whose nominal value is 0.
class CoefficientTable {
public:
  using Op = Formulas::Op;

  Coefficient apply(Op op, Coefficient left, Coefficient right = {});
  Coefficient addParameter(PlantParameter parameter);
  Coefficient laplaceVariable();
  Coefficient time();

  bool isDynamic(Coefficient c) const {
    return c.formula != Coefficient::none && dynamic[c.formula];
  }
  bool readsTime(Coefficient c) const { return c.formula != Coefficient::none && timed[c.formula]; }
  /// Its index in `parameters`, if it is just one of them.
  std::optional<int> asParameter(Coefficient c) const;
  /// The parameter that is to blame if `c` is zero, or else the first that it reads.
  std::optional<int> likeliestCause(Coefficient c) const;
  /// Gives a number a node too.
  FormulaId formulaOf(Coefficient c);
  Coefficient coefficientOf(FormulaId id) const { return {values[id], id}; }
  const Formulas &formulas() const { return program; }
  Row nominalValues() const { return values; }

  std::vector<PlantParameter> parameters;

private:
  Coefficient intern(Formulas::Node node, double value, bool isDynamic);

  Formulas program;
  Vector values;
  std::vector<bool> dynamic, timed;
  std::map<std::tuple<Op, int, int, double>, FormulaId> known;
};

/// Gives the system's plant the formulas that its modes and scenarios name, and the parameters
/// that those read or `declared` lists, all renumbered.
void installFormulas(const CoefficientTable &table, std::span<const int> declared, System &system);

/// Which nodes the roots read, themselves included.
std::vector<bool> nodesReadBy(std::span<const FormulaId> roots, const Formulas &formulas);

} // namespace empcc::frontend
