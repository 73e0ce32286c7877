#pragma once

#include "simulation/response/Responses.h"

namespace empcc {

using Margin = MarginExpectation::Margin;

/// "phase margin", "gain margin".
std::string_view nameOf(Margin margin);
double marginOf(const Margins &margins, Margin margin);
/// "45.2 degrees", "6 dB", "unlimited", "unknown".
std::string formatMargin(Margin margin, double value);

/// An `expect` of a margin, against the least of every loop at every corner.
struct MarginResult {
  MarginExpectation expectation;
  /// NaN if a corner has no steady state.
  double worst = 0;
  /// Into `Responses::corners` and `Responses::breaks`.
  int corner = 0, loop = 0;

  /// An unstable loop meets nothing.
  bool isMet() const { return worst >= expectation.least && worst > 0; }
};

/// The least margin of one kind, with no limit.
MarginResult leastMargin(const Responses &responses, Margin margin);
/// One for each of `System::margins`.
std::vector<MarginResult> judgeMargins(const System &system, const Responses &responses);

/// An error at each that is missed.
void reportMissedMargins(const System &system, std::span<const MarginResult> results,
                         const Responses &responses, std::span<const Corner> corners,
                         Diagnostics &diagnostics);

} // namespace empcc
