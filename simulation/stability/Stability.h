#pragma once

#include "math/Polytope.h"
#include "simulation/Runs.h"

#include <complex>

namespace empcc {

/// A proof of local stability for the nominal plant under the exact law, with every parameter
/// measured exactly and at once. K is the law's gain at rest, and |x|_P = sqrt(x' P x).
struct Certificate {
  bool holds = false;
  /// Why not, if it does not. What follows the eigenvalues is then unset.
  std::string reason;
  /// Of A + B K, over the states and the previous inputs that are parameters.
  std::vector<std::complex<double>> eigenvalues;
  Matrix p;
  /// e = 1 - |A + B K|_P, and |B K|_P.
  double margin = 0, feedbackNorm = 0;
  /// For each disturbance, the constant values within the domain that are covered: while the
  /// others are at rest, and while all vary at once.
  std::vector<Interval> alone, together;
};

/// The closed loop's periodic steady state under some conditions.
struct Corner {
  /// The toleranced parameters, the disturbances, and the references that a target reads.
  std::vector<Setting> settings;
  /// Of the exact period map's Jacobian, estimators included. Absent if no steady state was found.
  std::optional<double> spectralRadius;
  /// Of the largest eigenvalue, in Hz: half the sampling frequency for period doubling.
  double frequency = 0;
  /// Whether a control rests on a bound, and whether the controller's parameters are in the domain.
  bool saturated = false, inDomain = true;
  /// Whether a `limit` acts, and the most often that one switch closes in a period.
  bool limited = false;
  int pulses = 0;
  /// The state of the `Loop` there, and the means of the watched signals and of the references.
  Vector state, means, references;
  /// For each target, its mean less its goal in SI, and that as a share. `analyseCorners` sets
  /// them.
  Vector meanErrors, relativeErrors;

  bool isUnstable() const;
};

/// The steady error of the estimates while one plant parameter moves over its tolerance.
struct EstimatorError {
  struct Curve {
    Signal signal;
    /// One for each of `values`; NaN where there is no steady state.
    Vector errors;
  };

  /// Into `Plant::parameters`.
  int parameter = 0;
  Vector values;
  /// For each estimated parameter, the estimate less the true value at the sampling instant.
  std::vector<Curve> estimates;
  /// For each target, the mean error that results.
  std::vector<Curve> targets;
};

struct Stability {
  enum class Verdict {
    Certified,    ///< the certificate holds, and every corner is stable
    NotCertified, ///< nothing was found unstable, but the proof or a steady state is missing
    Unstable,     ///< a corner has a spectral radius above 1
  };

  Verdict verdict = Verdict::NotCertified;
  /// Why it is not certified, or where it is unstable.
  std::string reason;
  Certificate certificate;
  /// The nominal point comes first.
  std::vector<Corner> corners;
  /// Whether there are so many corners that these are a random choice of them.
  bool cornersSampled = false;
  /// The corner of the largest spectral radius.
  int worstCorner = 0;
  /// The sampling delay that the corners were found with.
  double delay = 0;
  std::vector<EstimatorError> estimatorErrors;
};

/// "certified", "not certified", "unstable".
std::string_view nameOf(Stability::Verdict verdict);

struct Controller;
struct Module;
struct Setup;

/// Where stability is checked: the nominal point, then every combination of the extremes of the
/// disturbances with nominal parameters, and with each combination of the tolerances' extremes.
struct CornerSettings {
  std::vector<std::vector<Setting>> settings;
  /// Whether there are so many that these are a random choice of them.
  bool sampled = false;
};
CornerSettings cornerSettings(const Setup &setup);

Corner analyseCorner(const Setup &setup, Controller controller, std::vector<Setting> settings);

/// At each of `cornerSettings`, on all threads.
std::vector<Corner> analyseCorners(const Module &module, const Setup &setup,
                                   const Controller &controller);
Conditions conditionsWith(const Setup &setup, std::span<const Setting> settings);
/// The index of the corner with the largest spectral radius.
int worstCornerOf(std::span<const Corner> corners);
/// "at rest", "with L = 6.56 uH, vin = 25 V".
std::string placeOf(const System &system, const Corner &corner);
/// "its spectral radius is 1.2, for an oscillation at 250 kHz, with ...".
std::string describeInstability(const System &system, const Corner &corner);

/// The corners are those of `controller` with `delay`; the rest is about the module's policy.
Stability analyseStability(const Module &module, const Controller &controller, double delay);

Certificate certify(const Module &module);

} // namespace empcc
