#include "analysis/Steepness.h"

#include "math/CheckedPolytope.h"
#include "math/LinearProgram.h"

namespace empcc {
namespace {

constexpr int sampledRegions = 32;
/// The range of a control that hardly moves, as a share of its value.
constexpr double leastSpan = 1e-3;

bool hasNearBounds(const Control &control, Interval span) {
  return control.bounds.width() <= tolerance::farBounds * span.width();
}

/// Widens the spans by the values of a region's laws at its centre, and where `thorough`, at their
/// extremes.
void widenSpans(const Problem &problem, const Policy &policy, const Rule &rule,
                const Region &region, bool thorough, std::vector<Interval> &spans) {
  const Domain &domain = problem.domain;
  const Polytope shape =
      intersection(scaledPolytope(policy, domain, region.facets), domain.scaledPolytope());
  CheckedPolytope checked(domain.dimension());
  checked.push(shape);
  WorkBudget unlimited(INFINITY);
  if (checked.isEmpty(unlimited) || checked.radius() < tolerance::regionRadius)
    return;
  for (int k = 0; k < count(rule.controls); ++k) {
    Interval &span = spans[rule.controls[k]];
    if (hasNearBounds(problem.controls[rule.controls[k]], span) && span.width() >= 0)
      continue;
    const Vector law = domain.toScaled(policy.laws.row(region.laws[k]));
    const double central = affineAt(law, checked.centre());
    const Interval values = thorough ? rangeOver(law, shape) : Interval{central, central};
    span = {std::min(span.lower, values.lower), std::max(span.upper, values.upper)};
  }
}

} // namespace

Vector rangesOfControls(const Problem &problem, const Policy &policy) {
  std::vector<Interval> spans(problem.controls.size(), {INFINITY, -INFINITY});
  for (const Rule &rule : policy.rules) {
    const auto settled = [&](int control) {
      return hasNearBounds(problem.controls[control], spans[control]);
    };
    const std::vector<Region> &regions = rule.partition->regions;
    const int stride = count(regions) / sampledRegions + 1;
    for (int i = 0; i < count(regions) && !std::ranges::all_of(rule.controls, settled); i += stride)
      widenSpans(problem, policy, rule, regions[i], i / stride % 4 == 0, spans);
  }
  Vector ranges;
  for (const Control &control : problem.controls) {
    const Interval span = spans[ranges.size()];
    const double size = span.width() >= 0 ? std::max(-span.lower, span.upper) : 0;
    double range = std::max(span.width(), leastSpan * size);
    if (const double width = control.bounds.width();
        width > 0 && std::isfinite(width) && (width <= tolerance::farBounds * range || range == 0))
      range = width;
    ranges.push_back(range > 0 ? range : 1);
  }
  return ranges;
}

Steepness::Steepness(const Problem &problem, const Policy &policy, Vector ranges)
    : slopes(policy.laws.rows()), ranges(std::move(ranges)) {
  for (int law = 0; law < policy.laws.rows(); ++law) {
    for (int j = 0; j < problem.domain.dimension(); ++j) {
      const double gain = policy.laws(law, j) * problem.domain.parameters[j].range.width() / 2;
      slopes[law] += gain * gain;
    }
    slopes[law] = std::sqrt(slopes[law]);
  }
}

double Steepness::of(const Region &region, std::span<const int> controls) const {
  double steepest = 0;
  for (int k = 0; k < count(controls); ++k)
    steepest = std::max(steepest, of(region.laws[k], controls[k]));
  return steepest;
}

} // namespace empcc
