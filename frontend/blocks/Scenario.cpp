#include "frontend/blocks/Scenario.h"

#include "frontend/Limits.h"
#include "frontend/blocks/Expectation.h"
#include "frontend/values/Evaluate.h"
#include "ir/Format.h"

#include <algorithm>
#include <cmath>
#include <set>

namespace empcc::frontend {
namespace {

using Role = Symbol::Role;

/// The variables that one statement or one instant has set.
using Taken = std::set<std::pair<Variable::Kind, int>>;

class ScenarioReader {
public:
  ScenarioReader(const syntax::Block &block, const Board &board, Controller &controller)
      : block(block), board(board), controller(controller), context(controller.context),
        system(controller.system()), parameters(context, &controller.scope),
        scope(context, &parameters), scenario{std::string(block.name.text), block.name.location} {
    // They hide a `let` of the controller, so that `plant P(L = L)` can still be swept.
    controller.plant->bindParameters(parameters);
    scope.defineLets(block.lets);
    scope.inScenario = true;
    scenario.startsOff = block.startsOff;
  }

  Scenario run() {
    scope.evaluateAll();
    Context::attempt([&] { readDuration(); });
    if (const syntax::Expression *band = block.setting("band"))
      Context::attempt([&] { readBand(*band); });
    if (const syntax::Expression *delay = block.setting("delay"))
      Context::attempt([&] { readDelay(*delay); });
    Taken atStart;
    for (const syntax::Sweep &sweep : block.sweeps)
      Context::attempt([&] { readSweep(sweep, atStart); });
    for (const syntax::Assignment &start : block.starts)
      Context::attempt([&] { readAssignment(start, nullptr, true, atStart, scenario.start); });
    for (const syntax::Noise &noise : block.noises)
      Context::attempt([&] { readNoise(noise); });
    const bool hasAllEvents = readEvents();
    for (const syntax::Expectation &expectation : block.expectations)
      if (hasAllEvents && controller.hasAllTargets)
        Context::attempt([&] {
          scenario.expectations.push_back(
              readExpectation(expectation, scenario, scope, controller));
        });
    return std::move(scenario);
  }

private:
  double periods() const { return system.period > 0 ? scenario.duration / system.period : 1; }

  void readDuration() {
    const syntax::Expression *duration = block.setting("duration");
    if (!duration)
      context.fail(block.name.location, "the scenario has no 'duration'",
                   "add, for example, 'duration 400us;'");
    scenario.duration = evaluatePositive(*duration, scope, second, "the duration");
    const double length = periods();
    if (length > limit::scenarioPeriods || length < 1 - 1e-9)
      scenario.duration = 0;
    if (length > limit::scenarioPeriods)
      context.fail(duration->location,
                   "the scenario lasts " + formatNumber(length, 3) + " periods, and the limit is " +
                       formatNumber(limit::scenarioPeriods),
                   "shorten it; check the prefix of its unit");
    if (scenario.duration == 0)
      context.fail(duration->location,
                   "the scenario is shorter than one period of " +
                       formatQuantity(system.period, "s"),
                   "lengthen it; check the prefix of its unit");
  }

  void readBand(const syntax::Expression &band) {
    scenario.band = evaluatePositive(band, scope, {}, "the band");
    if (scenario.band >= 1)
      context.fail(band.location, "the band is a share of the target, below 100 %",
                   "write, for example, 'band 1%;'");
  }

  void readDelay(const syntax::Expression &delay) {
    scenario.delay = evaluateNumber(delay, scope, second, "the delay");
    if (scenario.delay < 0 || (system.period > 0 && scenario.delay > system.period))
      context.fail(delay.location,
                   "the delay must be from 0 to the period of " +
                       formatQuantity(system.period, "s"),
                   "model a longer one with a state in the plant");
  }

  bool affectsPlant(Coefficient parameter) const {
    if (std::ranges::binary_search(controller.plant->declaredParameters,
                                   *context.coefficients.asParameter(parameter)))
      return true;
    std::vector<FormulaId> roots;
    for (const Plant::Mode &mode : system.plant.modes)
      for (const FormulaMatrix *matrix : {&mode.dynamics, &mode.outputs})
        roots.insert(roots.end(), matrix->entries.begin(), matrix->entries.end());
    for (const Plant::DeadTime &deadTime : system.plant.deadTimes) {
      roots.push_back(deadTime.time);
      for (const FormulaMatrix *matrix : {&deadTime.terms.dynamics, &deadTime.terms.outputs})
        roots.insert(roots.end(), matrix->entries.begin(), matrix->entries.end());
    }
    context.charge(roots.size() + context.coefficients.formulas().nodes.size(),
                   block.name.location);
    return !controller.plant->isValid ||
           nodesReadBy(roots, context.coefficients.formulas())[parameter.formula];
  }

