// The board and its dynamics as text. Statements come in this order. A figure that follows a
// keyword may be left out if it is 0.
//
//   board declared {
//     supply 5 +- 0
//     resistors 96 +- 0.001
//     capacitors 24 +- 0.01
//     modulator
//     stage
//     hold none
//     timing lag 1e-07 driver 3e-08 pulse 5e-08 gap 1e-07
//     latency 1
//     processor "latency"
//     sense x gain 2 offset 2.5 source 100 lag 1e-07 offset_error 0.1 gain_error 0.01 unit "V" = x
//     drive u gain 1 offset 0.5
//     filter z tau 1e-06 unit "V"
//     ramp r target x rate 10000 lead 0.15 lag 0.06 unit "V"
//     integrator w target x time 2e-05 in [-0.05, 0.05] unit "V"
//     input z = x                          // rows over the sources
//     parameter x = z
//     measured r = sensed.x                // rows over the readings
//     goal r = 5
//     error w = r - sensed.x
//     slack w = -3 u + w + 1               // if it unwinds: over the controls too
//     excess w = 4 w - 1
//     ripple w = 0.1 sensed.x
//     limit x mean <= 6 unit "V" = x       // a row over the signals
//     guard u <= -2 sensed.x + 12          // over the readings; it keeps the limit above it
//     recursion {
//       cell m in [-1, 1] unit "V"
//       parameter x = m
//       next m = 0.5 m + 0.5 x
//       initial m = x
//     }
//     part AD8032: opamp { ... }
//   }

#include "ir/Readings.h"
#include "ir/Sections.h"

#include <climits>

namespace empcc {
namespace {

std::vector<std::string> sensableNames(const Problem &problem) {
  return problem.system ? problem.system->signalNames() : namesOf(problem.domain.parameters);
}

class BoardPrinter {
public:
  BoardPrinter(const Problem &problem, TextWriter &out)
      : problem(problem), board(*problem.board), dynamics(board.dynamics), out(out) {}

  void run() {
    out.open(board.declared ? "board declared" : "board");
    printSettings();
    printPins();
    printElements();
    printRows();
    printLimits();
    if (dynamics.recursion)
      printRecursion(*dynamics.recursion);
    for (const Part &part : board.chosenParts)
      printPart(part, out);
    out.close();
  }

private:
  static std::string head(const std::string &keyword, const Signal &signal) {
    return keyword + " " + TextWriter::name(signal.name);
  }

  std::string figure(const std::string &keyword, double value) const {
    return value == 0 ? "" : " " + keyword + " " + out.number(value);
  }

  std::string scaleText(const std::optional<Scale> &scale) const {
    return scale ? " gain " + out.number(scale->gain) + " offset " + out.number(scale->offset) : "";
  }

  std::string targetText(std::optional<int> target) const {
    return target ? head(" target", problem.system->targets[*target]) : "";
  }

  template <typename Named>
  void printEquations(const std::string &keyword, const std::vector<Named> &signals,
                      const Matrix &rows, std::span<const std::string> names) {
    for (int i = 0; i < rows.rows(); ++i)
      out.line(head(keyword, signals[i]) + " = " + out.affine(rows.row(i), names));
  }

  void printSettings() {
    const auto series = [&](const std::string &keyword, Series values) {
      out.line(keyword + " " + std::to_string(values.valuesPerDecade) + " +- " +
               out.number(values.tolerance));
    };
    out.line("supply " + out.number(board.supply) + " +- " + out.number(board.supplyTolerance));
    series("resistors", board.resistors);
    series("capacitors", board.capacitors);
    if (board.modulator)
      out.line("modulator");
    if (board.stage)
      out.line("stage");
    if (!dynamics.holds)
      out.line("hold none");
    const std::string timing =
        figure("lag", dynamics.lag) + figure("driver", dynamics.driverDelay) +
        figure("pulse", dynamics.shortestPulse) + figure("gap", dynamics.shortestGap);
    if (!timing.empty())
      out.line("timing" + timing);
    if (dynamics.latency != 0)
      out.line("latency " + std::to_string(dynamics.latency));
    if (dynamics.needsProcessor)
      out.line("processor " + TextWriter::quoted(dynamics.needsProcessor->name));
  }

