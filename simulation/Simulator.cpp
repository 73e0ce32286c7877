#include "simulation/Simulator.h"

#include "simulation/Meters.h"
#include "simulation/Start.h"

#include <algorithm>

namespace empcc {
namespace {

/// A goal or a step below this share of the signal's range is nothing to take shares of.
constexpr double negligibleShare = 1e-4;

bool sets(std::span<const Setting> settings, Variable::Kind kind) {
  return std::ranges::any_of(settings,
                             [&](const Setting &setting) { return setting.variable.kind == kind; });
}

/// The coefficients of the references in a watched signal: `target y = r` watches y - r.
Row referencePart(const Setup &setup, int signal) {
  return linearPart(setup.watchedRows.row(signal)).subspan(setup.layout.references);
}

/// What shares are shares of, signed towards overshoot: the target; else the step that was asked
/// for; else the goal, with the references that it reads; else half the signal's range.
double scaleFor(const Setup &setup, int signal, double goal, double step) {
  double halfRange = 0;
  for (int j = 0; j < setup.layout.size; ++j)
    halfRange += std::abs(setup.watchedRows(signal, j)) * setup.halfRanges[j];
  const std::vector<Target> &targets = setup.system.targets;
  if (!targets.empty() && targets[signal].value != 0)
    return targets[signal].value;
  for (double candidate : {step, goal})
    if (std::abs(candidate) > negligibleShare * halfRange)
      return candidate;
  return halfRange > 0 ? halfRange : 1;
}

} // namespace

/// One run in progress. Places in time are in steps: `periodStart + position`.
class Simulator::Running : Loop::Observer {
public:
  Running(const Simulator &simulator, const Run &run, Recorder *recorder)
      : simulator(simulator), setup(simulator.delayed), run(run), recorder(recorder),
        controller(simulator.controllers(run)),
        loop(controller.compensator ? simulator.prompt : setup, controller, run.conditions),
        end(setup.toSteps(simulator.script.duration)), decided(setup.problem.controls.size()),
        parameters(setup.problem.domain.dimension()) {
    result.run = run;
    result.drawnParts = std::move(controller.drawnParts);
  }

  RunResult finish() && {
    start();
    while (runPeriod()) {
    }
    closeWindow();
    if (result.incidents.diverged)
      fillWithDivergence();
    result.responses.resize(run.events.size() + 1);
    return std::move(result);
  }

private:
  void see(const Snapshot &snapshot) override {
    double time = (periodStart + snapshot.position) * setup.stepTime;
    for (int i = 0; i < count(responses); ++i)
      responses[i].add(time, snapshot.signal(setup.layout.size + i));
    if (recorder)
      recorder->record(time, snapshot);
  }

  double now() const { return (periodStart + position) * setup.stepTime; }

  Vector errors() {
    Snapshot snapshot = loop.snapshot(state, position);
    Vector values(goals.size());
    for (int i = 0; i < count(goals); ++i)
      values[i] = snapshot.signal(setup.layout.size + i) - goals[i];
    return values;
  }

  void start() {
    InitialState initial = initialState(loop, run.start);
    state = std::move(initial.state);
    result.spectralRadius = initial.spectralRadius;
    result.incidents.unsteadyStart = initial.unsteady;
    goals = simulator.goalsFor(run.conditions.references);
    if (!run.start.empty() || setup.samplePosition == setup.steps)
      checkSample();
    openWindow(sets(run.start, Variable::Kind::State) ? errors() : Vector(goals.size()));
  }

  /// Returns false once the run is over.
  bool runPeriod() {
    double sampleAt = loop.setup().samplePosition;
    for (bool sampled = false; position < setup.steps;) {
      double windowStop = windowEnd - periodStart;
      double stop = std::min(windowStop, sampled ? setup.steps : sampleAt);
      loop.advance(state, position, stop, this);
      position = stop;
      if (!sampled && position == sampleAt) {
        sample();
        sampled = true;
      }
      // An event on a sampling instant waits for the next period, so it follows the sample.
      if (position == windowStop && position < setup.steps && !passEvent())
        return false;
    }
    std::ranges::copy(decided, state.begin() + loop.firstControl());
    periodStart += setup.steps;
    position = 0;
    if (hasDiverged(state))
      result.incidents.diverged = now();
    return !result.incidents.diverged;
  }

  void sample() {
    if (!loop.sample(state, position, decided) && !result.incidents.railed)
      result.incidents.railed = now();
    checkSample();
    for (int i = 0; i < count(oscillations); ++i)
      oscillations[i].add(now(), decided[i]);
  }

