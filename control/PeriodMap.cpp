#include "control/PeriodMap.h"

#include "math/LinearAlgebra.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace empcc {
namespace {

/// Scales signal i by 2^shifts[i] until each row is about as large as its column. Signals in very
/// different units would otherwise cost the exponential most of its digits.
std::vector<int> balance(Matrix &a) {
  const int size = a.rows();
  std::vector<int> shifts(size);
  bool changed = true;
  for (int sweep = 0; changed && sweep < 30; ++sweep) {
    changed = false;
    for (int i = 0; i < size; ++i) {
      double row = 0, column = 0;
      for (int j = 0; j < size; ++j)
        if (j != i) {
          row = std::max(row, std::abs(a(i, j)));
          column = std::max(column, std::abs(a(j, i)));
        }
      // What only reads, or is only read, is just kept from being large.
      const int shift = row > 0 && column > 0
                            ? (std::ilogb(row) - std::ilogb(column)) / 2
                            : std::ilogb(std::max(row, 1.0)) - std::ilogb(std::max(column, 1.0));
      for (int j = 0; j < size && shift != 0; ++j)
        if (j != i) {
          a(i, j) = std::ldexp(a(i, j), -shift);
          a(j, i) = std::ldexp(a(j, i), shift);
        }
      shifts[i] += shift;
      changed |= shift != 0;
    }
  }
  return shifts;
}

/// Whether a chain of entries leads from each column to each row.
std::vector<std::vector<bool>> influences(const Matrix &a) {
  const int size = a.rows();
  std::vector<std::vector<bool>> reads(size, std::vector<bool>(size));
  for (int i = 0; i < size; ++i)
    for (std::vector<int> open{i}; !open.empty();) {
      const int k = open.back();
      open.pop_back();
      for (int j = 0; j < size; ++j)
        if (a(k, j) != 0 && !reads[i][j]) {
          reads[i][j] = true;
          open.push_back(j);
        }
    }
  return reads;
}

} // namespace

Matrix exactFlow(const Matrix &rates, double time) {
  Matrix a = time * rates;
  if (!a.isFinite())
    return a;
  const auto reads = influences(a);
  const std::vector<int> shifts = balance(a);
  Matrix result = exponential(a);
  for (int i = 0; i < a.rows(); ++i)
    for (int j = 0; j < a.rows(); ++j)
      result(i, j) = reads[i][j] ? std::ldexp(result(i, j), shifts[i] - shifts[j]) : i == j;
  return result;
}

Matrix outputsAtSample(const Plant &plant, Row values) {
  Matrix outputs = plant.modes[0].outputs.evaluate(values);
  for (const Plant::DeadTime &deadTime : plant.deadTimes)
    outputs = outputs + deadTime.terms.outputs.evaluate(values);
  return outputs;
}

PeriodMap::PeriodMap(const Plant &plant, Row values, double period) : plant(plant), period(period) {
  for (const Plant::Mode &mode : plant.modes)
    modes.emplace_back(mode.dynamics.cols, mode.dynamics.cols)
        .setBlock(0, 0, mode.dynamics.evaluate(values));
  for (const Plant::DeadTime &deadTime : plant.deadTimes) {
    const Matrix terms = deadTime.terms.dynamics.evaluate(values);
    modes[0].setBlock(0, 0, modes[0].block(0, 0, terms.rows(), terms.cols()) + terms);
  }
}

Matrix PeriodMap::linearisedAt(Row point) const {
  const int states = count(plant.states), size = modes[0].cols(), switches = count(plant.switches);
  if (!plant.continuous)
    return modes[0].block(0, 0, states, size);
  const auto dutyOf = [&](int j) { return point[states + plant.switches[j]]; };
  std::vector<int> opening(switches);
  std::iota(opening.begin(), opening.end(), 0);
  std::ranges::stable_sort(opening, {}, dutyOf);

  Vector start(size);
  std::ranges::copy(point, start.begin());
  start.back() = 1;
  // A later edge puts the rate before it in place of the rate after it, and the flow carries that
  // difference to the end of the period.
  Matrix map = Matrix::identity(size), slopes(size, switches);
  int mode = count(modes) - 1;
  double done = 0;
  const auto advanceTo = [&](double share) {
    const Matrix step = exactFlow(modes[mode], (share - std::exchange(done, share)) * period);
    map = step * map;
    slopes = step * slopes;
  };
  for (const int j : opening) {
    advanceTo(dutyOf(j));
    const int before = std::exchange(mode, mode & ~(1 << j));
    const Vector jump = (modes[before] - modes[mode]) * Row(map * Row(start));
    slopes.setBlock(0, j, period * Matrix::fromColumn(jump));
  }
  advanceTo(1);

  Matrix next = map.block(0, 0, states, size);
  for (int i = 0; i < states; ++i)
    for (int j = 0; j < switches; ++j) {
      next(i, states + plant.switches[j]) = slopes(i, j);
      next(i, size - 1) -= slopes(i, j) * dutyOf(j);
    }
  return next;
}

