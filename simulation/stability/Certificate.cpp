// The norm certificate. Near an equilibrium in the region of the law at rest, the exact period map
// has the Jacobian J(w) = A(w) + B(w) K, where w is the constant disturbance. If |J(w)|_P < 1, the
// map is a contraction there. For a buck, B(w) = (1 + v) Z B, and the triangle inequality turns
// this into |Z - I|_P + v |Z|_P < e / |B K|_P; taking the norm itself needs no such structure.

#include "control/Norm.h"
#include "ir/Format.h"
#include "math/LinearAlgebra.h"
#include "math/Random.h"
#include "simulation/SteadyState.h"
#include "simulation/stability/Stability.h"

#include <algorithm>

namespace empcc {
namespace {

/// A smaller margin cannot be told from the error of a Jacobian by differences.
constexpr double leastMargin = 1e-7;
/// The share of a control's range within which the policy counts as the law at rest.
constexpr double sameControl = 1e-7;
/// A range of disturbances is tried at so many points from rest outwards, and its end is bisected.
constexpr int scanPoints = 16, bisections = 10;
constexpr int mostVertices = 64;
/// The shares of the disturbances' box for which a common norm is sought, in turn.
constexpr double boxShares[] = {1, 0.7, 0.5, 0.3, 0.1};

/// One period, linearised, over z = [states; previous inputs] scaled by the domain:
/// next(z) = (open + feedback) z.
struct Linearised {
  Matrix open, feedback;
};

/// A rate near the spectral radius gives the largest margin e, but a lopsided norm. Of a few, this
/// takes the one that lets the gain change most: the largest e / |B K|_P.
std::optional<Norm> bestNorm(const Linearised &rest, double radius) {
  Matrix closed = rest.open + rest.feedback;
  std::optional<Norm> best;
  double bestRoom = 0;
  for (double slack : {0.01, 0.1, 0.3, 0.6, 1.0}) {
    std::optional<Norm> norm = lyapunovNorm(closed, radius + slack * (1 - radius));
    double margin = norm ? 1 - (*norm)(closed) : 0;
    if (margin <= leastMargin)
      continue;
    double room = margin / std::max((*norm)(rest.feedback), leastMargin);
    if (room > bestRoom) {
      bestRoom = room;
      best = std::move(norm);
    }
  }
  return best;
}

/// The largest t in [0, 1] up to which `holds` is found true. It must be true at 0.
double reachOf(const std::function<bool(double)> &holds) {
  int point = 1;
  while (point <= scanPoints && holds(static_cast<double>(point) / scanPoints))
    ++point;
  double reach = (point - 1.0) / scanPoints, step = 1.0 / scanPoints;
  for (int i = 0; i < bisections && reach < 1; ++i) {
    step /= 2;
    if (holds(reach + step))
      reach += step;
  }
  return reach;
}

bool contracts(const Norm &norm, const Matrix &jacobian) {
  return norm(jacobian) < 1 - leastMargin;
}

/// All of them, or if there are too many, a random choice.
std::vector<Vector> verticesOf(std::span<const Interval> box) {
  int size = count(box);
  bool sampled = std::exp2(size) > mostVertices;
  Random random(1);
  std::vector<Vector> vertices(sampled ? mostVertices : 1 << size);
  for (int k = 0; k < count(vertices); ++k)
    for (int i = 0; i < size; ++i)
      vertices[k].push_back((sampled ? random.below(2) : k >> i & 1) ? box[i].upper : box[i].lower);
  return vertices;
}

class Certifier {
public:
  Certifier(const Module &module, const Setup &setup, RestLaw law)
      : module(module), setup(setup), law(std::move(law)), rest(setup.restConditions()),
        controller(affineController(module, this->law.laws)) {
    const Domain &domain = setup.problem.domain;
    int previous = domain.dimension() - count(setup.system.previousInputs);
    for (int i = 0; i < domain.dimension(); ++i)
      if (i < setup.layout.inputs || i >= previous) {
        looped.push_back(i);
        scales.push_back(domain.parameters[i].range.width() / 2);
      }
    for (int i = 0; i < count(rest.disturbances); ++i)
      ranges.push_back(setup.rangeOf({Variable::Kind::Disturbance, i}));
  }

