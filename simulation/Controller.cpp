#include "simulation/Controller.h"

#include "analysis/BuiltController.h"
#include "math/Random.h"
#include "simulation/Setup.h"

namespace empcc {
namespace {

Controller::Law policyLaw(const Module &module, const Matrix &parameters) {
  return [&module, parameters,
          point = Vector(parameters.rows())](Row sources, std::span<double> controls) mutable {
    for (int i = 0; i < parameters.rows(); ++i)
      point[i] = affineAt(parameters.row(i), sources);
    std::ranges::copy(evaluate(module.problem, *module.policy, point), controls.begin());
    return true;
  };
}

/// Senses every parameter, and has no law yet.
Controller sensingEverything(const System &system) {
  Controller controller{trueParameters(system)};
  int dimension = controller.sensors.rows();
  controller.parameters = Matrix(dimension, dimension + count(system.plant.inputs) + 1);
  controller.parameters.setBlock(0, 0, Matrix::identity(dimension));
  return controller;
}

Matrix sensorRows(const Problem &problem) {
  Matrix rows(0, SignalLayout(*problem.system).size + 1);
  for (const Sensor &sensor : problem.board->sensors)
    rows.appendRow(sensor.expression);
  return rows;
}

/// The inputs of a `BuiltController`, in volts, as affine rows over the sources.
Matrix circuitInputs(const Board &board, int states) {
  int sensors = count(board.sensors), size = states + sensors + count(board.drives);
  Matrix inputs(size, size + 1);
  inputs.setBlock(0, sensors, Matrix::identity(states));
  auto connect = [&](int input, int source, Scale scale) {
    inputs(input, source) = scale.gain;
    inputs(input, size) = scale.offset;
  };
  for (int i = 0; i < sensors; ++i)
    connect(states + i, i, *board.sensors[i].scale);
  for (int i = 0, held = states + sensors; i < count(board.drives); ++i)
    connect(held + i, held + board.drives[i].control, *board.drives[i].scale);
  return inputs;
}

Controller builtController(const Problem &problem, BuiltController circuit) {
  const Board &board = *problem.board;
  Matrix inputs = circuitInputs(board, circuit.stateCount());
  Controller controller{sensorRows(problem), substitute(circuit.dynamics(), inputs)};
  controller.drawnParts = circuit.drawnValues();
  controller.law = [&board, circuit = std::move(circuit), inputs, volts = Vector(inputs.rows()),
                    driven = Vector(board.drives.size())](Row sources,
                                                          std::span<double> controls) mutable {
    for (int i = 0; i < inputs.rows(); ++i)
      volts[i] = affineAt(inputs.row(i), sources);
    bool linear = circuit.evaluate(volts, driven);
    for (int i = 0; i < count(driven); ++i) {
      const Drive &drive = board.drives[i];
      controls[drive.control] = (driven[i] - drive.scale->offset) / drive.scale->gain;
    }
    return linear;
  };
  return controller;
}

} // namespace

Matrix trueParameters(const System &system) {
  SignalLayout layout(system);
  std::vector<int> chosen;
  auto choose = [&](int first, int end) {
    for (int i = first; i < end; ++i)
      chosen.push_back(i);
  };
  choose(0, layout.inputs);
  choose(layout.disturbances, layout.outputs);
  choose(layout.references, layout.size);
  for (int input : system.previousInputs)
    chosen.push_back(layout.inputs + input);
  return Matrix::identity(layout.size + 1).selectRows(chosen);
}

Controller exactController(const Module &module) {
  const Board &board = *module.problem.board;
  Controller controller{sensorRows(module.problem), Matrix(0, board.dynamics.parameters.cols()),
                        policyLaw(module, board.dynamics.parameters), board.dynamics.parameters};
  for (const Filter &filter : board.dynamics.filters) {
    Vector rate = filter.input;
    rate[count(board.sensors) + controller.dynamics.rows()] -= 1;
    controller.dynamics.appendRow(scaled(rate, 1 / filter.timeConstant));
  }
  return controller;
}

Controller fullStateController(const Module &module) {
  Controller controller = sensingEverything(*module.problem.system);
  controller.law = policyLaw(module, controller.parameters);
  return controller;
}

Controller affineController(const System &system, const Matrix &laws) {
  Controller controller = sensingEverything(system);
  controller.law = [rows = substitute(laws, controller.parameters)](Row sources,
                                                                    std::span<double> controls) {
    for (int i = 0; i < rows.rows(); ++i)
      controls[i] = affineAt(rows.row(i), sources);
    return true;
  };
  return controller;
}

Controller baselineController(const System &system, const TypeThree &design) {
  const Target &target = system.targets.front();
  Vector error = scaled(target.expression, -1);
  error.back() += target.value;
  Matrix dynamics(TypeThree::stateCount, 1 + TypeThree::stateCount + 2);
  dynamics.setBlock(0, 0, design.dynamics());
  return {.sensors = Matrix::fromRow(error), .dynamics = dynamics, .compensator = design};
}

ControllerSource sameForEveryRun(Controller controller) {
  return [controller = std::move(controller)](const Run &) { return controller; };
}

std::optional<ControllerSource> designedController(const Module &module, bool asBuilt,
                                                   Diagnostics &diagnostics) {
  if (!asBuilt)
    return sameForEveryRun(exactController(module));
  std::optional<BuiltController> nominal =
      BuiltController::analyse(*module.circuit, *module.problem.board, diagnostics);
  if (!nominal)
    return std::nullopt;
  return [&module, circuit = *nominal](const Run &run) {
    if (!run.partSeed)
      return builtController(module.problem, circuit);
    Random random(*run.partSeed);
    return builtController(module.problem, circuit.drawn(random));
  };
}

} // namespace empcc
