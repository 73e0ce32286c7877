#pragma once

#include "frontend/blocks/Objective.h"
#include "frontend/blocks/Plant.h"
#include "frontend/blocks/Safeguards.h"
#include "frontend/design/Prediction.h"

namespace empcc::frontend {

/// Turns the `controller` block into a problem, and keeps the names that circuits and scenarios
/// see.
class Controller {
public:
  Controller(const syntax::Block &syntax, Program &program);

  /// Reports all the faults that it can. False if there is no plant to go on with. The problem is
  /// complete, but for its board and scenarios, only if the context has no errors.
  bool build();

  System &system() { return *problem.system; }

  const syntax::Block &syntax;
  Context &context;
  /// The plant's parameters and signals.
  Scope plantScope;
  Scope scope;
  std::optional<PlantInstance> plant;
  Problem problem;
  Safeguards safeguards;
  /// False if a target failed, so that what names one stays quiet.
  bool hasAllTargets = true;
  std::vector<Dimension> targetDimensions;
  int latency = 0;
  /// These are known once the problem has its program.
  std::optional<DelayedPlant> delayedPlant;
  Prediction prediction;
  std::vector<Interval> inputRanges;

private:
  bool instantiatePlant();
  void declareReferences();
  void declarePreviews();
  void readTiming();
  void delayPlant();
  void readTargets();
  void buildModel();
  void listConstraints(const Objective &objective);
  void checkControls();
  void checkMovingTargets();
  void readMargin(const syntax::Expectation &written);

  Program &program;
  bool restIsUnique = false;
};

/// What to call an entry of an expression: its signal, the `let` that it is, or its terms.
std::string nameOfEntry(const syntax::Expression &expression, const Value &value, int entry,
                        const Context &context);

/// The affine row over `System::signalNames` of something that can be measured.
Vector signalRow(const Scalar &scalar, Location place, const std::string &what, Context &context);

} // namespace empcc::frontend
