#pragma once

#include "ir/Location.h"

#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace empcc {

/// With the terminals of one unit of each. Supplies are not terminals.
enum class PartKind {
  Resistor,         ///< a, b
  Capacitor,        ///< a, b
  Inductor,         ///< a, b
  OpAmp,            ///< inp, inn, out
  Comparator,       ///< inp, inn, out: high while inp > inn
  Gate,             ///< in0, in1, ..., out
  Multiplexer,      ///< in0, in1, ..., sel0, sel1, ..., out: passes in<k> for the binary code k
  Switch,           ///< in0, sel0, out: closed while sel0 is high
  Mosfet,           ///< gate, drain, source: N-channel
  Driver,           ///< pwm, enable, boot, top, sw, bottom, perhaps timing: `top` follows pwm
  Diode,            ///< anode, cathode
  Shunt,            ///< a, b
  CurrentAmplifier, ///< inp, inn, ref0, ref1, out = gain (inp - inn) + (ref0 + ref1) / 2
  Reference,        ///< out
};

/// "opamp", "multiplexer": the word in `.mpc` and IR text.
std::string_view spelling(PartKind kind);

/// A number from a data sheet. ir/PartFigures.cpp has the name and unit of each, and the kinds of
/// part that have it.
enum class PartFigure {
  Accuracy,
  Bandwidth,
  BiasCurrent,
  /// Under this voltage from boot to sw, a driver holds its top gate low.
  BootstrapLockout,
  /// Of a driver that has its own bootstrap diode.
  BootstrapResistance,
  /// The most that an op-amp drives with no series resistor.
  CapacitiveLoad,
  ChargeInjection,
  /// The most that may flow into an input that lies beyond a rail.
  ClampCurrent,
  CommonModeMax,
  CommonModeMin,
  CurrentRating,
  DeadTime,
  Delay,
  DifferentialInputMax,
  ForwardVoltage,
  Gain,
  GainBandwidth,
  GateCharge,
  /// At which a MOSFET has its `OnResistance` and `GateCharge`.
  GateVoltage,
  GateVoltageMax,
  Hysteresis,
  InputCapacitance,
  /// A margin is the distance kept from a rail; a negative one lies beyond it.
  InputMarginHigh,
  InputMarginLow,
  Leakage,
  OffsetCurrent,
  OffsetVoltage,
  OnCapacitance,
  OnResistance,
  OpenLoopGain,
  OutputCapacitance,
  OutputCurrent,
  OutputMargin,
  /// Of an op-amp without feedback.
  OutputResistance,
  /// The voltage of a further supply port, for a part that cannot run on vdd.
  OwnSupply,
  PowerRating,
  PullDown,
  PullUp,
  RecoveryCharge,
  Resistance,
  SecondPole,
  ShortestPulse,
  SlewRate,
  SupplyCurrent,
  SupplyMax,
  SupplyMin,
  /// From the junction to the air, on a board.
  ThermalResistance,
  ThresholdVoltage,
  /// From a driver's terminal `timing` to ground: what gives it its `DeadTime`.
  TimingResistance,
  Voltage,
  VoltageRating,
};

enum class PartText {
  Footprint,
  /// One of not, and, or, nand, nor, xor.
  Function,
  Manufacturer,
  /// A vendor's SPICE file, its subcircuit, and its ports as pin roles.
  ModelFile,
  ModelName,
  ModelPorts,
  Order,
  Package,
  /// Where the pinout was checked. Without it, exporting the part warns.
  Source,
};

/// A packaged part, by its data sheet.
///
///   part AD8031: opamp {
///     gain_bandwidth = 80MHz;
///     footprint = "Package_SO:SOIC-8_3.9x4.9mm_P1.27mm";
///     unit inp = 3, inn = 2, out = 6;
///     pins vdd = 7, gnd = 4, nc = 1, nc = 5, nc = 8;
///   }
struct Part {
  struct Pin {
    std::string role;
    std::string number;
  };

  std::string name;
  PartKind kind = PartKind::OpAmp;
  Location location;
  /// In SI.
  std::map<PartFigure, double> figures;
  std::map<PartText, std::string> texts;
  /// The terminals of each unit in the package.
  std::vector<std::vector<Pin>> units;
  /// Pins of the whole package: `vdd`, `gnd`, `nc`, and `high` or `low` for one that is tied. A
  /// MOSFET's further `drain` and `source` pins are here too.
  std::vector<Pin> pins;

  bool has(PartFigure key) const { return figures.contains(key); }
  bool has(PartText key) const { return texts.contains(key); }
  double figure(PartFigure key, double otherwise = 0) const;
  /// Empty if absent.
  std::string text(PartText key) const;
  /// The number of terminals in0, in1, ... of a unit.
  int inputCount() const;
};

} // namespace empcc
