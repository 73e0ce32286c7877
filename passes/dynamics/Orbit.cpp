#include "passes/dynamics/Orbit.h"

#include "math/LinearAlgebra.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace empcc::sizing {
namespace {

constexpr int mostIterations = 25;
/// As shares of each unknown's size: the step of a difference quotient, and of a converged search.
constexpr double probe = 1e-7, converged = 1e-5;
constexpr double longestDutyChange = 0.15;
/// A step response has ended once it is this near its final value for so many periods.
constexpr double settledShare = 1e-3;
constexpr int settledPeriods = 25, longestResponse = 20000;

/// A tail that moves by no more than this share of the step, and starts after so many times the
/// area before it, is to an integrator only a small change of gain. A battery that fills gives one.
constexpr double tailVariation = 0.25, tailStart = 12;

double areaAbout(Row values, double level) {
  double area = 0;
  for (const double value : values)
    area += std::abs(value - level);
  return area;
}

/// `shortfalls` tend to 0.
double areaWithoutTail(Row shortfalls) {
  Vector variation(shortfalls.size(), std::abs(shortfalls.back()));
  for (int i = count(shortfalls) - 2; i >= 0; --i)
    variation[i] = variation[i + 1] + std::abs(shortfalls[i + 1] - shortfalls[i]);
  for (int end = settledPeriods; end < count(shortfalls); end += end / 4)
    if (const double area = areaAbout(shortfalls.first(end), shortfalls[end]);
        variation[end] <= tailVariation && end >= tailStart * area)
      return area;
  return areaAbout(shortfalls, 0);
}

/// Newton's method on the period map. Matrices act on the *state*, which is
/// [point; 1; filters; the integrals of the targets]. The *unknowns* are [carried; controls;
/// shifts], where what is carried into the next period is [plant states; filters; last controls].
class OrbitFinder {
public:
  OrbitFinder(const Problem &problem, const Policy &policy, const Corner &corner, Row point)
      : problem(problem), policy(policy), system(*problem.system), plant(system.plant),
        board(*problem.board), dynamics(board.dynamics), corner(corner),
        parameters(problem.domain.dimension()), controls(count(problem.controls)),
        firstFilter(count(point) + 1), firstIntegral(firstFilter + count(dynamics.filters)),
        start(toVector(point)) {
    for (int t = 0; t < count(system.targets); ++t)
      if (system.targets[t].shift)
        targets.push_back(t);
    start.push_back(1);
    start.resize(firstIntegral + targets.size());
    for (int mode = 0; mode < count(corner.rates); ++mode)
      addMode(mode);
    chooseUnknowns();
  }

  std::optional<Orbit> run(double progress) {
    wanted.assign(targets.size(), 0);
    for (const Ramp &ramp : dynamics.ramps)
      wanted[std::ranges::find(targets, ramp.target) - targets.begin()] =
          (progress - 1) * affineAt(ramp.goal, readingsAt(start, 0, Vector(targets.size())));
    std::ranges::copy(wanted, unknowns.end() - count(targets));
    // The true law is flat where it saturates, and shows no way from there.
    if (problem.program)
      if (const auto moves = solve(problem.program->hessian, problem.program->gradient))
        freeLaw = -1.0 * moves->block(0, 0, controls, parameters + 1);
    if (!iterate())
      return std::nullopt;
    const Matrix free = std::exchange(freeLaw, {});
    for (int k = 0; k < count(targets) && free.rows() > 0; ++k)
      bisectShift(k, free.column(shiftParameter(k)));
    if (!iterate() || isHeldBack())
      return std::nullopt;
    Orbit orbit{difference(shiftsOf(unknowns), wanted), ripples()};
    measureResponses(orbit);
    return orbit;
  }

private:
  /// The state at one instant, as a map from the start of the period.
  struct Instant {
    int mode;
    Matrix map;
  };
  struct Period {
    /// The start, middle and end of each stretch between edges.
    std::vector<Instant> instants;
    /// For each control, the instant at which its switch opens; or -1 if it is chosen at a sample.
    std::vector<int> edges;
    Matrix whole;
  };

  int carriedCount() const { return count(carried); }
  Row controlsOf(Row values) const { return values.subspan(carried.size(), controls); }
  Row shiftsOf(Row values) const { return values.last(targets.size()); }

