#include "control/StateBounds.h"

#include <algorithm>
#include <cmath>

namespace empcc {
namespace {

/// An impulse response is summed until it has fallen to this share, or for this many products.
constexpr double diedOut = 1e-6;
constexpr double mostResponseProducts = 2e7;
/// The horizons tried for a state that does not settle grow fourfold this often.
constexpr int strides = 6;
constexpr int mostUnsettledColumns = 200;

bool isBounded(Interval range) { return std::isfinite(range.width()); }

void addTerm(Interval &sum, double weight, Interval range) {
  if (weight == 0)
    return;
  sum.lower += weight * (weight > 0 ? range.lower : range.upper);
  sum.upper += weight * (weight > 0 ? range.upper : range.lower);
}

/// Sums the impulse responses from all that is bounded, with the other bounded states as inputs.
Interval reachOfState(int state, const Matrix &next, std::span<const Interval> ranges) {
  Vector response(next.rows()), peaks(next.rows());
  response[state] = peaks[state] = 1;
  Interval sum, reach;
  const Matrix back = next.transposed();
  for (double work = 0; work < mostResponseProducts; work += 100 + back.rows() * back.cols()) {
    const Vector earlier = back * Row(response);
    addTerm(sum, earlier.back(), {1, 1});
    bool hasDiedOut = true;
    for (int j = 0; j < count(ranges); ++j)
      if (j >= next.rows() || isBounded(ranges[j])) {
        addTerm(sum, earlier[j], ranges[j]);
        if (j < next.rows())
          response[j] = 0;
      } else {
        response[j] = earlier[j];
        peaks[j] = std::max(peaks[j], std::abs(earlier[j]));
        hasDiedOut &= std::abs(earlier[j]) <= diedOut * peaks[j];
      }
    if (!isBounded(sum))
      break;
    reach = {std::min(reach.lower, sum.lower), std::max(reach.upper, sum.upper)};
    if (hasDiedOut)
      return reach;
  }
  return {-INFINITY, INFINITY};
}

/// The runs that keep all ranges and cuts for as many steps as there are states, over
/// [first states; the signals at each step], each divided by its size.
Polytope admissibleRuns(const Matrix &step, std::span<const Interval> ranges, const Polytope &cuts,
                        Row sizes) {
  const int states = step.rows(), signals = count(ranges) - states;
  const int width = states + (states + 1) * signals + 1;
  Matrix now(count(ranges) + 1, width);
  for (int i = 0; i < states; ++i)
    now(i, i) = sizes[i];
  now(count(ranges), width - 1) = 1;
  Polytope runs(0, width);
  for (int k = 0; k <= states; ++k) {
    now.setBlock(states, 0, Matrix(signals, width));
    for (int j = 0; j < signals; ++j)
      now(states + j, states + k * signals + j) = sizes[states + j];
    for (int j = 0; j < count(ranges); ++j)
      for (const auto &[sign, bound] :
           {std::pair(1.0, ranges[j].lower), std::pair(-1.0, ranges[j].upper)})
        if (std::isfinite(bound)) {
          Vector row = scaled(now.row(j), sign);
          row.back() -= sign * bound;
          runs.appendRow(withUnitNormal(row));
        }
    const Matrix kept = cuts * now;
    for (int i = 0; i < kept.rows(); ++i)
      runs.appendRow(withUnitNormal(kept.row(i)));
    now.setBlock(0, 0, step * now);
  }
  return runs;
}

} // namespace

std::vector<Interval> boundStates(const Matrix &next, std::vector<Interval> ranges,
                                  const Polytope &cuts) {
  const int states = next.rows();
  const std::vector<Interval> given = ranges;
  std::vector<int> unsettled;
  for (int i = 0; i < states; ++i) {
    if (!isBounded(given[i]))
      ranges[i] = reachOfState(i, next, given);
    if (!isBounded(ranges[i]))
      unsettled.push_back(i);
  }
  Vector sizes;
  for (const Interval range : ranges)
    sizes.push_back(isBounded(range) && range.width() > 0 ? range.width() : 1);
  const std::vector<Interval> settled = ranges;
  Matrix step = Matrix::identity(next.cols());
  step.setBlock(0, 0, next);
  for (int stride = 0;
       stride < strides && !unsettled.empty() && states * next.cols() <= mostUnsettledColumns;
       ++stride) {
    const Polytope runs =
        admissibleRuns(step.block(0, 0, states, step.cols()), settled, cuts, sizes);
    if (!runs.isFinite())
      break;
    for (const int i : unsettled) {
      Vector state(runs.cols());
      state[i] = sizes[i];
      if (const Interval range = rangeOver(state, runs);
          range.width() > 0 && range.width() < ranges[i].width())
        ranges[i] = range;
    }
    step = step * step * step * step;
  }
  ranges.resize(states);
  return ranges;
}

} // namespace empcc
