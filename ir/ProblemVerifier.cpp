#include "ir/ProblemChecks.h"
#include "ir/Sections.h"

namespace empcc {
namespace {

/// The Hessian's halves may differ by this share of their diagonal entries' mean.
constexpr double symmetryTolerance = 1e-8;

class ProblemVerifier : ProblemChecks {
public:
  using ProblemChecks::ProblemChecks;

  bool run() {
    return checkDomain() && checkControls() && (!problem.program || checkProgram()) &&
           (!problem.system || verifySystem(problem, diagnostics)) &&
           (!problem.board || verifyBoard(problem, diagnostics));
  }

private:
  bool checkDomain() {
    const Domain &domain = problem.domain;
    for (const Parameter &parameter : domain.parameters)
      if (!require(std::isnormal(parameter.range.width()) && parameter.range.width() > 0 &&
                       std::isfinite(parameter.range.centre()),
                   parameter.location,
                   "'" + parameter.name + "' needs finite bounds, the lower below the upper"))
        return false;
    return require(!problem.name.empty(), {}, "the problem has no name") &&
           require(parameters > 0, {}, "the problem has no parameter") &&
           distinct(namesOf(domain.parameters), {}, "parameters") &&
           require(hasShape(domain.cuts, domain.cuts.rows(), parameters + 1) &&
                       domain.toScaled(domain.cuts).isFinite(),
                   {}, "a cut is not a finite affine row over the parameters") &&
           require(domain.cuts.rows() == 0 || isFullDimensional(domain.scaledPolytope()), {},
                   "the cuts leave nothing of the domain");
  }

  bool checkControls() {
    for (const Control &control : problem.controls)
      if (!require(control.bounds.width() >= 0, control.location,
                   "no value lies within the bounds of '" + control.name + "'"))
        return false;
    return require(!problem.controls.empty(), {}, "the problem has no control") &&
           distinct(namesOf(problem.controls), {}, "controls");
  }

  bool checkProgram() {
    const Mpqp &program = *problem.program;
    const int moves = count(program.moves);
    const int rows = count(program.constraints);
    if (!require(moves >= count(problem.controls), {},
                 "the program has fewer moves than controls") ||
        !require(hasShape(program.hessian, moves, moves) &&
                     hasShape(program.gradient, moves, parameters + 1),
                 program.moves.front().location,
                 "the cost needs a finite Hessian and gradient with a row for each move") ||
        !require(hasShape(program.rows, rows, moves) &&
                     hasShape(program.limits, rows, parameters + 1),
                 {}, "each constraint needs a finite row and limit"))
      return false;
    const Matrix &h = program.hessian;
    for (int i = 0; i < moves; ++i)
      for (int j = 0; j < i; ++j)
        if (std::abs(h(i, j) - h(j, i)) >
            symmetryTolerance * (std::abs(h(i, i)) + std::abs(h(j, j))))
          return require(false, program.moves[i].location,
                         "the Hessian is not symmetric in '" + program.moves[j].name + "' and '" +
                             program.moves[i].name + "'");
    return true;
  }
};

} // namespace

bool verifyProblem(const Problem &problem, Diagnostics &diagnostics) {
  return ProblemVerifier(problem, diagnostics).run();
}

} // namespace empcc