  void printPins() {
    const auto sensable = TextWriter::names(sensableNames(problem));
    for (const Sensor &sensor : board.sensors)
      out.line(head("sense", sensor) + scaleText(sensor.scale) +
               figure("source", sensor.sourceResistance) + figure("lag", sensor.lag) +
               figure("offset_error", sensor.offsetError) + figure("gain_error", sensor.gainError) +
               unitText(sensor) + " = " + out.affine(sensor.expression, sensable));
    for (const Drive &drive : board.drives)
      out.line(head("drive", problem.controls[drive.control]) + scaleText(drive.scale));
  }

  void printElements() {
    for (const Filter &filter : dynamics.filters)
      out.line(head("filter", filter) + figure("tau", filter.timeConstant) + unitText(filter));
    for (const Ramp &ramp : dynamics.ramps)
      out.line(head("ramp", ramp) + targetText(ramp.target) + figure("rate", ramp.rate) +
               figure("lead", ramp.lead) + figure("lag", ramp.lag) + unitText(ramp));
    for (const Integrator &z : dynamics.integrators)
      out.line(head("integrator", z) + targetText(z.target) + figure("time", z.time) +
               (z.range == Interval{} ? "" : rangeText(z.range, out)) + unitText(z));
  }

  void printRows() {
    const auto sources = TextWriter::names(board.sourceNames(namesOf(problem.controls)));
    const auto readings = TextWriter::names(readingNames(problem));
    for (const Filter &filter : dynamics.filters)
      out.line(head("input", filter) + " = " + out.affine(filter.input, sources));
    printEquations("parameter", problem.domain.parameters, dynamics.parameters, sources);
    for (const Ramp &ramp : dynamics.ramps) {
      out.line(head("measured", ramp) + " = " + out.affine(ramp.measured, readings));
      out.line(head("goal", ramp) + " = " + out.affine(ramp.goal, readings));
    }
    for (const Integrator &z : dynamics.integrators) {
      out.line(head("error", z) + " = " + out.affine(z.error, readings));
      if (z.unwinding) {
        Vector slack = z.unwinding->ofControls;
        slack.insert(slack.end(), z.unwinding->slack.begin(), z.unwinding->slack.end());
        out.line(head("slack", z) + " = " +
                 out.affine(slack, TextWriter::names(slackNames(problem))));
        out.line(head("excess", z) + " = " + out.affine(z.unwinding->excess, readings));
      }
      if (!z.ripple.empty())
        out.line(head("ripple", z) + " = " + out.affine(z.ripple, readings));
    }
  }

  void printLimits() {
    const auto sensable = TextWriter::names(sensableNames(problem));
    const auto readings = TextWriter::names(readingNames(problem));
    const auto side = [](bool upper) { return upper ? " <= " : " >= "; };
    for (const Limit &limit : dynamics.limits) {
      out.line(head("limit", limit) + (limit.ofMean ? " mean" : "") + side(limit.upper) +
               out.number(limit.bound) + unitText(limit) + " = " +
               out.affine(limit.expression, sensable));
      for (const Guard &guard : limit.guards)
        out.line(head("guard", problem.controls[guard.control]) + side(guard.upper) +
                 out.affine(guard.bound, readings));
    }
  }

  void printRecursion(const Recursion &recursion) {
    const auto sources = TextWriter::names(recursionSourceNames(problem));
    out.open("recursion");
    for (const Recursion::Cell &cell : recursion.memory)
      out.line(head("cell", cell) + rangeText(cell.range, out) + unitText(cell));
    printEquations("parameter", problem.domain.parameters, recursion.parameters, sources);
    printEquations("next", recursion.memory, recursion.next, sources);
    printEquations("initial", recursion.memory, recursion.initial, sources);
    out.close();
  }

