#include "analysis/verification/Verification.h"

#include "analysis/verification/FormReader.h"
#include "math/LinearProgram.h"
#include "math/OnlineQp.h"
#include "math/Parallel.h"
#include "math/Random.h"

#include <algorithm>

namespace empcc {
namespace {

/// How far beyond a facet it is probed: well past any crack.
constexpr double stepBeyond = 5 * tolerance::widestCrack;
/// How far `Policy::feasible` may be from the true border.
constexpr double borderSlack = tolerance::regionRadius;

/// Where the feasible set has more borders, only some points are held against all of them.
constexpr int bordersPerPoint = 300;

/// Each random point is sought among all regions, so large policies get fewer.
constexpr long mostRandomPoints = 6000;
constexpr long fewestRandomPoints = 1200;
constexpr long regionVisits = 100'000'000;

/// Regions, or random points, that share a warm-started solver. Independent of the thread count.
constexpr int batchSize = 64;

/// The range of a control that hardly moves, as a share of its value.
constexpr double leastRange = 1e-3;
/// Optima below this share of the largest variable are the rounding of zero.
constexpr double roundedZero = 1e-13;

void addTo(Verification::Fault &total, const Verification::Fault &part) {
  if (total.points == 0)
    total.example = part.example;
  total.points += part.points;
}

/// The findings so far, and what is needed to judge them.
struct Tally : Verification {
  /// For each control, the span of its optima.
  std::vector<Interval> spans;
  double largestVariable = 0;
  /// The centres of regions at which the problem is feasible, scaled.
  Matrix feasibleCentres;

  explicit Tally(const Problem &problem)
      : spans(problem.controls.size(), {INFINITY, -INFINITY}),
        feasibleCentres(0, problem.domain.dimension()) {
    errors.resize(problem.controls.size());
  }

  void add(const Tally &part) {
    centres += part.centres;
    facets += part.facets;
    randomPoints += part.randomPoints;
    points += part.points;
    feasiblePoints += part.feasiblePoints;
    for (size_t i = 0; i < errors.size(); ++i) {
      if (part.errors[i].size > errors[i].size)
        errors[i] = part.errors[i];
      spans[i] = {std::min(spans[i].lower, part.spans[i].lower),
                  std::max(spans[i].upper, part.spans[i].upper)};
    }
    addTo(uncovered, part.uncovered);
    addTo(excluded, part.excluded);
    addTo(admitted, part.admitted);
    addTo(unsolved, part.unsolved);
    largestVariable = std::max(largestVariable, part.largestVariable);
    feasibleCentres.appendRows(part.feasibleCentres);
  }

  double rangeOf(int control, Interval bounds) const {
    const Interval span = spans[control];
    const double size = std::max(std::abs(span.lower), std::abs(span.upper));
    double range = std::max(span.width(), leastRange * size);
    if (feasiblePoints == 0 || size <= roundedZero * largestVariable)
      range = largestVariable > 0 ? largestVariable : 1;
    return bounds.width() <= tolerance::farBounds * range ? std::max(bounds.width(), range) : range;
  }
};

/// What all batches share.
struct Subject {
  const Problem &problem;
  const Policy &policy;
  std::vector<FormReader> forms;
  Polytope domain;
  OnlineQp solver;
  /// `Policy::feasible`, sorted.
  Cube borders;
  /// Of the controls, as far as they are known.
  Vector ranges;
};

/// A point of row `facet` that is well inside the other rows; nothing if it is not a facet.
std::optional<Vector> pointOnFacet(const Polytope &polytope, int facet, const Ball &ball) {
  Vector foot = ball.centre;
  addScaled(foot, -affineAt(polytope.row(facet), foot), linearPart(polytope.row(facet)));
  bool inside = true;
  for (int i = 0; i < polytope.rows() && inside; ++i)
    inside = i == facet || affineAt(polytope.row(i), foot) > ball.radius / 10;
  if (inside)
    return foot;

  // Over [point; margin]: the facet is met with equality, the other rows by the margin.
  const int n = count(foot);
  Matrix rows(polytope.rows() + 1, n + 2);
  for (int i = 0; i < polytope.rows(); ++i) {
    std::ranges::copy(linearPart(polytope.row(i)), rows.row(i).begin());
    rows(i, n) = i == facet ? 0 : -1;
    rows(i, n + 1) = polytope(i, n);
  }
  addScaled(rows.row(polytope.rows()), -1, rows.row(facet));
  Vector margin(n + 2);
  margin[n] = 1;
  LpResult best = maximize(margin, rows);
  if (best.status != LpStatus::Optimal || best.value < -tolerance::redundancy)
    return std::nullopt;
  best.point.pop_back();
  return std::move(best.point);
}

/// Checks one batch of points, which are given in scaled coordinates.
class Prober {
public:
  Prober(const Subject &subject, Tally &tally)
      : subject(subject), tally(tally), solver(subject.solver),
        hints(subject.forms.size(), FormReader::noHint), values(subject.problem.controls.size()) {}

