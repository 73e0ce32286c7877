#include "backends/bom/Bom.h"

#include "backends/SourceText.h"

#include <llvm/ADT/StringExtras.h>

#include <algorithm>

namespace empcc {
namespace {

/// Quoted as RFC 4180 asks. What a spreadsheet would run as a formula gets an apostrophe first.
std::string cell(std::string text) {
  std::ranges::replace_if(
      text, [](unsigned char letter) { return letter < ' '; }, ' ');
  const size_t first = text.find_first_not_of(' ');
  if (first != std::string::npos && std::string_view("=+-@").find(text[first]) != std::string::npos)
    text.insert(text.begin(), '\'');
  if (text.find_first_of(",;\"") == std::string::npos)
    return text;
  std::string quoted = "\"";
  for (const char letter : text)
    quoted.append(letter == '"' ? 2 : 1, letter);
  return quoted + '"';
}

std::string line(std::vector<std::string> cells) {
  std::ranges::transform(cells, cells.begin(), cell);
  return llvm::join(cells, ",") + "\n";
}

} // namespace

std::string printBom(const Assembly &assembly) {
  std::vector<const Package *> packages;
  for (const Package &package : assembly.packages)
    packages.push_back(&package);
  std::ranges::sort(packages, naturallyBefore, &Package::reference);

  struct Group {
    Article article;
    std::vector<std::string> references;
  };
  std::vector<Group> groups;
  for (const Package *package : packages) {
    const auto group = std::ranges::find(groups, package->article, &Group::article);
    if (group == groups.end())
      groups.push_back({package->article, {package->reference}});
    else
      group->references.push_back(package->reference);
  }

  std::string text = line({"References", "Quantity", "Value", "Tolerance", "Order number",
                           "Footprint", "Manufacturer", "Description"});
  for (const auto &[article, references] : groups)
    text += line({llvm::join(references, " "), std::to_string(references.size()), article.value,
                  article.tolerance, article.order, article.footprint, article.manufacturer,
                  article.description +
                      (article.ratings.empty() ? "" : "; " + llvm::join(article.ratings, ", "))});
  return text;
}

} // namespace empcc
