#pragma once

#include "passes/circuit/PlanBuilder.h"

namespace empcc {

/// The nodes that carry the sources: sensed pins, estimators, held controls, ramps and integrators.
/// They get the same numbers in every plan of one specification.
class Signals {
public:
  /// Each of `shared` is a sum of those nodes that is built once, for all rows that contain it.
  Signals(PlanBuilder &plan, std::vector<Sum> shared);

  /// A row as a sum of nodes. A term that moves it by less than `negligible` is taken as constant.
  Sum sumOf(Row row, double negligible);

  /// The same without shared sums.
  Sum plainSumOf(Row row, double negligible) const;

  /// The second stage of a control's hold, whose inputs are still to be given.
  NodeId heldValue(int control) const { return nodes[plan.spec.firstHeld() + control]; }

  NodeId integratorNode(int index) const {
    return nodes[plan.spec.firstRamp() + count(plan.spec.board.dynamics.ramps) + index];
  }

  /// Scaled from SI, like every row.
  Vector sourceRow(int source) const;
  /// For people: "0.5 vo + 1", and "V(name) = 0.5 vo + 1".
  std::string textOf(Row row) const;
  std::string equationOf(const std::string &name, Row row) const;

private:
  NodeId addSignal(Node node, Vector row);
  NodeId addPin(int sensor, const std::string &net);
  NodeId addEstimator(int filter);
  void connectEstimator(int filter);
  /// Lets sums read the nodes that there are so far.
  void solveGains();
  NodeId sharedNode(int index);

  PlanBuilder &plan;
  std::vector<Sum> shared;
  /// One for each source.
  std::vector<NodeId> nodes;
  /// Takes the linear part of a row to the gains on `nodes`.
  Matrix toGains;
};

/// Spreads `range` over most of the supply. The rest is room to leave the domain.
Scale fittedToSupply(Interval range, double supply);

/// The factor by which `sum` has all the terms of `part`, or 0.
double multipleIn(const Sum &sum, const Sum &part);

} // namespace empcc
