#pragma once

#include "ir/Diagnostics.h"
#include "ir/Problem.h"

namespace empcc {

/// A voltage-mode compensator from the error e = target - measured to the duty cycle:
///
///   C(s) = integralGain / s * (1 + s / zero)^2 / (1 + s / pole)^2
///
/// It runs in continuous time, with the states [integral; lag1; lag2]:
///
///   der(integral) = integralGain e, but 0 while that would push u further out of `duty`
///   der(lag1) = pole (e - lag1)
///   der(lag2) = pole (lag1 - lag2)
///   u = integral + lag1Gain() lag1 + lag2Gain() lag2
///
/// The switch is closed while u, clipped to `duty`, is above a ramp from 0 to 1. There is no hold
/// and no latch.
struct TypeThree {
  /// In 1/s for each unit of error; negative where more duty lowers the target.
  double integralGain = 0;
  /// In rad/s.
  double zero = 0, pole = 0;
  Interval duty{0, 1};
  /// Of the averaged loop at rest: in Hz, in degrees, and in dB (infinite if there is no limit).
  double crossover = 0, phaseMargin = 0, gainMargin = 0;

  static constexpr int stateCount = 3;

  /// der(states), as linear rows over [e; states].
  Matrix dynamics() const;
  /// u, before it is clipped.
  double output(Row states) const {
    return states[0] + lag1Gain() * states[1] + lag2Gain() * states[2];
  }
  double lag1Gain() const { return integralGain * (pole / (zero * zero) - 1 / pole); }
  double lag2Gain() const {
    return -integralGain * pole * (1 / zero - 1 / pole) * (1 / zero - 1 / pole);
  }
};

/// Whether the plant is continuous, with one switch as its only input, and has one target.
bool admitsTypeThree(const Problem &problem);

/// The design with 60 degrees of phase margin and the highest crossover that the plant allows, up
/// to a tenth of the switching frequency. Reports an error if there is none.
std::optional<TypeThree> designTypeThree(const Problem &problem, Diagnostics &diagnostics);

} // namespace empcc
