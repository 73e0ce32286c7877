#include "simulation/response/Responses.h"

#include "math/LinearAlgebra.h"
#include "math/Parallel.h"
#include "simulation/Newton.h"
#include "simulation/SteadyState.h"
#include "simulation/response/Lifted.h"
#include "simulation/response/Margins.h"

#include <algorithm>
#include <numbers>

namespace empcc {
namespace {

constexpr int nodes = PeriodNodes::size;
constexpr double wholeTurn = 2 * std::numbers::pi;
/// As shares of the sampling frequency. A sweep starts at a tenth of the slowest pole, within
/// these.
constexpr Interval lowestFrequencies{1e-7, 1e-4};
/// An input that follows less than this share of what is added to it rests on a bound.
constexpr double deafInput = 1e-6;

/// The integrals over a period of the nodes' basis times each watched signal, and then times each
/// input as the plant gets it: for a duty, the switch.
class NodeMeter : public Loop::Observer {
public:
  NodeMeter(const Setup &setup, std::span<double> integrals)
      : setup(setup), integrals(integrals), last(integrals.size()) {}

  void see(const Snapshot &snapshot) override {
    const double time = snapshot.position / setup.steps, half = (time - lastTime) / 2;
    const PeriodNodes::Values basis = PeriodNodes::basisAt(time);
    for (int signal = 0; signal * nodes < count(last); ++signal) {
      const double value = valueOf(snapshot, signal);
      for (int k = 0, i = signal * nodes; k < nodes; ++k, ++i) {
        integrals[i] += half * (last[i] + value * basis[k]);
        last[i] = value * basis[k];
      }
    }
    lastTime = time;
  }

private:
  double valueOf(const Snapshot &snapshot, int signal) const {
    const int input = signal - count(setup.watched);
    if (input < 0)
      return snapshot.signal(setup.layout.size + signal);
    const std::vector<int> &switches = setup.system.plant.switches;
    const auto place = std::ranges::find(switches, input);
    return place == switches.end() ? snapshot.signal(setup.layout.inputs + input)
                                   : snapshot.closed >> (place - switches.begin()) & 1;
  }

  const Setup &setup;
  std::span<double> integrals;
  Vector last;
  double lastTime = 0;
};

/// The period map about a steady state, by differences of the simulator's own periods. Its results
/// are [the next state; the integrals of a `NodeMeter`], and states are in their scales.
class Tangent {
public:
  Tangent(const Setup &setup, Controller &controller, const Corner &corner)
      : setup(setup), controller(controller), conditions(conditionsWith(setup, corner.settings)),
        steady(corner.state), size(count(steady)) {
    Loop loop(setup, controller, conditions);
    scales = scalesOf(loop, steady);
    byState = differentiate(loop, steady, 0, diagonal(scales));
  }

  Matrix transition() const { return byState.block(0, 0, size, size); }

  /// The derivatives by a channel: by its value if its order is 1, else by those at the nodes.
  Matrix byChannel(const Channel &channel, double scale) const {
    Loop loop(setup, controller, conditions, {{channel}});
    Vector rest = steady;
    rest.resize(loop.stateSize());
    if (channel.kind == Channel::Kind::Disturbance || channel.kind == Channel::Kind::Delayed)
      rest[size] = conditions.disturbances[channel.index];
    // A channel's states are its derivatives at the start of the period, per step.
    Matrix directions = channel.order == 1 ? Matrix{{1}} : PeriodNodes::basis();
    double factor = scale;
    for (int power = 0; power < channel.order; ++power) {
      for (int k = 0; k < channel.order; ++k)
        directions(k, power) *= factor;
      factor *= (power + 1.0) / setup.steps;
    }
    return (1 / scale) * differentiate(loop, rest, size, directions);
  }

  /// In seconds.
  double deadTime(int index) const {
    const Plant &plant = setup.system.plant;
    return plant.formulas.evaluate(conditions.parameters)[plant.deadTimes[index].time];
  }

  /// To one signal of the meter: from a constant, to its mean.
  Lifted towards(int signal, const Matrix &byInput) const {
    Matrix gather = Matrix::identity(nodes);
    if (byInput.cols() == 1)
      gather = Matrix::fromRow(Vector(nodes, 1));
    const int first = size + signal * nodes, inputs = byInput.cols();
    return {transition(), byInput.block(0, 0, size, inputs),
            gather * byState.block(first, 0, nodes, size),
            gather * byInput.block(first, 0, nodes, inputs)};
  }

private:
  static Matrix diagonal(Row entries) {
    Matrix matrix(count(entries), count(entries));
    for (int i = 0; i < count(entries); ++i)
      matrix(i, i) = entries[i];
    return matrix;
  }

