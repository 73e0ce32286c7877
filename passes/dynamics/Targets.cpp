#include "passes/dynamics/Targets.h"

#include "ir/Readings.h"
#include "math/Random.h"
#include "passes/dynamics/Orbit.h"

#include <algorithm>

namespace empcc::sizing {
namespace {

/// Past this many pairs of a corner and a vertex of the disturbances, a random choice is taken.
constexpr int mostOrbits = 96;
/// In times that just ensure stability.
constexpr double integratorSlowness = 2.5;
/// What is measured at the corners is taken this many times.
constexpr double reserve = 1.3;
/// As shares of the target. The first covers the errors of a circuit. With a lead under the second,
/// the dip of an ordinary load step would drag the ramp down.
constexpr double circuitOffset = 0.007, leastLead = 0.04;
/// The same for an integrator whose goal may move at any rate: it also makes up for the loop's lag.
constexpr double trackingOffset = 0.025;

/// The worst that the orbits show of one target.
struct Demands {
  /// At the goal, and on the way there.
  Interval offset, offsetOnRamp;
  double ripple = 0, responseTime = 0, integratorTime = 0;
  bool isKnown = false;
};

void widen(Interval &range, double value) {
  range = {std::min(range.lower, value), std::max(range.upper, value)};
}

class TargetSizer {
public:
  TargetSizer(Problem &problem, const Policy &policy)
      : problem(problem), policy(policy), system(*problem.system),
        dynamics(problem.board->dynamics), corners(plantCorners(problem)),
        firstDisturbance(count(system.plant.states)),
        firstReference(firstDisturbance + count(system.plant.disturbances)),
        demands(system.targets.size()) {
    for (int i = firstDisturbance; i < firstReference + count(system.references); ++i)
      if (std::ranges::count(system.targets, std::optional(i - firstReference), &Target::shift) ==
              0 &&
          std::ranges::count(system.previews, i - firstReference, &Preview::reference) == 0)
        varied.push_back(i);
  }

  bool run(Diagnostics &diagnostics) {
    survey();
    for (Integrator &integrator : dynamics.integrators)
      if (integrator.target && !size(integrator, diagnostics))
        return false;
    for (Ramp &ramp : dynamics.ramps)
      if (ramp.lead == 0)
        size(ramp);
    return true;
  }

private:
  /// At rest, but with the disturbances and references at the given shares of their ranges.
  Vector pointAt(Row shares) const {
    Vector point = restPoint(problem);
    for (int k = 0; k < count(shares); ++k) {
      const Interval range = problem.domain.parameters[varied[k]].range;
      point[varied[k]] = std::lerp(range.lower, range.upper, shares[k]);
    }
    for (const Preview &preview : system.previews)
      point[firstReference + preview.reference] =
          point[preview.of.index +
                (preview.of.kind == Variable::Kind::Reference ? firstReference : firstDisturbance)];
    return point;
  }

  std::vector<Vector> vertices() const {
    const double all = std::ldexp(1.0, count(varied));
    std::vector<Vector> points;
    Random random(1);
    for (int k = 0; k < std::min<double>(all, mostOrbits); ++k) {
      Vector shares(varied.size());
      for (int j = 0; j < count(varied); ++j)
        shares[j] = all > mostOrbits ? random.below(2) : k >> j & 1;
      points.push_back(pointAt(shares));
    }
    return points;
  }

  void visit(const Corner &corner, Row point, double progress) {
    const std::optional<Orbit> orbit = findOrbit(problem, policy, corner, point, progress);
    for (int t = 0, k = 0; orbit && t < count(demands); ++t) {
      if (!system.targets[t].shift)
        continue;
      Demands &demand = demands[t];
      widen(progress == 1 ? demand.offset : demand.offsetOnRamp, orbit->offsets[k]);
      demand.ripple = std::max(demand.ripple, orbit->ripples[k]);
      if (progress == 1 && !orbit->responseTimes.empty()) {
        demand.isKnown = true;
        demand.responseTime = std::max(demand.responseTime, orbit->responseTimes[k]);
        demand.integratorTime = std::max(demand.integratorTime, orbit->integratorTimes[k]);
      }
      ++k;
    }
  }

  void survey() {
    const std::vector<Vector> points = vertices();
    visit(corners[0], pointAt({}), 1);
    visit(corners[0], pointAt(Vector(varied.size(), 0.5)), 1);
    const int pairs = count(points) * std::max(count(corners) - 1, 1);
    Random random(2);
    for (int k = 0; k < std::min(pairs, mostOrbits); ++k) {
      const int pair = pairs > mostOrbits ? random.below(pairs) : k;
      visit(corners[corners.size() - 1 - pair / points.size()], points[pair % points.size()], 1);
    }
    // The law is linearised at the goal, and may be far off on the way there.
    if (!dynamics.ramps.empty())
      for (int k = 0; k < std::min(count(points), 8); ++k)
        for (const double progress : {0.02, 0.25, 0.55, 0.8})
          visit(corners[0], points[k], progress);
  }

