#include "control/DelayedPlant.h"

#include "control/PeriodMap.h"
#include "control/Rows.h"

#include <algorithm>
#include <cmath>

namespace empcc {
namespace {

/// Times that differ by less than this many periods are one.
constexpr double sameInstant = 1e-9;

double snapped(double periods) {
  return std::abs(periods - std::round(periods)) < sameInstant ? std::round(periods) : periods;
}

} // namespace

DelayedPlant::DelayedPlant(const System &system, Row values, int latency)
    : states(count(system.plant.states)), inputs(count(system.plant.inputs)), period(system.period),
      givesRates(!system.plant.deadTimes.empty()),
      own(givesRates ? system.plant.modes[0].dynamics.evaluate(values) : system.model.next),
      ownOutputs(system.plant.modes[0].outputs.evaluate(values)),
      longest(inputs + system.plant.disturbances.size()), shortest(INFINITY), firstColumns{states} {
  std::fill_n(longest.begin(), inputs, latency);
  addPaths(own, ownOutputs, 0, latency);
  for (const Plant::DeadTime &deadTime : system.plant.deadTimes)
    addPaths(deadTime.terms.dynamics.evaluate(values), deadTime.terms.outputs.evaluate(values),
             snapped(values[deadTime.time] / period), latency);
  if (std::isinf(shortest))
    shortest = latency;
  for (int signal = 0; signal < signals(); ++signal)
    firstColumns.push_back(firstColumns.back() + depth(signal) + 1);
}

void DelayedPlant::addPaths(const Matrix &dynamics, const Matrix &outputs, double delay,
                            int latency) {
  for (int signal = 0; signal < signals(); ++signal) {
    Path path{signal, delay + (signal < inputs ? latency : 0), dynamics.column(states + signal),
              outputs.column(states + signal)};
    if (maxAbs(path.toStates) == 0 && maxAbs(path.toOutputs) == 0)
      continue;
    longest[signal] = std::max(longest[signal], path.delay);
    if (signal < inputs)
      shortest = std::min(shortest, path.delay);
    paths.push_back(std::move(path));
  }
}

int DelayedPlant::depth(int signal, double time) const {
  return static_cast<int>(std::max(0.0, std::ceil(snapped(longest[signal] - time))));
}

Matrix DelayedPlant::advance(double from, double to) const {
  const Matrix a = own.block(0, 0, states, states);
  // The flow of [A, I; 0, 0] holds exp(A t) and its integral.
  Matrix chain(2 * states, 2 * states);
  chain.setBlock(0, 0, sideBySide(a, Matrix::identity(states)));
  // What a unit input that starts at `time` has done at `to`.
  const auto gathered = [&](double time) {
    return givesRates ? exactFlow(chain, (to - time) * period).block(0, states, states, states)
                      : Matrix::identity(states);
  };
  Matrix rows(states, width());
  rows.setBlock(0, 0, givesRates ? exactFlow(a, (to - from) * period) : a);
  const Matrix whole = gathered(from);
  const auto add = [&](int column, const Matrix &share, Row effect) {
    const Vector change = share * effect;
    for (int i = 0; i < states; ++i)
      rows(i, column) += change[i];
  };
  add(width() - 1, whole, own.column(own.cols() - 1));
  for (const Path &path : paths) {
    const auto lag = static_cast<int>(path.delay);
    const double arrival = path.delay - lag;
    if (arrival < from + sameInstant) {
      add(column(path.signal, lag), whole, path.toStates);
    } else if (arrival > to - sameInstant) {
      add(column(path.signal, lag + 1), whole, path.toStates);
    } else {
      const Matrix late = gathered(arrival);
      add(column(path.signal, lag), late, path.toStates);
      add(column(path.signal, lag + 1), whole - late, path.toStates);
    }
  }
  return rows;
}

Matrix DelayedPlant::outputs() const {
  Matrix rows(ownOutputs.rows(), width());
  for (int i = 0; i < rows.rows(); ++i) {
    std::copy_n(ownOutputs.row(i).begin(), states, rows.row(i).begin());
    rows.row(i).back() = ownOutputs.row(i).back();
    for (const Path &path : paths)
      rows(i, column(path.signal, static_cast<int>(std::ceil(path.delay)))) += path.toOutputs[i];
  }
  return rows;
}

} // namespace empcc
