// The problem as text. Statements come in this order:
//
//   problem demo {
//     parameter x in [-1, 1] unit "V"
//     cut x + 0.5 >= 0
//     control u in [0, 1] duty
//     program {
//       move "u@0" hessian [2] gradient 3 x      // its row of each
//       constraint "u <= 1" [1] <= 1
//     }
//     system { ... }
//     board { ... }
//   }

#include "ir/Format.h"
#include "ir/Sections.h"

namespace empcc {
namespace {

void printProgram(const Mpqp &program, std::span<const std::string> parameters, TextWriter &out) {
  out.open("program");
  for (int i = 0; i < count(program.moves); ++i)
    out.line("move " + TextWriter::quoted(program.moves[i].name) + unitText(program.moves[i]) +
             " hessian " + out.list(program.hessian.row(i)) + " gradient " +
             out.affine(program.gradient.row(i), parameters));
  for (int i = 0; i < count(program.constraints); ++i)
    out.line("constraint " + TextWriter::quoted(program.constraints[i].name) +
             unitText(program.constraints[i]) + " " + out.list(program.rows.row(i)) +
             " <= " + out.affine(program.limits.row(i), parameters));
  out.close();
}

/// Appends a list with one entry for each move. The first one sets their number.
void parseMoveRow(TextReader &in, Matrix &matrix) {
  const Location place = in.location();
  const Vector row = in.list();
  if (matrix.cols() == 0 && matrix.rows() == 0)
    matrix = Matrix(0, count(row));
  if (count(row) == matrix.cols())
    matrix.appendRow(row);
  else
    in.fail(place, "expected " + formatCount(matrix.cols(), "number") + ", one for each move");
}

Mpqp parseProgram(TextReader &in, std::span<const std::string> parameters) {
  Mpqp program;
  program.gradient = program.limits = Matrix(0, count(parameters) + 1);
  in.expect("{");
  while (in.accept("move")) {
    parseUnit(in, program.moves.emplace_back(parseSignalName(in)));
    in.expect("hessian");
    parseMoveRow(in, program.hessian);
    in.expect("gradient");
    program.gradient.appendRow(in.affine(parameters));
  }
  program.rows = Matrix(0, count(program.moves));
  while (in.accept("constraint")) {
    parseUnit(in, program.constraints.emplace_back(parseSignalName(in)));
    parseMoveRow(in, program.rows);
    in.expect("<=");
    program.limits.appendRow(in.affine(parameters));
  }
  expectSectionEnd(in, "move, constraint");
  return program;
}

void parseControls(TextReader &in, std::vector<Control> &controls) {
  while (in.accept("control")) {
    Control &control = controls.emplace_back(Control{parseSignalName(in)});
    if (in.at("in"))
      control.bounds = parseRange(in);
    parseUnit(in, control);
    control.duty = in.accept("duty");
  }
}

} // namespace

std::string rangeText(Interval range, const TextWriter &out) {
  return " in [" + out.number(range.lower) + ", " + out.number(range.upper) + "]";
}

Interval parseRange(TextReader &in) {
  Interval range;
  in.expect("in");
  in.expect("[");
  range.lower = in.bound();
  in.expect(",");
  range.upper = in.bound();
  in.expect("]");
  return range;
}

std::string unitText(const Signal &signal) {
  return signal.unit.empty() ? "" : " unit " + TextWriter::quoted(signal.unit);
}

void parseUnit(TextReader &in, Signal &signal) {
  if (in.accept("unit"))
    signal.unit = in.string();
}

Signal parseSignalName(TextReader &in) {
  Signal signal;
  signal.location = in.location();
  signal.name = in.name();
  return signal;
}

void expectSectionEnd(TextReader &in, const std::string &order) {
  if (!in.accept("}"))
    in.fail(in.location(), "expected '}' or a statement; they come in the order " + order);
}

void printProblem(const Problem &problem, TextWriter &out) {
  const Domain &domain = problem.domain;
  const auto parameters = TextWriter::names(namesOf(domain.parameters));
  out.open("problem " + TextWriter::name(problem.name));
  for (const Parameter &parameter : domain.parameters)
    out.line("parameter " + TextWriter::name(parameter.name) + rangeText(parameter.range, out) +
             unitText(parameter));
  for (int i = 0; i < domain.cuts.rows(); ++i)
    out.line("cut " + out.affine(domain.cuts.row(i), parameters) + " >= 0");
  for (const Control &control : problem.controls)
    out.line("control " + TextWriter::name(control.name) + rangeText(control.bounds, out) +
             unitText(control) + (control.duty ? " duty" : ""));
  if (problem.program)
    printProgram(*problem.program, parameters, out);
  if (problem.system)
    printSystem(*problem.system, out);
  if (problem.board)
    printBoard(problem, out);
  out.close();
}

Problem parseProblem(TextReader &in) {
  Problem problem;
  problem.location = in.location();
  problem.name = in.name();
  in.expect("{");
  Domain &domain = problem.domain;
  while (in.accept("parameter")) {
    Parameter &parameter = domain.parameters.emplace_back(Parameter{parseSignalName(in)});
    parameter.range = parseRange(in);
    parseUnit(in, parameter);
  }
  const auto parameters = namesOf(domain.parameters);
  domain.cuts = Matrix(0, domain.dimension() + 1);
  parseControls(in, problem.controls);
  while (in.accept("cut")) {
    domain.cuts.appendRow(in.affine(parameters));
    in.expect(">=");
    domain.cuts(domain.cuts.rows() - 1, domain.dimension()) -= in.number();
  }
  parseControls(in, problem.controls);
  if (in.accept("program"))
    problem.program = parseProgram(in, parameters);
  if (in.accept("system"))
    problem.system = parseSystem(in);
  if (const Location place = in.location(); in.accept("board"))
    parseBoard(in, problem, place);
  expectSectionEnd(in, "parameter, cut, control, program, system, board");
  return problem;
}

} // namespace empcc
