// Each quantity is moved a little, with every comparator held, and the circuit is solved again.
// That gives its effect on the selected law. It also moves the place where a comparator switches:
// if the comparator's input is off by e, the wrong law stays selected until the two differ by e
// times their kink, the slope of their difference against that input. Both effects are added with
// their signs, so an adder that feeds the comparator as well as the output is not counted twice.

#include "analysis/circuit/Survey.h"
#include "math/Parallel.h"

#include <algorithm>
#include <numeric>

namespace empcc {
namespace {

/// In evaluations of one unit. Past it, only some crossings are used.
constexpr double workBudget = 2e7;
constexpr int listedContributions = 5;

struct Probe {
  Vector point;
  /// The nominal circuit's.
  Vector slots;
  /// Into `Network::steps`: the comparator that is about to switch, if any.
  int comparator = -1;
  /// For each pin.
  Vector kinks = {};
};

class ErrorFinder {
public:
  ErrorFinder(const Survey &survey, BudgetDepth depth)
      : situations(survey.situations), network(survey.network), topology(*network.topology),
        inputs(situations.inputsOf(network)), pins(count(topology.driven)) {
    for (const Vector &corner : survey.corners)
      probes.push_back(probeAt(corner));
    const double affordable = workBudget / count(topology.quantities) / count(network.steps) / 2;
    for (int k = 0; k < count(survey.crossings); ++k) {
      if (k <= std::max(affordable, 40.0))
        sensitiveProbes = count(probes);
      addProbes(survey.crossings[k]);
    }
    if (count(survey.crossings) <= std::max(affordable, 40.0))
      sensitiveProbes = count(probes);
    if (situations.rest)
      probes.push_back(probeAt(*situations.rest));
    if (depth == BudgetDepth::Full) {
      slopes.resize(topology.quantities.size());
      parallelFor(count(slopes), [&](int quantity) { slopes[quantity] = slopesOf(quantity); });
    }
  }

  OutputBudget budgetOf(int pin) const {
    OutputBudget budget{.range = situations.ranges[pin]};
    for (int probe = 0; probe < count(probes); ++probe)
      include(probe, pin, budget.overDomain);
    if (situations.rest)
      include(count(probes) - 1, pin, budget.atTarget.emplace());
    return budget;
  }

  /// There must be a target.
  SetPoint setPointOf(int integrator) const {
    SetPoint point;
    point.nominal = network.integratorErrors(probes.back().slots)[integrator];
    double largest = point.worst = point.rss = std::abs(point.nominal);
    for (int quantity = 0; quantity < count(slopes); ++quantity) {
      const Topology::Quantity &moved = topology.quantities[quantity];
      const double error =
          std::abs(slopes[quantity](count(probes) - 1, pins + integrator)) * moved.spread;
      point.worst += error;
      point.rss = std::hypot(point.rss, error);
      if (error > largest)
        std::tie(largest, point.largest) = std::pair(error, moved.name);
    }
    return point;
  }

private:
  Vector slotsAt(Row point, Row bits = {}) const {
    Vector slots(network.slotCount());
    network.evaluate(affineAt(inputs, point), slots, {bits});
    return slots;
  }

  Probe probeAt(const Vector &point) const { return {point, slotsAt(point)}; }

  void addProbes(const Crossing &crossing) {
    Probe here = probeAt(crossing.before), there = probeAt(crossing.after);
    constexpr double step = 1e-5;
    Vector further = crossing.before;
    addScaled(further, step, crossing.direction);
    const Vector kept = slotsAt(further, here.slots), switched = slotsAt(further, there.slots);
    const Vector early = slotsAt(crossing.before, there.slots);
    for (int index = 0; index < count(network.steps) && here.comparator < 0; ++index) {
      const Network::Step &unit = network.steps[index];
      const double moved = unit.form.at(kept) - unit.form.at(here.slots);
      if (unit.kind != PartKind::Comparator || moved == 0 ||
          here.slots[unit.unit->output] == there.slots[unit.unit->output])
        continue;
      here.comparator = there.comparator = index;
      for (const int pin : topology.driven)
        here.kinks.push_back((switched[pin] - kept[pin] - early[pin] + here.slots[pin]) / moved);
      there.kinks = scaled(here.kinks, -1);
    }
    probes.push_back(std::move(here));
    probes.push_back(std::move(there));
  }

  bool isSensitive(int probe) const {
    return probe < sensitiveProbes || (situations.rest && probe == count(probes) - 1);
  }

