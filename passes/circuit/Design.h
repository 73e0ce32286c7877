#pragma once

#include "passes/circuit/PlanBuilder.h"
#include "passes/circuit/SelectLogic.h"

namespace empcc {

/// What can be chosen about a circuit.
struct Choices {
  /// For each control. Only a form with regions needs a selection.
  std::vector<Form> forms;
  std::vector<const Selection *> selections;
  std::vector<Sum> sharedSums = {};
  /// Whether logic is shared, and a PWM modulator is left to clip its duty.
  bool isThrifty = false;
};

struct Design {
  PlanBuilder plan;
  /// The nodes that drive ports.
  std::vector<NodeId> outputs = {};
  Cost cost = {};
};

Design designCircuit(const Specification &spec, const Choices &choices);

/// The design as IR, with a record of the choices that led to it.
Plan planOf(const Design &design, const Choices &choices, std::string name);

} // namespace empcc
