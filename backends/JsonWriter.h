#pragma once

#include "math/Matrix.h"

#include <llvm/Support/JSON.h>

namespace empcc {

/// With so many digits, or with 0 all that tell it apart; `null` if it is not finite.
std::string jsonNumber(double value, int digits);
/// Quoted, and safe within HTML's <script>.
std::string jsonString(std::string_view text);

/// On one line. `print` gives an item's JSON.
template <typename Items, typename Print>
std::string jsonList(const Items &items, const Print &print, std::string_view separator = ",") {
  std::string json = "[";
  for (const auto &item : items)
    json.append(json.size() > 1 ? separator : "").append(print(item));
  return json + "]";
}
/// On one line. Each value is JSON already.
std::string jsonObject(std::initializer_list<std::pair<std::string_view, std::string>> members);

/// Indented JSON whose numbers have a fixed count of digits, with each list of them on one line.
/// The methods add a member to the open object.
class JsonWriter : public llvm::json::OStream {
public:
  JsonWriter(llvm::raw_ostream &out, int digits) : OStream(out, 2), digits(digits) {}

  void number(llvm::StringRef key, double value) { raw(key, jsonNumber(value, digits)); }
  void list(llvm::StringRef key, Row values) { list(key, values, digits); }
  void list(llvm::StringRef key, Row values, int fewer) { raw(key, listText(values, fewer)); }
  void rows(llvm::StringRef key, const Matrix &matrix);
  void flag(llvm::StringRef key, bool value) { raw(key, value ? "true" : "false"); }
  void text(llvm::StringRef key, std::string_view value) { attribute(key, llvm::StringRef(value)); }
  void raw(llvm::StringRef key, const std::string &json);

  /// A list with an object for each item, whose members `body` writes.
  template <typename Items, typename Body>
  void objects(llvm::StringRef key, const Items &items, const Body &body) {
    attributeArray(key, [&] {
      for (const auto &item : items)
        object([&] { body(item); });
    });
  }

private:
  static std::string listText(Row values, int digits);

  int digits;
};

} // namespace empcc
