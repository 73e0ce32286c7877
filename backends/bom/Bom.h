#pragma once

#include "passes/assembly/Assembly.h"

namespace empcc {

/// CSV with a header, and one line for each article.
std::string printBom(const Assembly &assembly);

} // namespace empcc