  /// `owner` holds the planes of `partition`.
  void probeRegion(const Policy &owner, const Partition &partition, int index) {
    const Cube &facets = partition.regions[index].facets;
    const Polytope polytope =
        intersection(scaledPolytope(owner, subject.problem.domain, facets), subject.domain);
    const Ball ball = largestBall(polytope);
    if (ball.radius <= 0)
      return;
    for (size_t i = 0; i < hints.size(); ++i)
      if (subject.forms[i].partition() == &partition)
        hints[i] = index;
    ++tally.centres;
    nearBorders.clear();
    if (&owner == &subject.policy)
      std::ranges::copy_if(facets, std::back_inserter(nearBorders), [&](Side side) {
        return std::ranges::binary_search(subject.borders, side);
      });
    if (probe(ball.centre))
      tally.feasibleCentres.appendRow(ball.centre);
    const std::vector<int> hintsAtCentre = hints;
    for (int facet = 0; facet < count(facets); ++facet) {
      std::optional<Vector> point = pointOnFacet(polytope, facet, ball);
      if (!point)
        continue;
      ++tally.facets;
      hints = hintsAtCentre;
      probe(*point);
      addScaled(*point, -stepBeyond, linearPart(polytope.row(facet)));
      probe(*point);
    }
  }

  /// Every other point is on a face, an edge or a corner.
  void probeBox(int index) {
    Random random(1, index);
    const double reach = 1 + index % 2;
    Vector point(subject.problem.domain.dimension());
    for (double &entry : point)
      entry = std::clamp(random.uniform(-reach, reach), -1.0, 1.0);
    probeUnhinted(point);
  }

  /// This finds a feasible set however small a part of the box it is.
  void probeBetween(int index, const Matrix &feasible) {
    Random random(2, index);
    const double share = random.uniform(0, 1);
    Vector point = scaled(feasible.row(random.below(feasible.rows())), share);
    addScaled(point, 1 - share, feasible.row(random.below(feasible.rows())));
    probeUnhinted(point);
  }

private:
  void probeUnhinted(Row point) {
    std::ranges::fill(hints, FormReader::noHint);
    tally.randomPoints += contains(subject.domain, point) ? 1 : 0;
    probe(point);
  }

  /// Returns whether the point is feasible.
  bool probe(Row scaledPoint) {
    if (!contains(subject.domain, scaledPoint))
      return false;
    const Vector point = subject.problem.domain.pointFromScaled(scaledPoint);
    ++tally.points;
    const OnlineQp::Status status = solver.solve(point);
    if (status == OnlineQp::Status::Failed)
      addTo(tally.unsolved, {1, point});
    if (status == OnlineQp::Status::Infeasible && isInside(nearBorders, point, borderSlack) &&
        isInside(subject.borders, point, borderSlack))
      addTo(tally.admitted, {1, point});
    if (status != OnlineQp::Status::Optimal)
      return false;
    ++tally.feasiblePoints;
    const bool meetsAll = tally.points % (count(subject.borders) / bordersPerPoint + 1) == 0;
    if (!isInside(meetsAll ? subject.borders : nearBorders, point, -borderSlack))
      addTo(tally.excluded, {1, point});
    if (!compareForms(point, solver.optimum()))
      addTo(tally.uncovered, {1, point});
    return true;
  }

  bool isInside(const Cube &borders, Row point, double depth) const {
    return std::ranges::all_of(
        borders, [&](Side side) { return depthIn(subject.policy.planes, side, point) >= depth; });
  }

