#include "analysis/verification/Verification.h"

#include "analysis/ScaledPolicy.h"
#include "analysis/Steepness.h"
#include "analysis/verification/FormReader.h"
#include "analysis/verification/Judge.h"
#include "analysis/verification/Probes.h"
#include "math/CheckedPolytope.h"
#include "math/Parallel.h"

#include <algorithm>

namespace empcc {
namespace {

/// How far beyond a facet it is probed, besides just past the cracks.
constexpr double stepBeyond = 1e-5;
/// Rounding decides on which side of a facet a point lies if it is as near as the first. At the tip
/// of a sharp wedge, that can cost what the steepest law there moves over the second.
constexpr double onFacet = 4e-15, tipShift = 1e-13;
/// An error below this share of the promise is not worth a look at the points nearby.
constexpr double plainShare = 0.01;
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
    borderPoints += part.borderPoints;
    randomPoints += part.randomPoints;
    points += part.points;
    beyondDouble += part.beyondDouble;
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
  const Policy &policy, &solution;
  std::vector<FormReader> forms;
  std::span<const Realisation> others;
  Polytope domain;
  Judge judge;
  /// `Policy::feasible`, sorted.
  Cube borders;
  /// Of the controls, by the account of `mpqp`. They only say where to look closer.
  Vector ranges;
  Steepness steepness = {problem, solution, ranges};
};

/// Checks one batch of points, which are given in scaled coordinates.
class Prober {
public:
  Prober(const Subject &subject, Tally &tally)
      : subject(subject), tally(tally), judge(subject.judge),
        hints(subject.forms.size(), FormReader::noHint), values(subject.problem.controls.size()) {}

  /// `owner` holds the planes of `partition`.
  void probeRegion(const Policy &owner, const Partition &partition, int index) {
    const Cube &facets = partition.regions[index].facets;
    const Polytope polytope =
        intersection(scaledPolytope(owner, subject.problem.domain, facets), subject.domain);
    CheckedPolytope checked(polytope.cols() - 1);
    checked.push(polytope);
    if (WorkBudget unlimited(INFINITY); checked.isEmpty(unlimited))
      return;
    const Ball ball{checked.radius(), toVector(checked.centre())};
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
      for (const double step : {0.9 * subject.policy.crackWidth, stepBeyond}) {
        addScaled(*point, -step, linearPart(polytope.row(facet)));
        probe(*point);
      }
    }
    Random random(5, index);
    const Matrix corners = pointsOnSmallFaces(polytope, ball.centre, 3, random);
    for (int i = 0; i < corners.rows(); ++i) {
      hints = hintsAtCentre;
      probe(corners.row(i));
    }
  }

  void probeBorder(int index, const BorderPoints &border) {
    Random random(6, index);
    probeUnhinted(border.draw(random), tally.borderPoints);
  }

  /// Every other point is on a face, an edge or a corner.
  void probeBox(int index) {
    Random random(1, index);
    const double reach = 1 + index % 2;
    Vector point(subject.problem.domain.dimension());
    for (double &entry : point)
      entry = std::clamp(random.uniform(-reach, reach), -1.0, 1.0);
    probeUnhinted(point, tally.randomPoints);
  }

  /// This finds a feasible set however small a part of the box it is.
  void probeBetween(int index, const Matrix &feasible) {
    Random random(2, index);
    const double share = random.uniform(0, 1);
    Vector point = scaled(feasible.row(random.below(feasible.rows())), share);
    addScaled(point, 1 - share, feasible.row(random.below(feasible.rows())));
    probeUnhinted(point, tally.randomPoints);
  }

private:
  void probeUnhinted(Row point, long &counter) {
    std::ranges::fill(hints, FormReader::noHint);
    counter += contains(subject.domain, point) ? 1 : 0;
    probe(point);
  }

