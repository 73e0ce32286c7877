#include "analysis/SourceDomain.h"

#include "math/LinearAlgebra.h"
#include "math/LinearProgram.h"
#include "math/Tolerances.h"

#include <algorithm>
#include <utility>

namespace empcc {
namespace {

/// A signal that never moves is given a little room, so that it can be scaled.
Interval withRoom(Interval range) {
  if (!(range.lower <= range.upper))
    return {-1, 1};
  const double size = std::max(std::abs(range.lower), std::abs(range.upper));
  if (range.width() > tolerance::redundancy * size)
    return range;
  const double room = size > 0 ? size / 10 : 1;
  return {range.lower - room, range.upper + room};
}

Interval rangeOverBox(Row linear, std::span<const Interval> box) {
  Interval range;
  for (int j = 0; j < count(box); ++j) {
    range.lower += std::min(linear[j] * box[j].lower, linear[j] * box[j].upper);
    range.upper += std::max(linear[j] * box[j].lower, linear[j] * box[j].upper);
  }
  return range;
}

/// The greatest value of `sign` times a control over the feasible set. A default law has no region,
/// so the policy is evaluated where that law is greatest; a lattice alone gives an upper bound.
double extremeOf(const Problem &problem, const Policy &policy, const Rule &rule, int position,
                 double sign) {
  const Domain &domain = problem.domain;
  const Polytope feasible =
      intersection(domain.scaledPolytope(), scaledPolytope(policy, domain, policy.feasible));
  const auto lawRow = [&](int law) { return scaled(domain.toScaled(policy.laws.row(law)), sign); };
  double extreme = -INFINITY;
  const auto tryLaw = [&](int law, const Polytope &area, bool holdsThere) {
    const LpResult best = maximize(lawRow(law), intersection(area, feasible));
    if (best.status != LpStatus::Optimal)
      return;
    const auto valueThere = [&] {
      return evaluate(problem, policy, domain.pointFromScaled(best.point))[rule.controls[position]];
    };
    extreme = std::max(extreme, holdsThere ? best.value : sign * valueThere());
  };
  const Polytope anywhere(0, feasible.cols());
  if (!rule.partition) {
    for (const std::vector<int> &term : rule.lattice->terms)
      for (int law : term)
        tryLaw(law, anywhere, true);
    return extreme;
  }
  for (const Region &region : rule.partition->regions) {
    const Polytope area = scaledPolytope(policy, domain, region.facets);
    tryLaw(region.laws[position], area, true);
  }
  if (const auto &otherwise = rule.partition->otherwise)
    for (int law : {otherwise->whenTrue, otherwise->whenFalse})
      tryLaw(law, anywhere, false);
  return extreme;
}

/// `amount` coordinates from `first` on, as affine rows over [parameters; controls].
Matrix coordinateRows(const Problem &problem, int first, int amount) {
  const int width = problem.domain.dimension() + count(problem.controls) + 1;
  return Matrix::identity(width).block(first, 0, amount, width);
}

/// What sensors are made of, then the constant, as affine rows over [parameters; controls].
Matrix sensableRows(const Problem &problem) {
  if (problem.system)
    return signalRows(problem, problem.system->model.outputs);
  const int parameters = problem.domain.dimension();
  return intersection(coordinateRows(problem, 0, parameters),
                      coordinateRows(problem, parameters + count(problem.controls), 1));
}

/// The values of a row over the readings, with every ramp and integrator at 0.
Interval rangeOfReading(const Problem &problem, Row row, std::span<const Interval> sensors) {
  std::vector<Interval> box;
  for (const Parameter &parameter : problem.domain.parameters)
    box.push_back(parameter.range);
  box.insert(box.end(), sensors.begin(), sensors.end());
  const Interval range = rangeOverBox(row, box);
  return {range.lower + row.back(), range.upper + row.back()};
}

/// A guard outranks the bounds of a duty, and can take any other control as far as its own.
void widenForGuards(const Problem &problem, std::vector<Interval> &ranges) {
  const std::vector<Interval> sensors = sensorRanges(problem, ranges);
  for (const Limit &limit : problem.board->dynamics.limits)
    for (const Guard &guard : limit.guards) {
      const Control &control = problem.controls[guard.control];
      const Interval reach =
          control.duty ? Interval{0, 1} : rangeOfReading(problem, guard.bound, sensors);
      const Interval bounds = control.duty ? reach : control.bounds;
      Interval &range = ranges[guard.control];
      if (guard.upper)
        range.lower = std::min(range.lower, std::max(reach.lower, bounds.lower));
      else
        range.upper = std::max(range.upper, std::min(reach.upper, bounds.upper));
    }
}

/// The filters as der(z) = a z + b [sensors; filters; held controls; 1], with no filter in b.
struct FilterSystem {
  Matrix a, b;
};

FilterSystem filterSystem(const Board &board) {
  const int filters = count(board.dynamics.filters), first = count(board.sensors);
  FilterSystem system{Matrix(filters, filters), Matrix(0, board.dynamics.parameters.cols())};
  for (int i = 0; i < filters; ++i) {
    const Filter &filter = board.dynamics.filters[i];
    Vector rate = scaled(filter.input, 1 / filter.timeConstant);
    rate[first + i] -= 1 / filter.timeConstant;
    for (int j = 0; j < filters; ++j)
      system.a(i, j) = std::exchange(rate[first + j], 0);
    system.b.appendRow(rate);
  }
  return system;
}

/// How far each source can move each filter: the integral of the impulse response's size. The
/// steps grow, so that time constants may differ by decades.
Matrix peakGains(const FilterSystem &system, const Matrix &steadyGains) {
  constexpr int stepsPerDoubling = 64, maxDoublings = 48;
  Matrix peak(steadyGains.rows(), steadyGains.cols());
  Matrix rest = steadyGains;
  Matrix step = exponential((0.05 / system.a.maxAbs()) * system.a);
  for (int doubling = 0; doubling < maxDoublings; ++doubling, step = step * step)
    for (int k = 0; k < stepsPerDoubling; ++k) {
      const Matrix next = step * rest;
      for (int i = 0; i < peak.rows(); ++i)
        for (int j = 0; j < peak.cols(); ++j)
          peak(i, j) += std::abs(next(i, j) - rest(i, j));
      rest = next;
    }
  return peak;
}

/// The filters' steady values, as affine rows over the other sources.
Matrix steadyGainsOf(const FilterSystem &system) {
  return -1.0 * solve(system.a, system.b).value_or(Matrix(system.b.rows(), system.b.cols()));
}

void fillFilterRanges(const Board &board, std::vector<Interval> &ranges) {
  if (board.dynamics.filters.empty())
    return;
  const FilterSystem system = filterSystem(board);
  const Matrix steady = steadyGainsOf(system);
  const Matrix peak = peakGains(system, steady);
  const std::vector<Interval> inputs = ranges;
  for (int i = 0; i < count(board.dynamics.filters); ++i) {
    const double centre = rangeOverBox(steady.row(i), inputs).centre() + steady.row(i).back();
    double swing = 0;
    for (int j = 0; j < count(inputs); ++j)
      swing += peak(i, j) * inputs[j].width() / 2;
    ranges[count(board.sensors) + i] = withRoom({centre - swing, centre + swing});
  }
}

} // namespace

Matrix plantArguments(const Problem &problem) {
  const Plant &plant = problem.system->plant;
  const int states = count(plant.states), parameters = problem.domain.dimension();
  Matrix rows = coordinateRows(problem, 0, states);
  rows.appendRows(coordinateRows(problem, parameters, count(plant.inputs)));
  rows.appendRows(coordinateRows(problem, states, count(plant.disturbances)));
  rows.appendRows(coordinateRows(problem, parameters + count(plant.inputs), 1));
  return rows;
}

Matrix signalRows(const Problem &problem, const Matrix &outputs) {
  const Plant &plant = problem.system->plant;
  const Matrix arguments = plantArguments(problem);
  Matrix rows = arguments.block(0, 0, arguments.rows() - 1, arguments.cols());
  if (!plant.outputs.empty())
    rows.appendRows(outputs * arguments);
  rows.appendRows(coordinateRows(problem, count(plant.states) + count(plant.disturbances),
                                 count(problem.system->references)));
  rows.appendRow(arguments.row(arguments.rows() - 1));
  return rows;
}

std::vector<Interval> controlRanges(const Problem &problem, const Policy &policy) {
  std::vector<Interval> ranges(problem.controls.size());
  for (const Rule &rule : policy.rules)
    for (int position = 0; position < count(rule.controls); ++position) {
      Interval range = problem.controls[rule.controls[position]].bounds;
      if (!std::isfinite(range.lower))
        range.lower = -extremeOf(problem, policy, rule, position, -1);
      if (!std::isfinite(range.upper))
        range.upper = extremeOf(problem, policy, rule, position, 1);
      ranges[rule.controls[position]] = withRoom(range);
    }
  if (problem.board && !problem.board->dynamics.limits.empty())
    widenForGuards(problem, ranges);
  return ranges;
}

std::vector<Interval> sensorRanges(const Problem &problem, std::span<const Interval> controls) {
  const int parameters = problem.domain.dimension();
  const Matrix signals = sensableRows(problem).transposed();
  const Polytope domain = problem.domain.scaledPolytope();
  std::vector<Interval> ranges;
  for (const Sensor &sensor : problem.board->sensors) {
    const Vector row = signals * Row(sensor.expression);
    Vector ofParameters(row.begin(), row.begin() + parameters);
    ofParameters.push_back(row.back());
    const Interval own = rangeOver(problem.domain.toScaled(ofParameters), domain);
    const Interval fedThrough = rangeOverBox(Row(row).subspan(parameters), controls);
    ranges.push_back(withRoom({own.lower + fedThrough.lower, own.upper + fedThrough.upper}));
  }
  return ranges;
}

Vector overSources(Row affine, const Board &board) {
  Vector row(board.dynamics.parameters.cols());
  row.back() = affine.back();
  for (int i = 0; i < board.dynamics.parameters.rows(); ++i)
    addScaled(row, affine[i], board.dynamics.parameters.row(i));
  return row;
}

Domain sourceDomain(const Problem &problem, const Policy &policy) {
  const Board &board = *problem.board;
  const std::vector<Interval> controls = controlRanges(problem, policy);
  const std::vector<Interval> sensors = sensorRanges(problem, controls);
  std::vector<Interval> ranges = sensors;
  ranges.resize(board.sensors.size() + board.dynamics.filters.size());
  ranges.insert(ranges.end(), controls.begin(), controls.end());
  for (const Ramp &ramp : board.dynamics.ramps) {
    const Interval goal = rangeOfReading(problem, ramp.goal, sensors);
    ranges.push_back(withRoom({std::min(goal.lower, 0.0), std::max(goal.upper, 0.0)}));
  }
  for (const Integrator &integrator : board.dynamics.integrators)
    ranges.push_back(withRoom(integrator.range));
  fillFilterRanges(board, ranges);

  Domain sources{{}, Matrix(0, count(ranges) + 1)};
  const std::vector<std::string> names = board.sourceNames(namesOf(problem.controls));
  for (int i = 0; i < count(ranges); ++i)
    sources.parameters.push_back({{names[i]}, ranges[i]});

  // An estimate that cannot reach the domain at all would leave nothing; its limit is passed over.
  const Polytope limits = problem.domain.scaledPolytope();
  for (int i = 0; i < limits.rows(); ++i) {
    const Vector cut = overSources(problem.domain.fromScaled(limits.row(i)), board);
    const Interval range = rangeOverUnitBox(sources.toScaled(cut));
    if (range.lower >= -tolerance::regionRadius || range.width() <= tolerance::zeroNormal)
      continue;
    Domain narrower = sources;
    narrower.cuts.appendRow(cut);
    if (isFullDimensional(narrower.scaledPolytope()))
      sources = std::move(narrower);
  }
  return sources;
}

std::optional<Vector> sourcesAtRest(const Problem &problem) {
  if (!problem.system)
    return std::nullopt;
  const Board &board = *problem.board;
  const Model &model = problem.system->model;
  Vector controls = model.restInput;
  controls.resize(problem.controls.size());
  Vector point = model.restState;
  point.resize(problem.domain.dimension());
  point.insert(point.end(), controls.begin(), controls.end());
  Vector signals = affineAt(sensableRows(problem), point);
  signals.pop_back();

  Vector sources;
  for (const Sensor &sensor : board.sensors)
    sources.push_back(affineAt(sensor.expression, signals));
  sources.resize(board.sensors.size() + board.dynamics.filters.size());
  sources.insert(sources.end(), controls.begin(), controls.end());
  const int firstRamp = count(sources), sensors = count(board.sensors);
  sources.resize(board.dynamics.parameters.cols() - 1);
  for (int i = 0; i < count(board.dynamics.ramps); ++i)
    sources[firstRamp + i] = affineAt(
        overSources(board.dynamics.ramps[i].goal, board.dynamics.parameters, sensors), sources);
  if (!board.dynamics.filters.empty())
    std::ranges::copy(affineAt(steadyGainsOf(filterSystem(board)), sources),
                      sources.begin() + sensors);
  return sources;
}

} // namespace empcc
