#include "simulation/Controller.h"

#include "analysis/BuiltController.h"
#include "analysis/SourceDomain.h"
#include "control/Sampling.h"
#include "ir/Diagnostics.h"
#include "ir/Readings.h"
#include "math/Random.h"
#include "simulation/Setup.h"
#include "simulation/SparseRows.h"

#include <algorithm>

namespace empcc {
namespace {

/// Writes the controls for the problem's parameters.
using ParameterLaw = SampledController::Law;

ParameterLaw policyLaw(const Module &module) {
  return [&module](Row point, std::span<double> controls) {
    std::ranges::copy(evaluate(module.problem, *module.policy, point), controls.begin());
  };
}

Controller::Law overParameters(ParameterLaw law, const Matrix &parameters) {
  return [law = std::move(law), rows = SparseRows(parameters),
          point = Vector(parameters.rows())](Row sources, std::span<double> controls) mutable {
    for (int i = 0; i < rows.size(); ++i)
      point[i] = rows.at(i, sources);
    law(point, controls);
    return true;
  };
}

/// A policy of lattices alone, with its laws put over the sources once. With no hold the law is
/// read some thirty times a period.
Controller::Law latticeLaw(const Module &module, const Matrix &parameters) {
  return [&module, laws = SparseRows(substitute(module.policy->laws, parameters))](
             Row sources, std::span<double> controls) {
    for (const Rule &rule : module.policy->rules) {
      const double value =
          latticeValue(*rule.lattice, [&](int law) { return laws.at(law, sources); });
      const Interval bounds = module.problem.controls[rule.controls.front()].bounds;
      controls[rule.controls.front()] = std::min(std::max(value, bounds.lower), bounds.upper);
    }
    return true;
  };
}

Controller::Law withGuards(Controller::Law law, const std::vector<Guard> &guards) {
  if (guards.empty())
    return law;
  Matrix bounds(0, count(guards.front().bound));
  for (const Guard &guard : guards)
    bounds.appendRow(guard.bound);
  return [law = std::move(law), guards, rows = SparseRows(bounds)](Row sources,
                                                                   std::span<double> controls) {
    law(sources, controls);
    for (int i = 0; i < rows.size(); ++i) {
      double &control = controls[guards[i].control];
      control = guards[i].upper ? std::min(control, rows.at(i, sources))
                                : std::max(control, rows.at(i, sources));
    }
    return true;
  };
}

Matrix sensorRows(const Problem &problem) {
  Matrix rows(0, SignalLayout(*problem.system).size + 1);
  for (const Sensor &sensor : problem.board->sensors)
    rows.appendRow(sensor.expression);
  return rows;
}

/// Where the sources of `Dynamics` stand among those of a controller whose states are
/// [a circuit's; the filters or the memory; ramps; integrators].
class SourceOrder {
public:
  SourceOrder(const Problem &problem, int circuitStates, int cells)
      : sensors(count(problem.board->sensors)), firstCell(circuitStates),
        firstRamp(firstCell + cells), states(firstRamp + count(problem.board->dynamics.ramps) +
                                             count(problem.board->dynamics.integrators)),
        size(sensors + states + count(problem.controls)) {
    for (auto [first, end] : {std::pair{0, sensors},
                              {sensors + firstCell, sensors + firstRamp},
                              {sensors + states, size},
                              {sensors + firstRamp, sensors + states}})
      for (int i = first; i < end; ++i)
        places.push_back(i);
  }

  Vector rowOf(Row ofDynamics) const {
    Vector row(size + 1);
    for (int i = 0; i < count(places); ++i)
      row[places[i]] = ofDynamics[i];
    row.back() = ofDynamics.back();
    return row;
  }

