#include "math/CheckedPolytope.h"

#include "math/LinearProgram.h"

#include <cmath>
#include <limits>

namespace empcc {
namespace {

constexpr long double extendedRoundoff = std::numeric_limits<long double>::epsilon();
/// A slack that was summed in double is known to within this.
constexpr double slackRounding = 1e-14;
/// Of unit rows: a violation, a multiplier and a pivot that are zero.
constexpr long double noViolation = 2e-17L, noMultiplier = 1e-18L, noPivot = 1e-14L;
constexpr int mostRefinements = 4, mostInversions = 4;
/// What cddlib takes for each entry of the rows.
constexpr double exactStepsPerEntry = 1e4;

} // namespace

CheckedPolytope::CheckedPolytope(int dimension)
    : dimension(dimension), width(dimension + 1), rows(2 * dimension * width),
      inverseLengths(2 * dimension, 1), basis(width), edges((width + 1) * width), vertex(width),
      rates(width), sums(width), point(width) {
  for (int i = 0; i < 2 * dimension; ++i) {
    rows[i * width + i / 2] = i % 2 == 0 ? 1 : -1;
    rows[i * width + dimension] = 1;
  }
  startAtBox();
}

/// The lower faces of the box, and the upper face of the first coordinate.
void CheckedPolytope::startAtBox() {
  std::ranges::fill(edges, 0);
  for (int j = 0; j < dimension; ++j) {
    basis[j] = 2 * j;
    edge(j)[j] = 1;
  }
  basis[dimension] = 1;
  for (int j = 0; j < width; ++j) {
    edge(0)[j] = j == 0 ? 0.5 : -0.5;
    edge(dimension)[j] = -0.5;
    edge(width)[j] = 1 + 0.37 * std::sqrt(j + 1.5);
  }
}

void CheckedPolytope::push(Row halfspace, double sign, double shift) {
  for (const double entry : halfspace)
    rows.push_back(sign * entry);
  rows.back() += shift;
  const double length = norm(linearPart(halfspace));
  inverseLengths.push_back(std::isnormal(length) ? 1 / length : 0);
}

void CheckedPolytope::push(const Polytope &halfspaces) {
  for (int i = 0; i < halfspaces.rows(); ++i)
    push(halfspaces.row(i));
}

int CheckedPolytope::mark() {
  savedBases.push_back(count(inverseLengths));
  savedBases.insert(savedBases.end(), basis.begin(), basis.end());
  savedEdges.insert(savedEdges.end(), edges.begin(), edges.end());
  return count(savedBases) / (width + 1) - 1;
}

void CheckedPolytope::restore(int mark) {
  savedBases.resize((mark + 1) * (width + 1));
  savedEdges.resize((mark + 1) * edges.size());
  inverseLengths.resize(savedBases[mark * (width + 1)]);
  rows.resize(inverseLengths.size() * width);
  std::copy(savedBases.end() - width, savedBases.end(), basis.begin());
  std::copy(savedEdges.end() - count(edges), savedEdges.end(), edges.begin());
}

void CheckedPolytope::release(int mark) {
  restore(mark);
  savedBases.resize(mark * (width + 1));
  savedEdges.resize(mark * edges.size());
}

bool CheckedPolytope::plainlyImplies(Row halfspace) const {
  if (rangeOverUnitBox(halfspace).lower >= 0)
    return true;
  for (int i = 0; i < size(); ++i)
    if (row(i).back() <= halfspace.back() &&
        std::ranges::equal(linearPart(row(i)), linearPart(halfspace)))
      return true;
  return false;
}

CheckedPolytope::Real CheckedPolytope::slackAt(int index) const {
  const double *row = &rows[index * width];
  Real value = row[dimension];
  for (int j = 0; j < dimension; ++j)
    value += row[j] * vertex[j];
  return value * inverseLengths[index] - vertex[dimension];
}

/// Gauss-Jordan elimination on the edges. False if the basis is singular.
bool CheckedPolytope::invertBasis() {
  const auto rateOf = [&](int index, const Real *direction) {
    Real rate = 0;
    for (int j = 0; j < dimension; ++j)
      rate += rows[index * width + j] * direction[j];
    return rate * inverseLengths[index] - direction[dimension];
  };
  for (int i = 0; i < width; ++i)
    for (int j = 0; j < width; ++j)
      edge(i)[j] = i == j ? 1 : 0;
  for (int i = 0; i < width; ++i) {
    int best = i;
    for (int j = 0; j < width; ++j) {
      rates[j] = rateOf(basis[i], edge(j));
      best = j > i && std::abs(rates[j]) > std::abs(rates[best]) ? j : best;
    }
    if (std::abs(rates[best]) <= extendedRoundoff)
      return false;
    std::swap_ranges(edge(i), edge(i) + width, edge(best));
    std::swap(rates[i], rates[best]);
    for (int k = 0; k < width; ++k) {
      edge(i)[k] /= rates[i];
      for (int j = 0; j < width; ++j)
        edge(j)[k] -= j == i ? 0 : rates[j] * edge(i)[k];
    }
  }
  return true;
}

/// By iterative refinement from the origin. False if that does not converge.
bool CheckedPolytope::locateVertex() {
  std::ranges::fill(vertex, 0);
  for (int j = 0; j < width; ++j)
    rates[j] = static_cast<Real>(rows[basis[j] * width + dimension]) * inverseLengths[basis[j]];
  for (int step = 0; step < mostRefinements; ++step) {
    Real size = 1;
    for (int k = 0; k < width; ++k) {
      Real sum = vertex[k];
      for (int j = 0; j < width; ++j)
        sum -= rates[j] * edge(j)[k];
      vertex[k] = sum;
      point[k] = static_cast<double>(sum);
      size = std::max(size, std::abs(sum));
    }
    Real miss = 0;
    for (int j = 0; j < width; ++j)
      miss = std::max(miss, std::abs(rates[j] = slackAt(basis[j])));
    if (miss <= noViolation / 4 * size)
      return true;
  }
  return false;
}

bool CheckedPolytope::provesEmpty() {
  std::vector<Real> &multipliers = rates;
  for (int j = 0; j < width; ++j)
    multipliers[j] = -edge(j)[dimension];
  for (int attempt = 0; attempt < mostRefinements; ++attempt) {
    std::ranges::fill(sums, 0);
    Real terms = 0;
    for (int j = 0; j < width; ++j) {
      const Real weight = std::max<Real>(multipliers[j], 0) * inverseLengths[basis[j]];
      for (int k = 0; k < width; ++k) {
        const Real term = weight * rows[basis[j] * width + k];
        sums[k] += term;
        terms += std::abs(term);
      }
    }
    Real highest = sums[dimension] + 2 * width * extendedRoundoff * terms;
    for (int k = 0; k < dimension; ++k)
      highest += std::abs(sums[k]);
    if (highest < 0)
      return true;
    for (int j = 0; j < width; ++j)
      for (int k = 0; k < dimension; ++k)
        multipliers[j] -= sums[k] * edge(j)[k];
  }
  return false;
}

/// -1 if the vertex keeps half of its radius from every row.
int CheckedPolytope::mostViolatedRow() {
  const double bound = point[dimension];
  int worst = -1;
  clearance = bound;
  for (int i = 2 * dimension; i < count(inverseLengths); ++i)
    if (const double distance = affineAt(stored(i), centre()) * inverseLengths[i];
        distance < clearance && inverseLengths[i] > 0)
      clearance = distance, worst = i;
  for (int j = 0; j < dimension; ++j)
    if (const double distance = 1 - std::abs(point[j]); distance < clearance)
      clearance = distance, worst = 2 * j + (point[j] > 0 ? 1 : 0);
  const double rounding = slackRounding * std::max(1.0, maxAbs(centre()));
  if (clearance >= bound / 2 + rounding)
    return -1;
  if (clearance < bound - rounding)
    return worst;

  worst = -1;
  Real least = -noViolation - std::max(bound, 0.0) / 2;
  for (int i = 0; i < count(inverseLengths); ++i)
    if (const Real slack = slackAt(i); slack < least && inverseLengths[i] > 0)
      least = slack, worst = i;
  return worst;
}

/// The ratio test lets a multiplier go negative by rounding (Harris, 1973).
bool CheckedPolytope::pivot(int entering) {
  const double *row = &rows[entering * width];
  Real *tieBreakers = edge(width);
  const auto multiplier = [&](int j) { return std::max<Real>(-edge(j)[dimension], 0); };
  Real bound = INFINITY;
  for (int j = 0; j < width; ++j) {
    Real rate = 0;
    for (int k = 0; k < dimension; ++k)
      rate += row[k] * edge(j)[k];
    rates[j] = rate * inverseLengths[entering] - edge(j)[dimension];
    if (rates[j] > noPivot)
      bound = std::min(bound, (multiplier(j) + noMultiplier) / rates[j]);
  }
  int leaving = -1;
  for (int j = 0; j < width; ++j)
    if (rates[j] > noPivot && multiplier(j) <= bound * rates[j] &&
        (leaving < 0 || tieBreakers[j] * rates[leaving] < tieBreakers[leaving] * rates[j]))
      leaving = j;
  if (leaving < 0)
    return false;

  const Real scale = 1 / rates[leaving];
  for (int k = 0; k < width; ++k)
    edge(leaving)[k] *= scale;
  tieBreakers[leaving] *= scale;
  for (int j = 0; j < width; ++j) {
    if (j == leaving)
      continue;
    const Real rate = rates[j];
    for (int k = 0; k < width; ++k)
      edge(j)[k] -= rate * edge(leaving)[k];
    tieBreakers[j] = std::max<Real>(1e-3L, tieBreakers[j] - rate * tieBreakers[leaving]);
  }
  basis[leaving] = entering;
  return true;
}

bool CheckedPolytope::isEmpty(WorkBudget &budget) {
  askedCddlib = false;
  for (int i = 2 * dimension; i < count(inverseLengths); ++i)
    if (inverseLengths[i] == 0 && stored(i).back() < -dimension * maxAbs(linearPart(stored(i))))
      return true;
  int inversions = 0;
  const auto invertAgain = [&] { return ++inversions <= mostInversions && invertBasis(); };
  for (int steps = 50 + 20 * width + size(); steps > 0; --steps) {
    budget.spend(100 + width * (2 * size() + 10 * width));
    if (!locateVertex() && !(invertAgain() && locateVertex()))
      break;
    const bool looksEmpty = vertex[dimension] < -noViolation;
    if (looksEmpty && provesEmpty())
      return true;
    const int entering = mostViolatedRow();
    if (entering < 0 && !looksEmpty)
      return false;
    if ((entering < 0 || !pivot(entering)) && !invertAgain())
      break;
  }
  return decideExactly(budget);
}

bool CheckedPolytope::decideExactly(WorkBudget &budget) {
  askedCddlib = true;
  budget.spend(exactStepsPerEntry * count(rows));
  Matrix lifted(count(inverseLengths), width + 1);
  for (int i = 0; i < lifted.rows(); ++i) {
    std::ranges::copy(linearPart(stored(i)), lifted.row(i).begin());
    lifted(i, dimension) = inverseLengths[i] > 0 ? -1 / inverseLengths[i] : 0;
    lifted(i, width) = stored(i).back();
  }
  Vector objective(width + 1);
  objective[dimension] = 1;
  const LpResult best = maximizeExactly(objective, lifted);
  startAtBox();
  if (best.value < 0)
    return true;
  point = best.point;
  clearance = best.value;
  return false;
}

} // namespace empcc
