#pragma once

#include "analysis/circuit/Budget.h"

namespace empcc {

/// A netlist in numbers, with clk high and without its modulator.
///
/// Every voltage has a *slot*: ground, the constant 1, the inputs [states; sensed pins; held pins;
/// ramps; integrators], then the other nets. A state is the voltage of an estimator's capacitor.
/// The inputs of ramps and integrators are their states in SI, which set the outputs of their
/// blocks.
struct Topology {
  static constexpr int ground = 0, one = 1, firstInput = 2;

  /// A figure that is known only within limits.
  struct Quantity {
    std::string name;
    ErrorSource source = ErrorSource::Tolerance;
    double nominal = 0, spread = 0;
  };

  struct Branch {
    int a = 0, b = 0;
    int quantity = 0;
  };

  /// An active part. A hold's switch stands for all up to its capacitor, which is `output`.
  struct Unit {
    std::string name;
    const Part *part = nullptr;
    BlockKind block = BlockKind::Adder;
    /// [inp, inn], or [in0, in1, ..., sel0, ...]; of a hold, what it copies.
    std::vector<int> inputs;
    int output = 0;
    /// The first of its own. An op-amp has offset, bias and offset current; a comparator those and
    /// hysteresis; a reference its voltage; a hold its error.
    int quantity = 0;
    /// Of a hold.
    double resistance = 0, capacitance = 0;
    /// Whether it is the stage of a hold that keeps prev(u).
    bool isSecondStage = false;
    /// Of the op-amp that gives a ramp or an integrator: its output is `scale` of the slot `state`,
    /// plus the slot `base`.
    int state = 0, base = ground;
    Scale scale = {};
    /// Of an integrator: the quantity of its capacitor, and the time that it should have.
    int capacitor = 0;
    double time = 0;
    /// The slot that unwinds it. Its resistor is taken to end at ground, where that slot rests.
    int unwinder = ground;
    double unwindingConductance = 0;

    /// Whether it lies between the pins, and so adds to the delay.
    bool isOnPath() const {
      return !isSecondStage && block != BlockKind::Ramp && block != BlockKind::Integrator;
    }
  };

  /// An amplifier before a sensed pin: its first quantity is its offset, and the next its gain's
  /// error about `zero` volts.
  struct Amplifier {
    int slot = 0, quantity = 0;
    double zero = 0;
  };

  /// Nets without a driver that passive parts join, and so must be solved together.
  struct Cluster {
    std::vector<int> nets, resistors, capacitors;
    /// The op-amps and comparators with an input on it.
    std::vector<int> readers;
  };

  /// `period` sets the droop of the holds; it may be 0.
  Topology(Circuit netlist, const Board &board, double period);
  Topology(const Topology &) = delete;
  Topology &operator=(const Topology &) = delete;

  int inputCount() const {
    return count(capacitors) + sensedCount + count(driven) + rampCount + integratorCount;
  }
  int firstSensed() const { return firstInput + count(capacitors); }
  int firstHeld() const { return firstSensed() + sensedCount; }
  int firstIntegrator() const { return firstHeld() + count(driven) + rampCount; }
  Vector nominalValues() const;

  const Circuit circuit;
  /// For each slot; empty if it is no net.
  std::vector<std::string> nets;
  /// Quantity 0 is the supply.
  std::vector<Quantity> quantities;
  std::vector<Branch> resistors, capacitors;
  std::vector<Unit> units;
  std::vector<Cluster> clusters;
  std::vector<Amplifier> amplifiers;
  int sensedCount = 0, rampCount = 0, integratorCount = 0;
  /// Before their series resistors.
  std::vector<int> driven;
  /// The slots of vdd and clk.
  std::vector<int> supplied;
  /// The quantity that constants are made from.
  int v0 = 0;
};

} // namespace empcc
