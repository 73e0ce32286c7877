#pragma once

#include "simulation/Loop.h"

namespace empcc {

struct InitialState {
  Vector state;
  /// Of the steady state, if one was found.
  std::optional<double> spectralRadius;
  /// It was to be a steady state, and there is no stable one: it is then what the loop falls into.
  bool unsteady = false;
  /// The sample that gave the first controls, unless they are those of the steady state.
  std::optional<Loop::Sample> sample;
};

/// Where `run` begins: in its steady state or off, and changed by the states and previous inputs of
/// its `start`. `channels` are the states of the loop's channels.
InitialState initialState(Loop &loop, const Run &run, Row channels = {});

/// The loop at time 0, just after the sample.
struct StartingPoint {
  Vector plantStates;
  /// Of the exact law, `Board::filters`; as built, the states of `BuiltController`; of a
  /// rival, all of its own.
  Vector controllerStates;
  /// Those of the first period.
  Vector controls;
  /// Those of `Dynamics`, in SI.
  Vector ramps, integrators;
};

/// Where `run` starts: off, or in its closed-loop periodic steady state, but for what `start`
/// gives. `delay` is at most one period. The module needs a policy, and if `asBuilt` a circuit.
StartingPoint startingPoint(const Module &module, const Run &run, double delay, bool asBuilt);
StartingPoint startingPoint(const Module &module, const Run &run, const Controller &rival);

} // namespace empcc
