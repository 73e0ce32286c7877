#pragma once

#include "simulation/Loop.h"

#include <complex>

namespace empcc {

/// A fixed point of the loop's period map.
struct SteadyState {
  Vector state;
  /// The Jacobian's eigenvalue of the largest size.
  std::complex<double> dominantPole;

  double spectralRadius() const { return std::abs(dominantPole); }
};

/// Whether a spectral radius is above 1, or below it, by more than its own error.
bool isUnstableRadius(double radius);
bool isStableRadius(double radius);

/// The model's equilibrium as a state of the loop, with the controller's states at 0.
Vector restState(const Loop &loop);

/// How large each element of the state is meant to be.
Vector scalesOf(const Loop &loop, Row state);

/// The periodic orbit on which the targets hold when sampled, whatever the law. A steady state is
/// near it, whereas from the model's rest a disturbed law saturates and shows no way there.
Vector orbitOnTarget(Loop &loop);

/// By Newton's method, so that an unstable one is found too. Of several, the one near the targets.
std::optional<SteadyState> findSteadyState(Loop &loop);

/// Newton's method from `guess` alone.
std::optional<Vector> refineSteadyState(Loop &loop, Vector guess);

/// The Jacobian of `Loop::runOpenPeriod`: the exact [A, B] in the rows of the plant's states.
Matrix openLoopJacobian(Loop &loop, Row state);

/// What one period from some state is like.
struct PeriodSurvey {
  /// The means of the watched signals, and of the references.
  Vector means, references;
  /// The mean of each control; of a duty, the share of the period for which its switch is closed.
  Vector controls;
  /// The most often that one switch closes, if the period repeats.
  int pulses = 0;
  Loop::Sample sample;
};
PeriodSurvey surveyPeriod(Loop &loop, Row state);

/// Whether a state is so large that its run has diverged.
bool hasDiverged(Row state);

/// Lets the loop run for so many periods. Returns false if it diverges.
bool runFreely(Loop &loop, Vector &state, int periods);

/// The piece of the policy that is active while the nominal plant rests, with no estimators.
struct RestLaw {
  /// [plant states; controls] there.
  Vector state;
  /// An affine row over the parameters for each control.
  Matrix laws;
  /// False if another piece is active arbitrarily near.
  bool isInterior = true;

  /// False if every control sits on a bound.
  bool moves() const { return laws.block(0, 0, laws.rows(), laws.cols() - 1).maxAbs() > 0; }
};

/// Nothing if the loop has no steady state. `setup` must have no delay.
std::optional<RestLaw> findRestLaw(const Module &module, const Setup &setup,
                                   const Conditions &conditions);

} // namespace empcc
