#include "ir/Diagnostics.h"

#include <llvm/ADT/STLExtras.h>
#include <llvm/Support/ConvertUTF.h>
#include <llvm/Support/MemoryBuffer.h>
#include <llvm/Support/SourceMgr.h>
#include <llvm/Support/Unicode.h>
#include <llvm/Support/WithColor.h>

namespace empcc {
namespace {

/// Past this many, further errors say nothing new.
constexpr int mostErrorsShown = 20;
/// A longer line is shown only around the caret.
constexpr size_t bytesAroundCaret = 90;

bool continuesCharacter(char byte) { return (static_cast<unsigned char>(byte) & 0xc0) == 0x80; }

struct Shown {
  std::string text;
  int width = 0;
  int characters = 0;
};

/// Source text as a terminal can show it: tabs as spaces, anything unprintable as '?'.
Shown show(llvm::StringRef source) {
  Shown shown;
  while (!source.empty()) {
    const llvm::StringRef character =
        source.take_front(llvm::getNumBytesForUTF8(static_cast<llvm::UTF8>(source.front())));
    const int width = llvm::sys::unicode::columnWidthUTF8(character);
    shown.text += width >= 0 ? character : character == "\t" ? " " : "?";
    shown.width += width >= 0 ? width : 1;
    ++shown.characters;
    source = source.drop_front(character.size());
  }
  return shown;
}

/// SourceMgr's own printer counts bytes, and gives up the caret on a line with a "µ" in it.
void printExcerpt(llvm::raw_ostream &out, llvm::StringRef line, size_t column, size_t length) {
  size_t first = column > bytesAroundCaret ? column - bytesAroundCaret : 0;
  size_t last = std::min(line.size(), column + bytesAroundCaret);
  while (first > 0 && continuesCharacter(line[first]))
    --first;
  while (last < line.size() && continuesCharacter(line[last]))
    ++last;
  const llvm::StringRef lead = first > 0 ? "..." : "";
  out << lead << show(line.slice(first, last)).text << (last < line.size() ? "..." : "") << '\n';
  out.indent(lead.size() + show(line.slice(first, column)).width);
  const int marked = show(line.slice(column, std::min(last, column + length))).width;
  llvm::WithColor(out, llvm::raw_ostream::GREEN, true)
      << '^' << std::string(std::max(marked - 1, 0), '~');
  out << '\n';
}

void printMessage(llvm::raw_ostream &out, const llvm::SourceMgr &sources, Location location,
                  llvm::HighlightColor colour, llvm::StringRef label, const std::string &message) {
  const auto printText = [&] {
    llvm::WithColor(out, colour) << label << ": ";
    out << show(message).text << '\n';
  };
  if (location.source == 0) {
    out << "empcc: ";
    printText();
    return;
  }
  const llvm::MemoryBuffer &buffer = *sources.getMemoryBuffer(location.source);
  const llvm::StringRef text = buffer.getBuffer();
  const size_t offset = std::min<size_t>(location.offset, text.size());
  const size_t start = text.rfind('\n', offset) + 1;
  const llvm::StringRef line = text.slice(start, text.find('\n', offset));
  llvm::WithColor(out, llvm::raw_ostream::SAVEDCOLOR, true)
      << buffer.getBufferIdentifier() << ':'
      << sources.FindLineNumber(llvm::SMLoc::getFromPointer(text.data() + offset), location.source)
      << ':' << show(text.slice(start, offset)).characters + 1 << ": ";
  printText();
  printExcerpt(out, line, offset - start, location.length);
}

void printDiagnostic(llvm::raw_ostream &out, const llvm::SourceMgr &sources,
                     const Diagnostic &diagnostic) {
  using llvm::HighlightColor;
  const auto [colour, label] =
      diagnostic.severity == Severity::Error     ? std::pair(HighlightColor::Error, "error")
      : diagnostic.severity == Severity::Warning ? std::pair(HighlightColor::Warning, "warning")
                                                 : std::pair(HighlightColor::Remark, "remark");
  const std::string flag =
      diagnostic.warning ? " [-W" + std::string(nameOf(*diagnostic.warning)) + "]" : "";
  printMessage(out, sources, diagnostic.location, colour, label, diagnostic.message + flag);
  for (const Diagnostic::Note &note : diagnostic.notes)
    printMessage(out, sources, note.location, HighlightColor::Note, "note", note.message);
  if (!diagnostic.remedy.empty()) {
    llvm::WithColor(out, llvm::raw_ostream::CYAN, true) << "help: ";
    out << show(diagnostic.remedy).text << '\n';
  }
}

} // namespace

Diagnostic &Diagnostic::note(Location place, std::string text) {
  notes.push_back({place, std::move(text)});
  return *this;
}

Diagnostic &Diagnostic::help(std::string text) {
  remedy = std::move(text);
  return *this;
}

Diagnostics::Diagnostics() : sources(std::make_unique<llvm::SourceMgr>()) {}
Diagnostics::~Diagnostics() = default;

uint32_t Diagnostics::addSource(std::string_view path, std::string_view text) {
  return sources->AddNewSourceBuffer(llvm::MemoryBuffer::getMemBufferCopy(text, path), {});
}

uint32_t Diagnostics::sourceCount() const { return sources->getNumBuffers(); }

std::string_view Diagnostics::text(uint32_t source) const {
  return sources->getMemoryBuffer(source)->getBuffer();
}

std::string_view Diagnostics::path(uint32_t source) const {
  return sources->getMemoryBuffer(source)->getBufferIdentifier();
}

Diagnostic &Diagnostics::error(Location location, std::string message) {
  ++errors;
  return report(Severity::Error, location, std::move(message));
}

Diagnostic &Diagnostics::warning(Warning warning, Location location, std::string message) {
  if (!wants(warning))
    return silenced = {};
  ++warnings;
  Diagnostic &diagnostic = report(warningOptions.areErrors ? Severity::Error : Severity::Warning,
                                  location, std::move(message));
  diagnostic.warning = warning;
  return diagnostic;
}

bool Diagnostics::wants(Warning warning) const {
  return !llvm::is_contained(warningOptions.silenced, warning);
}

Diagnostic &Diagnostics::remark(Location location, std::string message) {
  return report(Severity::Remark, location, std::move(message));
}

Diagnostic &Diagnostics::report(Severity severity, Location location, std::string message) {
  return reported.emplace_back(Diagnostic{severity, location, std::move(message)});
}

void Diagnostics::flush(llvm::raw_ostream &out) {
  int errorsSeen = 0;
  for (; printed < reported.size(); ++printed) {
    errorsSeen += reported[printed].severity == Severity::Error;
    if (errorsSeen <= mostErrorsShown)
      printDiagnostic(out, *sources, reported[printed]);
  }
  if (errorsSeen > mostErrorsShown)
    out << "empcc: " << errorsSeen - mostErrorsShown << " more errors are not shown\n";
  out.flush();
}

} // namespace empcc
