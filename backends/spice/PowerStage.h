#pragma once

#include "ir/Problem.h"

namespace empcc {
class Diagnostics;
}

namespace empcc::spice {

class Courses;
class Deck;

/// What a real converter adds to the plant's equations, in SI. Zero leaves each ideal.
///
/// A switch is a half bridge. It carries the inductor currents whose slope it changes, each with
/// the sign of that change, and its voltage drop acts on those inductors.
struct PowerStage {
  double switchResistance = 0;
  /// While both halves are open, the diode that the current's sign selects conducts.
  double deadTime = 0;
  double driverDelay = 0;
  /// In series with each inductor whose current is sensed.
  double shunt = 0;
  /// Of the amplifier on each sensed current, whose output also stays within the supply.
  double senseBandwidth = 0;
};

/// Reports an error for an effect that this plant has no place for.
bool checkPowerStage(const Problem &problem, const PowerStage &stage, Diagnostics &diagnostics);

/// Where a switch gets its command.
struct SwitchCommand {
  /// The duty cycle, to compare with a ramp; or if `modulated`, a signal that is 1 or 0.
  std::string expression;
  bool modulated = false;
};

struct Switching {
  /// For each switch, an expression that is 1 while it is closed and 0 while it is open.
  std::vector<std::string> positions;
  /// For each state, terms to add to its derivative.
  std::vector<std::vector<std::string>> losses;
};

/// `states` are the expressions of the plant's states.
Switching writePowerStage(const Problem &problem, const PowerStage &stage,
                          const std::vector<SwitchCommand> &commands,
                          const std::vector<std::string> &states, Deck &deck, Courses &courses);

} // namespace empcc::spice
