#include "backends/spice/Testbench.h"

#include "analysis/BuiltController.h"
#include "backends/spice/Deck.h"
#include "backends/spice/Library.h"
#include "backends/spice/PlantModel.h"
#include "ir/Format.h"
#include "simulation/Meters.h"
#include "simulation/Setup.h"
#include "simulation/Start.h"

#include <llvm/Support/raw_ostream.h>

#include <algorithm>
#include <numbers>

namespace empcc::spice {
namespace {

/// Each value that differs between runs is one expression with a term for each.
constexpr int mostRuns = 500;
/// The share of the period at which `clk` rises.
constexpr double trackingStart = 1 - clockShare;
/// The baseline's integral has stopped when its duty is the inverse of this past a bound.
constexpr double windupGain = 1000;
/// In periods: far above the rounding of a quotient, far below anything a user means.
constexpr double sameInstant = 1e-9;

/// The circuit of a deck has its nominal values, in a random run too.
std::vector<Run> runsOf(const RunList &list) {
  std::vector<Run> runs;
  for (int i = 0; i < list.size; ++i)
    runs.emplace_back(list[i]).partSeed.reset();
  return runs;
}

/// An event on a sampling instant waits until the holds have opened. A discrete plant knows no
/// instants between those.
Vector eventTimes(const Module &module, const Scenario &scenario) {
  const System &system = *module.problem.system;
  double opening = 0;
  for (const Part &part : module.circuit->parts)
    if (part.kind == PartKind::Switch)
      opening = std::max(opening, std::min(part.figure(PartFigure::Delay), system.period / 10));
  Vector times;
  for (const Scenario::Event &event : scenario.events) {
    const double periods = event.time / system.period, whole = std::floor(periods + sameInstant);
    const bool onSample = periods - whole <= sameInstant || !system.plant.continuous;
    times.push_back(onSample ? whole * system.period + opening : event.time);
  }
  return times;
}

/// The values of `System::signalNames` at the start of a run.
Vector signalsAtStart(const System &system, const Run &run, const StartingPoint &start) {
  Vector point = start.plantStates;
  point.insert(point.end(), start.controls.begin(), start.controls.end());
  return affineAt(ModeEquations(system, run.conditions, 0).signals, point);
}

class TestbenchWriter {
public:
  TestbenchWriter(const Module &module, const Scenario &scenario, std::vector<Run> runs,
                  const PowerStage &stage)
      : module(module), problem(module.problem), system(*problem.system), board(*problem.board),
        scenario(scenario), stage(stage), setup(problem, 0),
        deck(system, std::move(runs), eventTimes(module, scenario)), plant(problem, deck) {}

  std::optional<std::string> underCircuit(Diagnostics &diagnostics) {
    const auto built = BuiltController::analyse(*module.circuit, board, diagnostics);
    if (!built)
      return std::nullopt;
    for (const Run &run : deck.runs)
      starts.push_back(startingPoint(module, run, 0, true));
    const auto library = buildLibrary(module, diagnostics, netStarts(*built));
    if (!library)
      return std::nullopt;
    connectCircuit(library->subcircuit);
    return finish("its circuit", "\n" + library->text);
  }

  std::optional<std::string> underBaseline(Diagnostics &diagnostics) {
    const std::optional<TypeThree> design = designTypeThree(problem, diagnostics);
    if (!design)
      return std::nullopt;
    for (const Run &run : deck.runs)
      starts.push_back(startingPoint(module, run, *design));
    writePlant({{voltage(plant.inputNode(0))}});
    writeCompensator(*design);
    return finish("a type-III compensator", "");
  }

private:
  double sensedAtStart(int run, const Sensor &sensor) const {
    const Vector signals = signalsAtStart(system, deck.runs[run], starts[run]);
    return sensor.scale->gain * affineAt(sensor.expression, signals) + sensor.scale->offset;
  }

  NetStarts netStarts(const BuiltController &built) {
    std::vector<std::map<std::string, double>> volts;
    for (int run = 0; run < count(starts); ++run) {
      Vector inputs = starts[run].controllerStates;
      for (const Sensor &sensor : board.sensors)
        inputs.push_back(sensedAtStart(run, sensor));
      for (const Drive &drive : board.drives)
        inputs.push_back(drive.scale->gain * starts[run].controls[drive.control] +
                         drive.scale->offset);
      volts.push_back(built.capacitorNets(inputs));
    }
    NetStarts nets;
    for (const auto &entry : volts.front())
      nets[entry.first] =
          deck.ofRun(entry.first + "_start", [&](int run) { return volts[run][entry.first]; });
    return nets;
  }

  void writePlant(const std::vector<SwitchCommand> &commands) {
    Matrix states(0, count(system.plant.states));
    for (const StartingPoint &start : starts)
      states.appendRow(start.plantStates);
    plant.write(stage, commands, states);
  }

