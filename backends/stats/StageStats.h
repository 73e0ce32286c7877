#pragma once

#include "ir/Circuit.h"

namespace llvm::json {
class OStream;
}

namespace empcc {

/// Adds the attribute "stage" to the open object. The circuit must have one.
void writeStage(const Circuit &circuit, llvm::json::OStream &json);

} // namespace empcc
