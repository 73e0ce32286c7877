#pragma once

#include "ir/Board.h"
#include "ir/NameTable.h"

#include <set>

namespace empcc {

struct Problem;

/// Nets are known by name: lower-case plain identifiers, safe in SPICE.
inline constexpr std::string_view groundNet = "gnd";
inline constexpr std::string_view supplyNet = "vdd";
inline constexpr std::string_view clockNet = "clk";
/// Starts the names of the resistors through which an integrator is unwound.
inline constexpr std::string_view unwindingResistor = "unwind";

/// One resistor, capacitor, inductor, or unit of a part.
struct Component {
  struct Connection {
    /// One of those that `PartKind` lists.
    std::string terminal;
    std::string net;
  };

  /// Unique in its block. It tells the role ("in_vo", "feedback", "ground", "amp"), so it stays
  /// when values change. See `BlockKind`.
  std::string name;
  PartKind kind = PartKind::Resistor;
  /// Of an active part: a name in `Circuit::parts`.
  std::string part;
  /// Of a passive part, with its tolerance as a share.
  double value = 0;
  double tolerance = 0;
  std::vector<Connection> connections;
  /// Set only in IR that was read from text, as are those of blocks and circuits.
  Location location = {};

  bool isPassive() const { return kind <= PartKind::Inductor; }
  /// The net on `terminal`, which must exist.
  const std::string &net(std::string_view terminal) const;
};

/// Each kind has a few fixed shapes; the names of components are in backquotes.
///
/// A *fan* is the resistors that meet at one node, each with terminal b there: `in_<signal>` from a
/// net of another block or a port, `v0` from V0 (vdd, or the output of the reference) and `ground`
/// from gnd. Any may be absent. If both fans of a block have one, the second is `v0_2` or
/// `ground_2`. A fan of one input and nothing else is a wire: the terminal is on that net.
/// Any resistor may have a `<name>_trim` in parallel.
enum class BlockKind {
  /// The part `reference`, whose output is V0; or a constant level, a fan of `v0` and `ground`,
  /// which feeds only inputs of op-amps, comparators and multiplexers, and holds.
  Reference,
  /// Low-pass: an adder with `capacitor_p` from inp to gnd, `capacitor_f` across `feedback`, or
  /// both. High-pass: a fan, `capacitor` from its node (a) to inn (b) of `amp`, `feedback`, and a
  /// fan of `v0` and `ground` on inp.
  Estimator,
  /// `amp` with a fan on inp, a fan on inn, and `feedback` from out (a) to inn (b). In a follower,
  /// inn is on out and has no resistors.
  Adder,
  /// `comparator` with a fan on inp and a fan on inn.
  Comparator,
  /// Gates `g1`, `g2`, ..., each after those that it reads.
  Logic,
  /// Multiplexers `mux1`, `mux2`, ..., each after those that it reads; the last gives the output.
  /// A net may be on several inputs. Spare inputs and select lines are on gnd.
  Selector,
  /// `series` from the input (a) to in0 of `switch`, whose out has `capacitor` (a) to gnd and inp
  /// of the follower `amp`. sel0 is clk; in the second stage, which keeps prev(u), it is the
  /// inverse
  /// of clk from a logic block, and the input is the first stage's output.
  Hold,
  /// These come last, drive clk and the PWM ports, and take no part in the law. Each has the shape
  /// of a level, a comparator or a selector, or is the ramp: `amp` with a level on inp, `ground` on
  /// inn, and `capacitor` and the switch `reset` from out (a, in0) to inn.
  Modulator,
  /// Only in a `PowerStage`, which gives its shapes.
  Power,
  /// A fan of one `in_<signal>` and `ground` that brings a signal into the comparators' common-mode
  /// range. It feeds only their inputs.
  Divider,
  /// What gives a ramp's state. Each has the shape of a comparator, a selector or a follower, or is
  /// a tracker: `amp` with a fan and `feedback` on inn; on inp a fan of `charge_<role>`,
  /// `capacitor`
  /// (a) to gnd, and `clamp` from inn (a). Others read a tracker's inn, and not its out.
  Ramp,
  /// `amp` with a fan on each input, `capacitor_f` from out (a) to inn, and perhaps `capacitor_p`
  /// from inp (a) to gnd. Its rails are the limits of its state.
  Integrator,
  /// A fan of one resistor, `series`, between an op-amp and the driven pin that leaves the board.
  Output,
};

/// "adder": the word in IR text.
std::string_view spelling(BlockKind kind);

/// Parts that together implement one equation.
struct Block {
  /// The output of the block's op-amp is `scale` of a ramp's or an integrator's state, plus the
  /// voltage of the net `base` if one is named.
  struct State {
    /// Into [`Dynamics::ramps`; `Dynamics::integrators`].
    int index = 0;
    Scale scale;
    std::string base = {};
  };

