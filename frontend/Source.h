#pragma once

#include "ir/Diagnostics.h"

#include <optional>

namespace empcc {

/// Adds the bytes of a file to `diagnostics` as UTF-8 with "\n" line ends and no byte-order mark.
/// They may be UTF-8, UTF-16, UTF-32 or Windows-1252. A failure is reported at `requestedAt`.
std::optional<uint32_t> decodeSource(const std::string &path, std::string bytes,
                                     Location requestedAt, Diagnostics &diagnostics);

/// The bytes of a file ("-" is standard input).
std::optional<std::string> readSourceBytes(const std::string &path, Location requestedAt,
                                           Diagnostics &diagnostics);

/// ASCII text to put at a place of the decoded source.
struct Replacement {
  Location place;
  std::string text;
};

/// The bytes of a file with these places replaced, in its own encoding. Every other byte stays.
std::string replaceInSource(std::string bytes, std::vector<Replacement> replacements);

} // namespace empcc
