#include "frontend/design/Equilibrium.h"

#include "control/PeriodMap.h"
#include "ir/Format.h"
#include "math/Polytope.h"

#include <algorithm>
#include <cmath>

namespace empcc::frontend {
namespace {

/// Newton's method has converged at a change of a duty below this.
constexpr double negligible = 1e-9;
constexpr int mostNewtonSteps = 60;
constexpr double longestDutyStep = 0.15;

class RestFinder {
public:
  RestFinder(const System &system, const PeriodMap &map, Context &context)
      : system(system), plant(system.plant), map(map), context(context),
        states(count(plant.states)), unknowns(states + count(plant.inputs)),
        width(unknowns + count(system.references) + 1), targets(0, width) {
    const int firstOutput = unknowns + count(plant.disturbances);
    for (const Target &target : system.targets) {
      const Row given = target.expression;
      Vector row(width);
      std::copy_n(given.begin(), unknowns, row.begin());
      std::copy(given.end() - (width - unknowns), given.end(), row.begin() + unknowns);
      row.back() -= target.value;
      for (int i = 0; i < count(plant.outputs); ++i)
        addScaled(row, given[firstOutput + i], undisturbed(system.model.outputs.row(i)));
      if (target.shift)
        row[unknowns + *target.shift] -= 1;
      targets.appendRow(row);
    }
  }

  Rest find() const {
    std::optional<Rest> best;
    if (plant.switches.empty())
      best = solve(Vector(unknowns), targets);
    for (const Vector &duties : startingDuties())
      if (auto found = iterateFrom(duties);
          found && (!best || dutyNorm(*found) < dutyNorm(*best) - 1e-7))
        best = std::move(found);
    if (!best || !best->isExact)
      reportUnreachable();
    return *best;
  }

private:
  /// A row over [states; inputs; disturbances; 1], over [states; inputs; references; 1].
  Vector undisturbed(Row plantRow) const {
    Vector row(width);
    std::copy_n(plantRow.begin(), unknowns, row.begin());
    row.back() = plantRow.back();
    return row;
  }

  /// The equilibrium of the tangent at `point` under further conditions.
  Rest solve(Row point, Matrix conditions) const {
    const Matrix drift = map.driftAt(point);
    for (int i = 0; i < states; ++i)
      conditions.appendRow(undisturbed(drift.row(i)));
    return solveAtRest(conditions, states, unknowns);
  }

  Vector valuesOf(const Rest &solution) const {
    return solution.point.column(width - unknowns - 1);
  }

  double dutyNorm(const Rest &solution) const {
    double sum = 0;
    for (const int input : plant.switches)
      sum += std::pow(valuesOf(solution)[states + input], 2);
    return sum;
  }

  std::vector<Vector> startingDuties() const {
    const int switches = count(plant.switches);
    std::vector<Vector> starts;
    if (switches > 0)
      for (const double duty : {0.02, 0.15, 0.3, 0.45, 0.6, 0.75, 0.9, 0.98})
        starts.emplace_back(switches, duty);
    for (int j = 0; switches > 1 && j < switches; ++j)
      for (const double duty : {0.25, 0.75})
        starts.emplace_back(switches, duty)[j] = 1 - duty;
    return starts;
  }

  /// The periodic state at these duties. The targets settle whatever that leaves open.
  Vector pointAt(Row duties) const {
    Vector point(unknowns);
    Matrix held(count(duties), width);
    for (int j = 0; j < count(duties); ++j) {
      point[states + plant.switches[j]] = duties[j];
      held(j, states + plant.switches[j]) = 1;
      held(j, width - 1) = -duties[j];
    }
    Rest periodic = solve(point, held);
    if (!periodic.isExact || !periodic.isUnique)
      periodic = solve(point, intersection(held, targets));
    point = valuesOf(periodic);
    for (int j = 0; j < count(duties); ++j)
      point[states + plant.switches[j]] = duties[j];
    return point;
  }

