#pragma once

#include "driver/Driver.h"
#include "driver/tune/Minimise.h"
#include "frontend/Tunables.h"
#include "simulation/Score.h"

#include <map>
#include <mutex>

namespace empcc::tune {

/// The spectral radius that leaves 5 % to spare.
inline constexpr double sparingRadius = 0.95;

/// The program with one value for each tunable, compiled and simulated.
struct Candidate {
  Vector values;
  /// Absent if it does not compile. Its locations mean nothing outside the candidate.
  std::optional<Score> score;
  /// Of its circuit, or without a `circuit` block its laws; and the warnings of its passes. They
  /// are counted only if it meets the specification.
  int parts = 0, warnings = 0;

  bool isStable() const;
  bool meetsSpecification() const;
  /// Orders the candidates. It is below `metCost` exactly if the specification is met.
  double cost() const;
};

inline constexpr double metCost = 1e9;

/// The cost of a candidate that is not stable, above that of any that is.
double costOfUnstable(const Candidate &candidate);

/// Turns points of the unit cube into candidates, each once. Any thread may call `at`.
///
/// A range of one sign is searched in its logarithm. Values are rounded to a few digits before they
/// are tried, so the text that is written is the text that was judged.
class Candidates {
public:
  Candidates(const SourceFile &file, std::vector<Tunable> tunables, const Options &options,
             std::vector<Part> catalog, Observer &observer);

  Space space() const;
  Point pointOf(const Vector &values) const;
  /// The values that the file has, moved into their ranges.
  Point start() const;
  const Candidate &at(const Point &point);
  const std::map<Vector, Candidate> &all() const { return known; }

  SourceFile fileWith(const Vector &values) const;
  /// Compiles `fileWith(values)` as far as its simulation needs, or with `whole` its circuit too.
  std::optional<Module> build(const Vector &values, bool whole, Diagnostics &diagnostics) const;

  const std::vector<Tunable> tunables;

private:
  Candidate judge(const Vector &values) const;
  bool advance(Module &module, bool whole, Diagnostics &diagnostics) const;

  const SourceFile &file;
  Options options;
  const std::vector<Part> catalog;
  /// The tunables that -D sets, so that the file's own text is not their value.
  std::vector<bool> defined;
  Observer &observer;
  std::mutex mutex;
  std::map<Vector, Candidate> known;
};

} // namespace empcc::tune
