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
//     board declared {
//       supply 5 +- 0
//       resistors 96 +- 0.001
//       capacitors 24 +- 0.01
//       modulator
//       sense x gain 2 offset 2.5 unit "V" = x
//       drive u gain 1 offset 0.5
//       filter z tau 1e-06 unit "V"
//       input z = x
//       parameter x = z
//       part AD8032: opamp { ... }
//     }
//   }

#include "ir/Format.h"
#include "ir/Sections.h"

namespace empcc {
namespace {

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

std::string scaleText(const std::optional<Scale> &scale, const TextWriter &out) {
  return scale ? " gain " + out.number(scale->gain) + " offset " + out.number(scale->offset) : "";
}

std::optional<Scale> parseScale(TextReader &in) {
  if (!in.accept("gain"))
    return std::nullopt;
  const double gain = in.number();
  in.expect("offset");
  return Scale{gain, in.number()};
}

std::vector<std::string> sensableNames(const Problem &problem) {
  return problem.system ? problem.system->signalNames() : namesOf(problem.domain.parameters);
}

void printBoard(const Board &board, const Problem &problem, TextWriter &out) {
  const auto sensable = TextWriter::names(sensableNames(problem));
  const auto sources = TextWriter::names(board.sourceNames(namesOf(problem.controls)));
  const auto series = [&](const std::string &keyword, Series values) {
    out.line(keyword + " " + std::to_string(values.valuesPerDecade) + " +- " +
             out.number(values.tolerance));
  };
  out.open(board.declared ? "board declared" : "board");
  out.line("supply " + out.number(board.supply) + " +- " + out.number(board.supplyTolerance));
  series("resistors", board.resistors);
  series("capacitors", board.capacitors);
  if (board.modulator)
    out.line("modulator");
  for (const Sensor &sensor : board.sensors)
    out.line("sense " + TextWriter::name(sensor.name) + scaleText(sensor.scale, out) +
             unitText(sensor) + " = " + out.affine(sensor.expression, sensable));
  for (const Drive &drive : board.drives)
    out.line("drive " + TextWriter::name(problem.controls[drive.control].name) +
             scaleText(drive.scale, out));
  for (const Filter &filter : board.dynamics.filters)
    out.line("filter " + TextWriter::name(filter.name) + " tau " + out.number(filter.timeConstant) +
             unitText(filter));
  for (const Filter &filter : board.dynamics.filters)
    out.line("input " + TextWriter::name(filter.name) + " = " + out.affine(filter.input, sources));
  for (int i = 0; i < board.dynamics.parameters.rows(); ++i)
    out.line("parameter " + TextWriter::name(problem.domain.parameters[i].name) + " = " +
             out.affine(board.dynamics.parameters.row(i), sources));
  for (const Part &part : board.chosenParts)
    printPart(part, out);
  out.close();
}

double parseTolerance(TextReader &in) { return in.accept("+-") ? in.number() : 0; }

void parseSeries(TextReader &in, std::string_view keyword, Series &series) {
  if (!in.accept(keyword))
    return;
  series.valuesPerDecade = in.integer(1, 192);
  series.tolerance = parseTolerance(in);
}

/// `keyword name = affine`
Vector parseEquation(TextReader &in, std::string_view keyword, const std::string &name,
                     std::span<const std::string> names) {
  in.expect(keyword);
  in.expect(TextWriter::name(name));
  in.expect("=");
  return in.affine(names);
}

Board parseBoard(TextReader &in, const Problem &problem, Location place) {
  const auto sensable = sensableNames(problem);
  const auto controls = namesOf(problem.controls);
  Board board;
  board.location = place;
  board.declared = in.accept("declared");
  in.expect("{");
  if (in.accept("supply")) {
    board.supply = in.number();
    board.supplyTolerance = parseTolerance(in);
  }
  parseSeries(in, "resistors", board.resistors);
  parseSeries(in, "capacitors", board.capacitors);
  board.modulator = in.accept("modulator");
  while (in.accept("sense")) {
    Sensor &sensor = board.sensors.emplace_back(Sensor{parseSignalName(in)});
    sensor.scale = parseScale(in);
    parseUnit(in, sensor);
    in.expect("=");
    sensor.expression = in.affine(sensable);
  }
  while (in.accept("drive")) {
    Drive &drive = board.drives.emplace_back();
    drive.location = in.location();
    drive.control = in.oneOf(controls, "a control");
    drive.scale = parseScale(in);
  }
  while (in.accept("filter")) {
    Filter &filter = board.dynamics.filters.emplace_back(Filter{parseSignalName(in)});
    in.expect("tau");
    filter.timeConstant = in.number();
    parseUnit(in, filter);
  }
  const auto sources = board.sourceNames(controls);
  for (Filter &filter : board.dynamics.filters)
    if (in.ok())
      filter.input = parseEquation(in, "input", filter.name, sources);
  board.dynamics.parameters = Matrix(0, count(sources) + 1);
  for (const Parameter &parameter : problem.domain.parameters)
    if (in.ok())
      board.dynamics.parameters.appendRow(parseEquation(in, "parameter", parameter.name, sources));
  while (in.accept("part"))
    board.chosenParts.push_back(parsePart(in));
  expectSectionEnd(in, "supply, resistors, capacitors, modulator, sense, drive, filter, input, "
                       "parameter, part");
  return board;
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
    printBoard(*problem.board, problem, out);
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
    problem.board = parseBoard(in, problem, place);
  expectSectionEnd(in, "parameter, cut, control, program, system, board");
  return problem;
}

} // namespace empcc
