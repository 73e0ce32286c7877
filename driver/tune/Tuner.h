#pragma once

#include "driver/Driver.h"

namespace empcc {

/// `--emit=tuned`: searches the values that `tune` names, and writes the file with the best ones.
/// `source` is that file, decoded. If they miss the specification it is still written, and errors
/// say why. Returns whether it was written.
bool tuneSource(const SourceFile &file, uint32_t source, const Options &options,
                Diagnostics &diagnostics, Client &client);

} // namespace empcc
