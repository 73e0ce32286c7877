#pragma once

#include "driver/Options.h"

namespace llvm::cl {
class OptionCategory;
}

namespace empcc {

/// A command line, checked.
struct Command {
  Options options;
  WarningOptions warnings;
  std::string input;
  /// Empty for standard output.
  std::string output;
  std::string depfile;
  /// In seconds; 0 for none.
  double timeLimit = 0;
  bool timePasses = false;
  /// Replace sheets that were edited.
  bool force = false;
};

/// Every flag belongs to this category.
llvm::cl::OptionCategory &optionCategory();

/// Prints the help or the version if the arguments ask for it, and returns whether they do.
bool answerQuestion(std::span<const char *const> arguments, llvm::raw_ostream &out);

std::optional<Command> parseCommand(std::span<const char *const> arguments,
                                    Diagnostics &diagnostics);

} // namespace empcc