  int shiftParameter(int k) const {
    return count(plant.states) + count(plant.disturbances) + *system.targets[targets[k]].shift;
  }

  void addMode(int mode) {
    const int size = count(start);
    Matrix &from = sources.emplace_back(dynamics.parameters.cols(), size);
    int row = 0;
    for (const Sensor &sensor : board.sensors)
      from.setBlock(row++, 0, Matrix::fromRow(composed(sensor.expression, corner.signals[mode])));
    for (int i = firstFilter; i < firstIntegral; ++i)
      from(row++, i) = 1;
    for (int j = 0; j < controls; ++j)
      from(row++, parameters + j) = 1;
    from(from.rows() - 1, firstFilter - 1) = 1;

    Matrix &error = errors.emplace_back(count(targets), size);
    for (int k = 0; k < count(targets); ++k) {
      const Target &target = system.targets[targets[k]];
      error.setBlock(k, 0, Matrix::fromRow(composed(target.expression, corner.signals[mode])));
      error(k, firstFilter - 1) -= target.value;
    }

    Matrix &rate = rates.emplace_back(size, size);
    if (plant.continuous)
      rate.setBlock(0, 0, corner.rates[mode]);
    for (int i = 0; i < count(dynamics.filters); ++i) {
      Vector input = composed(dynamics.filters[i].input, from);
      input[firstFilter + i] -= 1;
      rate.setBlock(firstFilter + i, 0,
                    1 / dynamics.filters[i].timeConstant * Matrix::fromRow(input));
    }
    rate.setBlock(firstIntegral, 0, 1 / system.period * error);
  }

  void chooseUnknowns() {
    const auto carry = [&](int index, double size) {
      carried.push_back(index);
      unknowns.push_back(start[index]);
      sizes.push_back(size);
    };
    const auto sizeOf = [](Interval range) {
      return std::isfinite(range.width()) && range.width() > 0 ? range.width() : 1;
    };
    for (int i = 0; i < count(plant.states); ++i)
      carry(i, sizeOf(problem.domain.parameters[i].range));
    for (int i = firstFilter; i < firstIntegral; ++i) {
      start[i] = dot(composed(dynamics.filters[i - firstFilter].input, sources[0]), start);
      carry(i, std::max(std::abs(start[i]), 1.0));
    }
    for (int j = 0; j < controls; ++j)
      carry(parameters + j, sizeOf(problem.controls[j].bounds));
    for (int j = 0; j < controls; ++j) {
      unknowns.push_back(start[parameters + j]);
      sizes.push_back(sizeOf(problem.controls[j].bounds));
    }
    for (int k = 0; k < count(targets); ++k)
      sizes.push_back(sizeOf(problem.domain.parameters[shiftParameter(k)].range));
    unknowns.resize(sizes.size());
  }

  Period periodAt(Row inputs) const {
    const auto dutyOf = [&](int j) { return inputs[plant.switches[j]]; };
    std::vector<int> opening(plant.switches.size());
    std::iota(opening.begin(), opening.end(), 0);
    std::ranges::stable_sort(opening, {}, dutyOf);
    Period period{{}, std::vector<int>(controls, -1), Matrix::identity(count(start))};
    int mode = count(rates) - 1;
    double done = 0;
    const auto advanceTo = [&](double share) {
      const Matrix half = exponential((share - done) * system.period / 2 * rates[mode]);
      period.instants.push_back({mode, period.whole});
      for (int i = 0; i < 2; ++i) {
        period.whole = half * period.whole;
        period.instants.push_back({mode, period.whole});
      }
      done = share;
    };
    for (const int j : opening) {
      advanceTo(dutyOf(j));
      mode &= ~(1 << j);
      if (!dynamics.holds)
        period.edges[plant.switches[j]] = count(period.instants) - 1;
    }
    advanceTo(1);
    if (!plant.continuous) {
      Matrix step(count(start), count(start));
      step.setBlock(0, 0, system.period * corner.rates[0]);
      period.whole = period.whole + step;
    }
    return period;
  }

