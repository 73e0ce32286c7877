#include "tools/ProjectFolder.h"

#include <llvm/ADT/StringExtras.h>
#include <llvm/Support/FileSystem.h>
#include <llvm/Support/MemoryBuffer.h>
#include <llvm/Support/Path.h>
#include <llvm/Support/SHA256.h>
#include <llvm/Support/raw_ostream.h>

namespace fs = llvm::sys::fs;

namespace empcc {
namespace {

const std::string recordHeader = "# The files that empcc wrote here, with their SHA-256.\n";

/// Line ends do not count, since version control may convert them.
std::string hashOf(std::string text) {
  std::erase(text, '\r');
  return llvm::toHex(llvm::SHA256::hash(llvm::arrayRefFromStringRef(text)), true);
}

class ProjectFolder {
public:
  ProjectFolder(std::string folder, const std::string &project, bool force,
                Diagnostics &diagnostics)
      : folder(std::move(folder)), recordName(project + ".empcc"), force(force),
        diagnostics(diagnostics) {}

  bool write(const std::vector<ProjectFile> &files) {
    if (fs::exists(folder) && !fs::is_directory(folder)) {
      diagnostics.error({}, "'" + folder + "' is not a folder").help("give -o another name");
      return false;
    }
    if (!readRecord())
      return false;
    bool mayWrite = true;
    std::string record = recordHeader;
    for (const ProjectFile &file : files)
      if (file.kind == ProjectFile::Kind::Settings) {
        planSettings(file);
      } else {
        mayWrite &= planDrawing(file);
        record += hashOf(file.text) + "  " + file.name + "\n";
        written.erase(file.name);
      }
    changes.emplace_back(recordName, record);
    if (!mayWrite || !store())
      return false;
    removeLeftovers();
    return true;
  }

private:
  std::string pathOf(const std::string &name) const {
    llvm::SmallString<256> path(folder);
    llvm::sys::path::append(path, name);
    return std::string(path);
  }

  /// Links count, wherever they lead.
  bool exists(const std::string &name) const {
    fs::file_status status;
    return !fs::status(pathOf(name), status, false);
  }

  /// Nothing unless it is a plain file that can be read.
  std::optional<std::string> read(const std::string &name) const {
    if (fs::get_file_type(pathOf(name), false) != fs::file_type::regular_file)
      return std::nullopt;
    const auto buffer = llvm::MemoryBuffer::getFile(pathOf(name));
    return buffer ? std::optional((*buffer)->getBuffer().str()) : std::nullopt;
  }

  bool refuseForeign(const std::string &name) {
    diagnostics.error({}, "'" + pathOf(name) + "' is in the way, and empcc did not write it")
        .help("move it, or give -o another folder");
    return false;
  }

  bool readRecord() {
    if (!exists(recordName))
      return true;
    std::string text = read(recordName).value_or("");
    std::erase(text, '\r');
    llvm::StringRef lines = text;
    if (!lines.consume_front(recordHeader))
      return refuseForeign(recordName);
    for (const llvm::StringRef line : llvm::split(lines, '\n')) {
      const auto [hash, name] = line.split("  ");
      if (!name.contains('/') && (name.endswith(".kicad_sch") || name.endswith(".kicad_sym")))
        written[name.str()] = hash.str();
    }
    return true;
  }

  void planSettings(const ProjectFile &file) {
    if (!exists(file.name))
      changes.emplace_back(file.name, file.text);
    else if (read(file.name).value_or("").find(file.needs) == std::string::npos)
      diagnostics
          .warning(Warning::ProjectFiles, {},
                   "'" + pathOf(file.name) + "' does not list '" + file.needs + "'")
          .help("add it in KiCad, under Preferences, Manage Symbol Libraries");
  }

  bool planDrawing(const ProjectFile &file) {
    if (exists(file.name)) {
      const std::optional<std::string> old = read(file.name);
      if (old == file.text)
        return true;
      const auto known = written.find(file.name);
      if (!old || (known == written.end() && old->find(kicadGenerator) == std::string::npos))
        return refuseForeign(file.name);
      if (!force && (known == written.end() || known->second != hashOf(*old))) {
        diagnostics.error({}, "'" + pathOf(file.name) + "' was edited since empcc wrote it")
            .help("add '--force' to replace it and lose the edits, or give -o another folder");
        return false;
      }
    }
    changes.emplace_back(file.name, file.text);
    return true;
  }

  bool fail(const std::string &path, std::error_code error) {
    diagnostics.error({}, "cannot write '" + path + "': " + error.message());
    return false;
  }

  bool stage(const std::string &name, const std::string &text, std::vector<fs::TempFile> &staged) {
    auto temporary = fs::TempFile::create(pathOf(".empcc-%%%%%%%%"));
    if (!temporary)
      return fail(pathOf(name), llvm::errorToErrorCode(temporary.takeError()));
    staged.push_back(std::move(*temporary));
    if (const auto permissions = fs::getPermissions(pathOf(name)))
      fs::setPermissions(staged.back().FD, *permissions);
    llvm::raw_fd_ostream out(staged.back().FD, false);
    out << text;
    out.flush();
    const std::error_code error = out.error();
    out.clear_error();
    return !error || fail(pathOf(name), error);
  }

  /// No file is replaced until all have been stored in full.
  bool store() {
    if (const std::error_code error = fs::create_directories(folder))
      return fail(folder, error);
    std::vector<fs::TempFile> staged;
    bool isStored = true;
    for (const auto &[name, text] : changes)
      isStored = isStored && stage(name, text, staged);
    for (size_t i = 0; i < staged.size(); ++i) {
      const std::string path = pathOf(changes[i].first);
      if (!isStored)
        llvm::consumeError(staged[i].discard());
      else if (llvm::Error error = staged[i].keep(path))
        isStored = fail(path, llvm::errorToErrorCode(std::move(error)));
    }
    return isStored;
  }

  /// The sheets of an earlier, larger circuit.
  void removeLeftovers() {
    for (const auto &[name, hash] : written) {
      const std::optional<std::string> text = read(name);
      if (text && (hashOf(*text) != hash || fs::remove(pathOf(name))))
        diagnostics
            .warning(Warning::ProjectFiles, {},
                     "'" + pathOf(name) + "' is no longer part of the project")
            .help("it is kept for its edits; remove it when they are not needed");
    }
  }

  const std::string folder, recordName;
  const bool force;
  Diagnostics &diagnostics;
  /// The hash of each drawing of the last run, by name.
  std::map<std::string, std::string> written;
  /// Names and their new text.
  std::vector<std::pair<std::string, std::string>> changes;
};

} // namespace

bool writeProjectFolder(const std::string &folder, const std::string &project,
                        const std::vector<ProjectFile> &files, bool force,
                        Diagnostics &diagnostics) {
  return ProjectFolder(folder, project, force, diagnostics).write(files);
}

} // namespace empcc
