#pragma once

#include "frontend/Program.h"

namespace empcc::frontend {

/// The verified parts of a program, the main file's first.
std::vector<Part> buildParts(Program &program);

/// The parts that `use` names: the program's own, or else the standard library's.
std::vector<Part> chooseParts(const syntax::Block &circuit, std::vector<Part> candidates,
                              const FrontendOptions &options, Context &context);

} // namespace empcc::frontend
