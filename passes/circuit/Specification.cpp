#include "passes/circuit/Specification.h"

#include "analysis/ScaledPolicy.h"
#include "analysis/SourceDomain.h"

#include <algorithm>
#include <numbers>

namespace empcc {
namespace {

/// Of a problem that has none, such as a bare mp-QP.
constexpr double defaultPeriod = 1e-5;

} // namespace

Specification::Specification(const Problem &problem, const Policy &policy, PartChoice chosen,
                             double effort)
    : problem(problem), policy(policy), board(*problem.board), parts(std::move(chosen)),
      effort(effort), sources(sourceDomain(problem, policy)), domain(sources.scaledPolytope()),
      controls(controlRanges(problem, policy)),
      canonicalSides(ScaledPolicy(problem.domain, policy).firstEqualPlanes(tolerance::samePlane)),
      period(problem.system ? problem.system->period : defaultPeriod),
      v0(parts.reference ? parts.reference->figure(PartFigure::Voltage) : board.supply) {
  if (const std::optional<Vector> point = sourcesAtRest(problem))
    rest = sources.pointToScaled(*point);

  const Polytope parameters = problem.domain.scaledPolytope();
  const Polytope limits = scaledPolytope(policy, problem.domain, policy.feasible);
  feasible = limits.selectRows(irredundantRows(limits, parameters));
  feasibleSources = domain;
  for (int row = 0; row < feasible.rows(); ++row)
    feasibleSources.appendRow(composed(problem.domain.fromScaled(feasible.row(row))));
}

Vector Specification::composed(Row affine) const {
  return sources.toScaled(overSources(affine, board));
}

Vector Specification::reading(Row affine) const {
  return sources.toScaled(overSources(affine, board.dynamics.parameters, count(board.sensors)));
}

Side Specification::canonical(Side side) const {
  return side.negated ? !canonicalSides[side.plane] : canonicalSides[side.plane];
}

const Rule &Specification::ruleOf(int control) const {
  return *std::ranges::find_if(
      policy.rules, [&](const Rule &rule) { return std::ranges::count(rule.controls, control); });
}

int Specification::positionOf(int control) const {
  const std::vector<int> &all = ruleOf(control).controls;
  return static_cast<int>(std::ranges::find(all, control) - all.begin());
}

double Specification::pinAtRest(int control) const {
  const Vector point = sources.pointFromScaled(*rest);
  const double value =
      evaluate(problem, policy, affineAt(board.dynamics.parameters, point))[control];
  return scaleOf(control).gain * value + scaleOf(control).offset;
}

int Specification::driveOf(int control) const {
  return static_cast<int>(std::ranges::find(board.drives, control, &Drive::control) -
                          board.drives.begin());
}

Interval Specification::windowOf(int control) const {
  return voltsOf(scaleOf(control), controls[control]);
}

bool Specification::isFedBack(int control) const {
  const int source = firstHeld() + control;
  return maxAbs(board.dynamics.parameters.column(source)) > 0 ||
         std::ranges::any_of(board.dynamics.filters,
                             [&](const Filter &filter) { return filter.input[source] != 0; });
}

Interval Specification::rails(const Part &opAmp) const {
  const double margin = opAmp.figure(PartFigure::OutputMargin);
  return {margin, board.supply - margin};
}

Interval Specification::inputRange(const Part &part) const {
  const double room = std::clamp(std::numbers::ln10 / board.resistors.valuesPerDecade, 0.05, 0.25);
  const double low = part.figure(PartFigure::InputMarginLow),
               high = part.figure(PartFigure::InputMarginHigh);
  return {low <= 0 ? low * (1 - 2 * room) : low * (1 + room),
          high <= 0 ? board.supply : (board.supply - high) * (1 - room)};
}

double Specification::fastGain() const {
  // From a rail to within a percent takes about five time constants. Selecting and holding take
  // the rest of the time.
  const auto gainFor = [&](double time) {
    return 2 * std::numbers::pi * parts.opAmp->figure(PartFigure::GainBandwidth) * 0.7 * time / 5.2;
  };
  constexpr double leastUseful = 10;
  // An op-amp that can never be that quick need only keep up with the period.
  const double time = gainFor(settlingTime) >= leastUseful ? settlingTime : INFINITY;
  return std::max(leastUseful, std::min(gainFor(std::min(time, period / 5)),
                                        parts.opAmp->figure(PartFigure::OpenLoopGain) / 100));
}

Interval voltsOf(Scale scale, Interval range) {
  const double a = scale.gain * range.lower + scale.offset;
  const double b = scale.gain * range.upper + scale.offset;
  return {std::min(a, b), std::max(a, b)};
}

Vector rescaled(Row affine, Scale scale) {
  Vector row = scaled(affine, scale.gain);
  row.back() += scale.offset;
  return row;
}

} // namespace empcc
