#include "backends/spice/Testbench.h"

#include "analysis/BuiltController.h"
#include "analysis/Inductors.h"
#include "backends/spice/Deck.h"
#include "backends/spice/Library.h"
#include "backends/spice/Measurements.h"
#include "backends/spice/PlantModel.h"
#include "backends/spice/RivalModel.h"
#include "ir/Format.h"
#include "simulation/Setup.h"
#include "simulation/Start.h"
#include "simulation/baseline/RivalDesign.h"

#include <llvm/Support/raw_ostream.h>

#include <algorithm>
#include <numbers>

namespace empcc::spice {
namespace {

/// Each value that differs between runs is one expression with a term for each.
constexpr int mostRuns = 500;
/// The share of the period at which `clk` rises.
constexpr double trackingStart = 1 - clockShare;
constexpr int noiseValuesPerPeriod = 20;

/// The circuit of a deck has its nominal values, in a random run too.
std::vector<Run> runsOf(const RunList &list) {
  std::vector<Run> runs;
  for (int i = 0; i < list.size; ++i)
    runs.emplace_back(list[i]).partSeed.reset();
  return runs;
}

/// How long the holds take to open.
double holdDelay(const Module &module) {
  double opening = 0;
  for (const Part &part : module.circuit->parts)
    if (part.kind == PartKind::Switch && module.problem.board->dynamics.holds)
      opening = std::max(opening, part.figure(PartFigure::Delay));
  return std::min(opening, module.problem.system->period / 10);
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
        scenario(scenario), stage(stage), deck(system, std::move(runs), holdDelay(module)),
        plant(problem, deck) {}

  std::optional<std::string> underCircuit(Diagnostics &diagnostics) {
    const auto built = BuiltController::analyse(*module.circuit, board, diagnostics);
    if (!built)
      return std::nullopt;
    for (const Run &run : deck.runs)
      starts.push_back(startingPoint(module, run, 0, true));
    const auto library =
        buildLibrary(module, diagnostics, scenario.startsOff ? NetStarts() : netStarts(*built));
    if (!library)
      return std::nullopt;
    connectCircuit(library->subcircuit);
    return finish("its circuit", "\n" + library->text);
  }

  std::optional<std::string> underBaseline(SimulationOptions options, Diagnostics &diagnostics) {
    options.rival = options.rival.value_or(RivalKind::TypeThree);
    const auto designs = designRivals(module, options, diagnostics);
    if (!designs)
      return std::nullopt;
    const RivalController rival = rivalController(module, designs->front().rival);
    Matrix states(0, rival.controller.dynamics.rows() + 1);
    for (const Run &run : deck.runs) {
      Vector row =
          starts.emplace_back(startingPoint(module, run, rival.controller)).controllerStates;
      row.push_back(starts.back().controls.front());
      states.appendRow(row);
    }
    const std::string &duty = plant.inputNode(0);
    const bool latches = rival.controller.latches;
    writePlant({{voltage(latches ? writeLatch(duty, deck) : duty), latches}});

    const Margins &margins = designs->front().responses.corners.front().loops.front().margins;
    deck.heading("An ideal compensator: crossover " + formatQuantity(margins.crossover, "Hz") +
                 ", phase margin " + formatNumber(margins.phase, 3) + " degrees.");
    std::vector<std::string> sensors;
    for (int i = 0; i < rival.controller.sensors.rows(); ++i)
      sensors.push_back(rivalSensor(i, rival.controller.sensors.row(i)));
    writeRival(rival, sensors, states, duty, deck);
    return finish(latches ? "peak current mode" : "a type-III compensator", "");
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
      for (const Vector *states : {&starts[run].ramps, &starts[run].integrators})
        inputs.insert(inputs.end(), states->begin(), states->end());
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
    // A hold is empty until the first period ends.
    if (scenario.startsOff)
      deck.lockOut(std::max(enableTime, board.dynamics.holds ? system.period : 0));
    for (const Port &port : ports) {
      nodes.push_back(connectPort(port));
      for (int bit = 0; port.kind == Port::Kind::Pwm && bit < count(commands); ++bit)
        if (system.plant.switches[bit] == board.drives[port.index].control)
          commands[bit] = {deck.whileEnabled(voltage(nodes.back()) + "/" + literal(board.supply)),
                           true};
    }
    std::string instance = "Xcontroller";
    for (const std::string &node : nodes)
      instance += " " + node;
    deck.line(instance + " " + subcircuit);

    writePlant(commands);
    deck.heading("The sensors.");
    for (int i = 0; i < count(ports); ++i)
      if (ports[i].kind == Port::Kind::Sensed)
        writeSensor(ports[i].index, nodes[i]);
  }

  /// Returns the port's node. A sensed pin is driven later, when the plant is there.
  std::string connectPort(const Port &port) {
    if (port.kind == Port::Kind::Clock && !board.modulator) {
      if (!scenario.startsOff)
        return deck.pulse(port.net, board.supply, trackingStart, 1);
      return deck.define(port.net, voltage(deck.pulse("tracking", board.supply, trackingStart, 1)) +
                                       "*min(1,time/" + literal(supplyRise) + ")");
    }
    const bool isSignal = port.kind == Port::Kind::Sensed || port.kind == Port::Kind::Driven;
    std::string node = deck.names.claim(isSignal ? port.net + "_pin" : port.net);
    if (port.kind == Port::Kind::Supply)
      deck.supply(node, port.voltage);
    if (port.kind == Port::Kind::Driven) {
      const Drive &drive = board.drives[port.index];
      const auto [gain, offset] = *drive.scale;
      deck.drive(plant.inputNode(drive.control),
                 deck.whileEnabled(affine(Vector{1 / gain, -offset / gain}, {voltage(node)})));
    }
    return node;
  }

  /// Terms to add to `gain` times the signal of a sensor.
  std::vector<std::string> noiseOn(int sensor, double gain) {
    std::vector<std::string> terms;
    for (const Scenario::Noise &noise : scenario.noises) {
      if (noise.sensor != sensor)
        continue;
      const std::string node = deck.names.claim(board.sensors[sensor].name + "_noise");
      if (noise.value)
        deck.drive(node, plant.courses.ofTime(*noise.value, 0));
      else
        deck.line("V" + node + " " + node + " 0 DC 0 TRNOISE(" + value(noise.rms) + " " +
                  value(system.period / noiseValuesPerPeriod) + " 0 0)");
      terms.push_back(literal(gain) + "*" + voltage(node));
    }
    return terms;
  }

  /// The time constant of its amplifier.
  double lagOf(const Sensor &sensor) const {
    return stage.senseBandwidth > 0 && sensesCurrent(sensor)
               ? 1 / (2 * std::numbers::pi * stage.senseBandwidth)
               : sensor.lag;
  }

  void writeSensor(int index, const std::string &pin) {
    const Sensor &sensor = board.sensors[index];
    Vector row = scaled(sensor.expression, sensor.scale->gain);
    row.back() += sensor.scale->offset;
    std::vector<std::string> terms = noiseOn(index, sensor.scale->gain);
    terms.insert(terms.begin(), affine(row, plant.sensed));
    std::string sensed = sum(terms);
    if (const double lag = lagOf(sensor); lag > 0) {
      const std::string lagged = deck.names.claim(pin + "_lagged");
      deck.integrate(
          lagged, literal(1 / lag) + "*(" + sensed + "-" + voltage(lagged) + ")",
          deck.ofRun(lagged + "_start", [&](int run) { return sensedAtStart(run, sensor); }));
      sensed = clipped(voltage(lagged), "0", literal(board.supply));
    }
    if (sensor.sourceResistance == 0) {
      deck.drive(pin, sensed);
      return;
    }
    const std::string source = deck.define(pin + "_source", sensed);
    deck.line("R" + source + " " + source + " " + pin + " " + value(sensor.sourceResistance));
  }

  /// In SI. Those of the board come first, and have their noise and their amplifier's lag.
  std::string rivalSensor(int index, Row expression) {
    if (index >= count(board.sensors))
      return affine(expression, plant.signals);
    const Sensor &sensor = board.sensors[index];
    std::vector<std::string> terms = noiseOn(index, 1);
    terms.insert(terms.begin(), affine(expression, plant.signals));
    const double lag = lagOf(sensor);
    if (lag == 0)
      return sum(terms);
    const std::string lagged = deck.names.claim(sensor.name + "_lagged");
    deck.integrate(lagged, "(" + sum(terms) + "-" + voltage(lagged) + ")/" + literal(lag),
                   deck.ofRun(lagged + "_start", [&](int run) {
                     return affineAt(expression,
                                     signalsAtStart(system, deck.runs[run], starts[run]));
                   }));
    return voltage(lagged);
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
    writeMeasurements(module, scenario, plant.signals, !library.empty(), deck);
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
  PowerStage built = stage;
  if (built.driverDelay == 0)
    built.driverDelay = module.problem.board->dynamics.driverDelay;
  if (!checkPowerStage(module.problem, built, diagnostics))
    return std::nullopt;
  TestbenchWriter writer(module, scenario, runsOf(runs), built);
  return options.baseline ? writer.underBaseline(options, diagnostics)
                          : writer.underCircuit(diagnostics);
}

} // namespace empcc::spice
