#include "analysis/BuiltController.h"

#include "analysis/circuit/Network.h"
#include "math/Random.h"

#include <algorithm>

namespace empcc {
namespace {

/// Hysteresis and a hold's droop depend on the past, so no one draw describes them.
bool isDrawn(const Topology::Quantity &quantity) {
  return quantity.spread > 0 && quantity.source != ErrorSource::Hysteresis &&
         quantity.source != ErrorSource::Hold;
}

} // namespace

struct BuiltController::Solution {
  Solution(Network solved, bool isNominal)
      : network(std::move(solved)), dynamics(network.dynamics()),
        errors(network.integratorErrors()), isNominal(isNominal) {}

  Network network;
  Matrix dynamics, errors;
  bool isNominal;
};

BuiltController::BuiltController(std::shared_ptr<const Solution> solved)
    : solution(std::move(solved)), scratch(solution->network.slotCount()) {}

std::optional<BuiltController> BuiltController::analyse(const Circuit &circuit, const Board &board,
                                                        Diagnostics &diagnostics) {
  std::optional<Network> network = Network::nominal(circuit, board, 0, diagnostics);
  if (!network)
    return std::nullopt;
  return BuiltController(std::make_shared<const Solution>(std::move(*network), true));
}

BuiltController BuiltController::drawn(Random &random) const {
  const std::shared_ptr<const Topology> &topology = solution->network.topology;
  Vector values = topology->nominalValues();
  for (int i = 0; i < count(values); ++i)
    if (const Topology::Quantity &quantity = topology->quantities[i]; isDrawn(quantity))
      values[i] += random.uniform(-quantity.spread, quantity.spread);
  // Only a circuit on the very edge of latching can lose its solution to a tolerance.
  return BuiltController(std::make_shared<const Solution>(
      Network::solve(topology, std::move(values)).value_or(solution->network), false));
}

std::vector<std::pair<std::string, double>> BuiltController::drawnValues() const {
  const Network &network = solution->network;
  std::vector<std::pair<std::string, double>> drawnOnes;
  for (int i = 0; i < count(network.values) && !solution->isNominal; ++i)
    if (const Topology::Quantity &quantity = network.topology->quantities[i]; isDrawn(quantity))
      drawnOnes.emplace_back(quantity.name, network.values[i]);
  return drawnOnes;
}

int BuiltController::stateCount() const { return solution->dynamics.rows(); }

int BuiltController::inputCount() const { return solution->network.topology->inputCount(); }

const Matrix &BuiltController::dynamics() const { return solution->dynamics; }

const Matrix &BuiltController::integratorErrors() const { return solution->errors; }

bool BuiltController::evaluate(Row inputs, std::span<double> driven) {
  const Network &network = solution->network;
  const bool isLinear = network.evaluate(inputs, scratch, {});
  for (int i = 0; i < count(driven); ++i)
    driven[i] = network.voltage(network.topology->driven[i], scratch);
  return isLinear;
}

double BuiltController::unwindingRate(int integrator) const {
  return solution->network.unwindingRate(integrator, scratch);
}

std::map<std::string, double> BuiltController::capacitorNets(Row inputs) const {
  const Network &network = solution->network;
  const Topology &topology = *network.topology;
  Vector slots(network.slotCount());
  network.evaluate(inputs, slots, {});
  std::map<std::string, double> volts;
  for (const Topology::Branch &capacitor : topology.capacitors)
    for (const int slot : {capacitor.a, capacitor.b})
      volts[topology.nets[slot]] = network.voltage(slot, slots);

  const Row held = inputs.subspan(topology.firstHeld() - Topology::firstInput);
  for (const Topology::Unit &unit : topology.units) {
    if (unit.part->kind == PartKind::Switch)
      volts[topology.nets[unit.output]] = slots[unit.output];
    if (unit.block == BlockKind::Integrator) {
      const double plus = network.voltage(unit.inputs[0], slots);
      volts[topology.nets[unit.output]] = slots[unit.output];
      volts[topology.nets[unit.inputs[0]]] = plus;
      volts[topology.nets[unit.inputs[1]]] =
          plus - slots[unit.output] / unit.part->figure(PartFigure::OpenLoopGain);
    }
    // While clk is low, a follower's input has what its pin holds.
    const auto pin = std::ranges::find(topology.driven, unit.output);
    if (unit.block == BlockKind::Hold && pin != topology.driven.end() &&
        unit.part->kind == PartKind::OpAmp)
      volts[topology.nets[unit.inputs[0]]] = held[pin - topology.driven.begin()];
  }
  volts.erase(std::string(groundNet));
  for (const Port &port : topology.circuit.ports)
    volts.erase(port.net);
  return volts;
}

} // namespace empcc
