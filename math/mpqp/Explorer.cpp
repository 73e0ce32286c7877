#include "math/mpqp/Explorer.h"

#include "math/Tolerances.h"

#include <bit>
#include <utility>

namespace empcc::mpqp {
namespace {

/// The least margin of a condition, as a distance: well below the gaps that nudges open.
constexpr double leastMargin = 1e-15;
/// A plane keeps its nudge if that moves it further than this, or the regions would not fit. That
/// takes a condition that hardly depends on t, so the nudge then hardly changes a law.
constexpr double largestShift = 1e-7;
/// No region is kept that lacks a ball of this radius: what it leaves is a narrow enough crack.
constexpr double thinnestRadius = tolerance::narrowestCrack / 8;
/// A plane or a law whose rounding may be over this share of it takes extended precision anyway.
constexpr double coarseShare = 1e-10;
/// What a plane may cut off the box by rounding, and the entries of a unit plane that are zero in
/// each precision.
constexpr double planeRounding = 2e-14, fineZero = 1e-15, coarseZero = 1e-12;
/// The entries of a law that may be taken for zero: at most this share of the output's size.
constexpr double negligibleGain = 1e-9;

/// A unit row further than this from the span of the active ones is independent beyond doubt.
constexpr double clearlyIndependent = 1e-5;
/// As shares of the largest weight: a distance from the span, or a weight, that is zero.
constexpr double zeroDistance = 1e-12;
constexpr double zeroWeight = 1e-11;

} // namespace

void Findings::clear() {
  regions.clear();
  facets.clear();
  laws.clear();
  borders.clear();
  neighbours.clear();
  slivers = 0;
}

Explorer::Explorer(const LeastDistance &problem, Precision precision, Findings &findings)
    : problem(problem), precision(precision), findings(findings), conditions(problem),
      fine(problem), dictionary(problem.parameters, problem.rowCount),
      plainBasis(problem.variables), weights(problem.variables), plane(problem.parameters + 1) {}

void Explorer::explore(ActiveSet set, size_t index) {
  current = set;
  hasPlainBasis = hasFineConditions = false;
  active.clear();
  for (int word = 0; word < count(set); ++word)
    for (uint64_t bits = set[word]; bits != 0; bits &= bits - 1)
      active.push_back(64 * word + std::countr_zero(bits));
  if (!conditions.assign(active) || !loadConditions())
    return;
  const bool wide = dictionary.findVertex() && !dictionary.isShaky();
  dictionary.loosenFully();
  if (!dictionary.findVertex())
    return;

  const std::span<const int> touching = dictionary.findTouchingRows();
  findings.slivers += recordRegion(index, touching, wide) ? 0 : 1;
  const bool trustContacts = wide && !dictionary.isShaky();
  for (const int row : touching)
    cross(row, trustContacts ? dictionary.contactPoint(row) : nullptr);
  for (const int row : vanishing)
    cross(row, nullptr);
}

/// Hands the dictionary the conditions that change sign in the box. False if one fails throughout.
bool Explorer::loadConditions() {
  dictionary.reset(tolerance::regionRadius);
  vanishing.clear();
  for (int row = 0; row < problem.rowCount; ++row) {
    const double constant = conditions.constant(row);
    const double reach = conditions.reach(row);
    const double noise = conditions.noise(row) + leastMargin * reach;
    if (constant - reach > noise)
      continue;
    if (!(constant + reach >= -noise))
      return false;
    if (reach <= problem.parameters * noise) {
      vanishing.push_back(row);
      continue;
    }
    const double scale = 1 / conditions.length(row);
    dictionary.addRow(row, conditions.columns(), constant, scale, scale * noise);
  }
  return true;
}

const FineConditions &Explorer::fineConditions() {
  if (!std::exchange(hasFineConditions, true))
    fine.assign(active);
  return fine;
}

/// Appends the condition with a unit normal, unless it holds throughout the box.
bool Explorer::appendPlane(int row, Vector &planes) {
  const LaneTable &columns = conditions.columns();
  double length = conditions.length(row);
  if (precision == Precision::Extended || conditions.noise(row) > coarseShare * length) {
    fineConditions().writeCondition(row, plane);
    length = norm(linearPart(plane));
  } else {
    for (int j = 0; j < count(plane); ++j)
      plane[j] = columns[j][row];
  }
  if (const double nudge = columns[problem.nudgeColumn()][row];
      std::abs(nudge) > largestShift * length)
    plane.back() += nudge;
  if (plane.back() - conditions.reach(row) >= -planeRounding * length)
    return false;
  const double scale = 1 / length;
  const double zero = precision == Precision::Extended
                          ? fineZero * length
                          : std::min(conditions.noise(row), coarseZero * length);
  for (const double entry : plane)
    planes.push_back(std::abs(entry) > zero ? scale * entry : 0);
  return true;
}

double Explorer::radiusOf(Row facets) {
  if (!domain) {
    domain.emplace(problem.parameters);
    for (int row = problem.firstCut; row < problem.rowCount; ++row)
      domain->push({problem.limits[row], plane.size()});
    domain->mark();
  }
  domain->restore(0);
  for (size_t start = 0; start < facets.size(); start += plane.size())
    domain->push(facets.subspan(start, plane.size()));
  WorkBudget unlimited(INFINITY);
  return domain->isEmpty(unlimited) ? -1 : domain->radius();
}

void Explorer::appendLaws() {
  const size_t first = findings.laws.size();
  findings.laws.resize(first + problem.outputs * plane.size());
  const auto lawOf = [&](int output) {
    return std::span(findings.laws).subspan(first + output * plane.size(), plane.size());
  };
  for (int output = 0; output < problem.outputs; ++output) {
    const std::span<double> law = lawOf(output);
    const double noise = conditions.writeLaw(output, law);
    const double zero = std::min(noise, negligibleGain * problem.outputSizes[output]);
    if (precision == Precision::Extended || (noise > zero && noise > coarseShare * maxAbs(law)))
      fineConditions().writeLaw(output, law);
    for (double &entry : law)
      entry = std::abs(entry) > zero ? entry : 0;
  }
  for (const int row : active)
    if (const int output = problem.boundedOutput[row]; output >= 0)
      std::ranges::copy(problem.outputBounds.row(row), lawOf(output).begin());
}

/// False if the region is too thin to keep.
bool Explorer::recordRegion(size_t index, std::span<const int> touching, bool wide) {
  const size_t first = findings.facets.size();
  int facetCount = 0;
  for (const int row : touching)
    if (row < problem.firstCut && appendPlane(row, findings.facets))
      ++facetCount;
  const double radius =
      wide ? tolerance::regionRadius : radiusOf(Row(findings.facets).subspan(first));
  if (radius < thinnestRadius) {
    findings.facets.resize(first);
    return false;
  }
  findings.regions.push_back({index, facetCount, wide ? 1.0F : static_cast<float>(radius)});
  appendLaws();
  return true;
}

/// Finds what lies beyond the row's facet. `contact` is a point of the facet, or null.
void Explorer::cross(int row, const double *contact) {
  if (row >= problem.firstCut)
    return;
  if (isActive(row) || conditions.basis().roughSquaredDistance(problem.normals[row]) >
                           clearlyIndependent * clearlyIndependent) {
    addNeighbour(row);
    return;
  }
  if (!hasPlainBasis && !plainBasis.assign(problem.plainNormals, active))
    return;
  hasPlainBasis = true;
  const double distance = plainBasis.decompose(problem.plainNormals[row], weights.data());
  double largest = 1;
  for (int j = 0; j < count(active); ++j)
    largest = std::max(largest, std::abs(weights[j]));
  for (int j = 0; j < count(active); ++j)
    weights[j] /= largest;

  if (distance > zeroDistance * largest) {
    addNeighbour(row);
    // That region may be too thin to compute, so look past it as well.
    if (distance < clearlyIndependent * largest)
      exchange(row, nullptr);
  } else if (!exchange(row, contact) &&
             conditions.noise(row) < tolerance::regionRadius * conditions.length(row)) {
    appendPlane(row, findings.borders);
  }
}

/// Lets a dependent row replace an active one; false if it can replace none.
///
/// Several regions may share the facet. Each is joined to the next by a region with both of their
/// rows dropped, so it is enough to step into the one at `contact`.
bool Explorer::exchange(int row, const double *contact) {
  bool possible = false;
  int first = -1;
  double least = INFINITY;
  for (int j = 0; j < count(active); ++j) {
    if (weights[j] <= zeroWeight)
      continue;
    possible = true;
    if (!contact) {
      addNeighbour(row, active[j]);
      continue;
    }
    // The noise makes the larger weight win among multipliers that are zero.
    const double multiplier =
        std::max(conditions.multiplierAt(j, contact), 0.0) + conditions.noise(active[j]);
    if (const double ratio = multiplier * problem.stretch[active[j]] / weights[j]; ratio < least) {
      least = ratio;
      first = active[j];
    }
  }
  if (first >= 0)
    addNeighbour(row, first);
  return possible;
}

void Explorer::addNeighbour(int flipped, int alsoFlipped) {
  const size_t start = findings.neighbours.size();
  for (const uint64_t word : current)
    findings.neighbours.push_back(word);
  for (const int row : {flipped, alsoFlipped})
    if (row >= 0)
      findings.neighbours[start + row / 64] ^= uint64_t{1} << (row % 64);
}

} // namespace empcc::mpqp
