#include "backends/simulation/MetricsJson.h"

#include "ir/Format.h"

namespace empcc {

std::string MetricsJson::numberText(double value, int digits) {
  return std::isfinite(value) ? formatNumber(value, digits) : "null";
}

std::string MetricsJson::listText(Row values, int digits) {
  std::string text;
  for (double value : values)
    text += (text.empty() ? "" : ", ") + numberText(value, digits);
  return "[" + text + "]";
}

void MetricsJson::raw(llvm::StringRef key, const std::string &value) {
  json.attributeBegin(key);
  json.rawValue(value);
  json.attributeEnd();
}

} // namespace empcc
