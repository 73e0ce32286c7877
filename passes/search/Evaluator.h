#pragma once

#include "ir/Module.h"
#include "passes/search/Tables.h"

namespace empcc {

enum class SearchMethod { Automatic, Tree, Scan, Lattice, Walk };

struct EvaluatorOptions {
  NumberType type = NumberType::Double;
  /// `Automatic` takes, for each rule, the least product of table bytes and worst-case operations;
  /// or one walk for all, if that has a smaller product of bytes and typical operations.
  SearchMethod method = SearchMethod::Automatic;
  /// Multiplies the budgets, which count linear programs.
  double effort = 1;
};

/// A policy as constant tables and the steps that read them: all that a code generator prints.
struct Evaluator {
  Arithmetic arithmetic;
  Tables tables;
  std::vector<RulePlan> steps;
  /// Half-spaces, as table entries: the domain's cuts, and the bounds of the feasible set.
  Matrix cuts, feasible;
  /// In the units of a plane's value: how far a point may be outside one of those, and how far
  /// outside a region that a scan prefers to its `otherwise`.
  double boundarySlack = 0, scanSlack = 0;
  /// In the same: how far inside a region a point must be for a walk to end there.
  double walkMargin = 0;
  /// If so, `feasible` is empty, and a point is infeasible if a scan finds no region within
  /// `boundarySlack`.
  bool scanTellsFeasibility = false;

  /// For each control, in its unit, the greatest distance from the optimum at a feasible point.
  /// For double it leaves out that a neighbour's law can be taken, which `evidence` covers.
  Vector errors;
  /// The same where the right law is taken, as it is but within `blur` of a region's boundary.
  Vector innerErrors;
  /// A distance in the scaled coordinates.
  double blur = 0;
  /// False if the budget ran out, and `errors` cover only a sample of the regions.
  bool errorsAreProven = true;
  bool treeIsCutShort = false;
  /// That of the policy that is searched.
  Evidence evidence = Evidence::None;

  long tableBytes() const;
  /// In the worst case. Comparisons of loop counters are left out.
  long multiplyAdds() const;
  long comparisons() const;

  /// The controls at a point of the domain, read from the tables as the C code does, but summed in
  /// double. Any thread may call it.
  void evaluate(Row point, std::span<double> controls) const;
};

/// The numbers of `planEvaluator`, without the work of its search.
std::optional<Arithmetic> planArithmetic(const Module &module, const EvaluatorOptions &options,
                                         Diagnostics &diagnostics);

/// Decides how the module's policy is evaluated. Warns if a budget runs out.
std::optional<Evaluator> planEvaluator(const Module &module, const EvaluatorOptions &options,
                                       Diagnostics &diagnostics);

} // namespace empcc
