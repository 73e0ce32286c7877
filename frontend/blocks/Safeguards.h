#pragma once

#include "frontend/values/Scope.h"
#include "ir/Problem.h"

namespace empcc::frontend {

/// A controller's `ramp`, `integrate` and `limit`. Its steps come in the order of the methods.
///
/// A ramp and an integrator act on the law through one more reference, "shift(vo)", by which
/// `ref(...)` moves along the model's equilibria.
class Safeguards {
public:
  Safeguards(const syntax::Block &controller, Scope &scope, Problem &problem)
      : controller(controller), scope(scope), context(scope.context), problem(problem) {}

  /// Adds the shifts to the references.
  void declareShifts();
  /// Gives the targets their shifts. False if a fault was reported.
  bool findTargets();
  /// From here on `ref(...)` is that of the unmoved targets.
  void fixRest();
  void readLimits();
  /// Reports a shift that the program ignores, and a limit that the equilibrium breaks.
  void checkAgainstLaw() const;
  /// Adds the ramps, integrators and limits to a board that has its filters and parameters.
  void addTo(Board &board, std::span<const int> parameters) const;

  bool ramps(const Target &target) const;
  bool isShift(int symbol) const;
  /// The first limit that reads this symbol.
  const Limit *limitOn(int symbol) const;

  /// False unless each shift has its target.
  bool isValid = false;

private:
  struct Shift {
    std::string target;
    int symbol = 0;
    const syntax::Pace *ramp = nullptr, *integrator = nullptr;
    double rampTime = 0, integratorTime = 0;

    const syntax::Pace &statement() const { return ramp ? *ramp : *integrator; }
  };

  void declare(const syntax::Pace &pace, bool isRamp);
  void readLimit(const syntax::Relation &relation);
  void checkAtRest(const Limit &limit) const;
  int targetOf(const Shift &shift) const;

  const syntax::Block &controller;
  Scope &scope;
  Context &context;
  Problem &problem;
  std::vector<Shift> shifts;
  std::vector<Limit> limits;
  bool declaredAll = true;
};

} // namespace empcc::frontend