  /// Returns whether the point is feasible.
  bool probe(Row scaledPoint) {
    if (!contains(subject.domain, scaledPoint))
      return false;
    const Vector point = subject.problem.domain.pointFromScaled(scaledPoint);
    ++tally.points;
    const auto wellInside = [&] {
      return isInside(nearBorders, point, borderSlack) &&
             isInside(subject.borders, point, borderSlack);
    };
    const OnlineQp::Status status = judge.solve(point, wellInside);
    if (status == OnlineQp::Status::Failed)
      addTo(tally.unsolved, {1, point});
    if (status == OnlineQp::Status::Infeasible && wellInside())
      addTo(tally.admitted, {1, point});
    if (status != OnlineQp::Status::Optimal)
      return false;
    ++tally.feasiblePoints;
    const bool meetsAll = tally.points % (count(subject.borders) / bordersPerPoint + 1) == 0;
    if (!isInside(meetsAll ? subject.borders : nearBorders, point, -borderSlack))
      addTo(tally.excluded, {1, point});
    if (!compareForms(point, judge.optimum()))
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
      if (std::abs(values[i] - optimum[control]) >
          tolerance::accuracy / 4 * subject.ranges[control])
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
      for (size_t i = 0; i < controls.size(); ++i)
        compare(controls[i], values[i], point, "");
    }
    for (const Realisation &other : subject.others) {
      other.evaluate(point, values);
      for (int control = 0; control < count(values); ++control)
        compare(control, values[control], point, other.name);
    }
    return true;
  }

  void compare(int control, double value, const Vector &point, const std::string &source) {
    const double optimum = judge.optimum()[control];
    double error = std::isnan(value) ? INFINITY : std::abs(value - optimum);
    if (error <= tally.errors[control].size)
      return;
    if (error > plainShare * tolerance::accuracy * subject.ranges[control] && std::isfinite(error))
      error = judge.distanceNearby(control, value);
    if (error > tolerance::accuracy / 2 * subject.ranges[control] &&
        error > tally.errors[control].size && std::isfinite(error) && isSteep(subject.solution)) {
      const Surroundings around = surroundingsOf(subject.problem.domain, subject.solution, point);
      for (int i = 0; i < around.steps.rows(); ++i)
        judge.lookAt(around.steps.row(i));
      error = judge.distanceNearby(control, value);
      const auto explains = [&](const Region *region) {
        return error / subject.ranges[control] <=
               tipShift * subject.steepness.of(region->laws[control], control);
      };
      if (error > tolerance::accuracy / 2 * subject.ranges[control] &&
          around.clearance <= onFacet && std::ranges::any_of(around.regions, explains)) {
        ++tally.beyondDouble;
        return;
      }
    }
    if (error > tally.errors[control].size)
      tally.errors[control] = {error, point, value, optimum, source};
  }

  const Subject &subject;
  Tally &tally;
  Judge judge;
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

Verification compareWithOptimum(const Problem &problem, const Policy &policy,
                                const Policy &solution, std::span<const Realisation> others) {
  Subject subject{problem,
                  policy,
                  solution,
                  FormReader::formsOf(problem, policy),
                  others,
                  problem.domain.scaledPolytope(),
                  Judge(problem.domain, *problem.program),
                  policy.feasible,
                  rangesOfControls(problem, solution)};
  std::ranges::sort(subject.borders);
  Tally total(problem);
  const int randomPoints = static_cast<int>(std::clamp(
      regionVisits / std::max(1, regionCount(policy)), fewestRandomPoints, mostRandomPoints));
  probeAll(
      subject, 2 * randomPoints / 3, [&](Prober &prober, int i) { prober.probeBox(i); }, total);
  probeRegions(subject, policy, total);
  if (&solution != &policy)
    probeRegions(subject, solution, total);
  const BorderPoints border(problem.domain, *problem.program, count(problem.controls));
  probeAll(
      subject, border.empty() ? 0 : randomPoints / 2,
      [&](Prober &prober, int i) { prober.probeBorder(i, border); }, total);
  probeAll(
      subject, total.feasibleCentres.rows() > 0 ? randomPoints / 3 : 0,
      [&](Prober &prober, int i) { prober.probeBetween(i, total.feasibleCentres); }, total);

  for (int i = 0; i < count(total.errors); ++i) {
    Verification::Error &error = total.errors[i];
    error.range = total.rangeOf(i, problem.controls[i].bounds);
    error.allowed = tolerance::accuracy * error.range +
                    (policy.errorBounds.empty() ? 0 : policy.errorBounds[i]);
  }
  return std::move(static_cast<Verification &>(total));
}

} // namespace empcc
