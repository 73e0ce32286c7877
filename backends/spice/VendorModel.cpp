#include "backends/spice/PartModel.h"
#include "backends/spice/SpiceText.h"
#include "ir/Diagnostics.h"
#include "ir/Format.h"
#include "ir/PartFigures.h"

#include <llvm/ADT/STLExtras.h>
#include <llvm/ADT/StringExtras.h>
#include <llvm/Support/FileSystem.h>
#include <llvm/Support/MemoryBuffer.h>
#include <llvm/Support/Path.h>
#include <llvm/Support/raw_ostream.h>

namespace empcc::spice {
namespace {

using Words = llvm::SmallVector<llvm::StringRef>;

Words wordsOf(llvm::StringRef text) {
  Words words;
  llvm::SplitString(text, words, " \t\r,()");
  return words;
}

/// A relative path starts at the folder of the file that describes the part.
std::string locate(const Part &part, const Diagnostics &diagnostics) {
  std::string file = part.text(PartText::ModelFile);
  if (llvm::sys::path::is_absolute(file) || part.location.source == 0)
    return file;
  llvm::SmallString<256> path(llvm::sys::path::parent_path(diagnostics.path(part.location.source)));
  llvm::sys::path::append(path, file);
  return std::string(path);
}

/// The statements of a SPICE file up to any `.end`, with continued lines joined. Comments go, for
/// vendors write them in encodings that ngspice refuses.
std::vector<std::string> statementsOf(llvm::StringRef text) {
  text.consume_front("\xEF\xBB\xBF");
  std::vector<std::string> statements;
  for (llvm::StringRef line : llvm::split(text, '\n')) {
    line = line.split(';').first.trim(" \t\r\x1A");
    if (line.equals_insensitive(".end"))
      break;
    if (!statements.empty() && line.consume_front("+"))
      statements.back() += " " + line.str();
    else if (!line.empty() && !line.startswith("*"))
      statements.push_back(line.str());
  }
  return statements;
}

class VendorFile {
public:
  VendorFile(const Part &described, Diagnostics &sink) : part(described), diagnostics(sink) {}

  bool read() {
    const std::string path = locate(part, diagnostics);
    if (!llvm::sys::fs::is_regular_file(path))
      return fail("there is no file '" + path + "'",
                  "'model_file' starts at the folder of the file that describes the part");
    const auto buffer = llvm::MemoryBuffer::getFile(path);
    if (!buffer)
      return fail("cannot read '" + path + "': " + buffer.getError().message(),
                  "check the file's permissions");
    if ((*buffer)->getBuffer().contains('\0'))
      return fail("'" + path + "' is not plain text",
                  "save it as ASCII or UTF-8; an encrypted model cannot be used");
    statements = statementsOf((*buffer)->getBuffer());
    for (const std::string &statement : statements)
      for (const char *word : {".inc", ".lib", ".control"})
        if (llvm::StringRef(statement).startswith_insensitive(word))
          return fail("'" + path + "' has the line '" + statement + "'",
                      "the library must be self-contained: put the models alone in one file");
    return true;
  }

  /// The nodes for the vendor's ports, in their order.
  std::optional<std::vector<std::string>> connections() {
    const std::string ports = part.text(PartText::ModelPorts);
    std::vector<std::string> roles = terminalsOf(part);
    const size_t terminals = roles.size();
    roles.insert(roles.end(), {"vdd", "gnd", "high", "low", "nc"});
    const std::string remedy =
        "list the subcircuit's ports in 'model_ports', each one of " + formatNames(roles, "or");
    std::vector<std::string> nodes;
    for (const llvm::StringRef role : wordsOf(ports)) {
      if (!llvm::is_contained(roles, role.str())) {
        fail("'" + role.str() + "' is no pin of it", remedy);
        return std::nullopt;
      }
      nodes.push_back(nodeFor(role, count(nodes)));
    }
    for (size_t terminal = 0; terminal < terminals; ++terminal)
      if (!llvm::is_contained(nodes, roles[terminal])) {
        fail("no port is '" + roles[terminal] + "'", remedy);
        return std::nullopt;
      }
    return nodes;
  }

  /// Whether the file defines the subcircuit `name` with this many ports.
  bool defines(const std::string &name, int ports) {
    std::vector<std::string> defined;
    for (const std::string &statement : statements) {
      const Words words = wordsOf(statement);
      if (words.size() < 2 || !words[0].equals_insensitive(".subckt"))
        continue;
      defined.push_back(words[1].str());
      if (!words[1].equals_insensitive(name))
        continue;
      const auto *end = llvm::find_if(words, [](llvm::StringRef word) {
        return word.contains('=') || word.startswith_insensitive("params:");
      });
      const long found = end - words.begin() - 2;
      return found == ports || fail("subcircuit '" + name + "' has " + formatCount(found, "port") +
                                        ", but 'model_ports' lists " + std::to_string(ports),
                                    "give each port a role; 'nc' leaves one open");
    }
    return fail("its file has no subcircuit '" + name + "'",
                defined.empty() ? "name a file that has a '.subckt'"
                                : "set 'model_name' to " + formatNames(defined, "or"));
  }

  std::vector<std::string> statements;

private:
  static std::string nodeFor(llvm::StringRef role, int position) {
    if (role == "vdd" || role == "high")
      return "vs";
    if (role == "gnd" || role == "low")
      return "0";
    return role == "nc" ? "open" + std::to_string(position) : role.str();
  }

  bool fail(const std::string &fault, std::string remedy) {
    diagnostics.error(part.location, "cannot use the SPICE model of '" + part.name + "': " + fault)
        .help(std::move(remedy));
    return false;
  }

  const Part &part;
  Diagnostics &diagnostics;
};

} // namespace

bool writeVendorModel(const Part &part, const std::string &name, Diagnostics &diagnostics,
                      llvm::raw_ostream &out) {
  VendorFile file(part, diagnostics);
  const std::string model =
      part.has(PartText::ModelName) ? part.text(PartText::ModelName) : part.name;
  if (!file.read())
    return false;
  const auto nodes = file.connections();
  if (!nodes || !file.defines(model, count(*nodes)))
    return false;

  comment(out, part.name + ", from " +
                   llvm::sys::path::filename(part.text(PartText::ModelFile)).str() +
                   ", whose terms of use apply to it.");
  writeModelHead(part, name, out);
  // Nested definitions are local, so the vendor's names cannot meet anyone else's.
  for (const std::string &statement : file.statements)
    out << statement << '\n';
  out << "Xvendor " << llvm::join(*nodes, " ") << ' ' << model << '\n';
  for (const std::string &node : *nodes)
    if (node.starts_with("open"))
      out << 'R' << node << ' ' << node << " 0 1e12\n";
  out << ".ends " << name << '\n';
  return true;
}

} // namespace empcc::spice