std::vector<std::pair<int, double>> PeriodMap::stretchesAt(Row point) const {
  const Row inputs = point.subspan(plant.states.size());
  Vector edges{0, 1};
  for (const int input : plant.switches)
    edges.push_back(inputs[input]);
  std::ranges::sort(edges);
  std::vector<std::pair<int, double>> stretches;
  for (size_t i = 0; i + 1 < edges.size(); ++i) {
    int mode = 0;
    for (int j = 0; j < count(plant.switches); ++j)
      mode |= inputs[plant.switches[j]] > edges[i] ? 1 << j : 0;
    if (edges[i + 1] > edges[i])
      stretches.emplace_back(mode, edges[i + 1] - edges[i]);
  }
  return stretches;
}

std::vector<PeriodMap::Instant> PeriodMap::waveformFrom(Row point) const {
  Vector signals(modes[0].cols());
  std::ranges::copy(point, signals.begin());
  signals.back() = 1;
  if (plant.switches.empty())
    return {{0, 1, signals}};
  const int states = count(plant.states);
  constexpr int pieces = 16;
  std::vector<Instant> instants;
  for (const auto &[mode, length] : stretchesAt(point)) {
    for (int j = 0; j < count(plant.switches); ++j)
      signals[states + plant.switches[j]] = mode >> j & 1;
    const double share = length / pieces;
    const Matrix step = exactFlow(modes[mode], share * period);
    for (int k = 0; k <= pieces; ++k) {
      if (k > 0)
        signals = step * Row(signals);
      instants.push_back({mode, k % pieces == 0 ? share / 2 : share, signals});
    }
  }
  return instants;
}

PeriodMap::Average PeriodMap::averagedAt(Row point, Row values) const {
  const int states = count(plant.states), size = modes[0].cols();
  const auto rowsOf = [&](int mode) {
    Matrix rows = modes[mode].block(0, 0, states, size);
    rows.appendRows(mode == 0 ? outputsAtSample(plant, values)
                              : plant.modes[mode].outputs.evaluate(values));
    return rows;
  };
  Matrix rows(states + count(plant.outputs), size);
  Vector mean(size);
  for (const Instant &instant : waveformFrom(point)) {
    rows = rows + instant.share * rowsOf(instant.mode);
    addScaled(mean, instant.share, instant.signals);
  }
  for (int j = 0; j < count(plant.switches); ++j) {
    const double duty = point[states + plant.switches[j]];
    int after = 0;
    for (int k = 0; k < count(plant.switches); ++k)
      after |= point[states + plant.switches[k]] > duty ? 1 << k : 0;
    const Vector jump = (rowsOf(after | 1 << j) - rowsOf(after)) * Row(mean);
    for (int i = 0; i < rows.rows(); ++i) {
      rows(i, states + plant.switches[j]) = jump[i];
      rows(i, size - 1) -= jump[i] * duty;
    }
  }
  mean.resize(states);
  return {rows.block(0, 0, states, size), rows.block(states, 0, count(plant.outputs), size), mean};
}

// exp(A t) - I is A times the integral of exp(A t), which the flow of [A, I; 0, 0] holds.
Matrix PeriodMap::changeOfStates(Row point) const {
  const int states = count(plant.states);
  Matrix change(states, states), chain(2 * states, 2 * states);
  chain.setBlock(0, states, Matrix::identity(states));
  for (const auto &[mode, share] : stretchesAt(point)) {
    const Matrix rates = modes[mode].block(0, 0, states, states);
    chain.setBlock(0, 0, rates);
    const Matrix step = rates * exactFlow(chain, share * period).block(0, states, states, states);
    change = change + step + step * change;
  }
  return change;
}

Matrix PeriodMap::driftAt(Row point) const {
  const int states = count(plant.states);
  if (plant.continuous && plant.switches.empty())
    return modes[0].block(0, 0, states, modes[0].cols());
  Matrix drift = linearisedAt(point);
  std::optional<Matrix> change;
  for (int i = 0; i < states; ++i) {
    drift(i, i) -= 1;
    // A slow state has just lost its digits.
    if (plant.continuous && std::abs(drift(i, i)) < 1e-5) {
      if (!change)
        change = changeOfStates(point);
      drift(i, i) = (*change)(i, i);
    }
  }
  return drift;
}

} // namespace empcc
