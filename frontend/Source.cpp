#include "frontend/Source.h"

#include "frontend/Frontend.h"
#include "frontend/Limits.h"

#include <llvm/Support/ConvertUTF.h>

#include <algorithm>
#include <cstdio>
#include <cstring>
#include <sys/stat.h>

namespace empcc {
namespace {

using namespace std::string_view_literals;

/// The width of a code unit in bytes, and their order.
struct Encoding {
  size_t width = 1;
  bool bigEndian = false;
};

/// By the byte-order mark, or else by the zero bytes of a first character that is ASCII.
Encoding encodingOf(std::string_view bytes) {
  const auto isZero = [&](size_t i) { return i < bytes.size() && bytes[i] == 0; };
  if (isZero(0) && isZero(1))
    return {4, true};
  if (isZero(2) && isZero(3) && (isZero(1) || bytes.starts_with("\xff\xfe"sv)))
    return {4, false};
  if (isZero(0) || bytes.starts_with("\xfe\xff"sv))
    return {2, true};
  return {isZero(1) || bytes.starts_with("\xff\xfe"sv) ? 2U : 1U, false};
}

bool appendCharacter(unsigned code, std::string &text) {
  char buffer[UNI_MAX_UTF8_BYTES_PER_CODE_POINT];
  char *end = buffer;
  const bool valid = llvm::ConvertCodePointToUTF8(code, end);
  text.append(buffer, end);
  return valid;
}

unsigned firstUnit(std::string_view bytes, Encoding encoding) {
  unsigned unit = 0;
  for (size_t i = 0; i < std::min(encoding.width, bytes.size()); ++i)
    unit = unit << 8 |
           static_cast<unsigned char>(bytes[encoding.bigEndian ? i : encoding.width - 1 - i]);
  return unit;
}

std::optional<std::string> fromWide(std::string_view bytes, Encoding encoding) {
  if (bytes.size() % encoding.width != 0)
    return std::nullopt;
  const auto take = [&] {
    const unsigned unit = firstUnit(bytes, encoding);
    bytes.remove_prefix(encoding.width);
    return unit;
  };
  std::string text;
  while (!bytes.empty()) {
    unsigned code = take();
    if (encoding.width == 2 && code >> 10 == 0xd800 >> 10 && !bytes.empty()) {
      const unsigned low = take();
      if (low >> 10 != 0xdc00 >> 10)
        return std::nullopt;
      code = 0x10000 + ((code & 0x3ff) << 10 | (low & 0x3ff));
    }
    if (!appendCharacter(code, text))
      return std::nullopt;
  }
  return text;
}

/// Keeps what is valid UTF-8 and reads every other byte as Windows-1252, since a file that has been
/// through two editors holds both.
std::string fromBytes(std::string bytes) {
  const auto *at = reinterpret_cast<const llvm::UTF8 *>(bytes.data());
  const llvm::UTF8 *const end = at + bytes.size(), *firstFault = at;
  if (llvm::isLegalUTF8String(&firstFault, end))
    return bytes;
  constexpr std::u16string_view from0x80 = u"€\ufffd‚ƒ„…†‡ˆ‰Š‹Œ\ufffdŽ\ufffd"
                                           u"\ufffd‘’“”•–—˜™š›œ\ufffdžŸ";
  std::string text;
  while (at < end)
    if (llvm::isLegalUTF8Sequence(at, end)) {
      const unsigned length = llvm::getNumBytesForUTF8(*at);
      text.append(at, at + length);
      at += length;
    } else {
      appendCharacter(*at < 0xa0 ? from0x80[*at - 0x80] : *at, text);
      ++at;
    }
  return text;
}

void normalise(std::string &text) {
  size_t from = 0, to = 0;
  while (std::string_view(text).substr(from).starts_with("\xef\xbb\xbf"))
    from += 3;
  // DOS ends a file with Ctrl-Z.
  const size_t end = text.size() - text.ends_with('\x1a');
  for (; from < end; ++from)
    if (text[from] != '\r')
      text[to++] = text[from];
    else if (text[from + 1] != '\n')
      text[to++] = '\n';
  text.resize(to);
}

/// Where in the bytes of a text file its decoded text has `offset`.
size_t byteAt(std::string_view bytes, Encoding encoding, size_t offset) {
  size_t at = 0;
  for (size_t decoded = 0; at < bytes.size();) {
    const std::string_view rest = bytes.substr(at);
    const auto *const first = reinterpret_cast<const llvm::UTF8 *>(rest.data());
    const unsigned unit = firstUnit(rest, encoding);
    size_t length = encoding.width * (encoding.width == 2 && unit >> 10 == 0xd800 >> 10 ? 2 : 1);
    if (encoding.width == 1 && llvm::isLegalUTF8Sequence(first, first + rest.size()))
      length = llvm::getNumBytesForUTF8(*first);
    const std::string_view raw = rest.substr(0, length);
    const std::string character =
        encoding.width == 1 ? fromBytes(std::string(raw)) : fromWide(raw, encoding).value_or("");
    if (decoded > 0 || character != "\xef\xbb\xbf") {
      if (decoded >= offset)
        break;
      if (unit != '\r' || firstUnit(rest.substr(raw.size()), encoding) != '\n')
        decoded += character.size();
    }
    at += raw.size();
  }
  return at;
}

/// The reason, if it fails.
std::optional<std::string> readAll(std::FILE *file, std::string &bytes) {
  const std::string tooLarge =
      "it is larger than " + std::to_string(limit::inputBytes >> 20) + " MB";
  struct stat status = {};
  if (fstat(fileno(file), &status) == 0 && static_cast<size_t>(status.st_size) > limit::inputBytes)
    return tooLarge;
  char buffer[1 << 16];
  while (const size_t read = std::fread(buffer, 1, sizeof buffer, file)) {
    if (bytes.size() + read > limit::inputBytes)
      return tooLarge;
    bytes.append(buffer, read);
  }
  if (std::ferror(file))
    return errno == EISDIR ? "it is a folder" : std::strerror(errno);
  return std::nullopt;
}

} // namespace

std::optional<uint32_t> decodeSource(const std::string &path, std::string bytes,
                                     Location requestedAt, Diagnostics &diagnostics) {
  const std::string name = path == "-" ? "<stdin>" : path;
  const Encoding encoding = encodingOf(bytes);
  std::optional<std::string> text =
      encoding.width == 1 ? fromBytes(std::move(bytes)) : fromWide(bytes, encoding);
  if (!text || text->find('\0') != std::string::npos) {
    diagnostics.error(requestedAt, "'" + name + "' is not a text file")
        .help("save it as plain text, in UTF-8");
    return std::nullopt;
  }
  normalise(*text);
  return diagnostics.addSource(name, *text);
}

std::optional<std::string> readSourceBytes(const std::string &path, Location requestedAt,
                                           Diagnostics &diagnostics) {
  const bool isStandardInput = path == "-";
  std::FILE *file = isStandardInput ? stdin : std::fopen(path.c_str(), "rb");
  std::string bytes;
  const std::optional<std::string> fault = file ? readAll(file, bytes) : std::strerror(errno);
  if (file && !isStandardInput)
    std::fclose(file);
  if (fault) {
    diagnostics.error(requestedAt, "cannot read '" + path + "': " + *fault);
    return std::nullopt;
  }
  return bytes;
}

std::optional<uint32_t> loadSource(const std::string &path, Location requestedAt,
                                   Diagnostics &diagnostics) {
  std::optional<std::string> bytes = readSourceBytes(path, requestedAt, diagnostics);
  return bytes ? decodeSource(path, std::move(*bytes), requestedAt, diagnostics) : std::nullopt;
}

std::string replaceInSource(std::string bytes, std::vector<Replacement> replacements) {
  const Encoding encoding = encodingOf(bytes);
  std::ranges::sort(replacements, std::greater(),
                    [](const Replacement &r) { return r.place.offset; });
  for (const auto &[place, text] : replacements) {
    std::string encoded(text.size() * encoding.width, '\0');
    for (size_t i = 0; i < text.size(); ++i)
      encoded[i * encoding.width + (encoding.bigEndian ? encoding.width - 1 : 0)] = text[i];
    const size_t first = byteAt(bytes, encoding, place.offset);
    bytes.replace(first, byteAt(bytes, encoding, place.offset + place.length) - first, encoded);
  }
  return bytes;
}

} // namespace empcc