  Variable variableOf(const Scalar &entry, Location place) const {
    const Coefficient constant = entry.constantPart();
    if (const auto index = context.coefficients.asParameter(constant);
        index && entry.degree() == 0 && affectsPlant(constant))
      return {Variable::Kind::PlantParameter, *index};
    if (const auto index = entry.asSymbol())
      switch (const Symbol &symbol = context.symbols[*index]; symbol.role) {
      case Role::State:
        return {Variable::Kind::State, symbol.index};
      case Role::Disturbance:
        return {Variable::Kind::Disturbance, symbol.index};
      case Role::Reference:
        return {Variable::Kind::Reference, symbol.index};
      case Role::Previous:
        return {Variable::Kind::PreviousInput, symbol.index};
      default:
        break;
      }
    context.fail(place, "a scenario cannot set " + context.excerpt(place),
                 entry.degree() == 0
                     ? "make it a parameter of the plant, and give that a number or a number with "
                       "a tolerance"
                     : "set a state, a disturbance, a reference or a parameter of the plant");
  }

  Variable take(const Scalar &entry, Location place, Taken &taken) const {
    const Variable variable = variableOf(entry, place);
    if (!taken.emplace(variable.kind, variable.index).second)
      context.fail(place, context.excerpt(place) + " is given two values at once",
                   "remove one of them");
    return variable;
  }

  bool isPhase(const syntax::Expression &written) const {
    return written.kind == syntax::Expression::Kind::Name && written.text == "phase" &&
           !scope.sees("phase");
  }

  Variable takePhase(Location place, Taken &taken) const {
    if (!taken.emplace(Variable::Kind::Phase, 0).second)
      context.fail(place, "'phase' is given two values at once", "remove one of them");
    return {Variable::Kind::Phase};
  }

  double readPhase(const syntax::Expression &value) {
    const double phase = evaluateNumber(value, scope, {}, "the phase");
    if (phase < 0 || phase > 1)
      context.fail(value.location, "the phase is a share of a period, from 0 to 1",
                   "write, for example, 'sweep phase in {0, 0.5};'");
    return phase;
  }

  void readNoise(const syntax::Noise &noise) {
    const Location place = noise.signal.location;
    const Value signal = evaluate(noise.signal, scope);
    requireAffine(signal, "what is sensed", context);
    const std::string what = "the noise on " + context.excerpt(place);
    const Value value = evaluateFor(signal, noise.value, scope, what);
    requireConstant(value, noise.value.location, what, context);
    for (int i = 0; i < signal.size(); ++i) {
      const Vector row = signalRow(signal.entries[i], place, "what is sensed", context);
      const auto sensor = std::ranges::find_if(board.sensors, [&](const Sensor &candidate) {
        return std::ranges::equal(linearPart(candidate.expression), linearPart(row));
      });
      if (sensor == board.sensors.end())
        context.fail(place,
                     quote(nameOfEntry(noise.signal, signal, i, context)) +
                         " is not sensed, so it takes no noise",
                     "name " + (board.sensors.empty() ? "a sensor"
                                                      : formatNames(namesOf(board.sensors), "or")));
      const Coefficient size = value.entries[i].constantPart();
      if (noise.isRandom && (size.value < 0 || context.coefficients.readsTime(size)))
        context.fail(noise.value.location, "an rms value is a constant that is not negative",
                     "write, for example, 'noise vo rms 2mV;'");
      scenario.noises.push_back({static_cast<int>(sensor - board.sensors.begin())});
      if (noise.isRandom)
        scenario.noises.back().rms = size.value;
      else
        scenario.noises.back().value = context.coefficients.formulaOf(size);
    }
  }

