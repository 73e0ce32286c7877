#include "simulation/Simulator.h"

#include "math/Parallel.h"
#include "simulation/Meters.h"
#include "simulation/Start.h"
#include "simulation/Stimulus.h"

#include <algorithm>
#include <utility>

namespace empcc {
namespace {

/// A formula's size over a window is taken from so many points.
constexpr int pointsOverWindow = 257;
/// An oscillation is the loop's own only if it is this much faster than what drives it.
constexpr double fasterThanForcing = 4;

bool sets(std::span<const Setting> settings, Variable::Kind kind) {
  return std::ranges::any_of(settings,
                             [&](const Setting &setting) { return setting.variable.kind == kind; });
}

} // namespace

/// One run in progress. Places in time are in steps: `periodStart + position`.
class Simulator::Running : Loop::Observer {
public:
  Running(const Simulator &simulator, const Run &run, Recorder *recorder)
      : simulator(simulator), setup(simulator.delayed), run(run), recorder(recorder),
        controller(simulator.controllers(run)),
        stimulus(setup, simulator.script, run, controller.onBoard), conditions(run.conditions),
        loop(setup, controller, conditions, stimulus.extension()),
        end(setup.toSteps(simulator.script.duration)), decided(setup.problem.controls.size()),
        closedSteps(setup.system.plant.switches.size()),
        goalsMove(simulator.goals.slopes().rows() > 0) {
    result.run = run;
    result.drawnParts = std::move(controller.drawnParts);
  }

  RunResult finish() && {
    start();
    while (runPeriod())
      stopIfCancelled();
    closeWindow();
    if (result.incidents.diverged)
      fillWithDivergence();
    result.responses.resize(run.events.size() + 1);
    result.extents.resize(run.events.size() + 1);
    return std::move(result);
  }

private:
  void see(const Snapshot &snapshot) override {
    double time = (periodStart + snapshot.position) * setup.stepTime;
    for (int i = 0; i < count(responses); ++i)
      responses[i].add(time, snapshot.signal(setup.layout.size + i) -
                                 (goalsMove ? goalChange(i, snapshot) : 0));
    for (auto &[index, meter] : extents)
      meter.add(time, snapshot);
    if (!controller.holds) {
      for (int j = 0; j < count(closedSteps); ++j)
        closedSteps[j] += (snapshot.closed >> j & 1) * std::max(0.0, snapshot.position - lastSeen);
      lastSeen = snapshot.position;
    }
    if (recorder)
      recorder->record(time, snapshot);
  }

  /// How far a goal has moved with the references from that of the window.
  double goalChange(int signal, const Snapshot &snapshot) const {
    double change = 0;
    for (int j = 0; j < count(references) && goalsMove; ++j)
      if (const double slope = simulator.goals.slopes()(signal, j); slope != 0)
        change += slope * (snapshot.signal(setup.layout.references + j) - references[j]);
    return change;
  }

  double now() const { return (periodStart + position) * setup.stepTime; }

  /// Takes the goals for the references that the scenario has set, or that the controller makes.
  void aim() {
    references = conditions.references;
    for (const Controller::Made &made : controller.references)
      references[made.reference] =
          loop.snapshot(state, position).signal(setup.layout.references + made.reference);
    goals = simulator.goals.at(references);
  }

  void start() {
    InitialState initial = initialState(loop, run, stimulus.initialChannels());
    state = std::move(initial.state);
    result.spectralRadius = initial.spectralRadius;
    result.incidents.unsteadyStart = initial.unsteady;
    if (!initial.sample && loop.samplePosition() == setup.steps) {
      Vector unchanged = state;
      initial.sample = loop.sample(unchanged, 0, decided);
    }
    if (initial.sample)
      checkSample(*initial.sample);
    aim();
    Vector imposed(goals.size());
    if (run.startsOff || sets(run.start, Variable::Kind::State))
      for (int i = 0; i < count(goals); ++i)
        imposed[i] = loop.snapshot(state, 0).signal(setup.layout.size + i) - goals[i];
    openWindow(imposed, 0);
  }

