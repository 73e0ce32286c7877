#pragma once

#include "analysis/circuit/Network.h"

namespace empcc {

/// Takes a circuit and its policy to the same situations.
///
/// A *point* gives, scaled to [-1, 1], each source but the filters now, then those that filters
/// read as they were until a moment ago. The policy's filters and the circuit's capacitors are both
/// in the steady state of the latter, so neither's states need be translated into the other's.
class Situations {
public:
  explicit Situations(const Module &module);

  /// The points in the domain, and those of them where the problem is feasible.
  Polytope domain, feasible;
  /// The target, if it is one of the latter.
  std::optional<Vector> rest;
  /// For each driven pin, the voltages of its control's range, and that range's width in SI.
  std::vector<Interval> windows;
  Vector ranges;

  /// The inputs of `network` as affine rows over a point.
  Matrix inputsOf(const Network &network) const;
  /// Its inputs as the supply comes up: every source is 0, and the capacitors have settled.
  Vector inputsAtPowerUp(const Network &network) const;
  /// The voltages that the policy and the guards want on the driven pins.
  Vector wanted(Row point) const;
  /// The voltage of a pin as its load sees it: a PWM modulator ignores what is past its ramp.
  double effective(int pin, double volts) const;

  /// `someVertices` of `area`, then its centre.
  static std::vector<Vector> cornersOf(const Polytope &area, int directions);

private:
  const Module &module;
  /// Affine rows over a point: the parameters, and the network's inputs but for its states.
  Matrix parameters, pinsNow, pinsBefore;
  /// With their bounds over a point; the lower ones first.
  std::vector<Guard> guards;
};

/// Two points so close that they differ only in what the circuit selects. Errors are convex while
/// the selection stays, so they are largest at such places and at corners.
struct Crossing {
  Vector before, after;
  /// Of the segment on which it was found.
  Vector direction;
};

/// Up to `most` of them, on segments between the corners.
std::vector<Crossing> findCrossings(const Situations &situations, const Network &network,
                                    const std::vector<Vector> &corners, int most);

} // namespace empcc