  /// The volts on each pin for each unit of the quantity: a row for each probe. At the target,
  /// the integrators' errors follow.
  Matrix slopesOf(int quantity) const {
    const Topology::Quantity &moved = topology.quantities[quantity];
    Matrix result(count(probes), pins + topology.integratorCount);
    const double step = quantity == topology.v0 ? 1e-5 * moved.nominal : 1e-2 * moved.spread;
    Vector values = network.values;
    values[quantity] += step;
    const std::optional<Network> other =
        step > 0 ? Network::solve(network.topology, std::move(values)) : std::nullopt;
    if (!other)
      return result;
    const Matrix otherInputs = situations.inputsOf(*other);
    Vector slots(network.slotCount());
    for (int row = 0; row < count(probes); ++row) {
      const Probe &probe = probes[row];
      if (!isSensitive(row))
        continue;
      other->evaluate(affineAt(otherInputs, probe.point), slots, {probe.slots});
      for (int pin = 0; pin < pins; ++pin)
        result(row, pin) = (slots[topology.driven[pin]] - probe.slots[topology.driven[pin]]) / step;
      if (situations.rest && row == count(probes) - 1)
        addScaled(
            result.row(row).subspan(pins), 1 / step,
            difference(other->integratorErrors(slots), network.integratorErrors(probe.slots)));
      if (probe.comparator >= 0)
        addScaled(result.row(row).first(pins),
                  (other->steps[probe.comparator].form.at(slots) -
                   network.steps[probe.comparator].form.at(probe.slots)) /
                      step,
                  probe.kinks);
    }
    return result;
  }

  /// Raises the figures to those of one probe.
  void include(int probe, int pin, ErrorFigures &figures) const {
    const double window = situations.windows[pin].width();
    const double volts = probes[probe].slots[topology.driven[pin]];
    const double effective = situations.effective(pin, volts);
    const double rounding = std::abs(effective - situations.wanted(probes[probe].point)[pin]);
    std::vector<std::pair<double, int>> terms{{rounding / window, -1}};
    if (!slopes.empty() && std::abs(effective - volts) < window / 100) {
      for (int quantity = 0; quantity < count(slopes); ++quantity)
        terms.emplace_back(std::abs(slopes[quantity](probe, pin)) *
                               topology.quantities[quantity].spread / window,
                           quantity);
      const double onePercent = topology.quantities[topology.v0].nominal / 100;
      figures.perPercentOfV0 = std::max(
          figures.perPercentOfV0, std::abs(slopes[topology.v0](probe, pin)) * onePercent / window);
    }

    const auto sourceOf = [&](int quantity) {
      return quantity < 0 ? ErrorSource::Rounding : topology.quantities[quantity].source;
    };
    std::array<double, errorSourceCount> sums{}, squares{};
    for (const auto &[error, quantity] : terms) {
      sums[static_cast<int>(sourceOf(quantity))] += error;
      squares[static_cast<int>(sourceOf(quantity))] += error * error;
    }
    for (int source = 0; source < errorSourceCount; ++source) {
      figures.worstBySource[source] = std::max(figures.worstBySource[source], sums[source]);
      figures.rssBySource[source] =
          std::max(figures.rssBySource[source], std::sqrt(squares[source]));
    }
    figures.rss = std::max(figures.rss, std::sqrt(std::reduce(squares.begin(), squares.end())));
    const double worst = std::reduce(sums.begin(), sums.end());
    if (worst <= figures.worst)
      return;
    figures.worst = worst;
    std::ranges::sort(terms, std::greater());
    figures.largest.clear();
    for (const auto &[error, quantity] : terms)
      if (error > worst / 1000 && count(figures.largest) < listedContributions)
        figures.largest.push_back({quantity < 0 ? "rounding" : topology.quantities[quantity].name,
                                   sourceOf(quantity), error});
  }

  const Situations &situations;
  const Network &network;
  const Topology &topology;
  const Matrix inputs;
  const int pins;
  /// Corners, both sides of each crossing, then any target.
  std::vector<Probe> probes;
  /// So many at the start, and the target, have slopes.
  int sensitiveProbes = 0;
  /// For each quantity.
  std::vector<Matrix> slopes;
};

} // namespace

void findErrors(const Survey &survey, const Board &board, BudgetDepth depth, Budget &budget) {
  const ErrorFinder finder(survey, depth);
  for (int pin = 0; pin < count(survey.situations.windows); ++pin)
    budget.outputs.push_back(finder.budgetOf(pin));
  for (int i = 0; i < count(board.dynamics.integrators) && survey.situations.rest; ++i)
    if (const std::optional<int> target = board.dynamics.integrators[i].target)
      budget.setPoints.emplace_back(finder.setPointOf(i)).target = *target;
}

} // namespace empcc
