#pragma once

#include <set>
#include <string>
#include <string_view>

namespace empcc {

/// Hands out plain identifiers that differ from one another and from the reserved words.
class NameTable {
public:
  enum class Case {
    Lowered, ///< Names are put in lower case.
    Ignored, ///< They keep their case, but differ even to a case-blind reader.
    Counts,
  };

  /// `reserved` has words with spaces between them.
  explicit NameTable(Case letterCase = Case::Lowered, std::string_view reserved = "");

  /// `wish` as a plain identifier, with "_2", "_3", ... if that is taken.
  std::string claim(std::string_view wish);

private:
  std::string keyOf(std::string_view name) const;

  Case letterCase;
  std::set<std::string> taken;
};

} // namespace empcc
