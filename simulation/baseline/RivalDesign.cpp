#include "simulation/baseline/RivalDesign.h"

#include "ir/Format.h"
#include "math/Parallel.h"
#include "simulation/SteadyState.h"

#include <algorithm>
#include <numbers>
#include <numeric>

namespace empcc {
namespace {

/// Crossovers are tried downwards from this share of the switching frequency.
constexpr double highestCrossover = 1.0 / 3;
constexpr int triesPerDecade = 40, decadesTried = 5;
/// The nominal margins that are tried at each, in degrees.
constexpr double leastLead = rivalMargin + 0.5, mostLeadTried = 100, leadStep = 2.5;
/// The plant's response leaves out the ripple that passes through the compensator. A candidate is
/// looked at exactly unless that response finds it short by more degrees than this.
constexpr double rippleAllowance = 10;
/// In decibels, at the input. Without it, current mode ends on the very edge of period doubling.
constexpr double spareGain = 1;
/// The share of the switching frequency at which a probe's loop may cross over.
constexpr double probeCrossover = 1e-4;
/// As a share of half its range. An integrator leaves more only if a bound or a guard stops it.
constexpr double onTarget = 1e-4;

/// The switch's current: the sum of the states in amperes, each signed to rise when it closes. The
/// ramp is as steep as its steepest fall at any corner, which ends a disturbance of it in a period.
bool findCurrent(const Module &module, const Setup &setup,
                 std::span<const std::vector<Setting>> corners, Rival &rival) {
  const std::vector<Signal> &states = setup.system.plant.states;
  Controller idle = fullStateController(module);
  rival.current.resize(setup.layout.size + 1);
  for (const std::vector<Setting> &settings : corners) {
    Loop loop(setup, idle, conditionsWith(setup, settings));
    Vector point = orbitOnTarget(loop);
    point.resize(setup.layout.disturbances);
    const Vector open = affineAt(ModeEquations(setup.system, loop.conditions(), 0).dynamics, point);
    const Vector closed =
        affineAt(ModeEquations(setup.system, loop.conditions(), 1).dynamics, point);
    for (int i = 0; i < count(states) && &settings == corners.data(); ++i)
      if (states[i].unit == "A" && open[i] * closed[i] < 0)
        rival.current[i] = std::copysign(1.0, closed[i]);
    rival.slope = std::max(rival.slope, -setup.system.period * dot(open, rival.current));
    rival.rise = std::max(rival.rise, setup.system.period * dot(closed, rival.current));
  }
  return rival.slope > 0;
}

class RivalSearch {
public:
  RivalSearch(const Module &module, const Setup &setup, Rival rival,
              std::span<const std::vector<Setting>> corners)
      : module(module), setup(setup), rival(std::move(rival)), corners(corners),
        plants(corners.size()) {}

  /// Measures the plant that the compensator sees, under one so weak that no ripple passes it.
  bool probe(int leads) {
    const double halfRange = setup.halfRangeOf(setup.watchedRows.row(0));
    const double omega = 2 * std::numbers::pi / setup.system.period;
    const Compensator weak{leads, probeCrossover * omega / halfRange, omega, omega};
    const Controller controller = controllerWith(weak, true);
    const LoopBreak opened = loopBreaks(setup, controller).front();
    parallelFor(count(corners), [&](int i) {
      const Corner corner = analyseCorner(setup, controller, corners[i]);
      if (!corner.spectralRadius ||
          std::abs(corner.means[0] - setup.system.targets[0].value) > onTarget * halfRange)
        return;
      plants[i] = respondAt(setup, controller, corner, {&opened, 1}, Paths::Omit).loops[0].gain;
      for (int k = 0; k < count(plants[i].gains); ++k)
        plants[i].gains[k] /= weak.at(plants[i].frequencies[k]);
    });
    return !plants.front().gains.empty();
  }

  /// For the first `places` of the corners.
  std::optional<Rival> best(int leads, int places) {
    order.clear();
    for (int i = 0; i < places; ++i)
      if (!plants[i].gains.empty())
        order.push_back(i);
    const Bode &nominal = plants.front();
    const double sign = std::copysign(1.0, nominal.gains.front().real());
    for (int i = 0; i <= decadesTried * triesPerDecade; ++i) {
      const double crossover = highestCrossover / setup.system.period *
                               std::pow(10, -static_cast<double>(i) / triesPerDecade);
      for (int k = 0; leastLead + k * leadStep <= mostLeadTried; ++k)
        if (const auto candidate = placeCompensator(leads, crossover, nominal.at(crossover), sign,
                                                    leastLead + k * leadStep);
            candidate && looksRight(*candidate) && isRight(*candidate)) {
          rival.compensator = *candidate;
          return rival;
        }
    }
    return std::nullopt;
  }

private:
  Controller controllerWith(const Compensator &compensator, bool isGuarded) const {
    Rival tried = rival;
    tried.compensator = compensator;
    tried.isGuarded = isGuarded;
    return rivalController(module, tried).controller;
  }

  /// A corner that fails moves to the front, where the next candidate meets it first.
  bool holdsAtAll(const std::function<bool(int corner)> &holds) {
    const auto failed = std::ranges::find_if_not(order, holds);
    if (failed == order.end())
      return true;
    std::rotate(order.begin(), failed, failed + 1);
    return false;
  }

