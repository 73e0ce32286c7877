#pragma once

#include "frontend/Frontend.h"

namespace empcc {

/// A constant `let` that `tune` names. Its location is that of the name after `tune`.
struct Tunable : Signal {
  /// In SI, after any -D.
  double value = 0;
  /// `in [10, 3000]`; for a set, its least and greatest values.
  Interval range;
  /// `in {4, 5, 6}`, ascending and distinct; empty for a range.
  Vector choices;
  /// The text of its value in the main file, without any tolerance that follows it.
  Location valueText;
  /// If that text is a number with a unit: the unit, "kHz" or "A/V", and its worth in SI.
  std::string writtenUnit = {};
  double writtenScale = 1;

  /// Text for `valueText` that reads back as `number`, to 14 digits.
  std::string spell(double number) const;
};

/// Compiles the source as `compileSource` does, and returns what it tunes, in the order written.
std::optional<std::vector<Tunable>> readTunables(uint32_t source, const FrontendOptions &options,
                                                 Diagnostics &diagnostics);

} // namespace empcc
