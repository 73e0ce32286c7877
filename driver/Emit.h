#pragma once

#include "driver/Driver.h"

namespace empcc {

/// What an output is made from. Each Emit*.cpp hands over to a back end.
struct Emission {
  const Module &module;
  const std::vector<PassRecord> &passes;
  const Options &options;
  Diagnostics &diagnostics;
  /// It may lead straight to the user, so report errors before writing.
  llvm::raw_ostream &out;
  /// In place of `out`, for the output that is a folder.
  std::vector<ProjectFile> &files;
};

// Each returns whether its output is complete, and reports an error if it is not. One that is
// complete may still fail the run with an error, as a missed `expect` does.
bool emitC(Emission &emission);
bool emitCHeader(Emission &emission);
bool emitSpice(Emission &emission);
bool emitTestbench(Emission &emission);
bool emitKicad(Emission &emission);
bool emitBom(Emission &emission);
bool emitWaves(Emission &emission);
bool emitMetrics(Emission &emission);
bool emitReport(Emission &emission);

/// How far a problem must be compiled to be simulated. With no hold, the circuit's lag counts.
Stage simulationStage(const Problem &problem, const SimulationOptions &options);

/// The problem's mp-QP. Reports that `user` needs one if there is none.
const Mpqp *programFor(const char *user, const Problem &problem, Diagnostics &diagnostics);

/// `--verify`: prints its findings to `log`, and reports an error if the policy is wrong.
bool runVerification(const Module &module, const Options &options, Diagnostics &diagnostics,
                     llvm::raw_ostream &log);

} // namespace empcc
