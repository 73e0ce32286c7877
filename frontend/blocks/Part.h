#pragma once

#include "frontend/Program.h"

#include <array>

namespace empcc::frontend {

/// The verified parts of a program, the main file's first.
std::vector<Part> buildParts(Program &program);

/// The standard library's files of parts: the controller's, and those that only a stage needs.
inline constexpr std::array partLibraries{"parts.mpc", "power_parts.mpc"};

std::optional<std::vector<Part>> loadParts(const std::string &file, const FrontendOptions &options,
                                           Diagnostics &diagnostics);

/// The parts that `use` names: the program's own, or else the standard library's.
std::vector<Part> chooseParts(const syntax::Block &circuit, std::vector<Part> candidates,
                              const FrontendOptions &options, Context &context);

} // namespace empcc::frontend