  const Problem &problem;
  const Board &board;
  const Dynamics &dynamics;
  TextWriter &out;
};

/// Fills the board of a problem, so that what is read gives names to the rows that follow.
class BoardParser {
public:
  BoardParser(TextReader &in, Problem &problem)
      : in(in), problem(problem), board(*problem.board), dynamics(board.dynamics) {}

  void run() {
    board.declared = in.accept("declared");
    in.expect("{");
    parseSettings();
    parsePins();
    parseElements();
    parseRows();
    parseLimits();
    if (in.accept("recursion"))
      parseRecursion(dynamics.recursion.emplace());
    while (in.accept("part"))
      board.chosenParts.push_back(parsePart(in));
    expectSectionEnd(in, "supply, resistors, capacitors, modulator, stage, hold, timing, latency, "
                         "processor, sense, drive, filter, ramp, integrator, input, parameter, "
                         "measured, goal, error, slack, excess, ripple, limit, recursion, part");
  }

private:
  double figure(std::string_view keyword) { return in.accept(keyword) ? in.number() : 0; }

  void parseSeries(std::string_view keyword, Series &series) {
    if (!in.accept(keyword))
      return;
    series.valuesPerDecade = in.integer(1, 192);
    series.tolerance = figure("+-");
  }

  std::optional<Scale> parseScale() {
    if (!in.accept("gain"))
      return std::nullopt;
    const double gain = in.number();
    in.expect("offset");
    return Scale{gain, in.number()};
  }

  int parseTarget() {
    in.expect("target");
    return in.oneOf(problem.system ? namesOf(problem.system->targets) : std::vector<std::string>(),
                    "a target");
  }

  /// Whether it is "<=".
  bool parseSide() {
    const bool upper = in.accept("<=");
    if (!upper && !in.accept(">="))
      in.failExpecting("'<=' or '>='");
    return upper;
  }

  /// `keyword name = affine`
  Vector parseEquation(std::string_view keyword, const Signal &signal,
                       std::span<const std::string> names) {
    in.expect(keyword);
    in.expect(TextWriter::name(signal.name));
    in.expect("=");
    return in.ok() ? in.affine(names) : Vector();
  }

  template <typename Named>
  Matrix parseEquations(std::string_view keyword, const std::vector<Named> &signals,
                        std::span<const std::string> names) {
    Matrix rows(0, count(names) + 1);
    for (const Signal &signal : signals)
      if (const Vector row = parseEquation(keyword, signal, names); in.ok())
        rows.appendRow(row);
    return rows;
  }

  void parseSettings() {
    if (in.accept("supply")) {
      board.supply = in.number();
      board.supplyTolerance = figure("+-");
    }
    parseSeries("resistors", board.resistors);
    parseSeries("capacitors", board.capacitors);
    board.modulator = in.accept("modulator");
    if (const Location place = in.location(); in.accept("stage"))
      board.stage = place;
    dynamics.holds = !in.accept("hold");
    if (!dynamics.holds)
      in.expect("none");
    if (in.accept("timing")) {
      dynamics.lag = figure("lag");
      dynamics.driverDelay = figure("driver");
      dynamics.shortestPulse = figure("pulse");
      dynamics.shortestGap = figure("gap");
    }
    if (in.accept("latency"))
      dynamics.latency = in.integer(0, INT_MAX);
    if (in.accept("processor"))
      dynamics.needsProcessor = parseSignalName(in);
  }

  void parsePins() {
    const auto sensable = sensableNames(problem);
    while (in.accept("sense")) {
      Sensor &sensor = board.sensors.emplace_back(Sensor{parseSignalName(in)});
      sensor.scale = parseScale();
      sensor.sourceResistance = figure("source");
      sensor.lag = figure("lag");
      sensor.offsetError = figure("offset_error");
      sensor.gainError = figure("gain_error");
      parseUnit(in, sensor);
      in.expect("=");
      sensor.expression = in.affine(sensable);
    }
    const auto controls = namesOf(problem.controls);
    while (in.accept("drive")) {
      Drive &drive = board.drives.emplace_back();
      drive.location = in.location();
      drive.control = in.oneOf(controls, "a control");
      drive.scale = parseScale();
    }
  }

