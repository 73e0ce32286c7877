#pragma once

#include "simulation/SparseRows.h"

namespace empcc {

/// The exact solution of der(w) = M [w; 1] over any time, with no exponential taken per call.
///
/// It keeps a ladder of exp(M 2^k) - I, from the longest time down to one so short that a few terms
/// of the series reach rounding error. A time is walked off by its binary digits, and the series
/// does the rest, so stiffness costs only its logarithm. Leaving out I keeps small increments
/// accurate through the squarings.
class Flow {
public:
  /// `rates` has an affine row over w for each of w's first elements; the others are constant,
  /// as are those with a row of zeros, which cost nothing.
  /// Times are in the caller's unit, which `rates` must be per. A time of 1 is the fastest.
  Flow(const Matrix &rates, double longestTime);

  void advance(std::span<double> state, double time);
  /// By a time of 1.
  void step(std::span<double> state) { climb(ladder[unitRung], state); }

private:
  void climb(const SparseRows &increment, std::span<double> state) {
    int rows = increment.size();
    for (int i = 0; i < rows; ++i)
      term[i] = increment.at(i, state);
    for (int i = 0; i < rows; ++i)
      state[moving[i]] += term[i];
  }
  void sumSeries(std::span<double> state, double time);

  /// The elements that change. Every matrix here has a row for each.
  std::vector<int> moving;
  /// The rates over w, and over the elements that change.
  SparseRows rates, squareRates;
  /// From the shortest time, which doubles at each rung, to `topTime`.
  std::vector<SparseRows> ladder;
  int unitRung = 0;
  double topTime = 1;
  Vector term, nextTerm;
};

} // namespace empcc
