#pragma once

#include "frontend/Json.h"

namespace empcc {

/// Whether a key that we do not know would be part of a constraint in other tools' formats: "G",
/// "A_ub", "ubA", "zmax", "Aineq". Ignoring it would solve another problem.
bool looksLikeConstraint(std::string_view key, const JsonValue &value);

} // namespace empcc