  void parseElements() {
    while (in.accept("filter")) {
      Filter &filter = dynamics.filters.emplace_back(Filter{parseSignalName(in)});
      in.expect("tau");
      filter.timeConstant = in.number();
      parseUnit(in, filter);
    }
    while (in.accept("ramp")) {
      Ramp &ramp = dynamics.ramps.emplace_back(Ramp{parseSignalName(in)});
      ramp.target = parseTarget();
      ramp.rate = figure("rate");
      ramp.lead = figure("lead");
      ramp.lag = figure("lag");
      parseUnit(in, ramp);
    }
    while (in.accept("integrator")) {
      Integrator &z = dynamics.integrators.emplace_back(Integrator{parseSignalName(in)});
      if (in.at("target"))
        z.target = parseTarget();
      z.time = figure("time");
      if (in.at("in"))
        z.range = parseRange(in);
      parseUnit(in, z);
    }
  }

  void parseRows() {
    const auto sources = board.sourceNames(namesOf(problem.controls));
    const auto readings = readingNames(problem);
    for (Filter &filter : dynamics.filters)
      filter.input = parseEquation("input", filter, sources);
    dynamics.parameters = parseEquations("parameter", problem.domain.parameters, sources);
    for (Ramp &ramp : dynamics.ramps) {
      ramp.measured = parseEquation("measured", ramp, readings);
      ramp.goal = parseEquation("goal", ramp, readings);
    }
    for (Integrator &z : dynamics.integrators) {
      z.error = parseEquation("error", z, readings);
      if (in.at("slack")) {
        const Vector slack = parseEquation("slack", z, slackNames(problem));
        const auto split = slack.begin() + std::min(count(problem.controls), count(slack));
        z.unwinding = {
            {slack.begin(), split}, {split, slack.end()}, parseEquation("excess", z, readings)};
      }
      if (in.at("ripple"))
        z.ripple = parseEquation("ripple", z, readings);
    }
  }

  void parseLimits() {
    const auto sensable = sensableNames(problem);
    const auto readings = readingNames(problem);
    const auto controls = namesOf(problem.controls);
    while (in.accept("limit")) {
      Limit &limit = dynamics.limits.emplace_back(Limit{parseSignalName(in)});
      limit.ofMean = in.accept("mean");
      limit.upper = parseSide();
      limit.bound = in.number();
      parseUnit(in, limit);
      in.expect("=");
      limit.expression = in.affine(sensable);
      while (in.accept("guard")) {
        Guard &guard = limit.guards.emplace_back();
        guard.control = in.oneOf(controls, "a control");
        guard.upper = parseSide();
        guard.bound = in.affine(readings);
      }
    }
  }

  void parseRecursion(Recursion &recursion) {
    in.expect("{");
    while (in.accept("cell")) {
      Recursion::Cell &cell = recursion.memory.emplace_back(Recursion::Cell{parseSignalName(in)});
      cell.range = parseRange(in);
      parseUnit(in, cell);
    }
    const auto sources = recursionSourceNames(problem);
    recursion.parameters = parseEquations("parameter", problem.domain.parameters, sources);
    recursion.next = parseEquations("next", recursion.memory, sources);
    recursion.initial = parseEquations("initial", recursion.memory, sources);
    expectSectionEnd(in, "cell, parameter, next, initial");
  }

  TextReader &in;
  const Problem &problem;
  Board &board;
  Dynamics &dynamics;
};

} // namespace

void printBoard(const Problem &problem, TextWriter &out) { BoardPrinter(problem, out).run(); }

void parseBoard(TextReader &in, Problem &problem, Location place) {
  problem.board.emplace().location = place;
  BoardParser(in, problem).run();
}

} // namespace empcc
