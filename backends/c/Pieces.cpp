#include "backends/c/Pieces.h"

#include "llvm/ADT/StringRef.h"

#include <charconv>

namespace empcc {

std::string cTypeName(NumberType type) {
  return type == NumberType::Double ? "double" : type == NumberType::Float ? "float" : "int32_t";
}

std::string cMacroPrefix(const std::string &name) { return llvm::StringRef(name).upper(); }

std::string cLiteral(double value, NumberType type) {
  if (type == NumberType::Fixed)
    return std::to_string(static_cast<long long>(value));
  char digits[32];
  value += 0.0; // No negative zero.
  const bool single = type == NumberType::Float;
  std::string number(digits,
                     single ? std::to_chars(digits, std::end(digits), static_cast<float>(value)).ptr
                            : std::to_chars(digits, std::end(digits), value).ptr);
  if (number.find_first_of(".e") == std::string::npos)
    number += ".0";
  return single ? number + "f" : number;
}

Placeholders cPlaceholders(const std::string &name, NumberType type) {
  return {{"name", name},
          {"NAME", cMacroPrefix(name)},
          {"number", cTypeName(type)},
          {"sum", type == NumberType::Fixed ? "int64_t" : cTypeName(type)}};
}

std::string printCExtremes(std::string_view code, std::string_view earlier, Placeholders keys) {
  constexpr std::string_view function = R"(
static inline ${sum} ${name}_${extreme}(${sum} a, ${sum} b) { return a ${order} b ? a : b; }
)";
  // The head comment has the user's names, which may look like calls.
  const auto calls = [](std::string_view text, const std::string &callee) {
    const size_t afterComment = text.starts_with("/*") ? text.find("*/") : 0;
    return text.find(callee + "(", afterComment) != std::string_view::npos;
  };
  std::string text;
  for (const bool isMax : {false, true}) {
    keys["extreme"] = isMax ? "max" : "min";
    keys["order"] = isMax ? ">" : "<";
    const std::string callee = expand("${name}_${extreme}", keys);
    if (calls(code, callee) && !calls(earlier, callee))
      text += expand(function, keys);
  }
  return text;
}

} // namespace empcc
