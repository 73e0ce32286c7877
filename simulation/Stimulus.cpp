#include "simulation/Stimulus.h"

#include "math/Random.h"

#include <algorithm>
#include <array>
#include <numbers>
#include <utility>

namespace empcc {
namespace {

/// A cubic may miss its formula by this share of the largest value so far.
constexpr double cubicAccuracy = 1e-5;
/// A plant parameter changes by at most this share on one piece.
constexpr double parameterStride = 2e-3;
/// In steps. A jump in a formula would otherwise be halved for ever.
constexpr double shortestPiece = 1.0 / 256;
constexpr int noiseValuesPerPeriod = 20;

bool isSame(Variable a, Variable b) { return a.kind == b.kind && a.index == b.index; }

/// By Box and Muller's transform.
double gaussian(Random &random) {
  const double radius = std::sqrt(-2 * std::log(1 - random.uniform(0, 1)));
  return radius * std::cos(random.uniform(0, 2 * std::numbers::pi));
}

} // namespace

/// One formula of `time`. Only the nodes that read it are worked out again.
class Stimulus::TimeFormula {
public:
  TimeFormula(const Formulas &formulas, FormulaId result, Row parameters)
      : formulas(&formulas), result(result), values(formulas.evaluate(parameters)) {
    std::vector<bool> moves(result + 1);
    for (FormulaId id = 0; id <= result; ++id) {
      const Formulas::Node &node = formulas.nodes[id];
      const bool isLeaf = node.op == Formulas::Op::Number || node.op == Formulas::Op::Parameter;
      moves[id] = node.op == Formulas::Op::Time ||
                  (!isLeaf && (moves[node.left] || (isBinary(node.op) && moves[node.right])));
      if (moves[id])
        moving.push_back(id);
    }
  }

  double at(double seconds) {
    for (const FormulaId id : moving) {
      const Formulas::Node &node = formulas->nodes[id];
      values[id] = node.op == Formulas::Op::Time
                       ? seconds
                       : Formulas::apply(node.op, values[node.left],
                                         isBinary(node.op) ? values[node.right] : 0);
    }
    return values[result];
  }

private:
  const Formulas *formulas;
  FormulaId result;
  Vector values;
  std::vector<FormulaId> moving;
};

/// The course of one quantity, and the piece of it that the run is on.
struct Stimulus::Track {
  /// Lasts until the next begins: `value + slope * (time - start)`, or else the formula.
  struct Segment {
    double start = 0, value = 0, slope = 0;
    std::optional<TimeFormula> formula = {};
  };

  Variable variable;
  /// How far it is read ahead of the run, in steps. The segments' times allow for that.
  double ahead = 0, stepTime = 0;
  std::vector<Segment> segments;
  /// Of random noise.
  double rms = 0;
  Random random{0};

  int current = 0;
  double until = 0, length = INFINITY, largest = 0, held = 0;

  double valueOf(Segment &segment, double time) const {
    if (segment.formula)
      return segment.formula->at(std::max(0.0, time + ahead) * stepTime);
    return segment.slope == 0 ? segment.value
                              : segment.value + segment.slope * (time - segment.start);
  }

  /// Just before `time`.
  double at(double time) {
    const auto later = std::ranges::lower_bound(segments, time, {}, &Segment::start);
    return valueOf(later[-1], time);
  }

  double endOf(int segment) const {
    return segment + 1 < count(segments) ? segments[segment + 1].start : INFINITY;
  }

  int order() const {
    int needed = 1;
    for (const Segment &segment : segments)
      needed = std::max(needed, segment.formula ? 4 : segment.slope != 0 ? 2 : 1);
    return needed;
  }

  /// Moves on to the segment that holds at `until`, and gives that time.
  double enter() {
    while (endOf(current) <= until)
      ++current;
    return std::exchange(until, endOf(current));
  }

  /// The longest piece from `time`, of at most `longest` steps, that `fits`.
  template <typename Test>
  void cutPiece(double time, double longest, const Test &fits) {
    length = std::min(2 * length, longest);
    while (!fits(std::min(length, until - time)) && length > shortestPiece)
      length /= 2;
    until = std::min(until, time + length);
  }