  /// Returns false once the run is over.
  bool runPeriod() {
    const double sampleAt = loop.samplePosition();
    for (bool sampled = false; position < setup.steps;) {
      const double windowStop = windowEnd - periodStart, pieceStop = stimulus.until() - periodStart;
      const double stop = std::min({windowStop, pieceStop, sampled ? setup.steps : sampleAt});
      if (stop > position || stop == windowStop)
        loop.advance(state, position, stop, this);
      position = stop;
      if (!sampled && position == sampleAt) {
        sample();
        sampled = true;
      }
      // An event on a sampling instant waits for the next period, so it follows the sample.
      if (position == setup.steps)
        break;
      if (position == windowStop && !passEvent())
        return false;
      if (position == pieceStop)
        stimulus.renew(std::span(state).subspan(loop.firstChannel()));
      if (position == windowStop || position == pieceStop)
        followConditions();
    }
    loop.beginPeriod(state, decided);
    periodStart += setup.steps;
    position = lastSeen = 0;
    if (hasDiverged(state))
      result.incidents.diverged = now();
    return !result.incidents.diverged;
  }

  void sample() {
    const Loop::Sample taken = loop.sample(state, position, decided, Controller::Moment::Later);
    checkSample(taken);
    if (!taken.linear && periodsOfGrace == 0 && !result.incidents.railed)
      result.incidents.railed = now();
    for (int j = 0; j < count(closedSteps) && !controller.holds; ++j)
      decided[setup.system.plant.switches[j]] = std::exchange(closedSteps[j], 0) / setup.steps;
    // A limit may well skip pulses.
    for (int i = 0; i < count(oscillations) && !taken.limited; ++i)
      oscillations[i].add(now(), decided[i]);
    for (auto &[variable, meter] : forcings)
      meter.add(now(), stimulus.valueOf(variable, periodStart + position));
  }

  /// While a limit or a ramp is in charge, and for a few periods after, the law need not be right.
  void checkSample(Loop::Sample taken) {
    periodsOfGrace = taken.limited || taken.ramping ? tailPeriods : std::max(0, periodsOfGrace - 1);
    if (controller.isRival || periodsOfGrace > 0)
      return;
    parameters.assign(loop.sampledParameters().begin(), loop.sampledParameters().end());
    // A circuit's bound is a little off, which takes no previous input out of its domain.
    const std::vector<int> &held = setup.system.previousInputs;
    const int first =
        setup.layout.inputs + count(conditions.disturbances) + count(conditions.references);
    for (int i = 0; i < count(held); ++i) {
      Interval bounds = setup.problem.controls[held[i]].bounds;
      parameters[first + i] = std::max(bounds.lower, std::min(bounds.upper, parameters[first + i]));
    }
    checkParameters(setup.problem.domain, *simulator.module.policy, parameters, now(),
                    result.incidents);
  }

  /// Returns false if the window ends with the run.
  bool passEvent() {
    if (window == count(run.events) || windowEnd == end)
      return false;
    closeWindow();
    const std::vector<Setting> &settings = run.events[window++].settings;
    // A watched signal jumps with a reference or a disturbance that it names, as on a load line.
    const Snapshot before = loop.snapshot(state, position);
    Vector imposed(goals.size());
    double duration = 0;
    for (const Setting &setting : settings) {
      apply(setting, conditions);
      const auto [kind, index] = setting.variable;
      if (kind != Variable::Kind::Reference && kind != Variable::Kind::Disturbance)
        continue;
      const int signal = index + (kind == Variable::Kind::Reference ? setup.layout.references
                                                                    : setup.layout.disturbances);
      addScaled(imposed, setting.value - before.signal(signal), setup.watchedRows.column(signal));
      duration = std::max(duration, setting.duration);
    }
    if (sets(settings, Variable::Kind::Reference)) {
      for (int i = 0; i < count(goals); ++i)
        imposed[i] += goals[i] + goalChange(i, before);
      aim();
      addScaled(imposed, -1, goals);
    }
    for (const Setting &setting : settings)
      if (setting.variable.kind == Variable::Kind::State)
        state[setting.variable.index] = setting.value;
    openWindow(imposed, duration);
    if (recorder)
      recorder->noteEvent();
    return true;
  }

  void followConditions() {
    stimulus.putParameters(conditions.parameters);
    if (conditions != loop.conditions())
      loop = Loop(setup, controller, conditions, stimulus.extension());
  }

  /// The largest size that a goal's level takes in the window; negative if it always is.
  double levelOf(int signal, std::span<const Variable> moving) {
    const Goals &all = simulator.goals;
    const double level = all.levelOf(signal, goals[signal], references);
    Interval levels{level, level};
    Vector later = references;
    for (int k = 1; k <= pointsOverWindow && !moving.empty(); ++k) {
      const double time = std::lerp(periodStart + position, windowEnd, 1.0 * k / pointsOverWindow);
      for (const Variable variable : moving)
        if (variable.kind == Variable::Kind::Reference)
          later[variable.index] = stimulus.valueOf(variable, time);
      const double change =
          goalsMove ? dot(all.slopes().row(signal), difference(later, references)) : 0;
      const double there = all.levelOf(signal, goals[signal] + change, later);
      levels = {std::min(levels.lower, there), std::max(levels.upper, there)};
    }
    return levels.upper > 0 ? std::max(levels.upper, -levels.lower) : levels.lower;
  }

