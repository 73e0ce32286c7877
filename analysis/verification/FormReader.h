#pragma once

#include "ir/Policy.h"

namespace empcc {

/// One form of one rule, read more strictly than `evaluate` does: a lattice is clipped only where
/// the rule says so, and a point that is far from every region gets no value.
class FormReader {
public:
  static constexpr int noHint = -1;

  /// One for each partition and each lattice.
  static std::vector<FormReader> formsOf(const Problem &problem, const Policy &policy);

  std::span<const int> controls() const { return rule.controls; }
  /// Null for a lattice.
  const Partition *partition() const { return regions; }

  /// Writes the value of each of the `controls`; false if the point is not covered.
  ///
  /// In a large partition the search walks from region `hint` instead of trying all regions in
  /// order, and may end at one that is only near. The hint is set to the region that was found.
  bool read(Row point, int &hint, std::span<double> values) const;
  bool walks(int hint) const { return hint != noHint && !owners.empty(); }

private:
  struct Nearest {
    int region = noHint;
    double distance = INFINITY;
  };

  FormReader(const Problem &problem, const Policy &policy, const Rule &rule,
             const Partition *regions);

  /// How far from the nearest region a point may be and still take its laws.
  double reach() const;
  double latticeAt(Row point) const;
  int otherwiseLaw(const Otherwise &otherwise, Row point) const;
  void consider(int region, Row point, Nearest &nearest) const;
  Nearest walk(int start, Row point) const;
  Nearest scan(Row point) const;

  const Problem &problem;
  const Policy &policy;
  const Rule &rule;
  const Partition *regions;
  /// The regions that have each side as a facet, end to end, and where each side's start.
  std::vector<int> owners, firstOwner;
};

} // namespace empcc
