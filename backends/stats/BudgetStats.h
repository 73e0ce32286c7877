#pragma once

#include "analysis/circuit/Budget.h"

namespace empcc {

class JsonWriter;

/// Adds "delay", "errors" and "nodes" to the open object. docs/budget.md lists their keys.
void writeBudget(const Budget &budget, JsonWriter &json);

} // namespace empcc
