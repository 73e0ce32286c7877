#include "backends/spice/Testbench.h"

#include "analysis/BuiltController.h"
#include "analysis/Inductors.h"
#include "backends/spice/Deck.h"
#include "backends/spice/Library.h"
#include "backends/spice/Measurements.h"
#include "backends/spice/PlantModel.h"
#include "ir/Format.h"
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
          commands[bit] = {whileEnabled(voltage(nodes.back()) + "/" + literal(board.supply)), true};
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
                 whileEnabled(affine(Vector{1 / gain, -offset / gain}, {voltage(node)})));
    }
    return node;
  }

  /// After `start off`, 0 until the controller has had its supply for a while.
  std::string whileEnabled(const std::string &expression) {
    if (!scenario.startsOff)
      return expression;
    if (enable.empty()) {
      enable = deck.names.claim("enable");
      deck.enable(enable, 1);
    }
    return voltage(enable) + "*(" + expression + ")";
  }

  /// Terms to add to the pin of a sensor.
  std::vector<std::string> noiseOn(int sensor) {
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
      terms.push_back(literal(board.sensors[sensor].scale->gain) + "*" + voltage(node));
    }
    return terms;
  }

  void writeSensor(int index, const std::string &pin) {
    const Sensor &sensor = board.sensors[index];
    Vector row = scaled(sensor.expression, sensor.scale->gain);
    row.back() += sensor.scale->offset;
    std::vector<std::string> terms = noiseOn(index);
    terms.insert(terms.begin(), affine(row, plant.sensed));
    std::string sensed = sum(terms);
    if (stage.senseBandwidth > 0 && sensesCurrent(sensor)) {
      const std::string lagged = deck.names.claim(pin + "_lagged");
      deck.integrate(
          lagged,
          literal(2 * std::numbers::pi * stage.senseBandwidth) + "*(" + sensed + "-" +
              voltage(lagged) + ")",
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
  std::string enable;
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
