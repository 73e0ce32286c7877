#pragma once

#include "math/Matrix.h"

#include <optional>

/// Observers of a state z that is measured as c z. The state should be scaled to about 1.
namespace empcc {

/// An orthonormal basis, in columns, of the states that no measurement ever shows. `rates` gives
/// der(z), or next(z) - z.
Matrix unobservableStates(const Matrix &rates, const Matrix &c);

/// The steady-state Kalman gain for next(z) = a z: the estimate is the prediction plus this times
/// the innovation. The noises are independent, with these variances.
std::optional<Matrix> kalmanGain(const Matrix &a, const Matrix &c, Row drift, Row noise);

/// The same for der(z) = a z, with spectral densities: der(estimate) gains this times the
/// innovation.
std::optional<Matrix> continuousKalmanGain(const Matrix &a, const Matrix &c, Row drift, Row noise);

/// rates = fromModes * cascade * toModes. The cascade is lower triangular, but for a block
/// [a, b; -b, a] on its diagonal for each complex pair of eigenvalues.
struct Cascade {
  Matrix toModes, cascade, fromModes;
};
std::optional<Cascade> asCascade(const Matrix &rates);

} // namespace empcc
