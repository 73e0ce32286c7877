#pragma once

#include "ir/System.h"

namespace empcc {

/// exp(rates * time), exact where the structure decides it.
Matrix exactFlow(const Matrix &rates, double time);

/// The outputs with every switch open and no dead time. `values` are those of the plant's formulas.
Matrix outputsAtSample(const Plant &plant, Row values);

/// What one period does to a plant whose inputs and disturbances are held, and always were: its
/// dead times make no difference.
class PeriodMap {
public:
  /// `values` are those of the plant's formulas.
  PeriodMap(const Plant &plant, Row values, double period);

  /// next(x) as affine rows over [states; inputs; disturbances]. They are exact without switches.
  /// With them they are the tangent of the exact map at `point`, [states; inputs], undisturbed,
  /// where each switch is closed from the start of the period for its duty.
  Matrix linearisedAt(Row point) const;

  /// Rows over the same that are zero at an equilibrium.
  Matrix driftAt(Row point) const;

  struct Instant {
    int mode = 0;
    /// Its weight in the mean over the period.
    double share = 0;
    /// [states; inputs; disturbances; 1], with each switch at 0 or 1.
    Vector signals;
  };
  /// One undisturbed period from `point`, on both sides of each edge and between the edges.
  std::vector<Instant> waveformFrom(Row point) const;

  struct Average {
    /// der(x) and the outputs, as affine rows over [states; inputs; disturbances].
    Matrix rates, outputs;
    Vector meanState;
  };
  /// A continuous plant's equations averaged over that period, and linear in the duties about it.
  Average averagedAt(Row point, Row values) const;

private:
  /// Each mode of the period in turn, with its share of it.
  std::vector<std::pair<int, double>> stretchesAt(Row point) const;
  /// The period's map of the states less the identity, with all its digits.
  Matrix changeOfStates(Row point) const;

  const Plant &plant;
  double period;
  /// Each square, with zero rows for what is held.
  std::vector<Matrix> modes;
};

} // namespace empcc
