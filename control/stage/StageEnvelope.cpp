#include "control/stage/StageEnvelope.h"

#include "math/LinearAlgebra.h"

#include <algorithm>
#include <numeric>

namespace empcc {
namespace {

/// A stretch of a period in one position of the switches.
struct Stretch {
  int mode;
  double share;
};

/// Every switch closes as the period starts, and opens when its duty has passed.
std::vector<Stretch> stretchesOf(const Plant &plant, Row point) {
  const auto duty = [&](int bit) {
    return std::clamp(point[count(plant.states) + plant.switches[bit]], 0.0, 1.0);
  };
  std::vector<int> order(plant.switches.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, duty);
  std::vector<Stretch> stretches;
  int mode = count(plant.modes) - 1;
  double time = 0;
  for (const int bit : order) {
    stretches.push_back({mode, duty(bit) - time});
    time = duty(bit);
    mode &= ~(1 << bit);
  }
  stretches.push_back({mode, 1 - time});
  return stretches;
}

/// The only variable that an affine row reads, if there is just one.
std::optional<int> soleVariable(Row affine) {
  const Row linear = linearPart(affine);
  const auto isRead = [](double gain) { return gain != 0; };
  if (std::ranges::count_if(linear, isRead) != 1)
    return std::nullopt;
  return static_cast<int>(std::ranges::find_if(linear, isRead) - linear.begin());
}

double sizeOf(Interval range) { return std::max(-range.lower, range.upper); }

} // namespace

StageEnvelope::StageEnvelope(const Problem &problem)
    : system(*problem.system), plant(system.plant), limited(plant.states.size()) {
  const Vector nominal = plant.nominalParameters();
  values.push_back(plant.formulas.evaluate(nominal));
  for (int i = 0; i < count(nominal); ++i)
    if (plant.parameters[i].tolerance > 0) {
      Vector raised = nominal;
      raised[i] += plant.parameters[i].tolerance;
      values.push_back(plant.formulas.evaluate(raised));
    }

  const int states = count(plant.states), first = states + count(plant.inputs);
  for (int i = 0; i < states + count(plant.disturbances); ++i)
    box.push_back(problem.domain.parameters[i].range);
  box.insert(box.begin() + states, plant.inputs.size(), Interval{0, 1});
  for (const Limit &limit : problem.board->dynamics.limits)
    if (const auto state = soleVariable(limit.expression);
        state && *state < states && !limit.ofMean) {
      const double gain = limit.expression[*state];
      const double bound = (limit.bound - limit.expression.back()) / gain;
      (limit.upper == (gain > 0) ? box[*state].upper : box[*state].lower) = bound;
      limited[*state] = limited[*state] || std::abs(bound) >= sizeOf(box[*state]);
    }

  for (const int supply : {0, -1, 1}) {
    Vector point = system.model.restState;
    point.insert(point.end(), system.model.restInput.begin(), system.model.restInput.end());
    point.resize(box.size());
    for (const Element &element : plant.netlist) {
      const bool isLoad = element.kind == Element::Kind::CurrentLoad;
      if (!isLoad && (element.kind != Element::Kind::Supply || supply == 0))
        continue;
      const Matrix source = element.source.evaluate(values[0]);
      const double way = (isLoad ? 1 : supply) * (element.from == "0" ? -1 : 1);
      for (int i = first; i < count(box); ++i)
        if (source(0, i) != 0)
          point[i] = way * source(0, i) > 0 ? box[i].upper : box[i].lower;
    }
    fullLoad.push_back(operate(settle(std::move(point))));
  }
}

std::optional<Vector> StageEnvelope::inMode(Row signal, int mode, Row formulas) const {
  const int variables = count(box), outputs = count(plant.outputs);
  if (maxAbs(linearPart(signal).subspan(variables + outputs)) != 0)
    return std::nullopt;
  Vector row = toVector(signal.first(variables));
  row.push_back(signal.back());
  const Matrix rows = plant.modes[mode].outputs.evaluate(formulas);
  for (int i = 0; i < outputs; ++i)
    addScaled(row, signal[variables + i], rows.row(i));
  return row;
}

Vector StageEnvelope::voltageRow(const std::string &node, int mode, Row formulas) const {
  const auto found = std::ranges::find(plant.nodes, node);
  if (found == plant.nodes.end())
    return Vector(box.size() + 1);
  return toVector(plant.modes[mode].voltages.evaluate(formulas).row(
      static_cast<int>(found - plant.nodes.begin())));
}

template <typename RowIn>
Interval StageEnvelope::rangeOf(RowIn rowIn) const {
  const auto over = [&](const Vector &row) {
    Interval range{row.back(), row.back()};
    for (int i = 0; i < count(box); ++i) {
      range.lower += std::min(row[i] * box[i].lower, row[i] * box[i].upper);
      range.upper += std::max(row[i] * box[i].lower, row[i] * box[i].upper);
    }
    return range;
  };
  Interval all{INFINITY, -INFINITY};
  for (int mode = 0; mode < count(plant.modes); ++mode) {
    const Interval nominal = over(rowIn(mode, values[0]));
    Interval range = nominal;
    for (const Vector &raised : std::span(values).subspan(1)) {
      const Interval moved = over(rowIn(mode, raised));
      range.lower -= std::abs(moved.lower - nominal.lower);
      range.upper += std::abs(moved.upper - nominal.upper);
    }
    all = {std::min(all.lower, range.lower), std::max(all.upper, range.upper)};
  }
  return all;
}

Interval StageEnvelope::voltage(const std::string &from, const std::string &to) const {
  return rangeOf([&](int mode, Row formulas) {
    return difference(voltageRow(from, mode, formulas), voltageRow(to, mode, formulas));
  });
}

double StageEnvelope::peakCurrent(int element) const {
  const auto currentIn = [&](int mode, Row formulas) {
    return toVector(plant.modes[mode].currents.evaluate(formulas).row(element));
  };
  // The domain holds at the samples, so a current that no limit holds may pass it by its ripple.
  double ripple = 0;
  for (int i = 0; i < count(plant.netlist); ++i) {
    const Element &coil = plant.netlist[i];
    if (coil.kind != Element::Kind::Inductor || limited[coil.index])
      continue;
    double most = 0;
    for (int mode = 0; mode < count(plant.modes); ++mode)
      for (const OperatingPoint &point : fullLoad)
        most = std::max(most, std::abs(currentIn(mode, values[0])[coil.index]) * point.ripple[i]);
    ripple += most;
  }
  return sizeOf(rangeOf(currentIn)) + ripple;
}

double StageEnvelope::rmsCurrent(int element) const {
  const Element &own = plant.netlist[element];
  if (own.kind == Element::Kind::Inductor && limited[own.index])
    return sizeOf(box[own.index]);
  double most = 0;
  for (const OperatingPoint &point : fullLoad)
    most = std::max(most, point.rmsCurrent[element]);
  return most;
}

double StageEnvelope::valueOf(std::optional<FormulaId> formula) const {
  return formula ? values[0][*formula] : 0;
}

double StageEnvelope::toleranceOf(FormulaId formula) const {
  double sum = 0;
  for (const Vector &raised : values)
    sum += std::abs(raised[formula] - values[0][formula]);
  return sum;
}

double StageEnvelope::voltageAt(const OperatingPoint &point, const std::string &node) const {
  const auto found = std::ranges::find(plant.nodes, node);
  return found == plant.nodes.end() ? 0 : point.voltages[found - plant.nodes.begin()];
}

std::optional<StageEnvelope::Tap> StageEnvelope::nodeOf(Row signal) const {
  if (!inMode(signal, 0, values[0]))
    return std::nullopt;
  for (const std::string &node : plant.nodes) {
    const auto gapIn = [&](int mode, Row formulas) {
      return difference(voltageRow(node, mode, formulas), *inMode(signal, mode, formulas));
    };
    const double offset = gapIn(0, values[0]).back();
    bool matches = true;
    for (int mode = 0; mode < count(plant.modes); ++mode) {
      Vector gap = gapIn(mode, values[0]);
      gap.back() -= offset;
      matches &= maxAbs(gap) < 1e-9;
    }
    if (const double error = rangeOf(gapIn).width() / 2; matches)
      return Tap{node, std::abs(offset) < 1e-9 ? 0 : offset, error < 1e-9 ? 0 : error};
  }
  return std::nullopt;
}

std::optional<int> StageEnvelope::inductorOf(Row signal) const {
  const auto row = inMode(signal, 0, values[0]);
  const auto state = row ? soleVariable(*row) : std::nullopt;
  for (int i = 0; state && i < count(plant.netlist); ++i)
    if (plant.netlist[i].kind == Element::Kind::Inductor && plant.netlist[i].index == *state &&
        (*row)[*state] == 1 && row->back() == 0)
      return i;
  return std::nullopt;
}

/// Gauss-Newton on the states and inputs, for no drift over a period and every target met.
Vector StageEnvelope::settle(Vector point) const {
  const int states = count(plant.states), unknowns = states + count(plant.inputs);
  const auto residual = [&](Row at) {
    Vector sums(states + system.targets.size());
    for (const auto [mode, share] : stretchesOf(plant, at)) {
      Vector part =
          scaled(affineAt(plant.modes[mode].dynamics.evaluate(values[0]), at), system.period);
      for (const Target &target : system.targets) {
        const auto row = inMode(target.expression, mode, values[0]);
        part.push_back(row ? affineAt(*row, at) - target.value : 0);
      }
      addScaled(sums, share, part);
    }
    return sums;
  };
  constexpr int rounds = 12;
  constexpr double nudge = 1e-6;
  for (int round = 0; round < rounds; ++round) {
    const Vector here = residual(point);
    Matrix slopes(count(here), unknowns);
    for (int j = 0; j < unknowns; ++j) {
      Vector moved = point;
      const double step = j >= states && point[j] > 0.5 ? -nudge : nudge;
      moved[j] += step;
      slopes.setBlock(0, j,
                      Matrix::fromColumn(scaled(difference(residual(moved), here), 1 / step)));
    }
    const Matrix change = leastSquares(slopes, Matrix::fromColumn(here));
    for (int j = 0; j < unknowns; ++j)
      point[j] =
          std::clamp(point[j] - change(j, 0), box[j].lower, std::max(box[j].lower, box[j].upper));
  }
  return point;
}

OperatingPoint StageEnvelope::operate(Vector point) const {
  const std::vector<Stretch> stretches = stretchesOf(plant, point);
  // The states at the ends of the stretches, about their mean. What drift is left is taken out.
  const int states = count(plant.states);
  std::vector<Vector> slopes;
  Vector drift(states), mean(states);
  for (const auto [mode, share] : stretches) {
    slopes.push_back(affineAt(plant.modes[mode].dynamics.evaluate(values[0]), point));
    addScaled(drift, share, slopes.back());
  }
  std::vector<Vector> ends{Vector(states)};
  for (int i = 0; i < count(stretches); ++i) {
    Vector end = ends.back();
    addScaled(end, stretches[i].share * system.period, difference(slopes[i], drift));
    addScaled(mean, stretches[i].share / 2, ends.back());
    addScaled(mean, stretches[i].share / 2, end);
    ends.push_back(std::move(end));
  }
  for (Vector &end : ends) {
    end = difference(end, mean);
    end.resize(point.size());
    addScaled(end, 1, point);
  }

  const int elements = count(plant.netlist);
  OperatingPoint result{Vector(elements), Vector(elements), {}, Vector(plant.nodes.size())};
  std::vector<Interval> spans(elements, {INFINITY, -INFINITY});
  for (int i = 0; i < count(stretches); ++i) {
    const auto [mode, share] = stretches[i];
    const Matrix currents = plant.modes[mode].currents.evaluate(values[0]);
    const Matrix voltages = plant.modes[mode].voltages.evaluate(values[0]);
    const Vector from = affineAt(currents, ends[i]), to = affineAt(currents, ends[i + 1]);
    addScaled(result.voltages, share / 2, affineAt(voltages, ends[i]));
    addScaled(result.voltages, share / 2, affineAt(voltages, ends[i + 1]));
    for (int e = 0; e < elements; ++e) {
      result.meanCurrent[e] += share * (from[e] + to[e]) / 2;
      result.rmsCurrent[e] += share * (from[e] * from[e] + from[e] * to[e] + to[e] * to[e]) / 3;
      spans[e] = {std::min({spans[e].lower, from[e], to[e]}),
                  std::max({spans[e].upper, from[e], to[e]})};
    }
  }
  for (int e = 0; e < elements; ++e) {
    const Element &element = plant.netlist[e];
    result.rmsCurrent[e] = std::sqrt(result.rmsCurrent[e]);
    result.ripple.push_back(spans[e].width());
    if (element.kind == Element::Kind::ResistiveLoad || element.kind == Element::Kind::CurrentLoad)
      result.outputPower +=
          result.meanCurrent[e] * (voltageAt(result, element.from) - voltageAt(result, element.to));
  }
  return result;
}

} // namespace empcc