  void checkSample() {
    if (loop.hasCompensator())
      return;
    loop.readParameters(state, position, parameters);
    // A circuit's bound is a little off, which takes no previous input out of its domain.
    const std::vector<int> &held = setup.system.previousInputs;
    for (int i = 0; i < count(held); ++i) {
      double &value = parameters[count(parameters) - count(held) + i];
      Interval bounds = setup.problem.controls[held[i]].bounds;
      value = std::max(bounds.lower, std::min(bounds.upper, value));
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
    Vector imposed(goals.size());
    if (sets(settings, Variable::Kind::Reference)) {
      Vector before = errors();
      change(settings, true);
      goals = simulator.goalsFor(loop.conditions().references);
      imposed = difference(errors(), before);
    }
    change(settings, false);
    openWindow(imposed);
    if (recorder)
      recorder->noteEvent();
    return true;
  }

  void change(std::span<const Setting> settings, bool referencesOnly) {
    Conditions conditions = loop.conditions();
    for (const Setting &setting : settings) {
      if (referencesOnly && setting.variable.kind != Variable::Kind::Reference)
        continue;
      apply(setting, conditions);
      if (setting.variable.kind == Variable::Kind::State)
        state[setting.variable.index] = setting.value;
    }
    if (conditions != loop.conditions())
      loop = Loop(loop.setup(), controller, std::move(conditions));
  }

  void openWindow(const Vector &imposed) {
    bool isLast = window == count(run.events);
    windowEnd = isLast ? end : std::min(end, setup.toSteps(run.events[window].time));
    Interval span{now(), windowEnd * setup.stepTime};
    if (span.width() <= 0)
      return;
    for (int i = 0; i < count(goals); ++i) {
      double level = goals[i] - dot(referencePart(setup, i), loop.conditions().references);
      double scale = scaleFor(setup, i, level, -imposed[i]);
      responses.emplace_back(ResponseMeter::Frame{span, setup.system.period, goals[i], scale,
                                                  simulator.script.band, imposed[i] / scale});
    }
    for (int i = 0; i < count(decided); ++i)
      oscillations.emplace_back(span, 2 * setup.halfRanges[setup.layout.inputs + i]);
  }

  void closeWindow() {
    bool oscillates = false;
    for (int i = 0; i < count(oscillations) && !result.incidents.diverged; ++i)
      if (std::optional<Incidents::Oscillation> found = oscillations[i].finish()) {
        oscillates = true;
        if (!result.incidents.oscillation)
          result.incidents.oscillation = {window, i, found->frequency, found->swing};
      }
    std::vector<Response> &closed = result.responses.emplace_back();
    for (const ResponseMeter &meter : responses)
      closed.push_back(meter.finish(oscillates));
    responses.clear();
    oscillations.clear();
  }

  void fillWithDivergence() {
    std::vector<Response> last = result.responses.back();
    for (Response &response : last)
      response.figures.values.fill(INFINITY);
    result.responses.pop_back();
    result.responses.resize(run.events.size() + 1, last);
  }

  const Simulator &simulator;
  const Setup &setup;
  const Run &run;
  Recorder *recorder;
  Controller controller;
  Loop loop;
  double end, periodStart = 0, position = 0, windowEnd = 0;
  int window = 0;
  Vector state, decided, parameters, goals;
  std::vector<ResponseMeter> responses;
  std::vector<OscillationMeter> oscillations;
  RunResult result;
};

Simulator::Simulator(const Module &module, const Scenario &scenario, ControllerSource controllers)
    : module(module), script(scenario), controllers(std::move(controllers)),
      delayed(module.problem, scenario.delay), prompt(module.problem, 0) {
  if (prompt.system.targets.empty() || !prompt.system.references.empty())
    restLaw = findRestLaw(module, prompt);
}

RunResult Simulator::simulate(const Run &run, Recorder *recorder) const {
  return Running(*this, run, recorder).finish();
}

/// Where the nominal, undisturbed plant would come to rest if no constraint held the law back. For
/// an output that tracks a reference, that is the reference.
Vector Simulator::idealResponse(const Vector &references) const {
  Controller controller =
      restLaw ? affineController(prompt.system, restLaw->laws) : fullStateController(module);
  Conditions conditions = prompt.restConditions();
  conditions.references = references;
  Loop loop(prompt, controller, conditions);
  Vector state = restState(loop);
  if (restLaw)
    state = refineSteadyState(loop, restLaw->state).value_or(restLaw->state);
  Vector values;
  for (int i = 0; i < count(prompt.watched); ++i)
    values.push_back(loop.snapshot(state, 0).signal(prompt.layout.size + i));
  return values;
}

Vector Simulator::goalsFor(const Vector &references) const {
  if (prompt.system.targets.empty())
    return idealResponse(references);
  Vector goals;
  for (const Target &target : prompt.system.targets)
    goals.push_back(target.value);
  if (maxAbs(references) == 0)
    return goals;
  // A target that does not read the references is moved by them only through the cost.
  Vector shifts = difference(idealResponse(references), idealResponse(Vector(references.size())));
  for (int i = 0; i < count(goals); ++i)
    if (maxAbs(referencePart(prompt, i)) == 0)
      goals[i] += shifts[i];
  return goals;
}

} // namespace empcc
