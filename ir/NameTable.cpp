#include "ir/NameTable.h"

#include "ir/Format.h"

#include <llvm/ADT/StringExtras.h>

namespace empcc {

NameTable::NameTable(Case letterCase, std::string_view reserved) : letterCase(letterCase) {
  for (const llvm::StringRef word : llvm::split(llvm::StringRef(reserved), ' '))
    taken.insert(keyOf(word));
}

std::string NameTable::keyOf(std::string_view name) const {
  return letterCase == Case::Counts ? std::string(name) : llvm::StringRef(name).lower();
}

std::string NameTable::claim(std::string_view wish) {
  const std::string plain = plainIdentifier(wish);
  const std::string stem = letterCase == Case::Lowered ? keyOf(plain) : plain;
  std::string name = stem;
  for (int copy = 2; !taken.insert(keyOf(name)).second; ++copy)
    name = stem + "_" + std::to_string(copy);
  return name;
}

} // namespace empcc
