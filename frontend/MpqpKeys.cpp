#include "frontend/MpqpKeys.h"

#include <algorithm>
#include <cctype>

namespace empcc {
namespace {

bool holdsNumber(const JsonValue &value) {
  return value.kind == JsonValue::Kind::Number || std::ranges::any_of(value.elements, holdsNumber);
}

/// What a bound or a matrix may be named after.
bool isSubject(std::string_view word) { return word.size() <= 2 || word == "theta"; }

} // namespace

bool looksLikeConstraint(std::string_view key, const JsonValue &value) {
  std::string letters;
  for (const unsigned char c : key)
    if (std::isalpha(c))
      letters += static_cast<char>(std::tolower(c));
  const std::string_view word = letters;
  if (word.empty() || !holdsNumber(value))
    return false;
  for (const std::string_view part : {"constr", "bound", "limit", "equalit", "ineq", "sense"})
    if (word.find(part) != std::string_view::npos)
      return true;
  for (const std::string_view part : {"lb", "ub", "min", "max", "lower", "upper"})
    if ((word.starts_with(part) && isSubject(word.substr(part.size()))) ||
        (word.ends_with(part) && isSubject(word.substr(0, word.size() - part.size()))))
      return true;
  if (word.size() <= 3 && word.ends_with("eq"))
    return true;
  if (word.size() == 1)
    return std::string_view("AaBbCDdEeGhlSuWw").find(key.front()) != std::string_view::npos;
  return std::string_view("AbBG").find(key.front()) != std::string_view::npos &&
         isSubject(word.substr(1));
}

} // namespace empcc
