#pragma once

#include "simulation/Study.h"

#include <llvm/Support/JSON.h>

namespace empcc {

inline constexpr ByFigure<const char *> figureKeys{
    {"undershoot_percent", "overshoot_percent", "settling_time", "mean_error", "ripple"}};
inline constexpr ByFigure<double> figureFactors{{100, 100, 1, 1, 1}};

/// Writes the members of the metrics' objects. A number that is not finite is null.
class MetricsJson {
public:
  explicit MetricsJson(llvm::raw_ostream &out) : json(out, 2) {}

  static std::string numberText(double value, int digits = 9);
  /// On one line.
  static std::string listText(Row values, int digits = 9);

  void raw(llvm::StringRef key, const std::string &value);
  void number(llvm::StringRef key, double value) { raw(key, numberText(value)); }
  void list(llvm::StringRef key, Row values) { raw(key, listText(values)); }
  void flag(llvm::StringRef key, bool value) { raw(key, value ? "true" : "false"); }
  void text(llvm::StringRef key, std::string_view value) {
    json.attribute(key, llvm::StringRef(value));
  }

  template <typename Items, typename Body>
  void objects(llvm::StringRef key, const Items &items, const Body &body) {
    json.attributeArray(key, [&] {
      for (const auto &item : items)
        json.object([&] { body(item); });
    });
  }

  llvm::json::OStream json;
};

/// "baseline", "current_mode".
const char *keyOf(RivalKind kind);

/// The member "responses", and one for each rival.
void writeResponsesAndRivals(const System &system, const Study &study, MetricsJson &out);
/// The members "least_deviations" and "worst_moment".
void writeLimitsAndComparison(const Study &study, const ScenarioStudy &studied, MetricsJson &out);

} // namespace empcc