  int sensors, firstCell, firstRamp, states, size;
  std::vector<int> places;
};

/// The board's sensors, ramps, integrators and guards, with no law and no moving state yet.
/// `parameters` is that of `Dynamics` or of its recursion.
Controller surroundings(const Problem &problem, const Matrix &parameters,
                        const SourceOrder &order) {
  const System &system = *problem.system;
  const Dynamics &dynamics = problem.board->dynamics;
  Controller controller{.sensors = sensorRows(problem),
                        .dynamics = Matrix(order.states, order.size + 1),
                        .parameters = Matrix(0, order.size + 1),
                        .onBoard = true};
  for (int i = 0; i < parameters.rows(); ++i)
    controller.parameters.appendRow(order.rowOf(parameters.row(i)));
  auto rowOf = [&](Row readings) {
    return order.rowOf(overSources(readings, parameters, order.sensors));
  };
  int state = order.firstRamp;
  for (const Ramp &ramp : dynamics.ramps)
    controller.ramps.push_back({state++, rowOf(ramp.measured), rowOf(ramp.goal), ramp.rate,
                                ramp.lead, ramp.lag, rises(ramp, problem)});
  for (const Integrator &integrator : dynamics.integrators)
    controller.integrals.push_back({state++, integrator.range});
  for (const bool upper : {false, true})
    for (const Limit &limit : dynamics.limits)
      for (const Guard &guard : limit.guards)
        if (guard.upper == upper)
          controller.guards.push_back({guard.control, upper, rowOf(guard.bound)});

  const SignalLayout layout(system);
  for (int i = 0; i < count(system.references); ++i)
    if (maxAbs(controller.sensors.column(layout.references + i)) == 0) {
      Row value = controller.parameters.row(layout.inputs + count(system.plant.disturbances) + i);
      // One that the law never reads has no sensor either, and stays the scenario's.
      if (maxAbs(linearPart(value)) > 0)
        controller.references.push_back({i, toVector(value)});
    }
  return controller;
}

/// The same with the filters and the integrators moving in continuous time.
Controller analogSurroundings(const Problem &problem, int circuitStates) {
  const Dynamics &dynamics = problem.board->dynamics;
  const SourceOrder order(problem, circuitStates, count(dynamics.filters));
  Controller controller = surroundings(problem, dynamics.parameters, order);
  int state = order.firstCell;
  for (const Filter &filter : dynamics.filters) {
    Vector rate = order.rowOf(filter.input);
    rate[order.sensors + state] -= 1;
    addScaled(controller.dynamics.row(state++), 1 / filter.timeConstant, rate);
  }
  state += count(dynamics.ramps);
  for (int i = 0; i < count(dynamics.integrators); ++i) {
    const Integrator &integrator = dynamics.integrators[i];
    const auto rateOf = [&](Row readings) {
      return scaled(order.rowOf(overSources(readings, dynamics.parameters, order.sensors)),
                    1 / integrator.time);
    };
    addScaled(controller.dynamics.row(state++), 1, rateOf(integrator.error));
    if (!integrator.unwinding)
      continue;
    const auto rate = [ofControls = scaled(integrator.unwinding->ofControls, 1 / integrator.time),
                       slack = rateOf(integrator.unwinding->slack),
                       excess = rateOf(integrator.unwinding->excess)](Row sources, Row controls) {
      return std::max(0.0, dot(ofControls, controls) + affineAt(slack, sources) +
                               std::max(0.0, affineAt(excess, sources)));
    };
    controller.unwinders.push_back({i, rate});
  }
  controller.holds = dynamics.holds;
  controller.lag = dynamics.lag;
  return controller;
}

Controller processor(const Module &module, ParameterLaw law) {
  const Problem &problem = module.problem;
  const std::vector<Interval> controls = controlRanges(problem, *module.policy);
  const auto sampled = std::make_shared<const SampledController>(
      sampleController(problem, sensorRanges(problem, controls), controls));
  const SourceOrder order(problem, 0, count(sampled->recursion.memory));
  Controller controller = surroundings(problem, sampled->recursion.parameters, order);
  controller.latency = problem.board->dynamics.latency;
  controller.step = [sampled, law = std::move(law), places = order.places,
                     state = sampled->initialState()](
                        Controller::Moment moment, std::span<double> sources,
                        std::span<double> parameters, std::span<double> chosen) mutable {
    if (moment != Controller::Moment::Later) {
      state.started = moment == Controller::Moment::Isolated;
      // The period map has no earlier sample to fall back on, so it takes even a wild one.
      state.wasWild.assign(sampled->sensors, state.started);
      std::fill_n(state.sources.begin(), sampled->sensors, 0.0);
    }
    for (int i = sampled->sensors; i < count(places); ++i)
      state.sources[i] = sources[places[i]];
    sampled->step(state, sources.first(sampled->sensors), [&](Row point, std::span<double> result) {
      std::ranges::copy(point, parameters.begin());
      law(point, result);
    });
    for (int i = sampled->sensors; i < count(places); ++i)
      sources[places[i]] = state.sources[i];
    std::copy_n(state.sources.begin() + sampled->firstHeld(), chosen.size(), chosen.begin());
  };
  return controller;
}

Controller bareController(const Module &module, ParameterLaw law) {
  if (hasDelays(module.problem))
    return processor(module, std::move(law));
  const System &system = *module.problem.system;
  Controller controller{trueParameters(system)};
  int dimension = controller.sensors.rows();
  controller.parameters = Matrix(dimension, dimension + count(system.plant.inputs) + 1);
  controller.parameters.setBlock(0, 0, Matrix::identity(dimension));
  controller.law = overParameters(std::move(law), controller.parameters);
  return controller;
}

/// The inputs of a `BuiltController` as affine rows over the sources of a controller with so many
/// states. The circuit's own come first among those, and the ramps and integrators last.
Matrix circuitInputs(const Board &board, int circuitStates, int states) {
  const int sensors = count(board.sensors), pins = sensors + count(board.drives);
  const int stored = count(board.dynamics.ramps) + count(board.dynamics.integrators);
  Matrix inputs(circuitStates + pins + stored, states + pins + 1);
  inputs.setBlock(0, sensors, Matrix::identity(circuitStates));
  inputs.setBlock(circuitStates + pins, sensors + states - stored, Matrix::identity(stored));
  int input = circuitStates;
  auto connect = [&](int source, Scale scale) {
    inputs(input, source) = scale.gain;
    inputs.row(input++).back() = scale.offset;
  };
  for (int i = 0; i < sensors; ++i)
    connect(i, *board.sensors[i].scale);
  for (const Drive &drive : board.drives)
    connect(sensors + states + drive.control, *drive.scale);
  return inputs;
}

/// A circuit with its inputs as rows over the sources, and room for its voltages.
struct DrivenCircuit {
  const Board &board;
  BuiltController circuit;
  Matrix inputs;
  Vector volts = Vector(inputs.rows()), pins = Vector(board.drives.size());

