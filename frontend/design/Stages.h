#pragma once

#include "control/DelayedPlant.h"
#include "control/Rows.h"
#include "frontend/blocks/Objective.h"

namespace empcc::frontend {

/// Where things are in the vector v = [states; inputs; disturbances; references; last inputs;
/// past signals; 1], which holds all that one step of the horizon can read. The past signals are
/// those still on their way through a dead time. A disturbance with no preview has none: it is
/// taken to have been constant.
struct StageLayout {
  StageLayout(const System &system, const DelayedPlant &plant);

  /// Of a signal of `DelayedPlant`, that many periods ago.
  int slot(int signal, int lag) const {
    return lag == 0 || depth(signal) == 0 ? firstInput + signal : firstPast[signal] + lag - 1;
  }
  int depth(int signal) const { return firstPast[signal + 1] - firstPast[signal]; }
  /// What the moves can change.
  std::vector<int> moving() const;
  /// Rows over the plant's window, over v.
  Matrix overStage(const Matrix &rows, const DelayedPlant &plant) const;

  int states, inputs;
  int firstInput, firstDisturbance, firstReference, firstLast;
  /// For each signal, and then `one`.
  std::vector<int> firstPast;
  int one, size;
};

/// One step: the cost is v' cost v.
struct Stage {
  /// excess v <= slack.
  struct Constraint : Signal {
    Vector excess;
    std::optional<int> slack;
    /// It reads the change of an input whose last value is no parameter, so it starts at step 1.
    bool startsLate = false;
  };

  Matrix cost;
  std::vector<Constraint> constraints;
  /// It holds from this step until the next stage's.
  int firstStep = 0;
};

struct Stages {
  StageLayout layout;
  /// From v at one step to v at the next, whose inputs are left zero. Previews are not moved up.
  Matrix transition;
  std::vector<Stage> running;
  /// It reads no input.
  Stage terminal;
  std::vector<Objective::Slack> slacks;

  const Stage &at(int step) const;
};

/// Writes outputs and changes in terms of v. Reports a cost that is not convex.
Stages expandObjective(const Objective &objective, const System &system, const DelayedPlant &plant,
                       Context &context);

} // namespace empcc::frontend
