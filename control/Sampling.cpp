#include "control/Sampling.h"

#include "ir/Diagnostics.h"
#include "ir/Format.h"
#include "ir/Readings.h"
#include "math/LinearAlgebra.h"

#include <algorithm>
#include <cassert>
#include <utility>

namespace empcc {
namespace {

/// A cell may take this many times its ordinary size, if the samples can drive it so far.
constexpr double mostCellGrowth = 256;
/// An impulse response is summed term by term for this many periods, and bounded from there on.
constexpr int summedPeriods = 1024;

double reachOf(Interval range) { return std::max(std::abs(range.lower), std::abs(range.upper)); }

double within(double value, Interval range) { return std::clamp(value, range.lower, range.upper); }

/// What a sound sensor can give: the way from zero to the domain, and as much again on each side.
Interval plausible(Interval ordinary) {
  const Interval hull{std::min(ordinary.lower, 0.0), std::max(ordinary.upper, 0.0)};
  return {hull.lower - hull.width(), hull.upper + hull.width()};
}

/// der(z) = a z + b [sources; 1], with no filter in b.
struct FilterRates {
  Matrix a, b;

  explicit FilterRates(const Board &board) {
    const std::vector<Filter> &filters = board.dynamics.filters;
    const int first = count(board.sensors);
    a = Matrix(count(filters), count(filters));
    b = Matrix(0, board.dynamics.parameters.cols());
    for (int i = 0; i < count(filters); ++i) {
      Vector rate = scaled(filters[i].input, 1 / filters[i].timeConstant);
      rate[first + i] -= 1 / filters[i].timeConstant;
      for (int j = 0; j < count(filters); ++j)
        a(i, j) = std::exchange(rate[first + j], 0);
      b.appendRow(rate);
    }
  }
};

Matrix entrywiseSize(Matrix matrix) {
  for (int i = 0; i < matrix.rows(); ++i)
    for (double &entry : matrix.row(i))
      entry = std::abs(entry);
  return matrix;
}

/// For each cell, a bound on what any run can make of it while the other sources are within
/// `sizes`: the sum of its impulse response. Not finite if the recursion is not stable.
Vector greatestMemory(const Recursion &recursion, int first, Vector sizes) {
  const int size = count(recursion.memory);
  std::fill_n(sizes.begin() + first, size, 0.0);
  sizes.push_back(1);
  const Matrix decay = recursion.next.block(0, first, size, size);
  Matrix driven = recursion.next, started = recursion.initial, power = Matrix::identity(size);
  Vector forced(size), greatest(size);
  for (int k = 0; k < summedPeriods; ++k) {
    const Vector free = entrywiseSize(started) * sizes;
    for (int i = 0; i < size; ++i)
      greatest[i] = std::max(greatest[i], free[i]);
    addScaled(forced, 1, entrywiseSize(driven) * sizes);
    driven = decay * driven;
    started = decay * started;
    power = decay * power;
  }
  // What the first n periods bound, times |decay^n|, bounds the next n.
  addScaled(greatest, 1, forced);
  for (int doubling = 0; doubling < 40; ++doubling, power = power * power)
    addScaled(greatest, 1, entrywiseSize(power) * greatest);
  return greatest;
}

/// The ranges are wide enough never to act on a stable recursion, which thus stays linear.
void boundMemory(SampledController &controller) {
  const Recursion &recursion = controller.recursion;
  if (recursion.memory.empty())
    return;
  Vector sizes;
  for (const SampledController::Source &source : controller.sources)
    sizes.push_back(reachOf(source.range));
  const Vector greatest = greatestMemory(recursion, controller.sensors, sizes);
  for (int i = 0; i < count(greatest); ++i) {
    const double ordinary = reachOf(recursion.memory[i].range);
    double size = std::max(ordinary, greatest[i]);
    if (ordinary > 0 && !(greatest[i] < mostCellGrowth * ordinary))
      size = mostCellGrowth * ordinary;
    size = size > 0 && std::isfinite(size) ? size * (1 + 1e-6) : 1;
    controller.sources[controller.sensors + i].range = {-size, size};
  }
}

Piecewise shifted(Vector row, double amount) {
  row.back() += amount;
  return {std::move(row)};
}

/// One period of the ramp whose state is `source`. The bounds around the output outrank its rate.
Piecewise rampStep(const Ramp &ramp, int source, const Vector &measured, const Vector &goal,
                   bool rises, double period) {
  const double sign = rises ? 1 : -1, stride = sign * ramp.rate * period;
  const auto atLeast = [&](Piecewise a, Piecewise b) {
    return Piecewise{{}, {std::move(a), std::move(b)}, rises};
  };
  const auto atMost = [&](Piecewise a, Piecewise b) {
    return Piecewise{{}, {std::move(a), std::move(b)}, !rises};
  };
  Vector last(goal.size());
  last[source] = 1;
  const Piecewise moved = atLeast(atMost({goal}, shifted(last, stride)), shifted(last, -stride));
  return atMost(atLeast(moved, atMost(shifted(measured, -sign * ramp.lag), {goal})),
                shifted(measured, sign * ramp.lead));
}

/// The greatest size of an affine row over the readings.
double greatestSize(Row row, std::span<const Interval> readings) {
  double middle = row.back(), radius = 0;
  for (int i = 0; i < count(readings); ++i) {
    middle += row[i] * readings[i].centre();
    radius += std::abs(row[i]) * readings[i].width() / 2;
  }
  return std::abs(middle) + radius;
}

void addRampsAndIntegrators(const Problem &problem, SampledController &controller) {
  const Dynamics &dynamics = problem.board->dynamics;
  const double period = problem.system->period;
  const auto sourceRow = [&](Row readings) {
    return overSources(readings, controller.recursion.parameters, controller.sensors);
  };
  std::vector<Interval> readings;
  for (const Parameter &parameter : problem.domain.parameters)
    readings.push_back(parameter.range);
  for (int i = 0; i < controller.sensors; ++i)
    readings.push_back(controller.sources[i].range);

  for (const Ramp &ramp : dynamics.ramps) {
    const int source = count(controller.sources);
    const double size = 2 * std::max(greatestSize(ramp.goal, readings),
                                     greatestSize(ramp.measured, readings) + ramp.lead);
    controller.sources.push_back({ramp, {-size, size}});
    controller.updates.push_back(
        {source, rampStep(ramp, source, sourceRow(ramp.measured), sourceRow(ramp.goal),
                          rises(ramp, problem), period)});
  }
  // The newest error counts at once, which lags least.
  for (const Integrator &integrator : dynamics.integrators) {
    assert(integrator.time > 0 && "the dynamics are not sized");
    const int source = count(controller.sources);
    const double share = period / integrator.time;
    Vector sum = scaled(sourceRow(integrator.error), share);
    sum[source] += 1;
    controller.sources.push_back({integrator, integrator.range});
    if (!integrator.ripple.empty())
      addScaled(sum, -share, sourceRow(integrator.ripple));
    Piecewise next{sum};
    // The slack is that of the controls being held.
    if (const std::optional<Unwinding> &unwinding = integrator.unwinding) {
      addScaled(sum, -share, sourceRow(unwinding->slack));
      addScaled(std::span(sum).subspan(controller.firstHeld()), -share, unwinding->ofControls);
      const Vector lowest = difference(sum, scaled(sourceRow(unwinding->excess), share));
      next = {{}, {std::move(next), {sum}, {lowest}}, false};
    }
    // The sample of a switched signal is not its mean. Untrimmed, a guard is on the safe side.
    if (integrator.target || !integrator.ripple.empty() || problem.system->plant.switches.empty())
      controller.updates.push_back({source, std::move(next)});
  }
}

void addGuards(const Problem &problem, SampledController &controller) {
  controller.guards.resize(problem.controls.size());
  for (const Limit &limit : problem.board->dynamics.limits)
    for (const Guard &guard : limit.guards) {
      SampledController::Guards &guards = controller.guards[guard.control];
      (guard.upper ? guards.upper : guards.lower)
          .push_back(overSources(guard.bound, controller.recursion.parameters, controller.sensors));
    }
  for (int k = 0; k < controller.controls(); ++k) {
    SampledController::Guards &guards = controller.guards[k];
    if (!problem.controls[k].duty || guards.lower.size() + guards.upper.size() == 0)
      continue;
    controller.sources[controller.firstHeld() + k].range = {0, 1};
    for (int i = 0; i < controller.sensors && guards.lower.empty(); ++i)
      if (std::ranges::any_of(guards.upper, [&](const Vector &row) { return row[i] != 0; }))
        guards.needed.push_back(i);
  }
}

} // namespace

/// With the sensors y linear between samples and the other sources v held,
///
///     z[k+1] = decay z[k] + held b v[k] + sloped b (y[k+1] - y[k]).
///
/// The memory is z less its term in the newest sample, so that it is known a period ahead.
Recursion filtersAsRecursion(const Board &board, double period) {
  const Dynamics &dynamics = board.dynamics;
  const int size = count(dynamics.filters), first = count(board.sensors);
  const int width = dynamics.parameters.cols();
  Recursion recursion{{}, dynamics.parameters, Matrix(0, width), Matrix(0, width)};
  if (size == 0)
    return recursion;

  const FilterRates rates(board);
  Matrix chain(3 * size, 3 * size);
  chain.setBlock(0, 0, period * rates.a);
  chain.setBlock(0, size, Matrix::identity(2 * size));
  const Matrix flow = exponential(chain);
  const Matrix held = period * flow.block(0, size, size, size) * rates.b;
  Matrix newest(size, width);
  newest.setBlock(0, 0,
                  period * flow.block(0, 2 * size, size, size) * rates.b.block(0, 0, size, first));
  Matrix states = newest;
  states.setBlock(0, first, Matrix::identity(size));

  for (const Filter &filter : dynamics.filters)
    recursion.memory.push_back({filter, {}});
  recursion.parameters =
      recursion.parameters +
      dynamics.parameters.block(0, first, dynamics.parameters.rows(), size) * newest;
  recursion.next = flow.block(0, 0, size, size) * states + held - newest;
  recursion.initial = solve(-1.0 * rates.a, rates.b).value_or(newest) - newest;
  return recursion;
}

double Piecewise::at(Row sources) const {
  if (operands.empty())
    return affineAt(row, sources);
  double value = greatest ? -INFINITY : INFINITY;
  for (const Piecewise &operand : operands)
    value = greatest ? std::max(value, operand.at(sources)) : std::min(value, operand.at(sources));
  return value;
}

SampledController::State SampledController::initialState() const {
  return {Vector(sources.size()), std::vector<bool>(sensors)};
}

void SampledController::step(State &state, Row samples, const Law &law) const {
  Vector &values = state.sources;
  const auto set = [&](int source, double value) {
    values[source] = within(value, sources[source].range);
  };
  const auto setMemory = [&](const Matrix &rows) {
    const Vector memory = affineAt(rows, values);
    for (int i = 0; i < count(memory); ++i)
      set(sensors + i, memory[i]);
  };
  const auto isSound = [&](int i) {
    return samples[i] >= sources[i].range.lower && samples[i] <= sources[i].range.upper;
  };

  bool allTaken = true;
  for (int i = 0; i < sensors; ++i) {
    const bool wild = !isSound(i) && !std::isnan(samples[i]);
    if (isSound(i) || (wild && state.wasWild[i]))
      set(i, samples[i]);
    else
      allTaken = false;
    state.wasWild[i] = wild;
  }
  if (!state.started) {
    std::fill(values.begin() + sensors, values.begin() + firstHeld(), 0.0);
    setMemory(recursion.initial);
    state.started = allTaken;
  }
  for (const Update &update : updates)
    set(update.source, update.value.at(values));

  Vector chosen(controls());
  law(affineAt(recursion.parameters, values), chosen);
  for (int k = 0; k < controls(); ++k) {
    for (const Vector &bound : guards[k].lower)
      chosen[k] = std::max(chosen[k], affineAt(bound, values));
    for (const Vector &bound : guards[k].upper)
      chosen[k] = std::min(chosen[k], affineAt(bound, values));
    if (!std::ranges::all_of(guards[k].needed, isSound))
      chosen[k] = 0;
  }
  for (int k = 0; k < controls(); ++k)
    set(firstHeld() + k, chosen[k]);
  setMemory(recursion.next);
}

SampledController sampleController(const Problem &problem, std::span<const Interval> sensors,
                                   std::span<const Interval> controls) {
  const Board &board = *problem.board;
  SampledController controller;
  controller.sensors = count(board.sensors);
  controller.recursion = board.dynamics.recursion
                             ? *board.dynamics.recursion
                             : filtersAsRecursion(board, problem.system->period);
  for (int i = 0; i < controller.sensors; ++i)
    controller.sources.push_back({board.sensors[i], plausible(sensors[i])});
  for (const Recursion::Cell &cell : controller.recursion.memory)
    controller.sources.push_back({cell, {}});
  for (int k = 0; k < count(controls); ++k) {
    const Control &control = problem.controls[k];
    // Where it has no bound, only what the law reaches is known.
    const Interval wide = plausible(controls[k]);
    controller.sources.push_back(
        {control,
         {std::max(control.bounds.lower, wide.lower), std::min(control.bounds.upper, wide.upper)}});
  }
  addGuards(problem, controller);
  addRampsAndIntegrators(problem, controller);
  boundMemory(controller);
  return controller;
}

void warnOfFastEstimates(const Problem &problem, Diagnostics &diagnostics) {
  const Board &board = *problem.board;
  const Dynamics &dynamics = board.dynamics;
  if (dynamics.recursion)
    return;
  const FilterRates rates(board);
  const int first = count(board.sensors), size = rates.a.rows();
  // A filter is moved between samples by the sensors that it reads, itself or through others.
  std::vector<bool> moves(size);
  for (int round = 0; round < size; ++round)
    for (int i = 0; i < size; ++i)
      for (int j = 0; j < size; ++j)
        moves[i] =
            moves[i] || maxAbs(rates.b.row(i).first(first)) > 0 || (moves[j] && rates.a(i, j) != 0);

  for (int i = 0; i < size; ++i) {
    // The size of its pole: of a complex pair, each part reads the other.
    const double speed = std::sqrt(
        std::abs(2 * rates.a(i, i) * rates.a(i, i) - dot(rates.a.row(i), rates.a.column(i))));
    std::vector<std::string> names;
    for (int p = 0; p < dynamics.parameters.rows(); ++p)
      if (dynamics.parameters(p, first + i) != 0)
        names.push_back(problem.domain.parameters[p].name);
    if (!moves[i] || names.empty() || speed * problem.system->period <= 1)
      continue;
    diagnostics
        .warning(Warning::FastEstimate, dynamics.filters[i].location,
                 "the estimate of " + formatNames(names) + " has a time constant of " +
                     formatQuantity(1 / speed, "s") + ", which samples " +
                     formatQuantity(problem.system->period, "s") + " apart cannot reproduce")
        .help("list the measured signals in 'observe', which estimates from the samples alone");
    return;
  }
}

} // namespace empcc