  /// A walk is a short cut. Where it ends at a doubtful value, the regions are tried in order.
  bool read(const FormReader &form, Row point, Row optimum, int &hint) {
    const bool walks = form.walks(hint);
    if (!form.read(point, hint, values))
      return false;
    for (int i = 0; i < count(form.controls()) && walks; ++i) {
      const int control = form.controls()[i];
      if (std::abs(values[i] - optimum[control]) > verifiedAccuracy / 4 * subject.ranges[control])
        return form.read(point, hint = FormReader::noHint, values);
    }
    return true;
  }

  /// False if a form does not cover the point.
  bool compareForms(const Vector &point, Row optimum) {
    tally.largestVariable = std::max(tally.largestVariable, maxAbs(optimum));
    for (size_t i = 0; i < tally.spans.size(); ++i)
      tally.spans[i] = {std::min(tally.spans[i].lower, optimum[i]),
                        std::max(tally.spans[i].upper, optimum[i])};
    for (size_t form = 0; form < hints.size(); ++form) {
      if (!read(subject.forms[form], point, optimum, hints[form]))
        return false;
      const std::span<const int> controls = subject.forms[form].controls();
      for (size_t i = 0; i < controls.size(); ++i) {
        const double error = std::abs(values[i] - optimum[controls[i]]);
        if (!(error <= tally.errors[controls[i]].size))
          tally.errors[controls[i]] = {std::isnan(error) ? INFINITY : error, point, values[i],
                                       optimum[controls[i]]};
      }
    }
    return true;
  }

  const Subject &subject;
  Tally &tally;
  OnlineQp solver;
  std::vector<int> hints;
  Vector values;
  /// The borders of the feasible set that are facets of the region in hand.
  Cube nearBorders;
};

/// Calls `body(prober, i)` for each i in [0, size), and adds the findings in that order.
void probeAll(const Subject &subject, int size, const std::function<void(Prober &, int)> &body,
              Tally &total) {
  std::vector<Tally> tallies((size + batchSize - 1) / batchSize, Tally(subject.problem));
  parallelFor(count(tallies), [&](int batch) {
    Prober prober(subject, tallies[batch]);
    for (int i = batch * batchSize; i < std::min(size, (batch + 1) * batchSize); ++i)
      body(prober, i);
  });
  for (const Tally &tally : tallies)
    total.add(tally);
}

void probeRegions(const Subject &subject, const Policy &owner, Tally &total) {
  for (const Rule &rule : owner.rules)
    if (const std::optional<Partition> &partition = rule.partition)
      probeAll(
          subject, count(partition->regions),
          [&](Prober &prober, int i) { prober.probeRegion(owner, *partition, i); }, total);
}

} // namespace

Verification compareWithOptimum(const Problem &problem, const Mpqp &program, const Policy &policy,
                                const Policy *unreduced) {
  Subject subject{problem,
                  policy,
                  FormReader::formsOf(problem, policy),
                  problem.domain.scaledPolytope(),
                  OnlineQp(program.hessian, program.gradient, program.rows, program.limits),
                  policy.feasible,
                  Vector(problem.controls.size())};
  std::ranges::sort(subject.borders);
  Tally total(problem);
  // Unhinted points come first, and give the ranges that judge the walks.
  const int randomPoints = static_cast<int>(std::clamp(
      regionVisits / std::max(1, regionCount(policy)), fewestRandomPoints, mostRandomPoints));
  probeAll(
      subject, 2 * randomPoints / 3, [&](Prober &prober, int i) { prober.probeBox(i); }, total);
  for (int i = 0; i < count(subject.ranges) && total.feasiblePoints > 0; ++i)
    subject.ranges[i] = total.rangeOf(i, problem.controls[i].bounds);
  probeRegions(subject, policy, total);
  if (unreduced)
    probeRegions(subject, *unreduced, total);
  probeAll(
      subject, total.feasibleCentres.rows() > 0 ? randomPoints / 3 : 0,
      [&](Prober &prober, int i) { prober.probeBetween(i, total.feasibleCentres); }, total);

  for (int i = 0; i < count(total.errors); ++i) {
    Verification::Error &error = total.errors[i];
    error.range = total.rangeOf(i, problem.controls[i].bounds);
    error.allowed =
        verifiedAccuracy * error.range + (policy.errorBounds.empty() ? 0 : policy.errorBounds[i]);
  }
  return std::move(static_cast<Verification &>(total));
}

} // namespace empcc