  /// The state at the sample, or with `applied` just after it.
  Vector stateOf(Row values, bool applied) const {
    Vector state = start;
    for (int i = 0; i < carriedCount(); ++i)
      state[carried[i]] = values[i];
    if (applied)
      std::ranges::copy(controlsOf(values), state.begin() + parameters);
    return state;
  }

  /// Ramps read 0, and integrators the top of their range.
  Vector readingsAt(Row state, int mode, Row shifts) const {
    const Vector given = sources[mode] * state;
    Vector readings = dynamics.parameters * Row(given);
    // The filters mean nothing then. The processor's estimates have no steady error.
    if (dynamics.needsProcessor) {
      std::copy_n(state.begin(), parameters, readings.begin());
      const int first = count(plant.states) + count(plant.disturbances) + count(system.references);
      for (int i = 0; i < count(system.previousInputs); ++i)
        readings[first + i] = state[parameters + system.previousInputs[i]];
      for (int i = first + count(system.previousInputs); i < parameters; ++i)
        readings[i] = problem.domain.parameters[i].range.centre();
    }
    for (int k = 0; k < count(targets); ++k)
      readings[shiftParameter(k)] = shifts[k];
    readings.insert(readings.end(), given.begin(), given.begin() + count(board.sensors));
    readings.resize(readings.size() + dynamics.ramps.size());
    for (const Integrator &integrator : dynamics.integrators)
      readings.push_back(integrator.range.upper);
    return readings;
  }

  /// The readings that decide one control.
  Vector readingsFor(int control, const Period &period, Row values) const {
    if (period.edges[control] < 0)
      return readingsAt(stateOf(values, false), 0, shiftsOf(values));
    const Instant &edge = period.instants[period.edges[control]];
    return readingsAt(edge.map * Row(stateOf(values, true)), edge.mode, shiftsOf(values));
  }

  /// [next carried - carried; law - controls; means - wanted]
  Vector residual(const Period &period, Row values) const {
    const Vector end = period.whole * Row(stateOf(values, true));
    Vector result;
    for (int i = 0; i < carriedCount(); ++i)
      result.push_back(end[carried[i]] - values[i]);
    for (int j = 0; j < controls; ++j) {
      const Vector readings = readingsFor(j, period, values);
      const Row point = Row(readings).first(parameters);
      result.push_back((freeLaw.rows() > 0 ? affineAt(freeLaw.row(j), point)
                                           : evaluate(problem, policy, point)[j]) -
                       controlsOf(values)[j]);
    }
    for (int k = 0; k < count(targets); ++k)
      result.push_back(end[firstIntegral + k] - wanted[k]);
    return result;
  }

  /// Leaves `jacobian` and `current` as they were before the last, tiny, step.
  bool iterate() {
    const int size = count(unknowns);
    jacobian = Matrix(size, size);
    for (int iteration = 0; iteration < mostIterations; ++iteration) {
      current = periodAt(controlsOf(unknowns));
      const Vector here = residual(current, unknowns);
      for (int j = 0; j < size; ++j) {
        Vector moved = unknowns;
        moved[j] += probe * sizes[j];
        const bool movesEdge = std::ranges::count(plant.switches, j - carriedCount()) > 0;
        const Vector there =
            movesEdge ? residual(periodAt(controlsOf(moved)), moved) : residual(current, moved);
        jacobian.setBlock(0, j,
                          1 / (probe * sizes[j]) * Matrix::fromColumn(difference(there, here)));
      }
      const auto solution =
          jacobian.isFinite() ? solve(jacobian, Matrix::fromColumn(here)) : std::nullopt;
      if (!solution || !solution->isFinite())
        return false;
      const Vector step = solution->column(0);
      double longest = longestDutyChange, largest = 0;
      for (const int input : plant.switches)
        longest = std::max(longest, std::abs(controlsOf(step)[input]));
      addScaled(unknowns, -longestDutyChange / longest, step);
      for (const int input : plant.switches)
        if (std::abs(controlsOf(unknowns)[input] - 0.5) > 0.5 + longestDutyChange)
          return false;
      for (int j = 0; j < size; ++j)
        largest = std::max(largest, std::abs(step[j]) / sizes[j]);
      if (largest < converged)
        return true;
    }
    return false;
  }

