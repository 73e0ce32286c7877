#pragma once

#include "control/Filters.h"
#include "frontend/blocks/Safeguards.h"

namespace empcc::frontend {

/// The signals that follow from the sensors alone: `sense a + b, a - b` gives both.
std::map<int, FilteredSum> sensedSignals(std::span<const Sensor> sensors, int signals);

/// The `estimate` statements of a plant and a circuit, and what they make of the sensors.
class Estimates {
public:
  explicit Estimates(Context &context) : context(context) {}

  /// These replace any that were read before. False if a fault was reported.
  bool read(std::span<const syntax::Assignment> statements, Scope &names);

  bool has(int symbol) const { return estimates.contains(symbol); }
  /// The outputs that any estimate reads, ascending.
  std::vector<int> outputsRead() const;

  /// Gives a board that has its sensors its filters and its parameters, which are these symbols.
  /// The rows of the shifts are left zero.
  void connect(std::span<const int> parameters, const Safeguards &safeguards, Board &board) const;

  struct Estimate {
    /// Affine in the symbols, with coefficients that may read `s`.
    Scalar value;
    Location location;
  };

private:
  Context &context;
  std::map<int, Estimate> estimates;
};

} // namespace empcc::frontend