  /// Writes the value and derivatives of the cubic through four points of the formula.
  bool fitCubic(double time, double span, std::span<double> states) {
    const double h = span / 3;
    double y[4];
    for (int k = 0; k < 4; ++k) {
      y[k] = valueOf(segments[current], time + k * h);
      largest = std::max(largest, std::abs(y[k]));
    }
    std::ranges::fill(states, 0);
    states[0] = y[0];
    // Differences over next to no time are all rounding.
    if (span < shortestPiece / 16)
      return true;
    const double first = y[1] - y[0], second = y[2] - 2 * y[1] + y[0];
    const double third = y[3] - 3 * y[2] + 3 * y[1] - y[0];
    states[1] = (first - second / 2 + third / 3) / h;
    states[2] = (second - third) / (h * h);
    states[3] = third / (h * h * h);
    // No whole number of turns of a sine falls on both of these shares and on the thirds.
    return std::ranges::all_of(
        std::array{0.5 - std::numbers::inv_pi, 1 - std::numbers::inv_sqrt3 / 4}, [&](double share) {
          const double t = share * span;
          const double cubic =
              states[0] + t * (states[1] + t * (states[2] / 2 + t * states[3] / 6));
          return std::abs(cubic - valueOf(segments[current], time + t)) <= cubicAccuracy * largest;
        });
  }

  void renewChannel(int steps, std::span<double> states) {
    if (rms > 0) {
      states[0] = rms * gaussian(random);
      until += std::max(1, steps / noiseValuesPerPeriod);
      return;
    }
    const double time = enter();
    Segment &segment = segments[current];
    std::ranges::fill(states, 0);
    states[0] = valueOf(segment, time);
    if (states.size() > 1)
      states[1] = segment.slope;
    if (states.size() == 1 && (segment.formula || segment.slope != 0))
      until = std::min(until, std::floor(time) + 1);
    else if (segment.formula)
      cutPiece(time, steps, [&](double span) { return fitCubic(time, span, states); });
  }

