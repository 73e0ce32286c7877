#pragma once

#include "ir/Board.h"
#include "math/PreferredValues.h"

#include <array>
#include <cmath>
#include <functional>
#include <memory>
#include <variant>

namespace empcc {

/// Into `Plan::nodes`. It also stands for the net that the node drives.
using NodeId = int;

/// An affine function of other nodes' voltages.
struct Sum {
  struct Term {
    NodeId node = 0;
    double gain = 0;
  };
  std::vector<Term> terms;
  double constant = 0;
};

/// A sum as the difference of two weighted means, which resistors can form:
///   sum - (an op-amp's output) = noiseGain * (mean of fan 0 - mean of fan 1).
struct Fans {
  /// Of the branch that comes from the op-amp's own output. It is the last of its fan.
  static constexpr NodeId feedback = -1;
  struct Branch {
    NodeId node = 0;
    double share = 0;
  };
  /// A fan of one branch is a wire.
  std::array<std::vector<Branch>, 2> branches;
  double noiseGain = 1;

  bool areWires() const { return branches[0].size() <= 1 && branches[1].size() <= 1; }
};

/// Where a sum must be right, and how nearly.
struct Accuracy {
  /// In volts.
  double tolerance = INFINITY;
  /// For a node that has a row: parts of the feasible set, each by its further half-spaces.
  std::vector<Polytope> areas = {};
  /// For any other: the voltages of its terms, a row for each sample.
  Matrix samples = {};
  /// At the target, if that is in an area.
  double toleranceAtRest = INFINITY;
  /// The values that the sum has in its areas. Elsewhere it need only stay on its side of them.
  Interval window{-INFINITY, INFINITY};

  void tighten(const Accuracy &other);
};

/// What the shapes that are made of fans have in common.
struct Weighted {
  Sum sum = {};
  Fans fans = {};
  Accuracy accuracy = {};
};

/// What a node can be. Those with an op-amp or another active part name it in `Node::part`.
namespace shape {

/// Driven from outside.
struct Input {};
/// V0, from a part.
struct Reference {};
/// The sum's constant, behind `resistance` if it charges no more capacitance than `load`.
struct Level : Weighted {
  double resistance = 0, load = INFINITY;
};
/// The sum from one fan, for inputs that draw no current.
struct Divider : Weighted {};
struct Adder : Weighted {};
/// An adder of one pin, which is driven through `source`. Its fan has about `resistance`.
struct Buffer : Weighted {
  double resistance = 0, source = 0;
};
/// sum / (1 + s time).
struct LowPass : Weighted {
  double time = 0;
};
/// level - gain * input * s time / (1 + s time).
struct HighPass {
  NodeId input = 0;
  double gain = 0, level = 0, time = 0;
};
/// sum > 0.
struct Comparator : Weighted {};
struct Gate {
  std::vector<NodeId> inputs;
};
/// The part's data inputs, then its select lines.
struct Multiplexer {
  std::vector<NodeId> inputs;
};
/// While `clock` is high, `resistance` charges `capacitance` to `input`.
struct Hold {
  NodeId input = 0, clock = 0;
  const Part *sampler = nullptr;
  double resistance = 0, capacitance = 0;
};
/// Starts at `start`, and adds as much in each `time`, until `reset` closes the switch.
struct Sawtooth {
  NodeId reset = 0;
  const Part *discharger = nullptr;
  double start = 0, time = 0;
};
/// A voltage that moves by `slope` each second, but stays within what fan 1 can give between the
/// op-amp's rails, which it follows with the time constant `lag`. The sum is fan 1 less its
/// feedback. Fan 0 charges the capacitor: its mean is `overdrive` above that of fan 1.
struct Tracker : Weighted {
  double slope = 0, overdrive = 0, lag = 0;
};
/// A follower whose voltage is `scale` of the state of a ramp, plus that of `base`.
struct RampState : Weighted {
  int ramp = 0;
  Scale scale = {};
  NodeId base = 0;
};
/// sum / (s time), between the rails. That is `scale` of the state of an integrator.
struct Integral : Weighted {
  double time = 0;
  int integrator = 0;
  Scale scale = {};
  /// A later node in fan 1 that is no part of the sum: at 0 V, but while it unwinds the state.
  NodeId unwinder = 0;
};
/// The resistor before a driven pin.
struct Output {
  NodeId input = 0;
  double resistance = 0;
};

} // namespace shape

using Shape =
    std::variant<shape::Input, shape::Reference, shape::Level, shape::Divider, shape::Adder,
                 shape::Buffer, shape::LowPass, shape::HighPass, shape::Comparator, shape::Gate,
                 shape::Multiplexer, shape::Hold, shape::Sawtooth, shape::Tracker, shape::RampState,
                 shape::Integral, shape::Output>;

/// The preferred values of one node.
///
/// A fan that is no wire has a resistor for each branch, and each of `Node::filteredFans` a
/// capacitor. A high-pass and a sawtooth have their level as fan 0, and one capacitor; their fan 1
/// is the resistor on the capacitor, then the feedback of the high-pass. A hold and an output have
/// their series resistor there. A tracker has its clamp after the branches of fan 1.
struct NodeValues {
  std::array<std::vector<ResistorPair>, 2> resistors;
  Vector capacitors = {};
};

/// One block of the circuit, or one gate.
struct Node {
  /// What it is a part of.
  enum class Group { Law, Ramp, Modulator };

