#pragma once

#include "ir/Location.h"
#include "ir/Warnings.h"

#include <deque>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace llvm {
class raw_ostream;
class SourceMgr;
} // namespace llvm

namespace empcc {

enum class Severity { Error, Warning, Remark };

struct Diagnostic {
  struct Note {
    Location location;
    std::string message;
  };

  Severity severity = Severity::Error;
  Location location;
  std::string message;
  std::vector<Note> notes;
  /// What to do about it; printed as "help:".
  std::string remedy;
  /// Of a warning, also one that is treated as an error.
  std::optional<Warning> warning;

  Diagnostic &note(Location place, std::string text);
  Diagnostic &help(std::string text);
};

/// `-Wno-NAME` and `-Werror`.
struct WarningOptions {
  std::vector<Warning> silenced;
  /// A warning is shown as an error. Work goes on, but the run fails.
  bool areErrors = false;
};

/// Holds the sources and collects what is said about them. Not thread-safe.
///
///   diagnostics.error(place, "'vo' has no sensor").help("add 'sense vo;' to the circuit");
class Diagnostics {
public:
  Diagnostics();
  ~Diagnostics();
  Diagnostics(const Diagnostics &) = delete;
  Diagnostics &operator=(const Diagnostics &) = delete;

  /// Keeps a copy of UTF-8 `text` and returns its number, from 1, for `Location::source`.
  uint32_t addSource(std::string_view path, std::string_view text);
  uint32_t sourceCount() const;
  std::string_view text(uint32_t source) const;
  std::string_view path(uint32_t source) const;

  Diagnostic &error(Location location, std::string message);
  Diagnostic &warning(Warning warning, Location location, std::string message);
  Diagnostic &remark(Location location, std::string message);

  void setWarningOptions(WarningOptions options) { warningOptions = std::move(options); }
  /// False if it is silenced, so that the work to find it can be saved.
  bool wants(Warning warning) const;

  /// Without the warnings that are treated as errors.
  int errorCount() const { return errors; }
  /// Whether -Werror has turned a warning into an error.
  bool hasFatalWarning() const { return warningOptions.areErrors && warnings > 0; }
  bool failed() const { return errors > 0 || hasFatalWarning(); }
  /// Everything reported so far, printed or not.
  const std::deque<Diagnostic> &all() const { return reported; }

  /// Prints what has not been printed yet, each as `file:line:column: error:` with a caret.
  void flush(llvm::raw_ostream &out);

private:
  Diagnostic &report(Severity severity, Location location, std::string message);

  std::unique_ptr<llvm::SourceMgr> sources;
  std::deque<Diagnostic> reported;
  size_t printed = 0;
  int errors = 0, warnings = 0;
  WarningOptions warningOptions;
  Diagnostic silenced;
};

} // namespace empcc
