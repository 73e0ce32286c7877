#include "simulation/Runs.h"

#include "ir/Format.h"
#include "math/Random.h"

#include <algorithm>

namespace empcc {
namespace {

using Kind = Variable::Kind;

std::vector<Setting> sweptSettings(const Scenario &scenario, int index) {
  std::vector<Setting> settings(scenario.sweeps.size());
  for (int i = count(settings) - 1; i >= 0; --i) {
    const Scenario::Sweep &sweep = scenario.sweeps[i];
    settings[i] = {sweep.variable, sweep.values[index % count(sweep.values)]};
    index /= count(sweep.values);
  }
  return settings;
}

template <typename Items>
bool setsParameter(const Items &items, int index) {
  return std::ranges::any_of(items, [&](const auto &item) {
    return item.variable.kind == Kind::PlantParameter && item.variable.index == index;
  });
}

/// All at once, from the parameter values that hold before any of them.
std::vector<Setting> evaluate(const Plant &plant, std::span<const Assignment> assignments,
                              const Conditions &conditions, double time = 0) {
  std::vector<Setting> settings;
  Vector values = plant.formulas.evaluate(conditions.parameters);
  for (const auto &[variable, value, duration] : assignments)
    if (plant.formulas.readsTime(value))
      settings.push_back({variable,
                          plant.formulas.evaluate(conditions.parameters, time + duration)[value],
                          duration, value});
    else
      settings.push_back({variable, values[value], duration});
  return settings;
}

void applyAtStart(const Setting &setting, Run &run) {
  apply(setting, run.conditions);
  if (setting.variable.kind == Kind::State || setting.variable.kind == Kind::PreviousInput)
    run.start.push_back(setting);
  else if (setting.formula)
    run.following.push_back(setting);
}

Run makeRun(const System &system, const Scenario &scenario, int index,
            std::vector<Setting> varied) {
  Run run{index, std::move(varied), nominalConditions(system)};
  for (const Setting &setting : run.varied)
    apply(setting, run.conditions);
  // The plant is fixed first, so that the other start values are worked out for it.
  for (const Setting &setting : evaluate(system.plant, scenario.start, run.conditions))
    if (setting.variable.kind == Kind::PlantParameter)
      applyAtStart(setting, run);
  std::vector<Setting> others = evaluate(system.plant, scenario.start, run.conditions);
  std::erase_if(others,
                [](const Setting &each) { return each.variable.kind == Kind::PlantParameter; });
  others.insert(others.end(), run.varied.begin(), run.varied.end());
  double phase = 0;
  for (const Setting &setting : others) {
    applyAtStart(setting, run);
    if (setting.variable.kind == Kind::Phase)
      phase = setting.value;
  }
  run.startsOff = scenario.startsOff;

  Conditions current = run.conditions;
  for (const Scenario::Event &event : scenario.events) {
    double time = event.time + phase * system.period;
    run.events.push_back({time, evaluate(system.plant, event.assignments, current, time)});
    for (const Setting &setting : run.events.back().settings)
      apply(setting, current);
  }
  return run;
}

} // namespace

Conditions nominalConditions(const System &system) {
  return {system.plant.nominalParameters(), Vector(system.plant.disturbances.size()),
          Vector(system.references.size())};
}

Vector withPreviews(const System &system, const Conditions &conditions) {
  Vector references = conditions.references;
  for (const Preview &preview : system.previews)
    references[preview.reference] = preview.of.kind == Kind::Reference
                                        ? conditions.references[preview.of.index]
                                        : conditions.disturbances[preview.of.index];
  return references;
}

void apply(const Setting &setting, Conditions &conditions) {
  auto [kind, index] = setting.variable;
  if (kind == Kind::PlantParameter)
    conditions.parameters[index] = setting.value;
  else if (kind == Kind::Disturbance)
    conditions.disturbances[index] = setting.value;
  else if (kind == Kind::Reference)
    conditions.references[index] = setting.value;
}

int sweepCount(const Scenario &scenario) {
  int combinations = 1;
  for (const Scenario::Sweep &sweep : scenario.sweeps)
    combinations *= count(sweep.values);
  return combinations;
}

Run sweepRun(const System &system, const Scenario &scenario, int index) {
  return makeRun(system, scenario, index, sweptSettings(scenario, index));
}

Run randomRun(const System &system, const Scenario &scenario, uint64_t seed, int index) {
  Random random(seed, index);
  std::vector<Setting> varied = sweptSettings(scenario, index % sweepCount(scenario));
  for (int i = 0; i < count(system.plant.parameters); ++i) {
    const PlantParameter &parameter = system.plant.parameters[i];
    // Drawn even if unused, so that run k has the same parts in every scenario.
    double value = parameter.nominal + parameter.tolerance * random.uniform(-1, 1);
    if (parameter.tolerance > 0 && !setsParameter(scenario.sweeps, i) &&
        !setsParameter(scenario.start, i))
      varied.push_back({{Kind::PlantParameter, i}, value});
  }
  Run run = makeRun(system, scenario, index, std::move(varied));
  run.partSeed = random.next();
  return run;
}

Run RunList::operator[](int i) const {
  return seed ? randomRun(system, scenario, *seed, first + i)
              : sweepRun(system, scenario, first + i);
}

RunList chosenRuns(const System &system, const Scenario &scenario,
                   const SimulationOptions &options) {
  RunList runs{system, scenario, 0, sweepCount(scenario)};
  if (options.monteCarloRuns > 0) {
    runs.size = options.monteCarloRuns;
    runs.seed = options.seed;
  }
  if (options.run) {
    runs.first = *options.run;
    runs.size = 1;
  }
  return runs;
}

std::string describe(const System &system, std::span<const Setting> settings) {
  std::string text;
  for (const Setting &setting : settings) {
    const Signal &signal = system.signalOf(setting.variable);
    text +=
        (text.empty() ? "" : ", ") + signal.name + " = " +
        (setting.formula ? "a function of time" : formatQuantity(setting.value, signal.unit, 4));
    if (setting.duration > 0)
      text += " over " + formatQuantity(setting.duration, "s", 4);
  }
  return text;
}

} // namespace empcc