  Shape shape = {};
  /// The wish for the name of its block and its net.
  std::string name = {};
  std::string equation = {};
  const Part *part = nullptr;
  /// Its ideal voltage, rails aside, or a comparator's sum. Empty if that is not affine.
  Vector row = {};
  /// The voltages that it can take.
  Interval range = {};
  /// The net, if that is a port.
  std::string port = {};
  Group group = Group::Law;
  NodeValues values = {};
  /// Set only in IR that was read from text.
  Location location = {};

  template <typename Kind>
  bool is() const {
    return std::holds_alternative<Kind>(shape);
  }
  /// Null if it has another shape.
  template <typename Kind>
  const Kind *as() const {
    return std::get_if<Kind>(&shape);
  }
  const Weighted *weighted() const;
  Weighted *weighted();

  /// The nodes that it reads, but for V0 and ground in its fans.
  std::vector<NodeId> operands() const;
  /// The fans of a low-pass or an integral that have a capacitor.
  std::vector<int> filteredFans(NodeId v0) const;
  /// How many resistors it needs in each fan, trims aside; then how many capacitors.
  std::array<size_t, 3> valueCounts(NodeId v0) const;
  /// Calls back with each node and each part that it names.
  void forEachReference(const std::function<void(NodeId &)> &onNode,
                        const std::function<void(const Part *&)> &onPart);
};

/// How one control is computed.
enum class Form {
  Regions,         ///< A comparator with dividers for each plane, logic, and a multiplexer.
  ComparedOutputs, ///< The same, but comparators read the adders where they can.
  Lattice,         ///< Two-way minima and maxima of the adders.
};

/// The IR between the policy and the netlist: blocks that say what they compute, and how nearly.
///
/// Rows and polytopes are over the *sources* of `Dynamics`, scaled to [-1, 1]. Nodes are in the
/// order of signal flow, but for loops through a filter, a hold, an integral or the modulator.
struct Plan {
  static constexpr NodeId ground = 0, supply = 1, clock = 2;

  /// What was chosen for one control.
  struct Choice {
    /// `Rough` if the work budget ran out before the select logic was minimal, and `Cracked` if
    /// even the search for cracks between regions was given up.
    enum class Logic { Minimal, Rough, Cracked };
    Form form = Form::Regions;
    Logic logic = Logic::Minimal;
  };

  std::string name;
  std::vector<Choice> choices;
  /// How many sums are built once for several readers.
  int sharedSums = 0;

  std::vector<std::string> sources;
  /// Further half-spaces that bound the sources; and those of the feasible set.
  Polytope cuts, limits;
  /// The target, or the origin of a plant that has none.
  std::optional<Vector> rest;

  /// Those that the nodes point to. Copies of a plan share them.
  std::vector<std::shared_ptr<const Part>> parts;
  /// The first three are ground, the supply and the clock.
  std::vector<Node> nodes;
  /// The node that constants are made from.
  NodeId v0 = supply;
  bool hasValues = false;
  Location location = {};

  int size() const { return count(nodes); }
  const Node &operator[](NodeId id) const { return nodes[id]; }
  /// The values that the sources can take, and those of them where the problem is feasible.
  Polytope domain() const;
  Polytope feasible() const;

  /// The three that every plan starts with.
  static std::vector<Node> fixedNodes(int sources, double supply);
  /// The input that has this voltage at all times.
  static Node constant(int sources, double volts);
};

} // namespace empcc
