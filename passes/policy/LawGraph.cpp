#include "passes/policy/LawGraph.h"

namespace empcc {
namespace {

using namespace convex;

/// A lattice may pass a bound by this share of its own size unclipped.
constexpr double unclippedSlack = 1e-7;
constexpr double passingSteps = 2e7;
/// Steep laws meet only to within this distance.
constexpr double lawShift = 0.1 * tolerance::nearness;

/// Whether the max of mins of `laws` is anywhere in the domain above `bound`, or below it. If that
/// is too hard to tell, it is taken to be.
bool passes(const CellUnion &terms, const Matrix &laws, double bound, bool above,
            const Domain &domain) {
  if (std::isinf(bound))
    return false;
  Matrix excess = laws;
  for (int i = 0; i < excess.rows(); ++i)
    excess.row(i).back() -= bound;
  const double slack = unclippedSlack * std::min(laws.maxAbs(), excess.maxAbs());
  const Enclosure whole(domain.scaledPolytope());
  const Patch patch{&whole, Polytope(0, laws.cols())};
  WorkBudget budget(passingSteps);
  PatchSearch search(patch, excess, budget);
  if (above)
    return std::ranges::any_of(
        terms, [&](const Cell &term) { return search.overlap(term, slack).point.has_value(); });
  std::vector<PatchSearch::Hole> holes;
  for (const Cell &term : terms)
    holes.push_back({&term, slack});
  return search.pointOutside(holes) || budget.exhausted();
}

} // namespace

LawGraph::LawGraph(const Geometry &geometry, const Partition &partition, int control,
                   WorkBudget &budget)
    : geometry(geometry), control(control) {
  for (const Region &region : partition.regions)
    addPiece(geometry.polytope(region.facets), region.laws.front(), budget);
  if (partition.otherwise)
    addOtherwise(partition, *partition.otherwise, budget);
  std::ranges::stable_sort(parts, std::greater(), &Piece::radius);
  for (const int law : lawsOf(partition))
    if (!geometry.isSaturated(law, control))
      freeLaws.push_back(law);
  const double width = geometry.problem.controls[control].bounds.width();
  span = spanOfValues(budget);
  if (width <= tolerance::farBounds * span)
    span = width;
  if (!(span > 0))
    span = 1;
}

void LawGraph::addPiece(Polytope shape, int law, WorkBudget &budget) {
  Piece piece{{&geometry.inFeasible, std::move(shape)}, law};
  piece.radius = piece.patch.findCentre(budget);
  if (!piece.patch.centre.empty())
    parts.push_back(std::move(piece));
}

void LawGraph::addOtherwise(const Partition &partition, const Otherwise &otherwise,
                            WorkBudget &budget) {
  Matrix halfspaces(0, geometry.dimension() + 1);
  CellUnion taken;
  const auto take = [&](const Cube &cube) {
    Cell &cell = taken.emplace_back();
    for (const Side side : cube)
      cell.push_back(halfspaces.appendRow(geometry.halfspace(side)));
  };
  const auto addRestOf = [&](const Cube &cube, int law) {
    const Patch patch = geometry.patch(cube);
    for (const Fragment &fragment :
         PatchSearch(patch, halfspaces, budget).subtract(taken, tolerance::widestCrack)) {
      Polytope shape = patch.shape;
      shape.appendRows(halfspaces.selectRows(fragment.inside));
      shape.appendRows(-1 * halfspaces.selectRows(fragment.outside));
      addPiece(std::move(shape), law, budget);
    }
  };
  for (const Region &region : partition.regions)
    take(region.facets);
  for (const Cube &cube : otherwise.condition) {
    addRestOf(cube, otherwise.whenTrue);
    take(cube);
  }
  addRestOf({}, otherwise.whenFalse);
}

double LawGraph::spanOfValues(WorkBudget &budget) const {
  Interval values{INFINITY, -INFINITY};
  for (const Piece &piece : parts) {
    const auto most = [&](double sign) {
      return geometry.inFeasible
          .maximize(scaled(geometry.laws.row(piece.law), sign), piece.patch.shape, budget)
          .value;
    };
    values = {std::min(values.lower, -most(-1)), std::max(values.upper, most(1))};
  }
  return values.width();
}

double LawGraph::playOf(Row law) const {
  return geometry.fineSlack > 0 ? lawShift * norm(linearPart(law)) / span : 0;
}

/// Scaled so that the slack of the cover takes in the law's play.
Vector LawGraph::halfspaceOf(Row law, bool dual) const {
  Vector row = scaled(law, (dual ? -1 : 1) / span);
  row.insert(row.end() - 1, -1);
  return scaled(row, valueSlack / (valueSlack + playOf(law)));
}

CoverProblem LawGraph::coverProblem(bool dual, double slack, WorkBudget &budget) {
  valueSlack = slack;
  Matrix halfspaces(0, geometry.dimension() + 2);
  for (const int law : freeLaws)
    halfspaces.appendRow(halfspaceOf(geometry.laws.row(law), dual));

  // What lies within the slack of a bound is met by clipping.
  const auto addBeyond = [&](Area &area, const Piece &piece, double bound, double sign) {
    if (geometry.isAt(piece.law, bound, control))
      return;
    const Row law = geometry.laws.row(piece.law);
    Patch patch = piece.patch;
    patch.height = scaled(law, (dual ? -1 : 1) / span);
    patch.height.back() -= (dual ? -sign : sign) * playOf(law);
    if (std::isfinite(bound) && slack > tolerance::widestCrack) {
      Vector clear = scaled(law, sign);
      clear.back() -= sign * bound + slack * span;
      patch.shape.appendRow(withUnitNormal(clear));
      patch.findCentre(budget);
    }
    if (!patch.centre.empty())
      area.patches.push_back(&lifted.emplace_back(std::move(patch)));
  };
  const Interval bounds = geometry.problem.controls[control].bounds;
  Area aboveLower, belowUpper;
  for (const Piece &piece : parts) {
    addBeyond(aboveLower, piece, bounds.lower, 1);
    addBeyond(belowUpper, piece, bounds.upper, -1);
  }
  if (dual)
    std::swap(aboveLower, belowUpper);
  return {std::move(halfspaces), std::move(aboveLower), std::move(belowUpper), slack, budget};
}

int constantLaw(Policy &policy, double value) {
  Vector row(policy.laws.cols());
  row.back() = value;
  for (int law = 0; law < policy.laws.rows(); ++law)
    if (std::ranges::equal(policy.laws.row(law), row))
      return law;
  return policy.laws.appendRow(row);
}

void setLattice(Rule &rule, const CellUnion &cover, bool dual, std::span<const int> laws,
                const Problem &problem, Policy &policy) {
  const Interval bounds = problem.controls[rule.controls.front()].bounds;
  Lattice &lattice = rule.lattice.emplace();
  rule.clipLower = rule.clipUpper = false;
  // A max of nothing is the lower bound, and a min of nothing the upper.
  if (cover.empty() || std::ranges::any_of(cover, &Cell::empty)) {
    lattice.terms = {{constantLaw(policy, cover.empty() != dual ? bounds.lower : bounds.upper)}};
    return;
  }
  lattice.dual = dual;
  for (const Cell &cell : cover) {
    std::vector<int> &term = lattice.terms.emplace_back();
    for (const int halfspace : cell)
      term.push_back(laws[halfspace]);
    std::ranges::sort(term);
  }
  std::ranges::sort(lattice.terms);

  if (isSteep(policy)) {
    rule.clipLower = std::isfinite(bounds.lower);
    rule.clipUpper = std::isfinite(bounds.upper);
    return;
  }
  const double sign = dual ? -1 : 1;
  const Matrix rows = sign * problem.domain.toScaled(policy.laws.selectRows(laws));
  rule.clipUpper = passes(cover, rows, sign * bounds.upper, !dual, problem.domain);
  rule.clipLower = passes(cover, rows, sign * bounds.lower, dual, problem.domain);
}

} // namespace empcc
