#pragma once

#include "backends/JsonWriter.h"
#include "ir/Circuit.h"

namespace empcc {

/// Adds the attribute "stage" to the open object. The circuit must have one.
void writeStage(const Circuit &circuit, JsonWriter &json);

} // namespace empcc
