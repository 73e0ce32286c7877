#pragma once

#include "analysis/circuit/Budget.h"
#include "ir/PassRecord.h"
#include "simulation/Study.h"

namespace empcc {

/// All that a report shows.
struct ReportContents {
  /// With a policy.
  const Module &module;
  std::span<const PassRecord> passes;
  /// With its traces. Null for a bare mp-QP.
  const Study *study = nullptr;
  /// Null without a circuit.
  const Budget *budget = nullptr;
  /// What the compiler had to say.
  const Diagnostics &diagnostics;
};

/// One HTML file that needs no other, and no network.
std::string printReport(const ReportContents &contents);

} // namespace empcc
