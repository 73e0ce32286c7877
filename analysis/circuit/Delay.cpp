// Stages overlap in time, so adding their delays would be far too gloomy. Instead steps of the pins
// are simulated, with one lag for each unit: an op-amp has one pole and its slew rate, a decision
// changes sign one delay after its cause, and a switch charges the capacitance behind it. The
// estimators' capacitors stay as they are: their slow change is part of the law, not a delay.

#include "analysis/circuit/Survey.h"
#include "math/Parallel.h"
#include "math/Random.h"

#include <algorithm>
#include <numbers>

namespace empcc {
namespace {

using Step = Network::Step;

/// As a share of an output's range.
constexpr double settlingBand = 0.02;
constexpr int trials = 64, timeSteps = 500;

struct Timing {
  /// Time constants, in seconds: of the output; of a comparator's inputs or of select lines.
  double lag = 0, inputLag = 0;
  double slewRate = INFINITY;
  /// Of a switch: its resistance, and the capacitance that this and the source's must charge.
  double resistance = 0, capacitance = 0;
};

Timing timingOf(const Network &network, const Step &step) {
  const Topology::Unit &unit = *step.unit;
  const Part &part = *unit.part;
  const double decision = part.figure(PartFigure::Delay) / std::numbers::ln2;
  switch (step.kind) {
  case PartKind::OpAmp:
    return {.lag =
                part.figure(PartFigure::InputCapacitance) * network.resistances[unit.inputs[0]] +
                1 / (2 * std::numbers::pi * part.figure(PartFigure::GainBandwidth) * step.feedback),
            .slewRate = part.figure(PartFigure::SlewRate)};
  case PartKind::Comparator:
    return {decision,
            part.figure(PartFigure::InputCapacitance) *
                std::max(network.resistances[unit.inputs[0]], network.resistances[unit.inputs[1]])};
  case PartKind::Multiplexer:
    return {.inputLag = decision,
            .resistance = part.figure(PartFigure::OnResistance),
            .capacitance = part.figure(PartFigure::OnCapacitance)};
  case PartKind::Switch:
    return {.resistance = unit.resistance, .capacitance = unit.capacitance};
  default:
    return {decision};
  }
}

class Transient {
public:
  explicit Transient(const Survey &survey)
      : situations(survey.situations), network(survey.network) {
    Vector ready(network.slotCount()), resistances = network.resistances;
    for (const Step &step : network.steps) {
      const Timing &timing = timings.emplace_back(timingOf(network, step));
      const Topology::Unit &unit = *step.unit;
      double source = 0, start = 0;
      for (const int input : unit.inputs) {
        source = std::max(source, resistances[input]);
        start = std::max(start, ready[input]);
      }
      for (const auto &[slot, gain] : step.form.terms)
        start = std::max(start, ready[slot]);
      if (step.kind == PartKind::Multiplexer)
        resistances[unit.output] = source + timing.resistance;
      const bool decides = step.kind == PartKind::Comparator || step.kind == PartKind::Gate;
      const double lag = timing.lag + (source + timing.resistance) * timing.capacitance;
      ownDelays.push_back((decides ? 1 : settlingLags) * lag + timing.inputLag +
                          network.supply() / 2 / timing.slewRate);
      ready[unit.output] = unit.isOnPath() ? start + ownDelays.back() : 0;
    }
    for (const int pin : network.topology->driven)
      tick = std::max(tick, 1.5 * ready[pin] / timeSteps);
    for (const Timing &timing : timings)
      shares.push_back({shareOf(timing.lag), shareOf(timing.inputLag)});
  }

  /// Of each step by itself.
  Vector ownDelays;

  double settlingTime(Row from, Row to) const {
    Vector slots(network.slotCount()), last = slots;
    network.evaluate(from, slots, {});
    network.evaluate(to, last, {});
    State state{slots, network.resistances};
    for (const Step &step : network.steps)
      state.decisions.push_back(causesOf(step, slots));
    std::copy_n(last.begin() + Topology::firstInput, to.size(),
                state.slots.begin() + Topology::firstInput);

    int settled = 0;
    for (int now = 1; now <= timeSteps || (settled == now - 1 && now < 10 * timeSteps); ++now) {
      for (int index = 0; index < count(network.steps); ++index)
        advance(index, state);
      for (int pin = 0; pin < count(situations.windows); ++pin) {
        const int slot = network.topology->driven[pin];
        if (std::abs(situations.effective(pin, state.slots[slot]) -
                     situations.effective(pin, last[slot])) >
            settlingBand * situations.windows[pin].width())
          settled = now;
      }
    }
    return settled * tick;
  }

private:
  /// A comparator has its input and its decision, a gate its decision, and a multiplexer one for
  /// each select line. A decision moves between -1 and 1.
  using Decisions = std::array<double, 8>;

  struct State {
    Vector slots, resistances;
    std::vector<Decisions> decisions = {};
  };

  /// How much of its way a lag goes in one tick.
  double shareOf(double lag) const { return lag > 0 ? -std::expm1(-tick / lag) : 1; }

  static int selectLines(const Step &step) {
    return std::min(count(step.unit->inputs) - step.dataInputs, count(Decisions{}));
  }

