#pragma once

#include "analysis/circuit/Topology.h"

#include <functional>
#include <memory>

namespace empcc {

/// A sparse linear function of the slots.
struct LinearForm {
  std::vector<std::pair<int, double>> terms;

  double at(Row slots) const {
    double sum = 0;
    for (const auto &[slot, gain] : terms)
      sum += gain * slots[slot];
    return sum;
  }
  void add(double factor, const LinearForm &other);
};

/// A topology with a value for each quantity, solved by nodal analysis. Resistors do not load the
/// outputs of active parts. A logic slot is at 0 V or at the supply.
class Network {
public:
  /// One unit, ready to evaluate.
  struct Step {
    enum class Function { And, Or, Xor };

    const Topology::Unit *unit = nullptr;
    PartKind kind = PartKind::OpAmp;
    /// An op-amp's output, rails aside; a comparator's inp less inn; what a hold or a reference
    /// gives.
    LinearForm form;
    /// Of an op-amp: the share of its output that comes back, and its rails.
    double feedback = 0;
    Interval rails;
    /// Of a gate.
    Function function = Function::And;
    bool negates = false;
    /// Of a multiplexer.
    int dataInputs = 0;
  };

  /// How `evaluate` may depart from the real circuit.
  struct Override {
    /// If not empty: slots from which the comparators take their outputs.
    Row bits = {};
    bool ignoresRails = false;
  };

  /// Nothing if a node floats, or if signals flow in a circle with no capacitor in it.
  static std::optional<Network> solve(std::shared_ptr<const Topology> topology, Vector values);
  /// The same, and reports that as an error.
  static std::optional<Network> nominal(const Circuit &circuit, const Board &board, double period,
                                        Diagnostics &diagnostics);

  /// Fills `slots`, of `slotCount()`, but for the nets without a driver: read those by `voltage`.
  /// Returns false if an estimator is at a rail.
  bool evaluate(Row inputs, std::span<double> slots, const Override &override) const;
  /// The output of a gate.
  bool logic(const Step &step, Row slots) const;
  /// The input that a multiplexer passes.
  int selected(const Step &step, Row slots) const;

  int slotCount() const { return count(forms); }
  double voltage(int slot, Row slots) const { return forms[slot].at(slots); }
  double supply() const { return values[0]; }
  /// der(states), as affine rows over the inputs, rails aside.
  Matrix dynamics() const;
  /// For each integrator, its time times the rate of its state, in SI; 0 for one that is not built.
  Vector integratorErrors(Row slots) const;
  /// The same as affine rows over the inputs, rails aside.
  Matrix integratorErrors() const;
  /// How fast the state of an integrator is unwound while clk is high, in SI.
  double unwindingRate(int integrator, Row slots) const;

  std::shared_ptr<const Topology> topology;
  Vector values;
  /// In an order in which they can be evaluated.
  std::vector<Step> steps;
  /// For each slot, its source resistance; 0 if it has a driver.
  Vector resistances;

private:
  bool solveCluster(const Topology::Cluster &cluster);
  Step stepOf(const Topology::Unit &unit) const;
  bool sortSteps();
  /// The affine rows over the inputs of some linear functions of the slots.
  Matrix rowsOf(int rows, const std::function<Vector(Row slots)> &read) const;

  std::vector<LinearForm> forms;
  /// Into terminal a of each capacitor.
  std::vector<LinearForm> currents;
};

} // namespace empcc
