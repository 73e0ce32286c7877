#pragma once

#include "backends/spice/Courses.h"
#include "backends/spice/PowerStage.h"

namespace empcc::spice {

/// The true plant in a deck. Each signal is a node of its own name, whose voltage is its value.
class PlantModel {
public:
  /// Names the nodes. The caller drives those of the inputs.
  PlantModel(const Problem &problem, Deck &deck);

  const std::string &inputNode(int input) const;

  /// `starts` has a row of states for each run.
  void write(const PowerStage &stage, const std::vector<SwitchCommand> &commands,
             const Matrix &starts);

  Courses courses;
  /// Expressions for `System::signalNames`.
  std::vector<std::string> signals;
  /// The same as the sensors see them, once written. A discrete plant shows them its next state
  /// just before the hold tracks.
  std::vector<std::string> sensed;

private:
  void writeScenario();
  void writeDiscreteStates(const Matrix &starts);
  std::string equation(const std::string &name, FormulaMatrix Plant::Mode::*matrix, int row,
                       const std::vector<std::string> &variables);
  std::string coefficientOf(const std::string &name, FormulaMatrix Plant::Mode::*matrix, int entry,
                            unsigned switches);
  std::string startOf(int state, const Matrix &starts);

  const Problem &problem;
  const Plant &plant;
  Deck &deck;
  /// Where each kind begins in `signals`.
  int firstInput, firstDisturbance, firstOutput, firstReference;
  std::vector<std::string> nodes, positions;
};

} // namespace empcc::spice