  /// How far the law's domain lets the target be moved both ways.
  double reachOf(int target) const {
    const Interval range =
        problem.domain.parameters[firstReference + *system.targets[target].shift].range;
    return std::min(-range.lower, range.upper);
  }

  /// The largest size of the goal; for a goal of 0, half the range of the signal.
  double sizeOf(int target) const {
    const Target &wanted = system.targets[target];
    const Vector row = composed(wanted.expression, corners[0].signals[0]);
    double centre = wanted.value, goalRadius = 0, signalRadius = 0;
    for (int i = 0; i < problem.domain.dimension(); ++i) {
      const Interval range = problem.domain.parameters[i].range;
      (i < firstReference ? signalRadius : goalRadius) += std::abs(row[i]) * range.width() / 2;
      centre -= i < firstReference ? 0 : row[i] * range.centre();
    }
    const double size = std::abs(centre) + goalRadius;
    return size > 0 ? size : signalRadius;
  }

  /// The delays that the orbits leave out.
  double lateness() const {
    double time = (dynamics.latency + 0.5) * system.period + dynamics.driverDelay, dead = 0;
    const Vector values = system.plant.formulas.evaluate(system.plant.nominalParameters());
    for (const Plant::DeadTime &late : system.plant.deadTimes)
      dead = std::max(dead, values[late.time]);
    return time + dead;
  }

  bool size(Integrator &integrator, Diagnostics &diagnostics) const {
    const int target = *integrator.target;
    const Demands &demand = demands[target];
    if (integrator.time == 0 && !demand.isKnown) {
      diagnostics
          .error(integrator.location, "the integrator's time cannot be chosen: at no corner does "
                                      "the loop settle and follow its target")
          .help("make the loop stable first, or give the time with 'over'");
      return false;
    }
    if (integrator.time == 0)
      integrator.time = integratorSlowness * (demand.integratorTime + lateness());
    const Row references =
        linearPart(system.targets[target].expression).last(system.references.size());
    const bool tracks =
        maxAbs(references) > 0 && std::ranges::count(dynamics.ramps, target, &Ramp::target) == 0;
    const double floor = (tracks ? trackingOffset : circuitOffset) * sizeOf(target),
                 reach = reachOf(target);
    if (integrator.range.width() == 0)
      integrator.range = {std::max(reserve * demand.offset.lower - floor, -reach),
                          std::min(reserve * demand.offset.upper + floor, reach)};
    return true;
  }

  /// The ramp stalls if its lead is under the law's error, and drags the output up by itself if its
  /// lag is under the opposite error.
  void size(Ramp &ramp) const {
    const Demands &demand = demands[ramp.target];
    const bool upwards = rises(ramp, problem);
    const Interval offset{std::min(demand.offset.lower, demand.offsetOnRamp.lower),
                          std::max(demand.offset.upper, demand.offsetOnRamp.upper)};
    const double behind = upwards ? offset.upper : -offset.lower;
    const double ahead = upwards ? -offset.lower : offset.upper;
    const double tracking = ramp.rate * (demand.responseTime + lateness());
    const double size = sizeOf(ramp.target);
    ramp.lead = std::max(reserve * (behind + tracking + demand.ripple) + circuitOffset * size,
                         leastLead * size);
    ramp.lag = reserve * (ahead + demand.ripple) + circuitOffset * size;
  }

  const Problem &problem;
  const Policy &policy;
  const System &system;
  Dynamics &dynamics;
  std::vector<Corner> corners;
  int firstDisturbance, firstReference;
  /// The parameters that the world sets.
  std::vector<int> varied;
  std::vector<Demands> demands;
};

} // namespace

bool sizeTargets(Problem &problem, const Policy &policy, Diagnostics &diagnostics) {
  const Dynamics &dynamics = problem.board->dynamics;
  std::vector<std::pair<int, Location>> moved;
  for (const Ramp &ramp : dynamics.ramps)
    moved.emplace_back(ramp.target, ramp.location);
  for (const Integrator &integrator : dynamics.integrators)
    if (integrator.target)
      moved.emplace_back(*integrator.target, integrator.location);
  for (const auto &[target, place] : moved)
    if (!problem.system->targets[target].shift) {
      diagnostics.error(place, "this target has no shift for a ramp or an integrator to feed");
      return false;
    }
  return moved.empty() || TargetSizer(problem, policy).run(diagnostics);
}

} // namespace empcc::sizing