  Decisions causesOf(const Step &step, Row slots) const {
    const auto sign = [](bool high) { return high ? 1.0 : -1.0; };
    Decisions causes{};
    if (step.kind == PartKind::Comparator)
      causes = {sign(step.form.at(slots) > 0), step.form.at(slots)};
    else if (step.kind == PartKind::Gate)
      causes = {sign(network.logic(step, slots))};
    else if (step.kind == PartKind::Multiplexer)
      for (int line = 0; line < selectLines(step); ++line)
        causes[line] =
            sign(slots[step.unit->inputs[step.dataInputs + line]] > network.supply() / 2);
    return causes;
  }

  void advance(int index, State &state) const {
    const Step &step = network.steps[index];
    const Timing &timing = timings[index];
    const auto [share, inputShare] = shares[index];
    double &output = state.slots[step.unit->output];
    if (step.kind == PartKind::OpAmp) {
      const double most = timing.slewRate * tick;
      output += std::clamp(share * (step.form.at(state.slots) - output), -most, most);
      output = std::clamp(output, step.rails.lower, step.rails.upper);
      return;
    }
    Decisions &decisions = state.decisions[index], causes = causesOf(step, state.slots);
    if (step.kind == PartKind::Comparator) {
      decisions[1] += inputShare * (causes[1] - decisions[1]);
      causes[0] = decisions[1] > 0 ? 1 : -1;
    }
    if (step.kind == PartKind::Comparator || step.kind == PartKind::Gate) {
      decisions[0] += share * (causes[0] - decisions[0]);
      output = decisions[0] > 0 ? network.supply() : 0;
    } else if (step.kind != PartKind::Reference) {
      int code = 0;
      for (int line = 0; step.kind == PartKind::Multiplexer && line < selectLines(step); ++line) {
        decisions[line] += inputShare * (causes[line] - decisions[line]);
        code |= (decisions[line] > 0) << line;
      }
      const int source = code < std::max(step.dataInputs, 1) ? step.unit->inputs[code] : 0;
      const double resistance = state.resistances[source] + timing.resistance;
      state.resistances[step.unit->output] = resistance;
      // A backward Euler step, which spares an exponential.
      output += tick / (tick + resistance * timing.capacitance) *
                (network.voltage(source, state.slots) - output);
    }
  }

  const Situations &situations;
  const Network &network;
  std::vector<Timing> timings;
  std::vector<std::pair<double, double>> shares;
  double tick = 0;
};

/// A step that ends on the very plane of a comparator would never quite cross it.
Vector past(const Crossing &crossing) {
  constexpr double overdrive = 1e-3;
  Vector point = crossing.after;
  addScaled(point, overdrive, crossing.direction);
  return point;
}

/// The hold that takes longest to close and to charge by its pin's whole range.
void findAcquisition(const Survey &survey, const Transient &transient, Delay &delay) {
  const Network &network = survey.network;
  for (int index = 0; index < count(network.steps); ++index) {
    const Topology::Unit &unit = *network.steps[index].unit;
    if (unit.part->kind != PartKind::Switch || unit.isSecondStage)
      continue;
    if (const double time = unit.part->figure(PartFigure::Delay) + transient.ownDelays[index];
        time > delay.acquisition) {
      delay.acquisition = time;
      delay.slowestHold = unit.name;
    }
  }
}

} // namespace

Delay findDelay(const Survey &survey) {
  const Network &network = survey.network;
  const Topology &topology = *network.topology;
  const Matrix inputs = survey.situations.inputsOf(network);
  const Transient transient(survey);

  // Steps start at a corner, where adders are deepest in their rails, and most end where one of
  // them is selected.
  Random random(3);
  const auto someCorner = [&] { return survey.corners[random.below(count(survey.corners))]; };
  const int firstPin = count(topology.capacitors);
  std::vector<std::pair<Vector, Vector>> steps;
  for (int trial = 0; trial < trials; ++trial) {
    const bool toCorner = survey.crossings.empty() || trial % 4 == 0;
    const Vector to =
        affineAt(inputs, toCorner ? someCorner()
                                  : past(survey.crossings[random.below(count(survey.crossings))]));
    const Vector other = affineAt(inputs, someCorner());
    Vector from = to;
    std::copy_n(other.begin() + firstPin, topology.sensedCount, from.begin() + firstPin);
    steps.emplace_back(std::move(from), to);
  }
  Vector times(steps.size());
  parallelFor(count(steps), [&](int trial) {
    times[trial] = transient.settlingTime(steps[trial].first, steps[trial].second);
  });

  const auto worst = std::ranges::max_element(times);
  const auto pinsOf = [&](Row all) {
    return toVector(all.subspan(firstPin, topology.sensedCount));
  };
  const auto &[from, to] = steps[worst - times.begin()];
  Delay delay{*worst, pinsOf(from), pinsOf(to)};
  for (int index = 0; index < count(network.steps); ++index) {
    const Topology::Unit &unit = *network.steps[index].unit;
    if (unit.isOnPath() && transient.ownDelays[index] > delay.slowestSeconds) {
      delay.slowestUnit = unit.name;
      delay.slowestPart = unit.part->name;
      delay.slowestSeconds = transient.ownDelays[index];
    }
  }
  findAcquisition(survey, transient, delay);
  return delay;
}

} // namespace empcc
