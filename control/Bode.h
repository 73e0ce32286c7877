#pragma once

#include "control/Transfer.h"
#include "math/Polytope.h"

#include <cmath>
#include <functional>

namespace empcc {

/// A complex gain as a function of the frequency, in Hz.
using Gain = std::function<Complex(double)>;

/// A gain at ascending frequencies.
struct Bode {
  Vector frequencies;
  std::vector<Complex> gains;

  /// Straight between two points, in logarithms; beyond the ends, the gain there.
  Complex at(double frequency) const;
  /// 20 log10 of each gain's size.
  Vector decibels() const;
  /// Each phase, without jumps of a whole turn. The first is within half a turn of `near`.
  Vector degrees(double near) const;
  /// The index of the largest gain.
  int peak() const;
};

/// Samples `gain` over `range`, at each of `hints`, and in between until neighbours differ by at
/// most about 2.5 dB and 17 degrees. The hints should be where a narrow resonance may hide.
Bode sampleGain(const Gain &gain, Interval range, Row hints = {});

/// How far a loop gain L is from -1. They mean something only if the closed loop is stable.
struct Margins {
  /// The highest frequency at which |L| falls through 1; NaN if there is none.
  double crossover = NAN;
  /// In degrees: the least turn that takes L to -1 at any frequency.
  double phase = INFINITY;
  /// In decibels: the least change of gain that does, up or down.
  double gain = INFINITY;
};

/// Crossings are found in `bode`, and then refined on `loop`, if there is one. A last point that is
/// real counts as a crossing, as that of a discrete loop at half its sampling frequency is.
Margins marginsOf(const Bode &bode, const Gain &loop = {});

} // namespace empcc
