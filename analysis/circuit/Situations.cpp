#include "analysis/circuit/Situations.h"

#include "analysis/SomeVertices.h"
#include "analysis/SourceDomain.h"
#include "math/LinearAlgebra.h"
#include "math/Random.h"

#include <algorithm>

namespace empcc {
namespace {

/// With a last row for the constant 1, so that affine rows can be multiplied by it.
Matrix homogeneous(Matrix rows) {
  Vector one(rows.cols());
  one.back() = 1;
  rows.appendRow(one);
  return rows;
}

/// The x with a x + b = 0, for affine rows b.
Matrix steadyState(const Matrix &a, const Matrix &b) {
  if (a.rows() == 0)
    return b;
  const std::optional<Matrix> exact = solve(a, b);
  return -1.0 * (exact ? *exact : leastSquares(a, b));
}

/// The sources of the board as affine rows over a point, with zero for the filters.
struct SourceRows {
  Matrix now, before;
};

SourceRows sourceRows(const Board &board, const Domain &sources) {
  const int first = count(board.sensors), filters = count(board.dynamics.filters);
  std::vector<int> plain, filtered;
  for (int source = 0; source < sources.dimension(); ++source) {
    if (source >= first && source < first + filters)
      continue;
    plain.push_back(source);
    if (std::ranges::any_of(board.dynamics.filters,
                            [&](const Filter &f) { return f.input[source] != 0; }))
      filtered.push_back(source);
  }
  const int dimension = count(plain) + count(filtered);
  SourceRows rows{Matrix(sources.dimension(), dimension + 1), {}};
  const auto place = [&](Matrix &matrix, int source, int column) {
    std::ranges::fill(matrix.row(source), 0);
    matrix(source, column) = sources.parameters[source].range.width() / 2;
    matrix(source, dimension) = sources.parameters[source].range.centre();
  };
  for (int j = 0; j < count(plain); ++j)
    place(rows.now, plain[j], j);
  rows.before = rows.now;
  for (int j = 0; j < count(filtered); ++j)
    place(rows.before, filtered[j], count(plain) + j);
  return rows;
}

Matrix pinRows(const Board &board, const Matrix &sources) {
  Matrix pins(0, sources.cols());
  const auto add = [&](int source, Scale scale) {
    const int row = pins.appendRow(scaled(sources.row(source), scale.gain));
    pins.row(row).back() += scale.offset;
  };
  for (int i = 0; i < count(board.sensors); ++i)
    add(i, *board.sensors[i].scale);
  for (const Drive &drive : board.drives)
    add(count(board.sensors) + count(board.dynamics.filters) + drive.control, *drive.scale);
  const int states = count(board.dynamics.ramps) + count(board.dynamics.integrators);
  for (int source = sources.rows() - states; source < sources.rows(); ++source)
    add(source, {});
  return pins;
}

/// The steady states of the network for the pins `before`, then the pins `now`.
Matrix withStates(const Network &network, const Matrix &before, const Matrix &now) {
  const Matrix dynamics = network.dynamics();
  const int states = dynamics.rows();
  if (states == 0)
    return now;
  Matrix inputs = steadyState(dynamics.block(0, 0, states, states),
                              dynamics.block(0, states, states, dynamics.cols() - states) *
                                  homogeneous(before));
  inputs.appendRows(now);
  return inputs;
}

class CrossingFinder {
public:
  CrossingFinder(const Situations &situations, const Network &network)
      : situations(situations), network(network), inputs(situations.inputsOf(network)),
        slots(network.slotCount()), drivers(network.slotCount()) {
    for (const Network::Step &step : network.steps)
      drivers[step.unit->output] = &step;
  }

  void search(const Vector &from, const Vector &to) {
    direction = difference(to, from);
    bisect(from, stateAt(from), to, stateAt(to), 0);
  }

  std::vector<Crossing> found;

private:
  /// For each output, where its value comes from, and whether it is below or above its range.
  std::vector<int> stateAt(Row point) {
    network.evaluate(affineAt(inputs, point), slots, {});
    std::vector<int> state;
    for (int pin = 0; pin < count(situations.windows); ++pin) {
      int slot = network.topology->driven[pin];
      const Interval window = situations.windows[pin];
      const double slack = window.width() / 200;
      state.push_back((slots[slot] > window.upper + slack) - (slots[slot] < window.lower - slack));
      while (const Network::Step *step = drivers[slot]) {
        if (step->kind == PartKind::Multiplexer)
          slot = network.selected(*step, slots);
        else if (step->unit->block == BlockKind::Hold && step->unit->inputs[0] != slot)
          slot = step->unit->inputs[0];
        else
          break;
      }
      state.push_back(slot);
    }
    return state;
  }

  void bisect(const Vector &a, const std::vector<int> &atA, const Vector &b,
              const std::vector<int> &atB, int depth) {
    constexpr int deepest = 22;
    if (atA == atB)
      return;
    if (depth == deepest) {
      found.push_back({a, b, direction});
      return;
    }
    Vector middle = scaled(a, 0.5);
    addScaled(middle, 0.5, b);
    const std::vector<int> atMiddle = stateAt(middle);
    bisect(a, atA, middle, atMiddle, depth + 1);
    bisect(middle, atMiddle, b, atB, depth + 1);
  }