  /// Moves one shift until the policy gives the present controls, weighed by how they follow it.
  /// Another piece may be active there, and ask for much more than the free law.
  void bisectShift(int k, Row weights) {
    const int index = carriedCount() + controls + k;
    const auto excess = [&] { return dot(weights, controlsOf(residual(current, unknowns))); };
    if (std::abs(excess()) <= converged * sizes[index] * dot(weights, weights))
      return;
    for (double step = sizes[index]; step > converged * sizes[index]; step /= 2)
      unknowns[index] += excess() > 0 ? -step : step;
  }

  bool isHeldBack() const {
    const Row inputs = controlsOf(unknowns);
    for (const Limit &limit : dynamics.limits)
      for (const Guard &guard : limit.guards)
        if (guard.upper == (affineAt(guard.bound, readingsFor(guard.control, current, unknowns)) <
                            inputs[guard.control]))
          return true;
    return std::ranges::any_of(plant.switches,
                               [&](int j) { return inputs[j] < 0 || inputs[j] > 1; });
  }

  Vector ripples() const {
    Vector result(targets.size());
    const Vector state = stateOf(unknowns, true);
    for (const Instant &instant : current.instants) {
      const Vector error = errors[instant.mode] * Row(instant.map * Row(state));
      for (int k = 0; k < count(targets); ++k)
        result[k] = std::max(result[k], std::abs(error[k] - wanted[k]));
    }
    return result;
  }

  void measureResponses(Orbit &orbit) const {
    // With the controls eliminated: [next carried - carried; means] over [carried; shifts].
    const int size = carriedCount(), shifts = count(targets);
    std::vector<int> kept(size + shifts), chosen(controls);
    std::iota(kept.begin(), kept.begin() + size, 0);
    std::iota(chosen.begin(), chosen.end(), size);
    std::iota(kept.begin() + size, kept.end(), size + controls);
    const auto part = [&](std::span<const int> rows, std::span<const int> columns) {
      return jacobian.selectRows(rows).transposed().selectRows(columns).transposed();
    };
    const auto law = solve(part(chosen, chosen), part(chosen, kept));
    if (!law)
      return;
    const Matrix loop = part(kept, kept) - part(kept, chosen) * *law;
    const Matrix drift = loop.block(0, 0, size, size), next = drift + Matrix::identity(size);
    // How far the carried values are from their new rest when the shift has just stepped.
    const auto gaps = solve(drift, loop.block(0, size, size, shifts));
    if (!gaps || !(spectralRadius(next) < 1))
      return;
    for (int k = 0; k < shifts; ++k) {
      const Row mean = loop.row(size + k).first(size);
      Vector gap = gaps->column(k);
      const double gain = loop(size + k, size + k) - dot(mean, gap);
      if (!(gain > 0)) {
        orbit.responseTimes = orbit.integratorTimes = {};
        return;
      }
      Vector shortfalls;
      for (int still = 0; count(shortfalls) < longestResponse && still < settledPeriods;) {
        shortfalls.push_back(-dot(mean, gap) / gain);
        still = std::abs(shortfalls.back()) < settledShare ? still + 1 : 0;
        gap = next * Row(gap);
      }
      orbit.responseTimes.push_back(areaAbout(shortfalls, 0) * system.period);
      orbit.integratorTimes.push_back(areaWithoutTail(shortfalls) * gain * system.period);
    }
  }

  const Problem &problem;
  const Policy &policy;
  const System &system;
  const Plant &plant;
  const Board &board;
  const Dynamics &dynamics;
  const Corner &corner;
  int parameters, controls, firstFilter, firstIntegral;
  Vector start;
  /// Those that have a shift, and how far each is asked to be from its goal.
  std::vector<int> targets;
  Vector wanted;
  /// For each mode, over the state: its rate; the sources and the constant; the targets' errors.
  std::vector<Matrix> rates, sources, errors;
  /// Into the state.
  std::vector<int> carried;
  Vector unknowns, sizes;
  /// The law with no constraints, while that stands in for the policy.
  Matrix freeLaw;
  Period current;
  Matrix jacobian;
};

} // namespace

std::optional<Orbit> findOrbit(const Problem &problem, const Policy &policy, const Corner &corner,
                               Row point, double progress) {
  return OrbitFinder(problem, policy, corner, point).run(progress);
}

} // namespace empcc::sizing
