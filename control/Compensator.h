#pragma once

#include "control/Bode.h"

#include <optional>

namespace empcc {

/// An integrator with one lead, which is called type II, or with two, which is type III:
///
///     C(s) = integralGain / s * ((1 + s / zero) / (1 + s / pole))^leads.
///
/// Its states are the integral, then a chain of lags: the first follows the error e.
struct Compensator {
  int leads = 2;
  /// In 1/s for each unit of error. It has the sign of the plant's gain.
  double integralGain = 0;
  /// In rad/s.
  double zero = 1, pole = 1;

  int stateCount() const { return 1 + leads; }
  /// der(states), as linear rows over [e; states].
  Matrix dynamics() const;
  /// The output, as a linear row over the states. The integral's coefficient is 1.
  Vector output() const;
  /// At a frequency in Hz.
  Complex at(double frequency) const;
};

/// Venable's K factor: the compensator that gives a plant of gain `plant` at `crossover`, in Hz,
/// that crossover and `margin` degrees there. Its zeros and poles lie the same factor below and
/// above, which gives the largest integral gain. `sign` is that of the plant's gain at rest.
/// Nothing if a lead would have to turn the phase by over 80 degrees.
std::optional<Compensator> placeCompensator(int leads, double crossover, Complex plant, double sign,
                                            double margin);

/// The least phase margin at any crossover of a stable plant under the compensator, in degrees. It
/// is negative if the phase has fallen below -180 degrees there, and -180 if the gain never falls
/// below 1. `plant` must start below every pole and zero.
double phaseMarginUnder(const Compensator &compensator, const Bode &plant);

} // namespace empcc