  void readAssignment(const syntax::Assignment &assignment, const syntax::Expression *over,
                      bool isStart, Taken &taken, std::vector<Assignment> &list) {
    const Location place = assignment.left.location;
    if (isPhase(assignment.left)) {
      if (!isStart)
        context.fail(place, "an event cannot set 'phase'", "give it in 'start' or 'sweep'");
      return list.push_back(
          {takePhase(place, taken), context.coefficients.formulaOf({readPhase(assignment.right)})});
    }
    const double duration = over ? evaluateNumber(*over, scope, second, "the time of a change") : 0;
    if (duration < 0)
      context.fail(over->location, "a change cannot take a negative time", "leave out the sign");
    const Value left = evaluate(assignment.left, scope);
    std::vector<Variable> variables;
    for (const Scalar &entry : left.entries)
      variables.push_back(take(entry, place, taken));
    const std::string what = "the value of " + context.excerpt(place);
    const Value right = evaluateFor(left, assignment.right, scope, what);
    requireConstant(right, assignment.right.location, what, context);
    for (int i = 0; i < left.size(); ++i) {
      if (variables[i].kind == Variable::Kind::PreviousInput && !isStart)
        context.fail(place, "an event cannot set " + context.excerpt(place), "give it in 'start'");
      const Coefficient value = right.entries[i].constantPart();
      if ((variables[i].kind == Variable::Kind::State ||
           variables[i].kind == Variable::Kind::PreviousInput) &&
          (duration > 0 || context.coefficients.readsTime(value)))
        context.fail(place,
                     context.excerpt(place) +
                         " follows its own equation, so it can only be set at an instant",
                     "move a disturbance, a reference or a parameter of the plant");
      list.push_back({variables[i], context.coefficients.formulaOf(value), duration});
    }
  }

  void readSweep(const syntax::Sweep &sweep, Taken &taken) {
    const Location place = sweep.variable.location;
    const bool ofPhase = isPhase(sweep.variable);
    const Value variable = ofPhase ? Value::of({}) : evaluate(sweep.variable, scope);
    requireScalar(variable, place, "what is swept", context);
    Scenario::Sweep result{ofPhase ? takePhase(place, taken)
                                   : take(variable.entries[0], place, taken)};
    if (result.variable.kind == Variable::Kind::PreviousInput)
      context.fail(place, context.excerpt(place) + " cannot be swept", "give it in 'start'");
    for (const syntax::Expression &value : sweep.values)
      result.values.push_back(ofPhase ? readPhase(value)
                                      : evaluateNumber(value, scope, variable.entries[0].dimension,
                                                       "a value of " + context.excerpt(place)));
    const double total = runs * count(result.values);
    if (total > limit::sweepRuns || total * periods() > limit::sweepPeriods)
      context.fail(place,
                   total > limit::sweepRuns
                       ? "the sweep has more than " + std::to_string(limit::sweepRuns) + " runs"
                       : "the runs of this sweep last more than " +
                             formatNumber(limit::sweepPeriods) + " periods in all",
                   "sweep fewer values, or draw them with --monte-carlo");
    runs = total;
    scenario.sweeps.push_back(std::move(result));
  }

  bool readEvents() {
    bool succeeded = true;
    std::multimap<double, const syntax::Event *> byTime;
    for (const syntax::Event &event : block.events)
      succeeded &= Context::attempt([&] {
        const double time =
            event.time ? evaluateNumber(*event.time, scope, second, "the time of an event") : 0;
        if (time < 0 || (scenario.duration > 0 && time > scenario.duration))
          context.fail(event.time->location,
                       "the event at " + formatQuantity(time, "s", 6) +
                           " lies outside the scenario, which lasts " +
                           formatQuantity(scenario.duration, "s", 6),
                       "move the event, or lengthen the duration");
        byTime.emplace(time, &event);
      });
    Taken taken;
    for (const auto &[time, event] : byTime) {
      if (scenario.events.empty() || time > scenario.events.back().time * (1 + sameTime)) {
        scenario.events.push_back({time});
        taken.clear();
      }
      for (const syntax::Change &change : event->changes)
        Context::attempt([&] {
          readAssignment(change, change.duration ? &*change.duration : nullptr, false, taken,
                         scenario.events.back().assignments);
        });
    }
    return succeeded;
  }

  const syntax::Block &block;
  const Board &board;
  Controller &controller;
  Context &context;
  const System &system;
  Scope parameters, scope;
  Scenario scenario;
  double runs = 1;
};

} // namespace

Scenario buildScenario(const syntax::Block &block, const Board &board, Controller &controller) {
  return ScenarioReader(block, board, controller).run();
}

} // namespace empcc::frontend
