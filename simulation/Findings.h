#pragma once

#include "simulation/Study.h"

namespace empcc {

/// One warning for each kind of incident in the controller's runs of a scenario.
void reportIncidents(const Problem &problem, const ScenarioStudy &scenario,
                     Diagnostics &diagnostics);

} // namespace empcc
