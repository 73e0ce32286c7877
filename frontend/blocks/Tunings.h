#pragma once

#include "frontend/Tunables.h"
#include "frontend/values/Scope.h"

namespace empcc::frontend {

/// Those of a file and of all its blocks.
std::vector<const syntax::Declaration *> letsOf(const syntax::Block &file);

/// Has the context note the values of the `let`s that the file tunes.
void watchTunedLets(const syntax::Block &file, Context &context);

/// Checks the file's `tune` statements, once all else is evaluated. Ranges are read in `scope`.
std::vector<Tunable> readTunings(const syntax::Block &file, Scope &scope);

} // namespace empcc::frontend