  void connectCircuit(const std::string &subcircuit) {
    const std::vector<Port> &ports = module.circuit->ports;
    std::vector<std::string> nodes;
    std::vector<SwitchCommand> commands;
    for (const int input : system.plant.switches)
      commands.push_back({voltage(plant.inputNode(input))});

    deck.heading("The controller, its supplies and its outputs.");
    for (const Port &port : ports) {
      nodes.push_back(connectPort(port));
      for (int bit = 0; port.kind == Port::Kind::Pwm && bit < count(commands); ++bit)
        if (system.plant.switches[bit] == board.drives[port.index].control)
          commands[bit] = {voltage(nodes.back()) + "/" + literal(board.supply), true};
    }
    std::string instance = "Xcontroller";
    for (const std::string &node : nodes)
      instance += " " + node;
    deck.line(instance + " " + subcircuit);

    writePlant(commands);
    deck.heading("The sensors.");
    for (int i = 0; i < count(ports); ++i)
      if (ports[i].kind == Port::Kind::Sensed)
        writeSensor(board.sensors[ports[i].index], nodes[i]);
  }

  /// Returns the port's node. A sensed pin is driven later, when the plant is there.
  std::string connectPort(const Port &port) {
    if (port.kind == Port::Kind::Clock && !board.modulator)
      return deck.pulse(port.net, board.supply, trackingStart, 1);
    const bool isSignal = port.kind == Port::Kind::Sensed || port.kind == Port::Kind::Driven;
    std::string node = deck.names.claim(isSignal ? port.net + "_pin" : port.net);
    if (port.kind == Port::Kind::Supply)
      deck.line("V" + node + " " + node + " 0 " + value(port.voltage));
    if (port.kind == Port::Kind::Driven) {
      const Drive &drive = board.drives[port.index];
      const auto [gain, offset] = *drive.scale;
      deck.drive(plant.inputNode(drive.control),
                 affine(Vector{1 / gain, -offset / gain}, {voltage(node)}));
    }
    return node;
  }

  void writeSensor(const Sensor &sensor, const std::string &pin) {
    Vector row = scaled(sensor.expression, sensor.scale->gain);
    row.back() += sensor.scale->offset;
    const std::string ideal = affine(row, plant.sensed);
    if (stage.senseBandwidth == 0 || !sensesCurrent(sensor)) {
      deck.drive(pin, ideal);
      return;
    }
    const std::string lagged = deck.names.claim(pin + "_lagged");
    deck.integrate(
        lagged,
        literal(2 * std::numbers::pi * stage.senseBandwidth) + "*(" + ideal + "-" +
            voltage(lagged) + ")",
        deck.ofRun(lagged + "_start", [&](int run) { return sensedAtStart(run, sensor); }));
    deck.drive(pin, clipped(voltage(lagged), "0", literal(board.supply)));
  }

  void writeCompensator(const TypeThree &design) {
    deck.heading("An ideal type-III compensator: crossover " +
                 formatQuantity(design.crossover, "Hz") + ", phase margin " +
                 formatNumber(design.phaseMargin, 3) + " degrees.");
    const Target &target = system.targets.front();
    Vector shortfall = scaled(target.expression, -1);
    shortfall.back() += target.value;
    const std::string error = voltage(deck.define("shortfall", affine(shortfall, plant.signals)));
    const std::vector<std::string> nodes{deck.names.claim("integral"), deck.names.claim("lag1"),
                                         deck.names.claim("lag2")};
    const std::vector<std::string> states{voltage(nodes[0]), voltage(nodes[1]), voltage(nodes[2])};
    const std::string demand = voltage(
        deck.define("demand", affine(Vector{1, design.lag1Gain(), design.lag2Gain(), 0}, states)));
    const std::string lower = literal(design.duty.lower), upper = literal(design.duty.upper);
    const auto push = [&](double sign, const std::string &room) {
      return "uramp(" + literal(sign * design.integralGain) + "*" + error + ")*" +
             clipped("1+" + literal(windupGain) + "*(" + room + ")", "0", "1");
    };
    const std::string rates[] = {push(1, upper + "-" + demand) + "\n+ -" +
                                     push(-1, demand + "-" + lower),
                                 literal(design.pole) + "*(" + error + "-" + states[1] + ")",
                                 literal(design.pole) + "*(" + states[1] + "-" + states[2] + ")"};
    for (int i = 0; i < count(nodes); ++i)
      deck.integrate(nodes[i], rates[i], deck.ofRun(nodes[i] + "_start", [&](int run) {
        return starts[run].controllerStates[i];
      }));
    deck.drive(plant.inputNode(0), clipped(demand, lower, upper));
  }

  /// A `.meas` of `node` in each window, or in its last periods.
  void measure(const std::string &name, const char *function, const std::string &node,
               bool inTail = false) {
    for (int window = 0; window <= count(scenario.events); ++window) {
      double from = window == 0 ? 0 : scenario.events[window - 1].time;
      const double to =
          window < count(scenario.events) ? scenario.events[window].time : scenario.duration;
      if (inTail)
        from = std::max(from, to - tailPeriods * system.period);
      if (from < to)
        deck.line(".meas tran " + deck.names.claim(name + "_" + std::to_string(window)) + " " +
                  function + " " + voltage(node) + " FROM=" + value(from) + " TO=" + value(to));
    }
  }