  void openWindow(const Vector &imposed, double imposedFor) {
    bool isLast = window == count(run.events);
    windowEnd = isLast ? end : std::min(end, setup.toSteps(run.events[window].time));
    Interval span{now(), windowEnd * setup.stepTime};
    if (span.width() <= 0)
      return;
    const std::vector<Variable> moving = stimulus.following({periodStart + position, windowEnd});
    for (int i = 0; i < count(goals); ++i) {
      const double level = levelOf(i, moving);
      const bool isWave = level != simulator.goals.levelOf(i, goals[i], references);
      const double scale = simulator.goals.scaleOf(i, level, isWave ? 0 : -imposed[i]);
      responses.emplace_back(ResponseMeter::Frame{span, setup.system.period, goals[i], scale,
                                                  simulator.script.band, imposed[i] / scale,
                                                  imposedFor > 0 ? span.lower + imposedFor : 0});
    }
    const std::vector<Expectation> &expectations = simulator.script.expectations;
    for (int i = 0; i < count(expectations); ++i)
      if (isExtent(expectations[i].figure))
        extents.emplace_back(i, ExtentMeter(expectations[i].expression, span, setup.system.period));
    for (int i = 0; i < count(decided) && !stimulus.hasNoise(); ++i)
      oscillations.emplace_back(span, 2 * setup.halfRanges[setup.layout.inputs + i]);
    for (const Variable variable : moving)
      forcings.emplace_back(variable, OscillationMeter(span, 0));
  }

  void closeWindow() {
    double forced = 0;
    for (const auto &[variable, meter] : forcings)
      forced = std::max(forced, meter.highestFrequency());
    bool oscillates = false;
    for (int i = 0; i < count(oscillations) && !result.incidents.diverged; ++i)
      if (std::optional<Incidents::Oscillation> found = oscillations[i].finish();
          found && found->frequency > fasterThanForcing * forced) {
        oscillates = true;
        if (!result.incidents.oscillation)
          result.incidents.oscillation = {window, i, found->frequency, found->swing};
      }
    std::vector<Response> &closed = result.responses.emplace_back();
    for (const ResponseMeter &meter : responses)
      closed.push_back(meter.finish(oscillates));
    const std::vector<Expectation> &expectations = simulator.script.expectations;
    Vector &values = result.extents.emplace_back(extents.empty() ? 0 : expectations.size());
    for (const auto &[index, meter] : extents)
      values[index] = meter.finish(expectations[index].figure);
    responses.clear();
    extents.clear();
    oscillations.clear();
    forcings.clear();
  }

  void fillWithDivergence() {
    std::vector<Response> last = result.responses.back();
    for (Response &response : last)
      response.figures.values.fill(INFINITY);
    result.responses.pop_back();
    result.responses.resize(run.events.size() + 1, last);
    Vector beyond;
    for (const Expectation &expectation : simulator.script.expectations)
      beyond.push_back(expectation.atLeast ? -INFINITY : INFINITY);
    result.extents.pop_back();
    result.extents.resize(run.events.size() + 1, beyond);
  }

  const Simulator &simulator;
  const Setup &setup;
  const Run &run;
  Recorder *recorder;
  Controller controller;
  Stimulus stimulus;
  /// As the events have set them, with the parameters that move at their present values.
  Conditions conditions;
  Loop loop;
  double end, periodStart = 0, position = 0, windowEnd = 0, lastSeen = 0;
  int window = 0, periodsOfGrace = 0;
  Vector state, decided, parameters;
  /// With no hold, how long each switch has been closed in this period.
  Vector closedSteps;
  /// Those of the window.
  Vector references, goals;
  bool goalsMove;
  std::vector<ResponseMeter> responses;
  /// Each with the index of its expectation.
  std::vector<std::pair<int, ExtentMeter>> extents;
  std::vector<OscillationMeter> oscillations;
  std::vector<std::pair<Variable, OscillationMeter>> forcings;
  RunResult result;
};

Simulator::Simulator(const Module &module, const Scenario &scenario, ControllerSource controllers)
    : module(module), script(scenario), controllers(std::move(controllers)),
      delayed(module.problem, scenario.delay), goals(module) {}

RunResult Simulator::simulate(const Run &run, Recorder *recorder) const {
  return Running(*this, run, recorder).finish();
}

} // namespace empcc