  /// Along each row of `directions`, which moves the loop's states from `first` on.
  Matrix differentiate(Loop &loop, const Vector &rest, int first, const Matrix &directions) const {
    const int metered = nodes * (count(setup.watched) + count(setup.problem.controls));
    Vector state;
    const Equations period = [&](Row amounts, Vector &results) {
      state = rest;
      for (int k = 0; k < directions.rows(); ++k)
        addScaled(std::span(state).subspan(first, directions.cols()), amounts[k],
                  directions.row(k));
      results.assign(size + metered, 0);
      NodeMeter meter(setup, std::span(results).subspan(size));
      loop.runPeriod(state, &meter);
      for (int i = 0; i < size; ++i)
        results[i] = state[i] / scales[i];
    };
    return centralJacobian(period, Vector(directions.rows()), Vector(directions.rows(), 1));
  }

  const Setup &setup;
  Controller &controller;
  Conditions conditions;
  const Vector &steady;
  int size;
  Vector scales;
  Matrix byState;
};

/// Samples gains of one closed loop: from below its slowest pole, and at each that rings.
class Sweeper {
public:
  Sweeper(const Matrix &transition, double period) {
    double slowest = 1;
    for (const Complex pole : eigenvalues(transition)) {
      if (const double distance = std::abs(pole - 1.0) / wholeTurn;
          distance > lowestFrequencies.lower)
        slowest = std::min(slowest, distance);
      if (pole.imag() > 0)
        hints.push_back(std::arg(pole) / wholeTurn / period);
    }
    range = {std::clamp(slowest / 10, lowestFrequencies.lower, lowestFrequencies.upper) / period,
             0.5 / period};
  }

