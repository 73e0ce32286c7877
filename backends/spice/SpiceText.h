#pragma once

#include "ir/NameTable.h"

#include <string>
#include <string_view>

namespace llvm {
class raw_ostream;
}

namespace empcc::spice {

/// With a scale suffix, for the value of an element: "4.99k", "1meg", "100p".
std::string value(double number);

/// Without a suffix, for an expression; in parentheses if it is negative.
std::string literal(double number);

/// The expression `inner` limited to [lower, upper]. SPICE's own `limit` is not portable.
std::string clipped(const std::string &inner, const std::string &lower, const std::string &upper);

inline std::string voltage(const std::string &node) { return "V(" + node + ")"; }

/// Writes each line of `text` as a comment, so that no text can become a statement.
void comment(llvm::raw_ostream &out, std::string_view text);

/// For names that a simulator can tell apart, and that it gives no meaning of its own.
NameTable nameTable();

} // namespace empcc::spice
