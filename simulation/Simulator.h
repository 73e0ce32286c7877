#pragma once

#include "simulation/Goals.h"
#include "simulation/Results.h"
#include "simulation/SteadyState.h"

namespace empcc {

/// Is shown the waveforms of a run as they are made.
class Recorder {
public:
  virtual ~Recorder() = default;
  /// Times do not decrease. A jump is shown as two snapshots at one time.
  virtual void record(double time, const Snapshot &snapshot) = 0;
  /// The next snapshot is the first after an event.
  virtual void noteEvent() {}
};

/// Runs one scenario against the true plant. Any number of threads may share it.
class Simulator {
public:
  /// The module and the scenario must outlive it.
  Simulator(const Module &module, const Scenario &scenario, ControllerSource controllers);

  RunResult simulate(const Run &run, Recorder *recorder = nullptr) const;

  Controller controllerOf(const Run &run) const { return controllers(run); }
  const Setup &setup() const { return delayed; }
  const Scenario &scenario() const { return script; }

private:
  class Running;

  const Module &module;
  const Scenario &script;
  ControllerSource controllers;
  Setup delayed;
  Goals goals;
};

} // namespace empcc
