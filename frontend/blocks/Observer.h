#pragma once

#include "frontend/blocks/Controller.h"

namespace empcc::frontend {

/// Gives the board the sensors of `observe`, in its order, and then those of the previewed
/// disturbances and the references. They keep what a circuit says of their pins. Returns the rms
/// noise of the first ones.
Vector senseObserved(Controller &controller, Board &board);

/// Gives that board a steady-state Kalman filter, as its recursion, and where the plant allows it a
/// continuous one, as its filters. The controller must have its program.
void addObserver(Controller &controller, Row noises, Board &board);

} // namespace empcc::frontend
