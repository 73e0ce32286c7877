#pragma once

#include "ir/Plan.h"
#include "passes/circuit/Specification.h"

#include <deque>

namespace empcc {

/// What is asked of an adder or a comparator. The fields are those of `Node` and `Weighted`.
struct SumRequest {
  std::string name = {}, equation = {};
  Vector row = {};
  Sum sum = {};
  Accuracy accuracy = {};
};

/// The parts that some nodes need, with the trims of those that have values.
struct Cost {
  /// Op-amps, comparators and gates.
  int units = 0;
  int multiplexers = 0, multiplexerInputs = 0, passives = 0;
  double delay = 0;

  void add(const Node &node, NodeId v0);
  int parts() const { return units + multiplexers + passives; }
  /// What -O2 minimises, before the delay: a unit counts as four passive parts, and a multiplexer's
  /// input as two.
  int weight() const { return 4 * units + 2 * multiplexerInputs + passives; }
};

/// A pool of nodes that only grows, and holds equal nodes once. A plan is the nodes that its
/// outputs reach.
class PlanBuilder {
public:
  explicit PlanBuilder(const Specification &specification);

  const Specification &spec;
  NodeId v0 = Plan::supply;

  int size() const { return count(nodes); }
  const Node &operator[](NodeId id) const { return nodes[id]; }
  /// For closing loops.
  Node &edit(NodeId id) { return nodes[id]; }
  NodeId append(Node node);
  /// An estimate of when it has settled after a step of the pins, in seconds.
  double delayOf(NodeId id) const { return delays[id]; }

  /// The op-amp that gives the sum, or a chain of them where one would be too slow. `centre` is
  /// the middle of the voltages that matter.
  NodeId adder(SumRequest request, double centre);
  NodeId comparator(SumRequest request, const Part &part);
  /// High while a > b.
  NodeId compare(NodeId a, NodeId b, std::string name, std::string equation, double tolerance);
  /// The greater or the lesser of two voltages, by a comparator and a two-way switch.
  NodeId extreme(bool isMaximum, NodeId a, NodeId b, const std::string &name, double tolerance);
  /// A constant, as near to `volts` as the supply allows. It is made stiffer than
  /// `resistance` if it turns out to charge more capacitance than `load`.
  NodeId level(std::string name, double volts, double tolerance, double resistance,
               double load = INFINITY);
  /// The same voltage, through a follower if a resistor would pull it away.
  NodeId buffered(NodeId id);
  /// Gates that follow each other and have the same `block` go into one.
  NodeId gate(const Part &part, std::vector<NodeId> inputs, std::string block);
  /// Passes `inputs[k]` for the binary code k on `selects`, of which the first is the lowest bit.
  /// There are 2^selects inputs. It is a tree where one part is too small.
  NodeId multiplexer(std::span<const NodeId> inputs, std::span<const NodeId> selects,
                     const std::string &name, const std::string &equation);

  /// The fans that give `sum` with both nodes in the part's input range, at the least noise gain.
  enum class Inputs {
    Direct,     ///< Either may be a wire.
    Filtered,   ///< A capacitor on the + node needs a resistor before it.
    Integrated, ///< So do both, and no resistor feeds back.
  };
  Fans layOut(const Sum &sum, const Part &part, Inputs inputs = Inputs::Direct,
              double leastGain = 0) const;
  /// A part's inputs differ by what its output falls short of the sum, over the noise gain. This is
  /// the noise gain that keeps that within its limit, over the domain and with every source at 0.
  double gainForDifferential(const SumRequest &request, const Part &part) const;

  /// For each node, whether one of `outputs` depends on it.
  std::vector<bool> reachedFrom(std::span<const NodeId> outputs) const;
  Cost costOf(std::span<const NodeId> outputs) const;
  /// The nodes that `outputs` reach, numbered anew, with their parts. Its head is left to fill.
  Plan finish(std::span<const NodeId> outputs) const;

private:
  NodeId intern(Node node);
  NodeId singleAdder(SumRequest request);
  NodeId divided(NodeId signal, const Part &comparator);
  /// With followers before the weak nodes that its resistors would load.
  Weighted laidOut(SumRequest &request, const Part &part);
  bool isWeak(NodeId id) const;

  std::deque<Node> nodes;
  Vector delays;
  /// The nodes that have each list of operands.
  std::map<std::vector<NodeId>, std::vector<NodeId>> readers;
};

/// The sum and the wires of a follower.
Weighted following(NodeId input);

} // namespace empcc
