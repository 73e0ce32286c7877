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
  /// That tolerance as it was written: " +- 20%".
  std::string tolerance;

  /// Text for `valueText` that reads back as `number`, to that many digits, or with 0 exactly.
  std::string spell(double number, int digits = 0) const;
  /// The same as an entry of `FrontendOptions::definitions`.
  std::string definition(double number, int digits = 0) const {
    return name + "=" + spell(number, digits) + tolerance;
  }
};

/// Compiles the source as `compileSource` does, and returns what it tunes, in the order written.
std::optional<std::vector<Tunable>> readTunables(uint32_t source, const FrontendOptions &options,
                                                 Diagnostics &diagnostics);

} // namespace empcc