  void renewParameter(int steps) {
    const double time = enter();
    Segment &segment = segments[current];
    const double first = valueOf(segment, time);
    if (segment.formula || segment.slope != 0)
      cutPiece(time, steps, [&](double span) {
        return std::ranges::all_of(std::array{std::numbers::inv_pi, 1.0}, [&](double share) {
          return std::abs(valueOf(segment, time + share * span) - first) <=
                 parameterStride * std::abs(first);
        });
      });
    held = std::isfinite(until) ? valueOf(segment, (time + until) / 2) : first;
  }
};

Stimulus::Track Stimulus::trackOf(Variable variable, double ahead) const {
  using Kind = Variable::Kind;
  const Formulas &formulas = setup.system.plant.formulas;
  Conditions conditions = run.conditions;
  const Vector &values = variable.kind == Kind::PlantParameter ? conditions.parameters
                         : variable.kind == Kind::Disturbance  ? conditions.disturbances
                                                               : conditions.references;
  Track track{variable, ahead, setup.stepTime, {{-INFINITY, values[variable.index]}}};
  for (const Setting &setting : run.following)
    if (isSame(setting.variable, variable))
      track.segments[0].formula.emplace(formulas, *setting.formula, conditions.parameters);

  for (const Run::Event &event : run.events) {
    for (const Setting &setting : event.settings) {
      if (!isSame(setting.variable, variable))
        continue;
      const double start = setup.toSteps(event.time) - ahead, from = track.at(start);
      const double end = setup.toSteps(event.time + setting.duration) - ahead;
      std::erase_if(track.segments, [&](const auto &segment) { return segment.start >= start; });
      if (end > start)
        track.segments.push_back({start, from, (setting.value - from) / (end - start)});
      track.segments.push_back({end, setting.value});
      if (setting.formula)
        track.segments.back().formula.emplace(formulas, *setting.formula, conditions.parameters);
    }
    for (const Setting &setting : event.settings)
      apply(setting, conditions);
  }
  return track;
}

void Stimulus::addChannel(Channel channel, Track track) {
  // A discrete plant takes a disturbance as it is when the period starts.
  const bool isHeld =
      !setup.system.plant.continuous &&
      (channel.kind == Channel::Kind::Disturbance || channel.kind == Channel::Kind::Delayed);
  channel.order = isHeld ? 1 : track.order();
  extra.channels.push_back(channel);
  tracks.push_back(std::move(track));
}

Stimulus::Stimulus(const Setup &setup, const Scenario &scenario, const Run &run, bool withNoise)
    : setup(setup), run(run) {
  using Kind = Variable::Kind;
  const System &system = setup.system;
  const Plant &plant = system.plant;
  std::vector<Variable> moving;
  auto note = [&](const Setting &setting) {
    if ((setting.formula || setting.duration > 0) &&
        std::ranges::none_of(moving, [&](Variable each) { return isSame(each, setting.variable); }))
      moving.push_back(setting.variable);
  };
  std::ranges::for_each(run.following, note);
  for (const Run::Event &event : run.events)
    std::ranges::for_each(event.settings, note);

  for (const Variable variable : moving)
    if (variable.kind == Kind::Disturbance)
      addChannel({Channel::Kind::Disturbance, variable.index}, trackOf(variable, 0));
    else if (variable.kind == Kind::Reference)
      addChannel({Channel::Kind::Reference, variable.index}, trackOf(variable, 0));
  for (const Preview &preview : system.previews)
    addChannel({Channel::Kind::Reference, preview.reference},
               trackOf(preview.of, preview.steps * setup.steps));

  for (int k = 0; k < count(plant.deadTimes); ++k) {
    Conditions conditions = run.conditions;
    auto length = [&] {
      return plant.formulas.evaluate(conditions.parameters)[plant.deadTimes[k].time];
    };
    for (int i = 0; i < count(plant.disturbances); ++i)
      addChannel({Channel::Kind::Delayed, i, 1, k},
                 trackOf({Kind::Disturbance, i}, -setup.toSteps(length())));
    extra.longestDeadTime = std::max(extra.longestDeadTime, length());
  }

  for (const Scenario::Noise &noise :
       withNoise ? std::span(scenario.noises) : std::span<const Scenario::Noise>()) {
    Track track{{Kind::Phase}, 0, setup.stepTime, {{-INFINITY}}};
    if (noise.value) {
      track.segments[0].formula.emplace(plant.formulas, *noise.value, run.conditions.parameters);
    } else {
      track.rms = noise.rms;
      track.random = Random(run.partSeed.value_or(run.index), &noise - scenario.noises.data());
    }
    addChannel({Channel::Kind::Noise, noise.sensor}, std::move(track));
    noisy = true;
  }
  for (const Variable variable : moving)
    if (variable.kind == Kind::PlantParameter) {
      tracks.push_back(trackOf(variable, 0));
      tracks.back().held = run.conditions.parameters[variable.index];
    }
  if (!tracks.empty())
    nextChange = 0;
}

Stimulus::~Stimulus() = default;

Vector Stimulus::initialChannels() {
  Vector states;
  for (int i = 0; i < count(extra.channels); ++i) {
    states.push_back(tracks[i].at(0));
    states.resize(states.size() + extra.channels[i].order - 1);
  }
  return states;
}

void Stimulus::renew(std::span<double> channels) {
  const double now = std::exchange(nextChange, INFINITY);
  for (int i = 0; i < count(tracks); ++i) {
    const int order = i < count(extra.channels) ? extra.channels[i].order : 0;
    if (tracks[i].until <= now && order > 0)
      tracks[i].renewChannel(setup.steps, channels.first(order));
    else if (tracks[i].until <= now)
      tracks[i].renewParameter(setup.steps);
    channels = channels.subspan(order);
    nextChange = std::min(nextChange, tracks[i].until);
  }
}

void Stimulus::putParameters(Vector &parameters) const {
  for (const Track &track : std::span(tracks).subspan(extra.channels.size()))
    parameters[track.variable.index] = track.held;
}

double Stimulus::valueOf(Variable variable, double time) {
  for (Track &track : tracks)
    if (isSame(track.variable, variable) && track.ahead == 0)
      return track.at(time);
  return trackOf(variable, 0).at(time);
}

std::vector<Variable> Stimulus::following(Interval times) const {
  std::vector<Variable> variables;
  for (const Track &track : tracks)
    for (int k = 0; k < count(track.segments); ++k)
      if (track.segments[k].formula && track.ahead == 0 &&
          track.variable.kind != Variable::Kind::Phase && track.segments[k].start < times.upper &&
          track.endOf(k) > times.lower) {
        variables.push_back(track.variable);
        break;
      }
  return variables;
}

} // namespace empcc
