#pragma once

#include "simulation/SteadyState.h"

namespace empcc {

/// What the watched signals should be: the targets, as far as the references leave them alone; else
/// where the nominal, undisturbed plant would come to rest if no constraint held the law back. For
/// an output that tracks a reference, that is the reference. Any number of threads may share it.
class Goals {
public:
  /// The module must outlive it.
  explicit Goals(const Module &module);

  Vector at(Row references) const;
  /// How the goals move with the references: a row for each watched signal. No rows if they do not.
  const Matrix &slopes() const { return gains; }

  /// A goal with the references that its signal reads: `target y = r` watches y - r, at a level r.
  double levelOf(int signal, double goal, Row references) const;
  /// What shares are shares of, signed towards overshoot: the target; else the step that was asked
  /// for; else the level; else half the signal's range.
  double scaleOf(int signal, double level, double step) const;

private:
  Vector idealResponse(Row references) const;

  Setup setup;
  /// Only where the goals depend on them.
  std::optional<RestLaw> restLaw;
  std::optional<Controller> ideal;
  Matrix gains;
  /// For each target that the references move, what its ideal response is off by at rest.
  std::vector<std::optional<double>> biases;
};

} // namespace empcc
