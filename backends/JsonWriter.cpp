#include "backends/JsonWriter.h"

#include "ir/Format.h"

#include <llvm/ADT/StringExtras.h>

namespace empcc {

std::string jsonNumber(double value, int digits) {
  return std::isfinite(value) ? formatNumber(value, digits) : "null";
}

std::string jsonString(std::string_view text) {
  std::string json = "\"";
  for (const char letter : text)
    if (static_cast<unsigned char>(letter) < ' ' || letter == '"' || letter == '\\' ||
        letter == '<')
      json += "\\u00" + llvm::toHex(llvm::StringRef(&letter, 1), /*LowerCase=*/true);
    else
      json += letter;
  return json + '"';
}

std::string jsonObject(std::initializer_list<std::pair<std::string_view, std::string>> members) {
  std::vector<std::string> parts;
  for (const auto &[key, value] : members)
    parts.push_back(jsonString(key) + ":" + value);
  return "{" + llvm::join(parts, ",") + "}";
}

void JsonWriter::raw(llvm::StringRef key, const std::string &json) {
  attributeBegin(key);
  rawValue(json);
  attributeEnd();
}

void JsonWriter::rows(llvm::StringRef key, const Matrix &matrix) {
  attributeArray(key, [&] {
    for (int i = 0; i < matrix.rows(); ++i)
      rawValue(listText(matrix.row(i), digits));
  });
}

std::string JsonWriter::listText(Row values, int digits) {
  return jsonList(
      values, [&](double value) { return jsonNumber(value, digits); }, ", ");
}

} // namespace empcc
