#pragma once

#include "ir/Dynamics.h"
#include "ir/Part.h"

#include <optional>

namespace empcc {

/// A pin carries gain * signal + offset, in volts.
struct Scale {
  double gain = 1;
  double offset = 0;
};

struct Sensor : Signal {
  /// An affine row over `System::signalNames`; without a system, over the parameters.
  Vector expression;
  /// Absent until `fit-pins` has chosen one.
  std::optional<Scale> scale;
  /// `source 100Ohm`: the resistance through which the pin is driven.
  double sourceResistance = 0;
  /// Of an amplifier before the pin: its time constant, its worst offset in the signal's unit, and
  /// the tolerance of its gain as a share.
  double lag = 0, offsetError = 0, gainError = 0;
};

struct Drive {
  /// Into `Problem::controls`.
  int control = 0;
  std::optional<Scale> scale;
  Location location;
};

/// `resistors E96 +- 0.1%`.
struct Series {
  int valuesPerDecade = 96;
  double tolerance = 0.001;
};

/// The `circuit` block, or its default: how the controller meets the world.
struct Board {
  /// Whether the file has a `circuit` block.
  bool declared = false;
  Location location;
  double supply = 5;
  /// `supply 5V +- 1%`, as a share.
  double supplyTolerance = 0;
  Series resistors;
  Series capacitors{24, 0.01};
  /// In port order. Every control has a drive.
  std::vector<Sensor> sensors;
  std::vector<Drive> drives;
  Dynamics dynamics;
  /// `use AD8032, ADG5404;`: parts to take in place of the defaults. Using a reference takes V0
  /// from it.
  std::vector<Part> chosenParts;
  /// `modulator;`: also build the clock, ramp and comparator that turn each duty into PWM.
  bool modulator = false;
  /// `stage;`, at this place: also build the plant's netlist. It implies `modulator`.
  std::optional<Location> stage;

  /// [sensors; filters; the held value of each control, as "prev(u)"; ramps; integrators].
  std::vector<std::string> sourceNames(std::span<const std::string> controls) const;
};

} // namespace empcc