  /// The time since the last event. It changes just after the end of each window.
  std::string elapsed() const {
    std::string text = "time";
    double previous = 0;
    for (const Scenario::Event &event : scenario.events) {
      text += "-" + literal(event.time - previous) + "*u(time-" + literal(event.time) + ")";
      previous = event.time;
    }
    return "(" + text + ")";
  }

  void measureSignal(int index) {
    const std::string name = plainIdentifier(setup.watched[index].name);
    const double goal = system.targets.empty() ? 0 : system.targets[index].value;
    Vector row = toVector(setup.watchedRows.row(index));
    row.back() -= goal;
    const std::string error = deck.define(name + "_error", affine(row, plant.signals));
    if (goal == 0) {
      measure(name + "_least", "MIN", error);
      measure(name + "_most", "MAX", error);
      measure(name + "_mean", "AVG", error, true);
    } else {
      const auto percent = [&](const char *suffix, double sign) {
        return deck.define(name + suffix,
                           "uramp(" + literal(sign * 100 / goal) + "*" + voltage(error) + ")");
      };
      const std::string outside =
          "u(abs(" + voltage(error) + ")-" + literal(scenario.band * std::abs(goal)) + ")";
      measure(name + "_undershoot", "MAX", percent("_under", -1));
      measure(name + "_overshoot", "MAX", percent("_over", 1));
      measure(name + "_settling", "MAX", deck.define(name + "_late", outside + "*" + elapsed()));
      measure(name + "_mean_error", "AVG", error, true);
    }
    measure(name + "_ripple", "PP", error, true);
  }

  /// To ngspice, a line that starts with `*#` is a command. To others it is a comment.
  void writeAnalysis() {
    const std::string step = value(std::min(setup.stepTime, system.period / 20));
    deck.line("");
    deck.line(".tran " + step + " " + value(scenario.duration) + " 0 " + step);
    deck.heading("For ngspice: every run in turn.");
    deck.line("*#option noinit");
    for (const Run &run : deck.runs) {
      const std::string index = std::to_string(run.index);
      if (&run != &deck.runs.front())
        deck.line("*#alterparam run=" + index + "\n*#reset");
      deck.line("*#echo run " + index + "\n*#run");
    }
    deck.line("*#if $?batchmode\n*#quit\n*#end");
  }

  std::string head(const std::string &controller) const {
    std::string text =
        problem.name + " under " + controller + ", in the scenario " + scenario.name +
        ". Compiled by empcc.\n\n" +
        "Each signal of the plant is a node of its name, whose voltage is its value.";
    if (deck.runs.size() > 1)
      text +=
          "\nngspice makes every run. For LTspice, set 'run', or replace it by: .step param run "
          "0 " +
          std::to_string(deck.runs.size() - 1) + " 1";
    for (const Run &run : deck.runs)
      if (!run.varied.empty())
        text += "\n  run " + std::to_string(run.index) + ": " + describe(system, run.varied);
    return text;
  }

  std::string finish(const std::string &controller, const std::string &library) {
    deck.heading("Figures. The number is that of the event before; 0 is the start.\n"
                 "Undershoot and overshoot are in percent, the rest in SI.");
    for (int index = 0; index < count(setup.watched); ++index)
      measureSignal(index);
    writeAnalysis();
    std::string text;
    llvm::raw_string_ostream out(text);
    comment(out, head(controller));
    out << '\n' << deck.parameters << deck.body << library << "\n.end\n";
    return text;
  }

  const Module &module;
  const Problem &problem;
  const System &system;
  const Board &board;
  const Scenario &scenario;
  const PowerStage &stage;
  Setup setup;
  Deck deck;
  PlantModel plant;
  /// One for each run.
  std::vector<StartingPoint> starts;
};

} // namespace

std::optional<std::string> buildTestbench(const Module &module, const Scenario &scenario,
                                          const SimulationOptions &options, const PowerStage &stage,
                                          Diagnostics &diagnostics) {
  const RunList runs = chosenRuns(*module.problem.system, scenario, options);
  if (runs.size > mostRuns) {
    diagnostics
        .error(scenario.location, "a testbench holds at most " + formatCount(mostRuns, "run") +
                                      ", and this would have " + std::to_string(runs.size))
        .help("choose one with --run=N");
    return std::nullopt;
  }
  if (options.asBuilt && runs.seed) {
    diagnostics.error({}, "a testbench draws the plant's tolerances, but not the circuit's")
        .help("leave out --as-built, or replay the run with --emit=waves");
    return std::nullopt;
  }
  if (!checkPowerStage(module.problem, stage, diagnostics))
    return std::nullopt;
  TestbenchWriter writer(module, scenario, runsOf(runs), stage);
  return options.baseline ? writer.underBaseline(diagnostics) : writer.underCircuit(diagnostics);
}

} // namespace empcc::spice