  Bode operator()(const Gain &gain) const { return sampleGain(gain, range, hints); }

private:
  Interval range;
  Vector hints;
};

/// A discrete plant knows only whole periods.
int orderOfSine(const Setup &setup) { return setup.system.plant.continuous ? nodes : 1; }

/// With w added at a break, the signal after it is x = y + w, and the loop gain is -y / x.
Gain gainAtSensor(const Setup &setup, const Controller &controller, const Tangent &tangent,
                  const LoopBreak &opened) {
  const double halfRange = setup.halfRangeOf(controller.sensors.row(opened.index));
  const Matrix byInput = tangent.byChannel({Channel::Kind::Noise, opened.index, orderOfSine(setup)},
                                           halfRange > 0 ? halfRange : 1);
  // A prompt sample adds one period's w to what a discrete plant shows in the next.
  const bool isEarly = !setup.system.plant.continuous && setup.samplePosition == setup.steps;
  return [toTarget = tangent.towards(opened.target, byInput), gain = opened.gain, isEarly,
          period = setup.system.period](double frequency) {
    const double angle = wholeTurn * period * frequency;
    const Complex before = toTarget.responseAt(angle) * std::polar(1.0, isEarly ? angle : 0) * gain;
    return -before / (before + 1.0);
  };
}

Gain gainAtControl(const Setup &setup, const Controller &controller, const Tangent &tangent,
                   int control) {
  const bool isSampled = controller.holds || setup.problem.controls[control].duty;
  const Matrix byInput =
      tangent.byChannel({Channel::Kind::Control, control, isSampled ? 1 : orderOfSine(setup)},
                        setup.halfRanges[setup.layout.inputs + control]);
  Lifted toInput = tangent.towards(count(setup.watched) + control, byInput);
  // Ripple changes a comparator's gain, so w is what it passes on before the loop can answer: at
  // once, or a period later if a driver holds the edge back so long.
  const bool isLate = isSampled && std::abs(toInput.d(0, 0)) < deafInput;
  const double added = isLate ? (toInput.c * toInput.b)(0, 0) : isSampled ? toInput.d(0, 0) : 1;
  if (std::abs(added) < deafInput)
    return [](double) { return Complex(); };
  return [toInput = std::move(toInput), added, isLate,
          period = setup.system.period](double frequency) {
    const double angle = wholeTurn * period * frequency;
    return added * std::polar(1.0, isLate ? -angle : 0) / toInput.responseAt(angle) - 1.0;
  };
}

/// From one disturbance to each watched signal, directly and through each dead time.
std::vector<Gain> gainsFrom(const Setup &setup, const Tangent &tangent, int disturbance) {
  std::vector<std::pair<double, Matrix>> routes;
  const double scale = setup.halfRanges[setup.layout.disturbances + disturbance];
  Channel channel{Channel::Kind::Disturbance, disturbance, orderOfSine(setup)};
  routes.emplace_back(0, tangent.byChannel(channel, scale));
  channel.kind = Channel::Kind::Delayed;
  for (; channel.deadTime < count(setup.system.plant.deadTimes); ++channel.deadTime)
    routes.emplace_back(tangent.deadTime(channel.deadTime), tangent.byChannel(channel, scale));

  std::vector<Gain> gains;
  for (int signal = 0; signal < count(setup.watched); ++signal) {
    std::vector<std::pair<double, Lifted>> terms;
    for (const auto &[delay, byInput] : routes)
      terms.emplace_back(delay, tangent.towards(signal, byInput));
    gains.emplace_back([terms = std::move(terms), period = setup.system.period](double frequency) {
      Complex sum;
      for (const auto &[delay, term] : terms)
        sum += term.responseAt(wholeTurn * period * frequency) *
               std::polar(1.0, -wholeTurn * delay * frequency);
      return sum;
    });
  }
  return gains;
}

std::vector<DisturbancePath> disturbancePaths(const Setup &setup) {
  using Kind = DisturbancePath::Kind;
  const std::vector<Signal> &disturbances = setup.system.plant.disturbances;
  std::vector<DisturbancePath> paths;
  for (int i = 0; i < count(disturbances); ++i)
    for (int signal = 0; signal < count(setup.watched); ++signal) {
      const std::string &unit = disturbances[i].unit;
      const Kind kind = setup.watched[signal].unit != "V" ? Kind::Other
                        : unit == "A"                     ? Kind::OutputImpedance
                        : unit == "V"                     ? Kind::SupplyRejection
                                                          : Kind::Other;
      paths.push_back({kind, i, signal});
    }
  return paths;
}

} // namespace

int Responses::worstCorner(int loop, Margin margin) const {
  const auto rank = [&](const CornerResponse &corner) {
    const double value = marginOf(corner.loops[loop].margins, margin);
    return std::isnan(value) ? -1 : value;
  };
  return static_cast<int>(std::ranges::min_element(corners, {}, rank) - corners.begin());
}

Interval Responses::crossovers(int loop) const {
  Interval range{INFINITY, -INFINITY};
  for (const CornerResponse &corner : corners) {
    const double crossover = corner.loops[loop].margins.crossover;
    range = {std::fmin(range.lower, crossover), std::fmax(range.upper, crossover)};
  }
  return range;
}

std::optional<int> Responses::loudestCorner(int path) const {
  const auto peak = [&](const CornerResponse &corner) {
    return corner.paths.empty() ? -1
                                : std::abs(corner.paths[path].gains[corner.paths[path].peak()]);
  };
  const auto loudest = std::ranges::max_element(corners, {}, peak);
  if (loudest->paths.empty())
    return std::nullopt;
  return static_cast<int>(loudest - corners.begin());
}

std::optional<double> proportionOf(Row affine, Row other) {
  const Row mine = linearPart(affine), theirs = linearPart(other);
  const double factor = dot(mine, theirs) / dot(theirs, theirs);
  if (factor != 0 && norm(difference(mine, scaled(theirs, factor))) <= tolerance::rank * norm(mine))
    return factor;
  return std::nullopt;
}

std::vector<LoopBreak> loopBreaks(const Setup &setup, const Controller &controller) {
  std::vector<LoopBreak> breaks;
  const std::vector<Target> &targets = setup.system.targets;
  for (int target = 0; target < count(targets); ++target) {
    // A reference stands still, so the sensor of y serves `target y = r`.
    Vector measured = targets[target].expression;
    std::fill(measured.begin() + setup.layout.references, measured.end(), 0);
    for (int sensor = 0; sensor < controller.sensors.rows() && controller.onBoard; ++sensor)
      if (const std::optional<double> gain =
              proportionOf(controller.sensors.row(sensor), measured)) {
        breaks.push_back({LoopBreak::Place::Sensor, sensor, targets[target].name, target, *gain});
        break;
      }
  }
  for (int i = 0; i < count(setup.problem.controls); ++i)
    breaks.push_back({LoopBreak::Place::Control, i, setup.problem.controls[i].name});
  return breaks;
}

CornerResponse respondAt(const Setup &setup, Controller controller, const Corner &corner,
                         std::span<const LoopBreak> breaks, Paths paths) {
  CornerResponse response{std::vector<CornerResponse::Loop>(breaks.size())};
  if (!corner.spectralRadius)
    return response;
  const Tangent tangent(setup, controller, corner);
  const Sweeper sweep(tangent.transition(), setup.system.period);
  for (int i = 0; i < count(breaks); ++i) {
    const Gain gain = breaks[i].place == LoopBreak::Place::Sensor
                          ? gainAtSensor(setup, controller, tangent, breaks[i])
                          : gainAtControl(setup, controller, tangent, breaks[i].index);
    CornerResponse::Loop &loop = response.loops[i];
    loop.gain = sweep(gain);
    loop.margins = marginsOf(loop.gain, gain);
    if (corner.isUnstable())
      loop.margins.phase = loop.margins.gain = 0;
  }

  if (paths == Paths::Include && !corner.isUnstable())
    for (int i = 0; i < count(setup.system.plant.disturbances); ++i)
      for (const Gain &gain : gainsFrom(setup, tangent, i))
        response.paths.push_back(sweep(gain));
  return response;
}

Responses analyseResponses(const Setup &setup, const Controller &controller,
                           std::span<const Corner> corners, Paths paths) {
  Responses responses{
      loopBreaks(setup, controller), {}, std::vector<CornerResponse>(corners.size())};
  if (paths == Paths::Include)
    responses.paths = disturbancePaths(setup);
  parallelFor(count(corners), [&](int i) {
    responses.corners[i] = respondAt(setup, controller, corners[i], responses.breaks, paths);
  });
  return responses;
}

} // namespace empcc