  Certificate certify() {
    Loop loop(setup, controller, rest);
    Linearised atRest = linearise(loop, law.state);
    Matrix closed = atRest.open + atRest.feedback;
    Certificate result{.eigenvalues = eigenvalues(closed)};
    std::ranges::sort(result.eigenvalues, std::greater{},
                      [](auto z) { return std::pair(std::abs(z), z.imag()); });
    double radius = std::abs(result.eigenvalues.front());
    if (!law.isInterior)
      result.reason = "the rest lies on the border between two laws";
    else if (!followsLaw(loop, law.state))
      result.reason = "the rest lies outside the domain or the feasible set";
    else if (radius >= 1 - leastMargin)
      result.reason = "A + B K has a spectral radius of " + formatNumber(radius, 6);
    else if (norm = bestNorm(atRest, radius); !norm)
      result.reason = "A + B K contracts too weakly in every norm that was tried";
    if (!norm)
      return result;

    widenNorm(closed);
    result.holds = true;
    result.margin = 1 - (*norm)(closed);
    result.feedbackNorm = (*norm)(atRest.feedback);
    result.p = norm->p();
    for (int i = 0; i < count(scales); ++i)
      for (int j = 0; j < count(scales); ++j)
        result.p(i, j) /= scales[i] * scales[j];
    for (const Interval &range : ranges) {
      int i = count(result.alone);
      result.alone.push_back({furthestAlone(i, range.lower), furthestAlone(i, range.upper)});
    }
    result.together = coveredTogether(result.alone);
    return result;
  }

private:
  Linearised linearise(Loop &loop, Row state) const {
    int states = setup.layout.inputs, controls = law.laws.rows(), size = count(looped);
    Matrix jacobian = openLoopJacobian(loop, state);
    Matrix open(size, size), input(size, controls);
    open.setBlock(0, 0, jacobian.block(0, 0, states, states));
    input.setBlock(0, 0, jacobian.block(0, states, states, controls));
    for (int i = states; i < size; ++i)
      input(i, setup.system.previousInputs[i - states]) = 1;
    Matrix feedback = input * law.laws.transposed().selectRows(looped).transposed();
    for (Matrix *matrix : {&open, &feedback})
      for (int i = 0; i < size; ++i)
        for (int j = 0; j < size; ++j)
          (*matrix)(i, j) *= scales[j] / scales[i];
    return {std::move(open), std::move(feedback)};
  }

  bool followsLaw(Loop &loop, Row state) const {
    Vector point(setup.problem.domain.dimension());
    loop.readParameters(state, 0, point);
    Vector gaps =
        difference(evaluate(setup.problem, *module.policy, point), affineAt(law.laws, point));
    for (int i = 0; i < count(gaps); ++i)
      if (std::abs(gaps[i]) > sameControl * 2 * setup.halfRanges[setup.layout.inputs + i])
        return false;
    return isFeasible(setup.problem, *module.policy, point, tolerance::regionRadius);
  }

  Conditions partWay(Row disturbances, double share) const {
    Conditions conditions = rest;
    addScaled(conditions.disturbances, share, difference(disturbances, rest.disturbances));
    return conditions;
  }

  /// J(w), if the steady state is under the law at rest. `state` is a guess, and then that state.
  std::optional<Matrix> jacobianUnder(Conditions conditions, Vector &state) {
    Loop loop(setup, controller, std::move(conditions));
    std::optional<Vector> found = refineSteadyState(loop, state);
    if (!found)
      found = refineSteadyState(loop, orbitOnTarget(loop));
    if (!found || !followsLaw(loop, *found))
      return std::nullopt;
    state = std::move(*found);
    Linearised there = linearise(loop, state);
    return there.open + there.feedback;
  }

  /// Takes a norm that also suits the vertices of the largest box of disturbances that has one.
  void widenNorm(const Matrix &closed) {
    for (double share : boxShares) {
      std::vector<Matrix> jacobians{closed};
      for (const Vector &vertex : verticesOf(ranges)) {
        Vector state = law.state;
        if (std::optional<Matrix> jacobian = jacobianUnder(partWay(vertex, share), state))
          jacobians.push_back(std::move(*jacobian));
      }
      auto suitsAll = [&](const Norm &candidate) {
        return std::ranges::all_of(jacobians, [&](auto &m) { return contracts(candidate, m); });
      };
      if (suitsAll(*norm))
        return;
      if (Norm common = commonNorm(*norm, jacobians); suitsAll(common)) {
        norm = std::move(common);
        return;
      }
    }
  }

  /// The largest share of the way from rest to `disturbances` that is covered, up to `limit`.
  double reachTowards(Row disturbances, double limit) {
    Vector state = law.state;
    return limit * reachOf([&](double share) {
             std::optional<Matrix> jacobian =
                 jacobianUnder(partWay(disturbances, share * limit), state);
             return jacobian && contracts(*norm, *jacobian);
           });
  }

  double furthestAlone(int disturbance, double end) {
    Vector aim = rest.disturbances;
    aim[disturbance] = end;
    return std::lerp(rest.disturbances[disturbance], end, reachTowards(aim, 1));
  }

  /// Shrinks the box about rest until the way to each vertex is covered.
  std::vector<Interval> coveredTogether(std::vector<Interval> box) {
    int size = count(box);
    if (size < 2)
      return box;
    double share = 1;
    for (const Vector &vertex : verticesOf(box))
      share = reachTowards(vertex, share);
    for (int i = 0; i < size; ++i)
      box[i] = {std::lerp(rest.disturbances[i], box[i].lower, share),
                std::lerp(rest.disturbances[i], box[i].upper, share)};
    return box;
  }

  const Module &module;
  const Setup &setup;
  RestLaw law;
  Conditions rest;
  Controller controller;
  /// The parameters that make up z, and their half ranges.
  std::vector<int> looped;
  Vector scales;
  /// Of the disturbances.
  std::vector<Interval> ranges;
  std::optional<Norm> norm;
};

} // namespace

Certificate certify(const Module &module) {
  if (hasDelays(module.problem))
    return {.reason = "the certificate does not cover dead time or latency"};
  Setup setup(module.problem, 0);
  std::optional<RestLaw> law = findRestLaw(module, setup, setup.restConditions());
  if (!law)
    return {.reason = "the undisturbed loop has no steady state"};
  return Certifier(module, setup, std::move(*law)).certify();
}

} // namespace empcc
