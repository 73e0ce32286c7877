#pragma once

#include "frontend/Frontend.h"
#include "frontend/values/Scope.h"

#include <deque>

namespace empcc::frontend {

struct SourceFile {
  SourceFile(uint32_t source, Context &context) : source(source), scope(context) {}

  uint32_t source;
  syntax::Block syntax;
  Scope scope;
  /// The same file under any path has the same one.
  std::string identity;
  bool isStandard = false;
  bool isLoading = true;
  bool isValid = false;
};

/// A plant or a part, and the scope of its file.
struct Definition {
  const syntax::Block *syntax = nullptr;
  Scope *file = nullptr;
  bool isStandard = false;
};

/// A file and all that it imports, directly or not. Each is read once.
class Program {
public:
  Program(const FrontendOptions &options, Context &context) : options(options), context(context) {}

  /// Parses the files, then evaluates their `let`s. False if any cannot be parsed.
  bool load(uint32_t source);

  SourceFile &main() { return files.front(); }
  /// The main file's own come first, then those of its imports, the standard library's last.
  std::vector<Definition> definitions(std::vector<syntax::Block> syntax::Block::*list);

private:
  SourceFile &parse(uint32_t source, std::string identity);
  SourceFile *import(const syntax::Name &name, const SourceFile &from);
  std::vector<std::string> foldersFor(const SourceFile &from) const;
  void checkDistinct(std::vector<syntax::Block> syntax::Block::*list, const std::string &what);

  const FrontendOptions &options;
  Context &context;
  std::deque<SourceFile> files;
  /// Each after its imports.
  std::vector<SourceFile *> finished;
  std::vector<syntax::Name> importChain;
  size_t bytesRead = 0;
  size_t tokensRead = 0;
};

} // namespace empcc::frontend
