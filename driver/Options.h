#pragma once

#include "backends/spice/PowerStage.h"
#include "frontend/Frontend.h"
#include "passes/PassManager.h"
#include "passes/search/Evaluator.h"
#include "simulation/Options.h"

namespace empcc {

struct OutputKind;

/// All that a compilation depends on, besides its source.
struct Options {
  const OutputKind *kind = nullptr;
  FrontendOptions frontend;
  PipelineOptions pipeline;
  /// Compare the policy with an online solver.
  bool verify = false;
  /// 0 for every core.
  int threads = 0;

  /// Empty for all of them, or for the first where an output shows only one.
  std::string scenario;
  SimulationOptions simulation;
  /// What a testbench adds to the plant.
  spice::PowerStage powerStage;

  NumberType cType = NumberType::Double;
  SearchMethod cSearch = SearchMethod::Automatic;
  /// In place of the controller's name.
  std::optional<std::string> cName;
};

} // namespace empcc
