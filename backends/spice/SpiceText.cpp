#include "backends/spice/SpiceText.h"

#include "ir/Format.h"

#include <llvm/ADT/StringExtras.h>
#include <llvm/Support/raw_ostream.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace empcc::spice {
namespace {

/// Far below any simulator's accuracy, and few enough to hide the rounding of a division.
constexpr int digits = 12;

} // namespace

std::string value(double number) {
  static constexpr std::array<std::pair<double, const char *>, 8> suffixes{{{1e6, "meg"},
                                                                            {1e3, "k"},
                                                                            {1, ""},
                                                                            {1e-3, "m"},
                                                                            {1e-6, "u"},
                                                                            {1e-9, "n"},
                                                                            {1e-12, "p"},
                                                                            {1e-15, "f"}}};
  const double size = std::abs(number) * (1 + 1e-12);
  if (size < 1e9)
    for (const auto &[scale, suffix] : suffixes)
      if (size >= scale)
        return formatNumber(number / scale, digits) + suffix;
  return formatNumber(number, digits);
}

std::string literal(double number) {
  const std::string text = formatNumber(number, digits);
  return number < 0 ? "(" + text + ")" : text;
}

std::string clipped(const std::string &inner, const std::string &lower, const std::string &upper) {
  return "max(" + lower + ", min(" + upper + ", " + inner + "))";
}

void comment(llvm::raw_ostream &out, std::string_view text) {
  for (const llvm::StringRef line : llvm::split(llvm::StringRef(text), '\n')) {
    out << (line.empty() ? "*" : "* ");
    for (const char letter : line)
      out << (static_cast<unsigned char>(letter) < ' ' ? ' ' : letter);
    out << '\n';
  }
}

NameTable nameTable() {
  return NameTable(NameTable::Case::Ignored,
                   "ac all cur dc e gnd hertz params pi poly table temp temper time value vol");
}

} // namespace empcc::spice
