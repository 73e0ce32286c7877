#pragma once

#include "ir/Circuit.h"
#include "ir/Policy.h"
#include "ir/Problem.h"

#include <memory>

namespace llvm {
class raw_ostream;
}

namespace empcc {

class Diagnostics;
struct Plan;

/// The version of the IR text that is printed. Every earlier one can be read.
inline constexpr int irFormatVersion = 2;

/// A problem and what has been derived from it so far.
struct Module {
  Problem problem;
  std::optional<Policy> policy;
  /// Rival designs of the circuit, from when its blocks are built until its netlist is written.
  std::vector<std::shared_ptr<const Plan>> plans;
  /// Only beside a policy and fitted pins, as are plans.
  std::optional<Circuit> circuit;
  /// The -O level and the passes that led here, so that printed IR resumes where it stopped.
  int level = 2;
  std::vector<std::string> appliedPasses;
  /// The policy as `mpqp` gave it, once a pass has changed that. It is not printed: read it through
  /// `criticalRegions`, which solves again if need be.
  std::shared_ptr<const Policy> solution;
};

/// Whether there is a board, and each of its pins has a scale.
bool hasFittedPins(const Problem &problem);

/// Whether there are plans, and values have been chosen for each.
bool hasValues(const Module &module);

/// With 0 `digits`, the text reads back to the same bits.
void printModule(const Module &module, llvm::raw_ostream &out, int digits = 0);

/// Whether `text` starts as printed IR does.
bool looksLikeIr(std::string_view text);

/// Parses and verifies a source that `diagnostics` holds.
std::optional<Module> parseModule(uint32_t source, Diagnostics &diagnostics);

bool verifyModule(const Module &module, Diagnostics &diagnostics);

} // namespace empcc