  const Situations &situations;
  const Network &network;
  Matrix inputs;
  Vector slots, direction;
  std::vector<const Network::Step *> drivers;
};

} // namespace

Situations::Situations(const Module &module) : module(module) {
  const Problem &problem = module.problem;
  const Board &board = *problem.board;
  const Domain sources = sourceDomain(problem, *module.policy);
  auto [now, before] = sourceRows(board, sources);
  pinsNow = pinRows(board, now);
  pinsBefore = pinRows(board, before);

  const int first = count(board.sensors), filters = count(board.dynamics.filters);
  Matrix inputs(0, sources.dimension() + 1);
  for (const Filter &filter : board.dynamics.filters)
    inputs.appendRow(filter.input);
  if (filters > 0)
    now.setBlock(first, 0,
                 steadyState(inputs.block(0, first, filters, filters) - Matrix::identity(filters),
                             inputs * homogeneous(before)));
  now = homogeneous(std::move(now));
  parameters = board.dynamics.parameters * now;
  for (const bool upper : {false, true})
    for (const Limit &limit : board.dynamics.limits)
      for (const Guard &guard : limit.guards)
        if (guard.upper == upper)
          guards.push_back(
              {guard.control, upper,
               now.transposed() * Row(overSources(guard.bound, board.dynamics.parameters, first))});

  domain = unitBox(now.cols() - 1);
  if (sources.cuts.rows() > 0)
    domain.appendRows(sources.cuts * now);
  feasible = domain;
  for (const Side side : module.policy->feasible)
    feasible.appendRows((side.negated ? -1.0 : 1.0) *
                        Matrix::fromRow(module.policy->planes.row(side.plane)) *
                        homogeneous(parameters));
  if (!isFullDimensional(feasible))
    feasible = domain;

  for (const Drive &drive : board.drives) {
    const Interval range = sources.parameters[first + filters + drive.control].range;
    const double a = drive.scale->gain * range.lower, b = drive.scale->gain * range.upper;
    windows.push_back({std::min(a, b) + drive.scale->offset, std::max(a, b) + drive.scale->offset});
    ranges.push_back(range.width());
  }

  if (const std::optional<Vector> atRest = sourcesAtRest(problem)) {
    Vector point(now.cols() - 1);
    const Vector scaledRest = sources.pointToScaled(*atRest);
    for (int source = 0; source < sources.dimension(); ++source)
      for (int j = 0; j < count(point); ++j)
        if ((source < first || source >= first + filters) &&
            (now(source, j) != 0 || before(source, j) != 0))
          point[j] = scaledRest[source];
    if (contains(feasible, point, tolerance::regionRadius))
      rest = std::move(point);
  }
}

Matrix Situations::inputsOf(const Network &network) const {
  return withStates(network, pinsBefore, pinsNow);
}

Vector Situations::inputsAtPowerUp(const Network &network) const {
  const Board &board = *module.problem.board;
  const Matrix pins = pinRows(board, Matrix(board.dynamics.parameters.cols() - 1, 1));
  return withStates(network, pins, pins).column(0);
}

Vector Situations::wanted(Row point) const {
  Vector controls = evaluate(module.problem, *module.policy, affineAt(parameters, point));
  for (const auto &[control, upper, bound] : guards) {
    const Control &own = module.problem.controls[control];
    const Interval last = own.duty ? Interval{0, 1} : own.bounds;
    const double limit = std::clamp(affineAt(bound, point), last.lower, last.upper);
    controls[control] =
        upper ? std::min(controls[control], limit) : std::max(controls[control], limit);
  }
  Vector volts;
  for (const Drive &drive : module.problem.board->drives)
    volts.push_back(drive.scale->gain * controls[drive.control] + drive.scale->offset);
  return volts;
}

double Situations::effective(int pin, double volts) const {
  const Drive &drive = module.problem.board->drives[pin];
  if (!module.problem.controls[drive.control].duty)
    return volts;
  const auto [gain, offset] = *drive.scale;
  return std::clamp(volts, std::min(offset, offset + gain), std::max(offset, offset + gain));
}

std::vector<Vector> Situations::cornersOf(const Polytope &area, int directions) {
  std::vector<Vector> corners;
  const Matrix vertices = someVertices({&area, 1}, area.cols() - 1, directions);
  for (int row = 0; row < vertices.rows(); ++row)
    corners.push_back(toVector(vertices.row(row)));
  corners.push_back(largestBall(area).centre);
  return corners;
}

std::vector<Crossing> findCrossings(const Situations &situations, const Network &network,
                                    const std::vector<Vector> &corners, int most) {
  CrossingFinder finder(situations, network);
  Random random(2);
  // Half the ends are corners; the rest lie between two.
  const auto someEnd = [&] {
    Vector end = corners[random.below(count(corners))];
    const Vector towards = difference(corners[random.below(count(corners))], end);
    addScaled(end, std::max(0.0, random.uniform(-1, 1)), towards);
    return end;
  };
  for (int segment = 0; segment < most && count(finder.found) < most; ++segment) {
    const Vector from = someEnd();
    finder.search(from, someEnd());
  }
  return std::move(finder.found);
}

} // namespace empcc
