#pragma once

#include "ir/Circuit.h"
#include "ir/Plan.h"

namespace empcc {

/// The parts and nets of a plan that has values.
Circuit netlistOf(const Plan &plan, const Problem &problem);

} // namespace empcc
