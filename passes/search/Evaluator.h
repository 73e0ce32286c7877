#pragma once

#include "ir/Module.h"
#include "passes/search/Tables.h"

namespace empcc {

enum class SearchMethod { Automatic, Tree, Scan, Lattice };

struct EvaluatorOptions {
  NumberType type = NumberType::Double;
  /// `Automatic` takes, for each rule, the least product of table bytes and worst-case operations.
  SearchMethod method = SearchMethod::Automatic;
  /// Multiplies the budgets, which count linear programs.
  double effort = 1;
};

/// A policy as constant tables and the steps that read them: all that a code generator prints.
struct Evaluator {
  Arithmetic arithmetic;
  Tables tables;
  std::vector<Step> steps;
  /// Half-spaces, as table entries: the domain's cuts, and the bounds of the feasible set.
  Matrix cuts, feasible;
  /// In the units of a plane's value: how far a point may be outside one of those, and how far
  /// outside a region that a scan prefers to its `otherwise`.
  double boundarySlack = 0, scanSlack = 0;

  /// For each control, in its unit, the greatest distance from the optimum at a feasible point.
  /// For double, whose rounding is far below the tolerances of the geometry, it leaves out that a
  /// neighbour's law can be taken.
  Vector errors;
  /// The same where the right law is taken, as it is but within `blur` of a region's boundary.
  Vector innerErrors;
  /// A distance in the scaled coordinates.
  double blur = 0;
  /// False if the budget ran out, and `errors` cover only a sample of the regions.
  bool errorsAreProven = true;
  bool treeIsCutShort = false;

  long tableBytes() const;
  /// In the worst case. Comparisons of loop counters are left out.
  long multiplyAdds() const;
  long comparisons() const;
};

/// Decides how the module's policy is evaluated. Warns if a budget runs out.
std::optional<Evaluator> planEvaluator(const Module &module, const EvaluatorOptions &options,
                                       Diagnostics &diagnostics);

} // namespace empcc
