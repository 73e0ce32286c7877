#include "frontend/Program.h"

#include "frontend/Limits.h"
#include "frontend/blocks/Tunings.h"
#include "frontend/syntax/Parser.h"
#include "ir/Format.h"

#include <llvm/Support/FileSystem.h>
#include <llvm/Support/Path.h>

#include <algorithm>

namespace empcc::frontend {
namespace {

namespace fs = llvm::sys::fs;

std::string identityOf(const std::string &path) {
  llvm::SmallString<256> real;
  return fs::real_path(path, real) ? path : real.str().str();
}

std::vector<std::string> importableIn(std::span<const std::string> folders) {
  std::vector<std::string> names;
  for (const std::string &folder : folders) {
    std::error_code fault;
    for (fs::directory_iterator entry(folder.empty() ? "." : folder, fault), end;
         !fault && entry != end; entry.increment(fault))
      if (llvm::sys::path::extension(entry->path()) == ".mpc")
        names.push_back(llvm::sys::path::stem(entry->path()).str());
  }
  std::sort(names.begin(), names.end());
  return names;
}

} // namespace

std::vector<std::string> Program::foldersFor(const SourceFile &from) const {
  std::vector<std::string> folders{
      llvm::sys::path::parent_path(context.diagnostics.path(from.source)).str()};
  folders.insert(folders.end(), options.includeFolders.begin(), options.includeFolders.end());
  if (!options.standardLibrary.empty())
    folders.push_back(options.standardLibrary);
  return folders;
}

SourceFile *Program::import(const syntax::Name &name, const SourceFile &from) {
  const std::vector<std::string> folders = foldersFor(from);
  const std::string fileName = std::string(name.text) + ".mpc";
  for (const std::string &folder : folders) {
    llvm::SmallString<256> candidate(folder);
    llvm::sys::path::append(candidate, fileName);
    const std::string path = candidate.str().str();
    if (!fs::is_regular_file(path))
      continue;
    const std::string identity = identityOf(path);
    const auto seen = std::ranges::find(files, identity, &SourceFile::identity);
    if (seen != files.end() && seen->isLoading) {
      Diagnostic &error =
          context.error(name.location, "importing " + quote(name.text) + " makes a cycle");
      for (const syntax::Name &link : importChain)
        error.note(link.location, "reached through this import");
      error.help(&*seen == &from ? "a file cannot import itself: rename it"
                                 : "move what both files need into a third");
      return nullptr;
    }
    if (seen != files.end())
      return &*seen;
    if (count(files) > limit::importedFiles) {
      context
          .error(name.location,
                 "more than " + std::to_string(limit::importedFiles) + " files are imported")
          .help("join some of them");
      throw GaveUp();
    }
    const auto source = loadSource(path, name.location, context.diagnostics);
    if (!source)
      return nullptr;
    context.firstImport = std::min(context.firstImport, *source);
    importChain.push_back(name);
    SourceFile &file = parse(*source, identity);
    importChain.pop_back();
    file.isStandard = folder == options.standardLibrary;
    return &file;
  }
  context.error(name.location, "cannot find " + quote(fileName))
      .help(suggest(name.text, importableIn(folders),
                    "put it beside this file, or name its folder with -I"));
  return nullptr;
}

SourceFile &Program::parse(uint32_t source, std::string identity) {
  SourceFile &file = files.emplace_back(source, context);
  file.identity = std::move(identity);
  bytesRead += context.diagnostics.text(source).size();
  if (bytesRead > limit::sourceBytes) {
    context
        .error({source, 0, 0},
               "the program is larger than " + std::to_string(limit::sourceBytes >> 20) + " MB")
        .help("give a problem of this size as an mp-QP in JSON");
    throw GaveUp();
  }
  if (auto parsed = syntax::parseFile(source, tokensRead, context.diagnostics)) {
    file.syntax = std::move(*parsed);
    file.isValid = true;
  }
  if (tokensRead > limit::tokens)
    throw GaveUp();
  std::vector<Scope *> &visible = file.scope.imports;
  const auto see = [&](Scope *scope) {
    if (std::ranges::find(visible, scope) != visible.end())
      return false;
    visible.push_back(scope);
    return true;
  };
  std::map<std::string_view, SourceFile *> imported;
  for (const syntax::Name &name : file.syntax.imports) {
    if (imported.contains(name.text))
      continue;
    SourceFile *other = imported[name.text] = import(name, file);
    file.isValid &= other && other->isValid;
    if (other && see(&other->scope))
      std::ranges::for_each(other->scope.imports, see);
  }
  file.isLoading = false;
  finished.push_back(&file);
  return file;
}

/// The main file may replace what it imports, and any file what the standard library has. Two
/// other imports must not disagree.
void Program::checkDistinct(std::vector<syntax::Block> syntax::Block::*list,
                            const std::string &what) {
  std::map<std::tuple<bool, bool, std::string_view>, Location> seen;
  for (const Definition &definition : definitions(list)) {
    const syntax::Name &name = definition.syntax->name;
    const auto [first, added] = seen.try_emplace(
        {definition.file == &main().scope, definition.isStandard, name.text}, name.location);
    if (!added)
      context.error(name.location, "the " + what + " " + quote(name.text) + " is defined twice")
          .note(first->second, "it is first defined here")
          .help("rename one of them");
  }
}

bool Program::load(uint32_t source) {
  context.mainSource = source;
  if (!parse(source, identityOf(std::string(context.diagnostics.path(source)))).isValid)
    return false;
  watchTunedLets(main().syntax, context);
  checkDistinct(&syntax::Block::plants, "plant");
  checkDistinct(&syntax::Block::parts, "part");
  for (SourceFile *file : finished) {
    file->scope.defineLets(file->syntax.lets);
    file->scope.evaluateAll();
  }
  return true;
}

std::vector<Definition> Program::definitions(std::vector<syntax::Block> syntax::Block::*list) {
  std::vector<Definition> found;
  for (SourceFile &file : files)
    for (const syntax::Block &block : file.syntax.*list)
      found.push_back({&block, &file.scope, file.isStandard});
  std::ranges::stable_sort(found, {}, &Definition::isStandard);
  return found;
}

} // namespace empcc::frontend
