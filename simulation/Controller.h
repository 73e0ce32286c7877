#pragma once

#include "ir/Module.h"
#include "simulation/Runs.h"
#include "simulation/baseline/TypeThree.h"

#include <functional>

namespace empcc {

/// Whatever closes the loop: linear filters in continuous time, and a law that is sampled. Both
/// read the *sources* [sensors; the controller's states; the controls being held].
/// A copy may be used by one thread at a time.
struct Controller {
  /// Writes the next controls. Returns false if an estimator is at a rail.
  using Law = std::function<bool(Row sources, std::span<double> controls)>;

  /// Affine rows over `System::signalNames`.
  Matrix sensors;
  /// der(states), as affine rows over the sources.
  Matrix dynamics;
  Law law;
  /// What the law takes the problem's parameters to be, as affine rows over the sources. No rows
  /// if they appear nowhere in it.
  Matrix parameters;
  /// Takes the place of the law, and drives the switch with no sampling.
  std::optional<TypeThree> compensator;
  /// Of a circuit whose parts were drawn.
  std::vector<std::pair<std::string, double>> drawnParts;
};

/// Gives a run its controller. Safe to call from any thread.
using ControllerSource = std::function<Controller(const Run &)>;

/// The problem's parameters as they truly are: affine rows over `System::signalNames`.
Matrix trueParameters(const System &system);

/// The policy behind the board's sensors and estimators.
Controller exactController(const Module &module);
/// The policy, or affine rows over the parameters, fed with the true parameters.
Controller fullStateController(const Module &module);
Controller affineController(const System &system, const Matrix &laws);
Controller baselineController(const System &system, const TypeThree &design);

ControllerSource sameForEveryRun(Controller controller);
/// The exact law, or the circuit with its parts drawn for each random run. Reports an error if the
/// circuit cannot be analysed.
std::optional<ControllerSource> designedController(const Module &module, bool asBuilt,
                                                   Diagnostics &diagnostics);

} // namespace empcc
