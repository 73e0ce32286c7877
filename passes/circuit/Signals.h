#pragma once

#include "passes/circuit/PlanBuilder.h"

namespace empcc {

/// The nodes that carry the sources: sensed pins, estimators and held controls. They get the same
/// numbers in every plan of one specification.
class Signals {
public:
  /// Each of `shared` is a sum of those nodes that is built once, for all rows that contain it.
  Signals(PlanBuilder &plan, std::vector<Sum> shared);

  /// A row as a sum of nodes. A term that moves it by less than `negligible` is taken as constant.
  Sum sumOf(Row row, double negligible);

  /// The second stage of a control's hold, whose inputs are still to be given.
  NodeId heldValue(int control) const { return nodes[firstHeld() + control]; }

private:
  int firstHeld() const {
    return count(plan.spec.board.sensors) + count(plan.spec.board.dynamics.filters);
  }
  /// Scaled from SI, like every row.
  Vector sourceRow(int source) const;
  NodeId addSignal(Node node, Vector row);
  NodeId addEstimator(int filter);
  void connectEstimator(int filter);
  Sum plainSumOf(Row row, double negligible) const;
  NodeId sharedNode(int index);

  PlanBuilder &plan;
  std::vector<Sum> shared;
  /// One for each source.
  std::vector<NodeId> nodes;
  /// Takes the linear part of a row to the gains on `nodes`.
  Matrix toGains;
};

/// The factor by which `sum` has all the terms of `part`, or 0.
double multipleIn(const Sum &sum, const Sum &part);

} // namespace empcc
