#pragma once

#include "driver/Emit.h"

namespace empcc {

/// A value of `--emit`.
struct OutputKind {
  enum class Simulator { None, Own, Spice };

  std::string_view name;
  std::string_view summary;
  /// The extensions of `-o` that imply it, each followed by a space.
  std::string_view extensions;
  bool (*emit)(Emission &emission);
  /// What it cannot do without.
  Stage needs;
  /// Without `--passes` it shows the policy, and the circuit of a file that declares one.
  bool showsAll = false;
  bool writesFolder = false;
  bool showsPasses = false;
  bool runsOnProcessor = false;
  /// It is the source with new values, and has no `emit`.
  bool rewritesSource = false;
  /// Which one runs its scenarios, and so which options apply.
  Simulator simulator = Simulator::None;
};

std::span<const OutputKind> outputKinds();

/// Each reports an error and returns null if there is none.
const OutputKind *outputKindNamed(const std::string &name, Diagnostics &diagnostics);
const OutputKind *outputKindForPath(const std::string &path, Diagnostics &diagnostics);

} // namespace empcc