  /// A plain identifier, unique in the circuit.
  std::string name;
  BlockKind kind = BlockKind::Adder;
  /// For people: "f1 = -0.0681 iL - 4.02 vC + 20.3".
  std::string equation;
  std::vector<Component> components;
  Location location = {};
  std::optional<State> state = {};
};

struct Port {
  enum class Kind { Sensed, Driven, Clock, Supply, Pwm };
  Kind kind = Kind::Sensed;
  /// The clock is an input, unless the circuit has a modulator, which drives it.
  std::string net;
  /// Into `Board::sensors` if sensed, into `Board::drives` if driven or PWM.
  int index = 0;
  /// Of a supply.
  double voltage = 0;
  /// Of a sensed pin that is read, once `check-circuit` has run, else 0: the least resistance that
  /// it has, and by how much that of its source may differ from `Sensor::sourceResistance`.
  double inputResistance = 0, sourceTolerance = 0;
};

/// What `stage;` builds around the controller, whose ports are then nets within the board. Only
/// its supplies still leave it. Its blocks are, in this order:
///
///  - `network`: the netlist's inductors, capacitors and resistors, and `input_<node>` across each
///    supply.
///  - For each half bridge: the MOSFETs `top` and `bottom`, the `driver`, the resistors `gate_top`
///    and `gate_bottom`, `bootstrap` from boot (a) to sw, `diode` and `timing` if the driver needs
///    them, `local` from the rail to gnd, and `hold_off` from the driver's enable to gnd.
///  - For each sensed current: the `shunt`, with the current flowing from a to b, and its `amp`.
///  - Comparators, whose `feedback` gives hysteresis, and logic: the lock-out and `good`.
struct PowerStage {
  /// A node of a `supply` or a `load`, with the range of its voltage and its greatest current.
  struct Terminal {
    std::string net;
    bool isSupply = false;
    double lowest = 0, highest = 0, current = 0;
  };

  /// What a component must stand, at worst, and what it loses at full load.
  struct Stress {
    /// "block.component".
    std::string component;
    double voltage = 0, peakCurrent = 0, rmsCurrent = 0, worstLoss = 0, loss = 0;
    /// Of an inductor or capacitor of the netlist: its own resistance.
    double resistance = 0;
  };

  /// The board's ports are these, `enable`, the supplies and `good`.
  std::vector<Terminal> terminals;
  std::string enable, good;
  std::vector<Block> blocks;
  std::vector<Stress> stresses;
  /// Into the loads, at full load and the nominal supply.
  double outputPower = 0;

  /// Null if it has none.
  const Stress *stressOf(const Block &block, const Component &component) const;
  double loss() const;
  double efficiency() const { return outputPower / (outputPower + loss()); }
};

/// The third IR: the one netlist that SPICE, KiCad, the bill of materials and the statistics read.
struct Circuit {
  /// Sensed pins, driven pins, clk, vdd, any further supply, then any PWM output.
  std::vector<Port> ports;
  /// The active parts in use. One runs on vdd, or if it has `own_supply`, on the port of that
  /// voltage.
  std::vector<Part> parts;
  /// In the order of signal flow. Only what a hold, an estimator (a complex pole is a loop of two)
  /// or the modulator drives is read before its block.
  std::vector<Block> blocks;
  std::optional<PowerStage> stage;
  Location location = {};

  /// `blocks`, then those of the stage.
  std::vector<const Block *> allBlocks() const;
  /// The nets that leave the board, in the order of the subcircuit's ports.
  std::vector<std::string> outerNets() const;
  const Part &partOf(const Component &component) const;
  /// The net that powers `part`.
  const std::string &supplyOf(const Part &part) const;
};

/// By unit, not by package. `muxInputs` leaves out the switches of holds.
struct PartCounts {
  int opAmps = 0, comparators = 0, gates = 0, muxInputs = 0, resistors = 0, capacitors = 0;
};
PartCounts countParts(const Circuit &circuit);

/// Whether the component is a resistor through which the block's integrator is unwound.
bool unwinds(const Block &block, const Component &component);

/// Starts with the names that a net must not take: gnd, vdd, clk, and the words of SPICE.
NameTable netNameTable();

/// The ports of the board's circuit, up to vdd, the same at every level of optimisation.
std::vector<Port> basicPorts(const Problem &problem);
/// All its ports: those, a supply for each `own_supply` of its chosen parts, and the PWM outputs.
std::vector<Port> boardPorts(const Problem &problem);

} // namespace empcc