  /// Returns false if an estimator is at a rail.
  bool settle(Row sources) {
    for (int i = 0; i < inputs.rows(); ++i)
      volts[i] = affineAt(inputs.row(i), sources);
    return circuit.evaluate(volts, pins);
  }
};

Controller builtController(const Problem &problem, BuiltController circuit) {
  const Board &board = *problem.board;
  Controller controller = analogSurroundings(problem, circuit.stateCount());
  controller.parameters = Matrix();
  // The ideal filters run beside the circuit's only if something here reads them.
  if (!board.dynamics.needsSizing() && controller.references.empty())
    controller.dynamics = Matrix(circuit.stateCount(), circuit.inputCount() + 1);
  Matrix inputs = circuitInputs(board, circuit.stateCount(), controller.dynamics.rows());
  controller.dynamics.setBlock(0, 0, substitute(circuit.dynamics(), inputs));
  const Matrix errors = substitute(circuit.integratorErrors(), inputs);
  for (int i = 0; i < errors.rows(); ++i)
    std::ranges::copy(scaled(errors.row(i), 1 / board.dynamics.integrators[i].time),
                      controller.dynamics.row(controller.integrals[i].state).begin());
  controller.capacitors = circuit.stateCount();
  controller.drawnParts = circuit.drawnValues();
  DrivenCircuit driven{board, std::move(circuit), inputs};
  for (Controller::Unwinder &unwinder : controller.unwinders)
    unwinder.rate = [driven, integral = unwinder.integral](Row sources, Row) mutable {
      driven.settle(sources);
      return (driven.board.dynamics.holds ? clockShare : 1) *
             driven.circuit.unwindingRate(integral);
    };
  controller.law = [driven = std::move(driven)](Row sources, std::span<double> controls) mutable {
    const bool linear = driven.settle(sources);
    for (int i = 0; i < count(driven.pins); ++i) {
      const Drive &drive = driven.board.drives[i];
      controls[drive.control] = (driven.pins[i] - drive.scale->offset) / drive.scale->gain;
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

bool hasDelays(const Problem &problem) {
  return !problem.system->plant.deadTimes.empty() || problem.board->dynamics.latency > 0;
}

Controller exactController(const Module &module) {
  Controller controller = analogSurroundings(module.problem, 0);
  const bool areLattices = std::ranges::all_of(
      module.policy->rules, [](const Rule &rule) { return rule.lattice.has_value(); });
  controller.law = withGuards(areLattices && !controller.holds
                                  ? latticeLaw(module, controller.parameters)
                                  : overParameters(policyLaw(module), controller.parameters),
                              controller.guards);
  return controller;
}

Controller sampledController(const Module &module) { return processor(module, policyLaw(module)); }

Controller programController(const Module &module) {
  const Dynamics &dynamics = module.problem.board->dynamics;
  return dynamics.recursion || dynamics.needsProcessor ? sampledController(module)
                                                       : exactController(module);
}

Controller fullStateController(const Module &module) {
  return bareController(module, policyLaw(module));
}

Controller affineController(const Module &module, const Matrix &laws) {
  return bareController(module, [laws](Row point, std::span<double> controls) {
    for (int i = 0; i < laws.rows(); ++i)
      controls[i] = affineAt(laws.row(i), point);
  });
}

ControllerSource sameForEveryRun(Controller controller) {
  return [controller = std::move(controller)](const Run &) { return controller; };
}

std::optional<ControllerSource> designedController(const Module &module,
                                                   const SimulationOptions &options,
                                                   Diagnostics &diagnostics) {
  if (!options.asBuilt)
    return sameForEveryRun(options.sampled ? sampledController(module) : programController(module));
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
