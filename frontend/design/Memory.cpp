#include "frontend/design/Memory.h"

#include <algorithm>
#include <cmath>

namespace empcc::frontend {

Memory::Memory(const Problem &problem, const DelayedPlant &plant,
               std::span<const Interval> inputRanges, int sensors, std::vector<Recursion::Cell> own,
               const std::vector<bool> &known)
    : system(*problem.system), plant(plant), sensors(sensors), states(count(system.plant.states)),
      inputs(count(system.plant.inputs)), cells(std::move(own)) {
  for (int signal = 0; signal < plant.signals(); ++signal) {
    firstPast.push_back(count(cells));
    const bool isInput = signal < inputs;
    Recursion::Cell present{
        isInput ? system.plant.inputs[signal] : system.plant.disturbances[signal - inputs],
        isInput ? inputRanges[signal] : problem.domain.parameters[states + signal - inputs].range};
    if (!std::isfinite(present.range.width()))
      present.range = {};
    const int depth = isInput                  ? plant.depth(signal) + 1
                      : known[signal - inputs] ? plant.depth(signal)
                                               : 0;
    for (int lag = 1; lag <= depth; ++lag)
      cells.emplace_back(present).name += "@-" + std::to_string(lag);
  }
  firstPast.push_back(count(cells));
  firstHeld = sensors + count(cells);
}

Vector Memory::unit(int source) const {
  Vector row(width());
  row[source] = 1;
  return row;
}

Vector Memory::input(int index, int lag) const {
  return lag == 0 ? unit(firstHeld + index) : cell(firstPast[index] + lag - 1);
}

Matrix Memory::adopt(const Matrix &rows, int lag) const {
  Matrix sources(0, width());
  for (int i = 0; i < sensors + firstPast[0]; ++i)
    sources.appendRow(unit(i));
  for (int i = 0; i < inputs; ++i)
    sources.appendRow(input(i, lag));
  sources.appendRow(one());
  return cleanProduct(rows, sources);
}

Matrix Memory::window(const Matrix &estimates, int lag) const {
  Matrix rows = estimates.block(0, 0, states, width());
  for (int signal = 0; signal < plant.signals(); ++signal)
    for (int k = 0; k <= plant.depth(signal); ++k)
      if (signal < inputs)
        rows.appendRow(input(signal, k == 0 ? lag : k));
      else if (k > 0 && firstPast[signal] < firstPast[signal + 1])
        rows.appendRow(cell(firstPast[signal] + k - 1));
      else
        rows.appendRow(estimates.row(states + signal - inputs));
  rows.appendRow(one());
  return rows;
}

/// The inputs that are yet to be chosen do not act in this time, so any row will do for them.
Matrix Memory::predict(const Matrix &present, double lead) const {
  const int firstReference = states + count(system.plant.disturbances);
  Matrix now = window(present, 1);
  const Matrix period = plant.advance(0, 1);
  for (int step = 1; step <= lead; ++step) {
    now.setBlock(0, 0, cleanProduct(period, now));
    for (int signal = 0; signal < plant.signals(); ++signal)
      now.setBlock(plant.column(signal, 1), 0,
                   now.block(plant.column(signal, 0), 0, plant.depth(signal), width()));
    for (const Preview &preview : system.previews)
      if (preview.of.kind == Variable::Kind::Disturbance && preview.steps == step)
        now.setBlock(plant.column(inputs + preview.of.index, 0), 0,
                     present.block(firstReference + preview.reference, 0, 1, width()));
  }
  const double fraction = lead - std::floor(lead);
  return fraction > 0 ? cleanProduct(plant.advance(0, fraction), now)
                      : now.block(0, 0, states, width());
}

Recursion Memory::pruned(const Recursion &full) const {
  std::vector<bool> isRead(cells.size());
  std::vector<int> open;
  const auto visit = [&](Row row) {
    for (int i = 0; i < count(cells); ++i)
      if (row[sensors + i] != 0 && !isRead[i]) {
        isRead[i] = true;
        open.push_back(i);
      }
  };
  for (int i = 0; i < full.parameters.rows(); ++i)
    visit(full.parameters.row(i));
  while (!open.empty()) {
    const int next = open.back();
    open.pop_back();
    visit(full.next.row(next));
  }
  Recursion recursion;
  std::vector<int> kept, columns;
  for (int j = 0; j < width(); ++j) {
    const bool isCell = j >= sensors && j < firstHeld;
    if (!isCell || isRead[j - sensors])
      columns.push_back(j);
    if (isCell && isRead[j - sensors]) {
      kept.push_back(j - sensors);
      recursion.memory.push_back(cells[j - sensors]);
    }
  }
  recursion.parameters = select(full.parameters, indexRange(0, full.parameters.rows()), columns);
  recursion.next = select(full.next, kept, columns);
  recursion.initial = select(full.initial, kept, columns);
  return recursion;
}

Recursion Memory::finish(const Matrix &present, Matrix next, Matrix initial,
                         const Prediction &prediction) const {
  Matrix parameters = present;
  parameters.setBlock(0, 0, predict(present, prediction.lead));
  for (const int index : system.previousInputs)
    parameters.appendRow(input(index, 0));
  for (const Prediction::Past &past : prediction.pasts)
    if (past.parameter == parameters.rows())
      parameters.appendRow(input(past.input, past.lag));

  // At the first sample each signal has always been what it is.
  Matrix start = Matrix::identity(width());
  start.setBlock(sensors, 0, initial);
  for (int signal = 0; signal < plant.signals(); ++signal) {
    const Matrix now = signal < inputs ? Matrix::fromRow(input(signal, 0))
                                       : present.block(states + signal - inputs, 0, 1, width());
    const Matrix first = cleanProduct(now, start);
    for (int i = firstPast[signal]; i < firstPast[signal + 1]; ++i) {
      next.appendRows(i == firstPast[signal] ? now : Matrix::fromRow(cell(i - 1)));
      initial.appendRows(first);
      start.setBlock(sensors + i, 0, first);
    }
  }
  return pruned({cells, parameters, next, initial});
}

} // namespace empcc::frontend
