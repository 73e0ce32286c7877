#pragma once

#include "math/BooleanCover.h"
#include "passes/circuit/Hold.h"
#include "passes/circuit/Signals.h"

namespace empcc {

/// Builds the nodes of one control, in the volts of its pin. A law is built when first asked for.
class Laws {
public:
  Laws(PlanBuilder &plan, Signals &signals, int control);

  /// The adder or the level that gives a law of the policy.
  NodeId nodeOf(int law);
  /// Its ideal voltage, rails aside.
  Vector rowOf(int law) const;
  NodeId bound(bool upper);
  /// `stem` for the only control, else with the control's name before it.
  std::string named(const std::string &stem) const;

  /// The rule's lattice as a tree of two-way minima and maxima. Rails do no harm here: limiting
  /// every law to them limits the result to them.
  NodeId lattice(const Lattice &lattice);
  /// `value`, limited to those of `limits` that are finite: the control's bounds, or 0 and 1.
  NodeId clipped(NodeId value, Interval limits);
  /// `value`, cut to the control's guards.
  NodeId guarded(NodeId value);
  bool hasGuard(bool upper) const;
  /// High while a > b.
  NodeId compare(NodeId a, NodeId b, const std::string &name);
  /// What the pin carries: a hold, with the second stage if prev(u) is read; or `value` itself.
  NodeId held(NodeId value);
  /// Connects that to the pin.
  NodeId driven(NodeId value);

  const int control;
  const Interval window;

private:
  NodeId level(const std::string &name, double volts);
  NodeId guardNode(const Limit &limit, const Guard &guard);
  NodeId extreme(bool isMaximum, NodeId left, NodeId right);
  NodeId latticeNode(const Factored &expression, bool orIsMaximum);

  PlanBuilder &plan;
  Signals &signals;
  const Specification &spec;
  const HoldDesign hold;
  std::map<int, NodeId> built;
  int adders = 0, extremes = 0;
};

} // namespace empcc
