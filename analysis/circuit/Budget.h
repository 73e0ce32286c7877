#pragma once

#include "ir/Module.h"

#include <array>

namespace empcc {

class Diagnostics;

/// What an analog net does over the domain, against the tightest limits of the parts on it.
struct NodeRange {
  enum class Role {
    Pin,       ///< A sensed pin that only passive parts read. It has no limits.
    Input,     ///< Of op-amps or comparators; the limits are their common-mode range.
    Estimator, ///< An output that must stay off the rails. `volts` is what it would need.
    Output,    ///< Any other output. An adder may rest at a rail while it is not selected.
  };

  std::string net;
  Role role = Role::Output;
  /// The unit that sets the limits, as "f1.amp", and its part. Empty for a pin.
  std::string unit, part;
  Interval volts;
  Interval limits{-INFINITY, INFINITY};
  /// The largest that its resistors draw, and what its driver can give, in amperes.
  double current = 0, currentLimit = INFINITY;
  /// The most that flows back into a reference, which cannot take it.
  double backCurrent = 0;

  bool fitsVoltage() const;
  bool fitsCurrent() const { return current <= currentLimit && backCurrent == 0; }
};
/// "pin", "input", "estimator", "output".
std::string_view spelling(NodeRange::Role role);

/// In volts: where the diode from an input to a rail conducts.
inline constexpr double clampDrop = 0.5;

/// The worst that the inputs of an op-amp or a comparator meet.
struct InputStress {
  std::string unit, part;
  /// The voltage between them, over the domain and at power-up.
  double differential = 0, differentialLimit = INFINITY;
  bool isAtPowerUp = false;
  /// What the sensed pins drive into one's clamp while the board has no supply, and which pin
  /// drives most. It is infinite for a wire.
  double clampCurrent = 0, clampLimit = INFINITY;
  int livePin = 0;
};

/// The fields of `Port` for one sensed pin.
struct PinLoad {
  double inputResistance = 0, sourceTolerance = 0;
};

enum class ErrorSource {
  Rounding,   ///< The nominal circuit against the policy: preferred values, finite gain, rails.
  Tolerance,  ///< Of the resistors.
  Offset,     ///< Input offset voltages.
  Bias,       ///< Input bias and offset currents.
  Hysteresis, ///< Of the comparators.
  V0,         ///< The tolerance of the supply or the reference.
  Hold,       ///< Charge injection, and droop over a period.
};
inline constexpr int errorSourceCount = 7;
/// "rounding", "tolerance", "offset", "bias", "hysteresis", "v0", "hold".
std::string_view spelling(ErrorSource source);

/// The error of one output, to first order. All figures are shares of the control's range.
struct ErrorFigures {
  struct Contribution {
    /// "f1.feedback", "f1.amp.offset", "vdd".
    std::string name;
    ErrorSource source = ErrorSource::Tolerance;
    double error = 0;
  };

  /// With everything at its worst limit, and the root of the sum of the squares of the same terms.
  double worst = 0, rss = 0;
  /// By `ErrorSource`. Each is taken where it is largest, so they need not add up to the totals.
  std::array<double, errorSourceCount> worstBySource{}, rssBySource{};
  /// The largest terms where `worst` is reached, descending; at most five.
  std::vector<Contribution> largest;
  /// The error that one percent on V0 would make, whatever its tolerance.
  double perPercentOfV0 = 0;
};

struct OutputBudget {
  std::string control;
  /// The width of the control's range, in SI.
  double range = 0;
  ErrorFigures overDomain;
  /// At the undisturbed equilibrium, if there is one in the domain.
  std::optional<ErrorFigures> atTarget;
};

/// How far from its target an integrator holds the mean, in the target's unit.
struct SetPoint {
  /// Into `System::targets`, and its name.
  int target = 0;
  std::string name;
  /// With nominal values; and the sizes of the sum and of the RSS of that and every tolerance.
  double nominal = 0, worst = 0, rss = 0;
  /// The quantity that matters most.
  std::string largest = "rounding";
};

/// How many time constants one lag takes to settle within 2 %.
inline constexpr double settlingLags = 3.9;

/// The slowest of many steps of the sensed pins, with clk high.
struct Delay {
  /// Until every output stays within 2 % of its range of where it ends.
  double seconds = 0;
  /// The volts of the sensed pins before and after that step.
  Vector from, to;
  /// The unit that is slowest by itself, as "f1.amp", its part, and its own delay.
  std::string slowestUnit, slowestPart;
  double slowestSeconds = 0;
  /// The longest that a hold takes to acquire a step of its control's range, and which.
  double acquisition = 0;
  std::string slowestHold;
};

/// Will it work? Found from the netlist, its parts' figures and the policy; see docs/budget.md.
struct Budget {
  std::vector<NodeRange> nodes;
  /// In the order of the driven pins.
  std::vector<OutputBudget> outputs;
  std::vector<SetPoint> setPoints;
  Delay delay;
  std::vector<InputStress> inputs;
  /// In the order of the sensed pins.
  std::vector<PinLoad> pins;
};

/// With `Nominal`, the only source of error is rounding, which takes far less time.
enum class BudgetDepth { Nominal, Full };

/// Of a module with a circuit. Reports an error if the netlist cannot be analysed.
std::optional<Budget> analyseBudget(const Module &module, Diagnostics &diagnostics,
                                    BudgetDepth depth = BudgetDepth::Full);

/// `Budget::nodes` alone, and from fewer points.
std::optional<std::vector<NodeRange>> analyseNodeRanges(const Module &module,
                                                        Diagnostics &diagnostics);

} // namespace empcc
