#include "ir/PartFigures.h"
#include "ir/ProblemChecks.h"
#include "ir/Sections.h"

#include <algorithm>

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
           (!problem.board || checkBoard(*problem.board));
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

  bool checkScale(const std::optional<Scale> &scale, Location place) {
    return !scale || require(std::isnormal(scale->gain) && std::isfinite(scale->offset), place,
                             "the gain of a pin must be finite and not zero");
  }

  bool checkSeries(Series series, Location place) {
    constexpr int sizes[] = {3, 6, 12, 24, 48, 96, 192};
    return require(std::count(std::begin(sizes), std::end(sizes), series.valuesPerDecade) == 1 &&
                       series.tolerance >= 0 && series.tolerance < 1,
                   place, "a series is one of E3 to E192, with a tolerance below 100 %");
  }

  bool checkPins(const Board &board) {
    const int sensable = problem.system ? count(problem.system->signalNames()) : parameters;
    for (const Sensor &sensor : board.sensors)
      if (!checkScale(sensor.scale, sensor.location) ||
          !require(isAffineRow(sensor.expression, sensable), sensor.location,
                   "a sensor is not an affine row over the signals"))
        return false;
    std::vector<int> driven;
    for (const Drive &drive : board.drives) {
      if (!checkScale(drive.scale, drive.location))
        return false;
      driven.push_back(drive.control);
    }
    std::sort(driven.begin(), driven.end());
    return require(count(driven) == count(problem.controls) &&
                       isAscendingBelow(driven, count(driven)),
                   board.location, "each control needs exactly one drive");
  }

  bool checkBoard(const Board &board) {
    const auto sources = board.sourceNames(namesOf(problem.controls));
    for (const Filter &filter : board.dynamics.filters)
      if (!require(filter.timeConstant > 0 && isAffineRow(filter.input, count(sources)),
                   filter.location, "a filter needs a positive time constant and a finite input"))
        return false;
    return require(board.supply > 0 && board.supplyTolerance >= 0 && board.supplyTolerance < 1,
                   board.location, "the supply must be positive, with a tolerance below 100 %") &&
           checkSeries(board.resistors, board.location) &&
           checkSeries(board.capacitors, board.location) && checkPins(board) &&
           distinct(sources, board.location, "sensors, filters or held controls") &&
           require(hasShape(board.dynamics.parameters, parameters, count(sources) + 1),
                   board.location, "the board needs a finite row for each parameter") &&
           std::all_of(board.chosenParts.begin(), board.chosenParts.end(),
                       [&](const Part &part) { return verifyPart(part, diagnostics); });
  }
};

} // namespace

bool verifyProblem(const Problem &problem, Diagnostics &diagnostics) {
  return ProblemVerifier(problem, diagnostics).run();
}

} // namespace empcc
