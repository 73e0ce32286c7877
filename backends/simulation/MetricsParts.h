#pragma once

#include "backends/JsonWriter.h"
#include "simulation/Study.h"

namespace empcc {

inline constexpr ByFigure<const char *> figureKeys{
    {"undershoot_percent", "overshoot_percent", "settling_time", "mean_error", "ripple"}};
inline constexpr ByFigure<double> figureFactors{{100, 100, 1, 1, 1}};

/// "baseline", "current_mode".
const char *keyOf(RivalKind kind);

/// The member "responses", and one for each rival.
void writeResponsesAndRivals(const System &system, const Study &study, JsonWriter &out);
/// The members "least_deviations" and "worst_moment".
void writeLimitsAndComparison(const Study &study, const ScenarioStudy &studied, JsonWriter &out);

} // namespace empcc