  bool looksRight(const Compensator &compensator) {
    return holdsAtAll([&](int corner) {
      return phaseMarginUnder(compensator, plants[corner]) >= rivalMargin - rippleAllowance;
    });
  }

  /// Without the guards, which are not the rival's own: one that nearly acts would only slow it.
  bool isRight(const Compensator &compensator) {
    stopIfCancelled();
    const Controller controller = controllerWith(compensator, false);
    const std::vector<LoopBreak> breaks = loopBreaks(setup, controller);
    return holdsAtAll([&](int index) {
      const Corner corner = analyseCorner(setup, controller, corners[index]);
      if (!corner.spectralRadius || !isStableRadius(*corner.spectralRadius) || corner.pulses > 1)
        return false;
      const auto loops = respondAt(setup, controller, corner, breaks, Paths::Omit).loops;
      return loops[0].margins.phase >= rivalMargin && std::abs(loops[0].gain.gains.back()) < 1 &&
             loops[1].margins.gain >= spareGain;
    });
  }

  const Module &module;
  const Setup &setup;
  Rival rival;
  std::span<const std::vector<Setting>> corners;
  /// From the compensator's output to the target. Empty at a corner that is left aside.
  std::vector<Bode> plants;
  std::vector<int> order;
};

} // namespace

std::optional<RivalDesign> designRival(const Module &module, RivalKind kind) {
  const Setup setup(module.problem, 0);
  const std::vector<std::vector<Setting>> corners = cornerSettings(setup).settings;
  const int leads = kind == RivalKind::TypeThree ? 2 : 1;
  Rival blank{kind};
  if (!findCurrent(module, setup, corners, blank) && kind == RivalKind::CurrentMode)
    return std::nullopt;
  RivalSearch search(module, setup, std::move(blank), corners);
  if (!search.probe(leads))
    return std::nullopt;
  std::optional<Rival> best = search.best(leads, count(corners));
  const bool suitsAll = best.has_value();
  if (!suitsAll)
    best = search.best(leads, 1);
  if (!best)
    return std::nullopt;

  RivalDesign design{std::move(*best), suitsAll, std::vector<Corner>(corners.size())};
  const Controller controller = rivalController(module, design.rival).controller;
  parallelFor(count(corners),
              [&](int i) { design.corners[i] = analyseCorner(setup, controller, corners[i]); });
  design.responses = analyseResponses(setup, controller, design.corners, Paths::Include);

  // Where a guard barely acts, the integral creeps, and there may be no steady state to find.
  Rival unguarded = design.rival;
  unguarded.isGuarded = false;
  const Controller alone = rivalController(module, unguarded).controller;
  for (int i = 0; i < count(corners); ++i) {
    Corner &corner = design.corners[i];
    if (!corner.spectralRadius) {
      corner = analyseCorner(setup, alone, corners[i]);
      design.responses.corners[i] =
          respondAt(setup, alone, corner, design.responses.breaks, Paths::Include);
    }
    design.suitsAllCorners &= corner.spectralRadius && !corner.isUnstable();
  }
  return design;
}

std::optional<std::vector<RivalDesign>>
designRivals(const Module &module, const SimulationOptions &options, Diagnostics &diagnostics) {
  const Problem &problem = module.problem;
  const RivalKind first = options.rival.value_or(RivalKind::TypeThree);
  const auto baselineOf = [](RivalKind kind) {
    return std::string(kind == RivalKind::TypeThree ? "the type-III" : "the current-mode") +
           " baseline";
  };
  if (!admitsRivals(problem)) {
    diagnostics
        .error(problem.location, baselineOf(first) + " needs a converter with one 'pwm' input, no "
                                                     "other input and one target")
        .help("leave out --baseline");
    return std::nullopt;
  }
  std::vector<RivalKind> kinds{first};
  if (!options.rival)
    kinds.push_back(RivalKind::CurrentMode);
  std::vector<std::optional<RivalDesign>> found;
  for (const RivalKind kind : kinds)
    found.push_back(designRival(module, kind));

  std::vector<RivalDesign> designs;
  const std::string margin = formatNumber(rivalMargin) + " degrees of phase margin";
  for (int i = 0; i < count(kinds); ++i) {
    if (found[i] && !found[i]->suitsAllCorners)
      diagnostics
          .warning(Warning::Baseline, problem.location,
                   baselineOf(kinds[i]) + " cannot keep " + margin + " at every corner")
          .help("it is compared all the same, with the margins that it has");
    if (found[i]) {
      designs.push_back(std::move(*found[i]));
      continue;
    }
    const std::string message = baselineOf(kinds[i]) + " cannot be designed";
    const bool isFatal =
        std::ranges::none_of(found, [](const auto &each) { return each.has_value(); });
    (isFatal ? diagnostics.error(problem.location, message)
             : diagnostics.warning(Warning::Baseline, problem.location, message))
        .help(std::string(kinds[i] == RivalKind::TypeThree
                              ? "it needs a plant"
                              : "it needs a state in amperes that rises only while the switch is "
                                "closed, and a plant") +
              " whose resonances leave " + margin);
  }
  if (designs.empty())
    return std::nullopt;
  return designs;
}

} // namespace empcc
