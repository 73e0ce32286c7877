#pragma once

#include "math/CheckedPolytope.h"
#include "math/mpqp/Conditions.h"
#include "math/mpqp/Dictionary.h"
#include "math/mpqp/FineConditions.h"

namespace empcc::mpqp {

/// An active set: bit i % 64 of word i / 64 stands for row i.
using ActiveSet = std::span<const uint64_t>;

inline int wordsPerSet(int rows) { return rows / 64 + 1; }

/// What was learnt from some active sets. Rows and sets are stored end to end.
struct Findings {
  struct Region {
    size_t set = 0;
    int facetCount = 0;
    /// As in `Solution::Region`.
    float radius = 0;
  };

  std::vector<Region> regions;
  /// Affine rows, region by region.
  Vector facets, laws;
  /// Half-spaces that hold the feasible set and touch it.
  Vector borders;
  std::vector<uint64_t> neighbours;
  long slivers = 0;

  void clear();
};

/// Examines active sets, one at a time.
///
/// Beyond the facet where a multiplier ends lies the set without that row, and beyond the facet
/// where a slack ends, the set with it. If that row depends on the active ones, a = sum w_j a_j, it
/// takes the place of the row whose multiplier ends first, which has the least multiplier / w_j
/// among those with w_j > 0. If there is none, w proves (by Farkas' lemma) that nothing beyond the
/// facet is feasible.
class Explorer {
public:
  Explorer(const LeastDistance &problem, Precision precision, Findings &findings);

  /// Adds the region of `set`, under `index`, and its neighbours to the findings.
  void explore(ActiveSet set, size_t index);

private:
  bool isActive(int row) const { return (current[row / 64] >> (row % 64) & 1) != 0; }
  bool loadConditions();
  const FineConditions &fineConditions();
  bool appendPlane(int row, Vector &planes);
  double radiusOf(Row facets);
  void appendLaws();
  bool recordRegion(size_t index, std::span<const int> touching, bool wide);
  void cross(int row, const double *contact);
  bool exchange(int row, const double *contact);
  void addNeighbour(int flipped, int alsoFlipped = -1);

  const LeastDistance &problem;
  Precision precision;
  Findings &findings;
  Conditions conditions;
  FineConditions fine;
  bool hasFineConditions = false;
  Dictionary dictionary;
  /// The cuts of the domain; made when a thin region is first measured.
  std::optional<CheckedPolytope> domain;
  RowBasis plainBasis;
  bool hasPlainBasis = false;

  ActiveSet current;
  std::vector<int> active;
  /// Rows whose condition is zero everywhere, as far as rounding lets us tell.
  std::vector<int> vanishing;
  Vector weights, plane;
};

} // namespace empcc::mpqp
