#pragma once

#include "ir/Part.h"

#include <optional>

namespace llvm {
class raw_ostream;
}

namespace empcc {
class Diagnostics;
}

namespace empcc::spice {

/// Writes the subcircuit `name` for one unit of `part`, from its figures. A part on a supply of its
/// own reads logic levels that swing to `logicSupply`.
void writePartModel(const Part &part, const std::string &name, double logicSupply,
                    llvm::raw_ostream &out);

/// The elements of that subcircuit for a part of a power stage.
void writePowerModel(const Part &part, llvm::raw_ostream &out);

/// Writes the subcircuit `name`, with the same ports, around the vendor's model that `part` names.
/// Returns false after reporting an error.
bool writeVendorModel(const Part &part, const std::string &name, Diagnostics &diagnostics,
                      llvm::raw_ostream &out);

/// Writes the subcircuit `name` around a comparator's `model`. It behaves the same, but makes a
/// simulator shorten its steps as the inputs near each other, so that each edge is placed exactly.
void writeTimedModel(const Part &part, const std::string &name, const std::string &model,
                     llvm::raw_ostream &out);

/// The `.subckt` line that all start with: the terminals of one unit, then any supply.
void writeModelHead(const Part &part, const std::string &name, llvm::raw_ostream &out);

} // namespace empcc::spice
