#pragma once

#include "ir/Module.h"
#include "simulation/Runs.h"
#include "simulation/baseline/TypeThree.h"

namespace empcc {

class Loop;

struct InitialState {
  Vector state;
  /// Of the steady state, if one was found.
  std::optional<double> spectralRadius;
  /// It was to be a steady state, and there is no stable one: it is then what the loop falls into.
  bool unsteady = false;
};

/// The steady state, changed by the states and previous inputs of `start`.
InitialState initialState(Loop &loop, std::span<const Setting> start);

/// The loop at time 0, just after the sample.
struct StartingPoint {
  Vector plantStates;
  /// Of the exact law, `Board::filters`; as built, the states of `BuiltController`; of the
  /// baseline, those of `TypeThree`.
  Vector controllerStates;
  /// Those of the first period.
  Vector controls;
};

/// Where `run` starts: in its closed-loop periodic steady state, but for what `start` gives.
/// `delay` is at most one period. The module needs a policy, and if `asBuilt` a circuit.
StartingPoint startingPoint(const Module &module, const Run &run, double delay, bool asBuilt);
StartingPoint startingPoint(const Module &module, const Run &run, const TypeThree &baseline);

} // namespace empcc