  /// Newton's method, with duties kept between 0 and 1.
  std::optional<Rest> iterateFrom(Row duties) const {
    Vector point = pointAt(duties);
    int stillSteps = 0;
    for (int step = 0; step < mostNewtonSteps; ++step) {
      Rest solution = solve(point, targets);
      if (!solution.point.isFinite())
        break;
      Vector next = valuesOf(solution);
      double wanted = 0, moved = 0;
      for (const int input : plant.switches) {
        const double from = point[states + input];
        double &to = next[states + input];
        wanted = std::max(wanted, std::abs(to - from));
        to = std::clamp(std::clamp(to, from - longestDutyStep, from + longestDutyStep), 0.0, 1.0);
        moved = std::max(moved, std::abs(to - from));
      }
      stillSteps = moved < negligible ? stillSteps + 1 : 0;
      if (stillSteps == 2)
        return wanted < negligible && solution.isExact ? std::optional(solution) : std::nullopt;
      point = std::move(next);
    }
    return std::nullopt;
  }

  [[noreturn]] void reportUnreachable() const {
    const Target &target = system.targets.back();
    std::string remedy = count(system.targets) > count(plant.inputs)
                             ? "there are more targets than inputs: remove one"
                             : "choose a value that the plant can rest at";
    if (count(system.targets) == 1 && count(plant.inputs) == 1 && !plant.switches.empty()) {
      Interval reach{INFINITY, -INFINITY};
      for (int percent = 0; percent < 100; ++percent) {
        Vector point = pointAt(Vector{percent / 100.0});
        point.resize(width - 1);
        const double value = affineAt(targets.row(0), point) + target.value;
        reach = {std::min(reach.lower, value), std::max(reach.upper, value)};
      }
      if (target.value < reach.lower || target.value > reach.upper)
        remedy = "duty cycles from 0 to 0.99 give " + formatQuantity(reach.lower, target.unit) +
                 " to " + formatQuantity(reach.upper, target.unit);
    }
    for (const Target &moving : system.targets)
      if (!plant.switches.empty() && readsReference(moving, system))
        reportMovingTarget(moving, context);
    context.fail(target.location,
                 count(system.targets) > 1
                     ? "no equilibrium of the plant meets all the targets"
                     : "the target is unreachable: no equilibrium has " + target.name + " = " +
                           formatQuantity(target.value, target.unit, 6),
                 remedy);
  }

  const System &system;
  const Plant &plant;
  const PeriodMap &map;
  Context &context;
  int states, unknowns, width;
  /// Zero where they are met.
  Matrix targets;
};

} // namespace

bool readsReference(const Target &target, const System &system) {
  return maxAbs(linearPart(target.expression).last(system.references.size())) > 0;
}

void reportMovingTarget(const Target &target, Context &context) {
  context.fail(
      target.location,
      "a switched plant is linearised with its references at 0, which this target does not allow",
      "write the target as a value plus a reference whose range holds 0");
}

Rest findModel(System &system, Location sample, Context &context) {
  const Plant &plant = system.plant;
  const Row values = context.coefficients.nominalValues();
  const PeriodMap map(plant, values, system.period);
  const int states = count(plant.states), unknowns = states + count(plant.inputs);
  const auto linearise = [&](Row point) {
    system.model.next = map.linearisedAt(point);
    if (!system.model.next.isFinite() || !std::isnormal(system.period))
      context.fail(sample, "the plant's state overflows within one period",
                   "sample faster, or check the signs and prefixes in the plant");
  };
  system.model.outputs = outputsAtSample(plant, values);
  linearise(Vector(unknowns));

  Rest rest{Matrix(unknowns, count(system.references) + 1)};
  if (!system.targets.empty())
    rest = RestFinder(system, map, context).find();
  Vector point = rest.point.column(count(system.references));
  for (const int input : plant.switches)
    point[states + input] = std::clamp(point[states + input], 0.0, 1.0);
  if (!plant.switches.empty())
    linearise(point);
  system.model.restState.assign(point.begin(), point.begin() + states);
  system.model.restInput.assign(point.begin() + states, point.end());
  return rest;
}

} // namespace empcc::frontend
