#include "simulation/Goals.h"

#include <algorithm>

namespace empcc {
namespace {

/// A goal or a step below this share of the signal's range is nothing to take shares of.
constexpr double negligibleShare = 1e-4;
/// A signal that rests this near to its target, as a share, is off only by its ripple.
constexpr double nearTarget = 0.02;

Row referencePart(const Setup &setup, int signal) {
  return linearPart(setup.watchedRows.row(signal)).subspan(setup.layout.references);
}

} // namespace

Goals::Goals(const Module &module) : setup(module.problem, 0), biases(setup.system.targets.size()) {
  const System &system = setup.system;
  std::vector<int> declared;
  for (int i = 0; i < count(system.references); ++i)
    if (setup.isDeclared(i))
      declared.push_back(i);
  if (!system.targets.empty() && declared.empty())
    return;
  Conditions conditions = setup.restConditions();
  restLaw = findRestLaw(module, setup, conditions);
  // A heater rests on its bound while its reference is 0, and shows its law only further in.
  if (!declared.empty() && !(restLaw && restLaw->isInterior && restLaw->moves())) {
    for (const int j : declared)
      conditions.references[j] = setup.rangeOf({Variable::Kind::Reference, j}).centre();
    if (auto central = findRestLaw(module, setup, conditions);
        central && central->isInterior && central->moves())
      restLaw = std::move(central);
  }
  ideal = restLaw ? affineController(module, restLaw->laws) : fullStateController(module);
  if (declared.empty())
    return;

  const Vector rest = setup.restConditions().references, atRest = idealResponse(rest);
  gains = Matrix(count(atRest), count(rest));
  Vector reach(atRest.size());
  for (const int j : declared) {
    const Interval range = setup.rangeOf({Variable::Kind::Reference, j});
    Vector moved = rest;
    moved[j] = (rest[j] + (rest[j] > range.centre() ? range.lower : range.upper)) / 2;
    const Vector change = difference(idealResponse(moved), atRest);
    for (int i = 0; i < count(change); ++i) {
      gains(i, j) = change[i] / (moved[j] - rest[j]);
      reach[i] += std::abs(change[i]);
    }
  }
  // A target that does not read the references is moved by them only through the cost.
  for (int i = 0; i < count(biases); ++i) {
    const double target = system.targets[i].value, bias = atRest[i] - target;
    const double size = std::abs(scaleOf(i, target, 0));
    if (maxAbs(referencePart(setup, i)) == 0 && reach[i] > negligibleShare * size)
      biases[i] = std::abs(bias) <= nearTarget * size ? bias : 0;
    else
      std::ranges::fill(gains.row(i), 0);
  }
  if (gains.maxAbs() == 0)
    gains = Matrix();
}

Vector Goals::idealResponse(Row references) const {
  Controller controller = *ideal;
  Conditions conditions = setup.restConditions();
  for (int i = 0; i < count(references); ++i)
    if (setup.isDeclared(i))
      conditions.references[i] = references[i];
  Loop loop(setup, controller, conditions);
  Vector state = restState(loop);
  if (restLaw) {
    std::optional<Vector> found = refineSteadyState(loop, restLaw->state);
    // From a rest on a bound, Newton's method sees no way.
    if (std::optional<SteadyState> steady = found ? std::nullopt : findSteadyState(loop))
      found = steady->state;
    state = found.value_or(restLaw->state);
  }
  Vector values;
  for (int i = 0; i < count(setup.watched); ++i)
    values.push_back(loop.snapshot(state, 0).signal(setup.layout.size + i));
  return values;
}

Vector Goals::at(Row references) const {
  if (setup.system.targets.empty())
    return idealResponse(references);
  const Vector response = gains.rows() > 0 ? idealResponse(references) : Vector();
  Vector goals;
  for (int i = 0; i < count(biases); ++i)
    goals.push_back(biases[i] ? response[i] - *biases[i] : setup.system.targets[i].value);
  return goals;
}

double Goals::levelOf(int signal, double goal, Row references) const {
  return goal - dot(referencePart(setup, signal), references);
}

double Goals::scaleOf(int signal, double level, double step) const {
  const double halfRange = setup.halfRangeOf(setup.watchedRows.row(signal));
  const std::vector<Target> &targets = setup.system.targets;
  if (!targets.empty() && targets[signal].value != 0)
    return targets[signal].value;
  for (double candidate : {step, level})
    if (std::abs(candidate) > negligibleShare * halfRange)
      return candidate;
  return halfRange > 0 ? halfRange : 1;
}

} // namespace empcc
