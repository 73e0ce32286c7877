#include "ir/Warnings.h"

namespace empcc {

std::span<const WarningEntry> warningTable() {
#define EMPCC_ENTRY(identifier, name, meaning) {Warning::identifier, name, meaning},
  static constexpr WarningEntry table[] = {EMPCC_WARNINGS(EMPCC_ENTRY)};
#undef EMPCC_ENTRY
  return table;
}

std::string_view nameOf(Warning warning) { return warningTable()[static_cast<int>(warning)].name; }

std::optional<Warning> warningNamed(std::string_view name) {
  for (const WarningEntry &entry : warningTable())
    if (entry.name == name)
      return entry.warning;
  return std::nullopt;
}

} // namespace empcc
