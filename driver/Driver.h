#pragma once

#include "backends/kicad/KiCad.h"
#include "driver/Options.h"

namespace empcc {

struct SourceFile {
  /// Imports are found beside it. "-" stands for standard input.
  std::string path;
  /// In any encoding that `decodeSource` reads.
  std::string bytes;
};

/// The caller's side of one compilation. This one keeps everything in memory.
class Client : public Observer {
public:
  using Writer = std::function<bool(llvm::raw_ostream &)>;

  /// Calls `writer`, and keeps what it wrote only if it returns true.
  virtual bool write(const Writer &writer);
  /// The same for the output that is a folder.
  virtual bool writeFolder(const std::string &project, std::vector<ProjectFile> projectFiles);

  /// Any thread may set it. The compilation then soon ends, and keeps no output.
  std::atomic<bool> cancel = false;
  std::string output;
  std::vector<ProjectFile> files;
};

struct Outcome {
  enum class Status { Succeeded, Failed, Cancelled };
  Status status = Status::Failed;
  /// What each step took, from reading to emitting. Empty unless the last one was reached.
  std::vector<PassRecord> steps;
};

/// Reads the file, runs the passes, and hands the output to the client. Calls that share no
/// `Diagnostics` and no `Client` can run side by side.
Outcome compile(const SourceFile &file, const Options &options, Diagnostics &diagnostics,
                Client &client);

enum class InputKind { Program, Json, Ir };
InputKind inputKindOf(uint32_t source, const Diagnostics &diagnostics);

/// The first step of `compile`, for a source that `diagnostics` holds.
std::optional<Module> readModule(uint32_t source, const Options &options, Diagnostics &diagnostics);

} // namespace empcc
