#include "math/mpqp/Dictionary.h"

#include <cmath>
#include <utility>

namespace empcc::mpqp {
namespace {

/// The error that a pivot leaves, as a share of the largest entry of its row.
constexpr double pivotRoundoff = 1e-15;
/// Added to every slack in a ratio test, so that of two tied rows the larger pivot wins.
constexpr double tieBreak = 1e-13;
constexpr double shakyError = 1e-10;
/// A walk of more pivots than this for each row is going round in circles.
constexpr int pivotsPerRow = 30;

constexpr Lanes laneOffsets = {0, 1, 2, 3};

/// The first place with the greatest score among those offered.
struct Best {
  Lanes scores;
  Lanes places = {-1, -1, -1, -1};

  explicit Best(double floor) : scores(Lanes{} + floor) {}

  void offer(const Lanes &score, int first) {
    const LaneMask better = score > scores;
    places = better ? laneOffsets + static_cast<double>(first) : places;
    scores = better ? score : scores;
  }

  /// -1 if no score was above the floor.
  int place() const {
    const int low = scores[1] > scores[0];
    const int high = 2 + (scores[3] > scores[2]);
    return static_cast<int>(places[scores[high] > scores[low] ? high : low]);
  }
};

} // namespace

Dictionary::Dictionary(int dimension, int maxRows)
    : dimension(dimension), firstRow(paddedToLanes(dimension)),
      diameter(2 * std::sqrt(dimension) + 1), columns(dimension + 2, firstRow + maxRows + 1),
      rowIds(columns.stride()), columnIds(dimension), costs(dimension), pivotRow(dimension + 1),
      margins(maxRows), touches(maxRows), contacts(maxRows, dimension) {}

void Dictionary::clearRow(int row) {
  for (int j = 0; j < dimension; ++j)
    columns[j][row] = 0;
  constants()[row] = 1;
  thresholds()[row] = NAN;
}

EMPCC_VECTORISED void Dictionary::reset(double newInset) {
  inset = newInset;
  error = pivotRoundoff * diameter;
  lost = false;
  endRow = firstRow;
  for (int i = 0; i < columns.stride(); i += laneCount) {
    for (int j = 0; j < dimension; ++j)
      lanesAt(columns[j] + i) = Lanes{};
    lanesAt(constants() + i) = Lanes{} + (i < firstRow ? 0.0 : 1.0);
    lanesAt(thresholds() + i) = Lanes{} + static_cast<double>(NAN);
  }
  // The walk starts at the corner (-1, ..., -1).
  for (int j = 0; j < dimension; ++j) {
    columns[j][j] = 1;
    constants()[j] = inset - 1;
    columnIds[j] = boxFace;
    costs[j] = 1 + 1.0 / (j + 2);
  }
  for (const int id : touching)
    touches[id] = false;
  touching.clear();
}

void Dictionary::addRow(int id, const LaneTable &lines, double constant, double scale,
                        double margin) {
  double sum = 0;
  for (int j = 0; j < dimension; ++j)
    sum += columns[j][endRow] = scale * lines[j][id];
  constants()[endRow] = scale * constant + sum * (inset - 1) - inset;
  margins[id] = margin;
  rowIds[endRow++] = id;
}

void Dictionary::loosen(double amount, double marginShare) {
  const auto change = [&](int id) { return amount + (id < 0 ? 0 : marginShare * margins[id]); };
  for (int row = firstRow; row < endRow; ++row)
    constants()[row] += change(rowIds[row]);
  for (int j = 0; j < dimension; ++j)
    pivotRow[j] = change(columnIds[j]);
  for (int i = 0; i < endRow; i += laneCount) {
    Lanes values = lanesAt(constants() + i);
    for (int j = 0; j < dimension; ++j)
      values -= pivotRow[j] * lanesAt(columns[j] + i);
    lanesAt(constants() + i) = values;
  }
  inset -= amount;
}

void Dictionary::loosenTo(double smallerInset) { loosen(inset - smallerInset, 0); }

EMPCC_VECTORISED void Dictionary::loosenFully() { loosen(inset, 1); }

/// Writes out side * t[coordinate] <= 1 as a row.
int Dictionary::addBoxFace(int coordinate, double side) {
  for (int j = 0; j < dimension; ++j)
    columns[j][endRow] = -side * columns[j][coordinate];
  constants()[endRow] = 1 - inset - side * constants()[coordinate];
  rowIds[endRow] = boxFace;
  return endRow++;
}

void Dictionary::removeRow(int row) {
  --endRow;
  for (int j = 0; j < dimension + 2; ++j)
    columns[j][row] = columns[j][endRow];
  rowIds[row] = rowIds[endRow];
  clearRow(endRow);
}

/// Makes `row` tight in place of y[column].
void Dictionary::pivot(int row, int column) {
  const double element = columns[column][row];
  const double inverse = 1 / element;
  double largest = std::max(std::abs(element), std::abs(inverse));
  for (int j = 0; j <= dimension; ++j) {
    pivotRow[j] = -columns[j][row] * inverse;
    largest = std::max(largest, std::abs(pivotRow[j]));
  }
  pivotRow[column] = inverse;
  error = std::max(error, pivotRoundoff * diameter * largest);

  const ptrdiff_t stride = columns.stride();
  const double *multipliers = pivotRow.data();
  const int last = dimension;
  for (double *block = columns[0], *end = block + endRow; block < end; block += laneCount) {
    const Lanes factor = lanesAt(block + column * stride);
    lanesAt(block + column * stride) = Lanes{};
    for (int j = 0; j <= last; ++j)
      lanesAt(block + j * stride) += multipliers[j] * factor;
  }
  std::swap(rowIds[row], columnIds[column]);
  if (rowIds[row] == boxFace) {
    removeRow(row);
    return;
  }
  for (int j = 0; j <= dimension; ++j)
    columns[j][row] = pivotRow[j];
  thresholds()[row] = NAN;
}

int Dictionary::mostViolatedRow() {
  Best worst(error);
  for (int i = 0; i < firstRow; i += laneCount) {
    const Lanes &t = lanesAt(constants() + i);
    worst.offer((t < 0 ? -t : t) - (1 - inset), i);
  }
  for (int i = firstRow; i < endRow; i += laneCount)
    worst.offer(-lanesAt(constants() + i), i);
  const int row = worst.place();
  return row < 0 || row >= firstRow ? row : addBoxFace(row, std::copysign(1, constants()[row]));
}

/// The dual ratio test; -1 if no point of the box satisfies the row.
int Dictionary::enteringColumn(int row) {
  int column = -1;
  double best = 0;
  double highest = constants()[row];
  for (int j = 0; j < dimension; ++j) {
    const double rate = columns[j][row];
    const double score = rate / (std::max(costs[j], 0.0) + tieBreak);
    highest += diameter * std::max(rate, 0.0);
    column = score > best ? j : column;
    best = std::max(score, best);
  }
  return highest < -error ? -1 : column;
}

EMPCC_VECTORISED bool Dictionary::findVertex() {
  for (int budget = pivotsPerRow * (endRow + 1); budget > 0; --budget) {
    const int row = mostViolatedRow();
    if (row < 0)
      return true;
    const int column = enteringColumn(row);
    if (column < 0) {
      if (rowIds[row] == boxFace)
        removeRow(row);
      return false;
    }
    pivot(row, column);
    const double cost = std::exchange(costs[column], 0);
    for (int j = 0; j < dimension; ++j)
      costs[j] += cost * pivotRow[j];
  }
  lost = true;
  return true;
}

/// The primal ratio test: the first row that y[column] runs into.
int Dictionary::blockingRow(int column) {
  Best first(0);
  const double *rates = columns[column];
  const double floor = tieBreak + error;
  for (int i = 0; i < firstRow; i += laneCount) {
    const Lanes &rate = lanesAt(rates + i);
    const Lanes &t = lanesAt(constants() + i);
    const Lanes room = rate < 0 ? 1 + t : 1 - t;
    first.offer((rate < 0 ? -rate : rate) / ((room > 0 ? room : 0) + floor), i);
  }
  for (int i = firstRow; i < endRow; i += laneCount) {
    const Lanes &room = lanesAt(constants() + i);
    first.offer(-lanesAt(rates + i) / ((room > 0 ? room : 0) + floor), i);
  }
  const int row = first.place();
  return row < 0 || row >= firstRow ? row : addBoxFace(row, std::copysign(1, rates[row]));
}

void Dictionary::markTouching(int id) {
  if (id == boxFace || touches[id])
    return;
  touches[id] = true;
  touching.push_back(id);
  for (int i = 0; i < firstRow; i += laneCount)
    lanesAt(contacts[id] + i) = lanesAt(constants() + i);
}

/// Marks the rows that touch at this vertex, and removes those that it proves cannot.
void Dictionary::judgeRows() {
  const ptrdiff_t stride = columns.stride();
  for (int i = paddedToLanes(endRow) - laneCount; i >= firstRow; i -= laneCount) {
    const double *block = columns[0] + i;
    Lanes descent = {};
    for (int j = 0; j < dimension; ++j) {
      const Lanes &rate = lanesAt(block + j * stride);
      descent += rate < 0 ? rate : 0;
    }
    const Lanes threshold = lanesAt(thresholds() + i) + error;
    const LaneMask touch = lanesAt(constants() + i) <= threshold;
    const LaneMask decided = touch | (lanesAt(constants() + i) + diameter * descent > threshold);
    if (!(decided[0] | decided[1] | decided[2] | decided[3]))
      continue;
    for (int lane = laneCount - 1; lane >= 0; --lane) {
      if (touch[lane]) {
        markTouching(rowIds[i + lane]);
        thresholds()[i + lane] = NAN;
      } else if (decided[lane]) {
        removeRow(i + lane);
      }
    }
  }
}

/// The nearest undecided row, or -1.
int Dictionary::nextTarget() {
  Best nearest(-INFINITY);
  for (int i = firstRow; i < endRow; i += laneCount)
    nearest.offer(lanesAt(thresholds() + i) - lanesAt(constants() + i), i);
  return nearest.place();
}

EMPCC_VECTORISED std::span<const int> Dictionary::findTouchingRows() {
  for (const int id : columnIds)
    markTouching(id);
  // A row has been moved out by its margin, and may be wrong by as much again.
  for (int row = firstRow; row < endRow; ++row)
    thresholds()[row] = 2 * margins[rowIds[row]];
  // Each pivot brings the nearest row nearer still, so the walk cannot return to a vertex.
  for (int budget = pivotsPerRow * endRow; !lost; lost = lost || --budget < 0) {
    judgeRows();
    const int target = nextTarget();
    if (target < 0)
      return touching;
    int column = 0;
    for (int j = 1; j < dimension; ++j)
      column = columns[j][target] < columns[column][target] ? j : column;
    const int row = blockingRow(column);
    if (row < 0) {
      lost = true;
      break;
    }
    constants()[row] = std::max(constants()[row], 0.0);
    pivot(row, column);
    markTouching(columnIds[column]);
  }
  for (int row = firstRow; row < endRow; ++row)
    markTouching(rowIds[row]);
  return touching;
}

bool Dictionary::isShaky() const { return lost || error > shakyError; }

} // namespace empcc::mpqp
