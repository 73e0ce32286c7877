#include "frontend/blocks/Scenario.h"

#include "frontend/Limits.h"
#include "frontend/values/Evaluate.h"
#include "ir/Format.h"

#include <algorithm>
#include <cmath>
#include <set>

namespace empcc::frontend {
namespace {

using Role = Symbol::Role;
using Figure = Expectation::Figure;

/// Times that differ by less than this share are one.
constexpr double sameTime = 1e-12;

/// The variables that one statement or one instant has set.
using Taken = std::set<std::pair<Variable::Kind, int>>;

class ScenarioReader {
public:
  ScenarioReader(const syntax::Block &block, Controller &controller)
      : block(block), controller(controller), context(controller.context),
        system(controller.system()), parameters(context, &controller.scope),
        scope(context, &parameters), scenario{std::string(block.name.text), block.name.location} {
    // They hide a `let` of the controller, so that `plant P(L = L)` can still be swept.
    controller.plant->bindParameters(parameters);
    scope.defineLets(block.lets);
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
      Context::attempt([&] { readAssignment(start, true, atStart, scenario.start); });
    const bool hasAllEvents = readEvents();
    for (const syntax::Expectation &expectation : block.expectations)
      if (hasAllEvents && controller.hasAllTargets)
        Context::attempt([&] { readExpectation(expectation); });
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

  void readAssignment(const syntax::Assignment &assignment, bool isStart, Taken &taken,
                      std::vector<Assignment> &list) {
    const Location place = assignment.left.location;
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
      list.push_back(
          {variables[i], context.coefficients.formulaOf(right.entries[i].constantPart())});
    }
  }

  void readSweep(const syntax::Sweep &sweep, Taken &taken) {
    const Location place = sweep.variable.location;
    const Value variable = evaluate(sweep.variable, scope);
    requireScalar(variable, place, "what is swept", context);
    Scenario::Sweep result{take(variable.entries[0], place, taken)};
    if (result.variable.kind == Variable::Kind::PreviousInput)
      context.fail(place, context.excerpt(place) + " cannot be swept", "give it in 'start'");
    for (const syntax::Expression &value : sweep.values)
      result.values.push_back(evaluateNumber(value, scope, variable.entries[0].dimension,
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
        const double time = evaluateNumber(event.time, scope, second, "the time of an event");
        if (time < 0 || (scenario.duration > 0 && time > scenario.duration))
          context.fail(event.time.location,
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
      for (const syntax::Assignment &assignment : event->assignments)
        Context::attempt(
            [&] { readAssignment(assignment, false, taken, scenario.events.back().assignments); });
    }
    return succeeded;
  }

  int targetOf(const syntax::Expression &written) {
    const Value value = evaluate(written, scope);
    requireScalar(value, written.location, "a target", context);
    requireAffine(value, "a target", context);
    const auto found =
        std::ranges::find(system.targets, nameOfEntry(written, value, 0, context), &Target::name);
    if (found == system.targets.end())
      context.fail(written.location, context.excerpt(written.location) + " has no target",
                   "the controller's targets are " + formatNames(namesOf(system.targets)));
    return static_cast<int>(found - system.targets.begin());
  }

  int eventAt(const syntax::Expression &written) {
    const double time = evaluateNumber(written, scope, second, "the time of an event");
    const auto found = std::ranges::lower_bound(scenario.events, time * (1 - sameTime), {},
                                                &Scenario::Event::time);
    if (found == scenario.events.end() || found->time > time * (1 + sameTime))
      context.fail(written.location, "there is no event at " + formatQuantity(time, "s", 6),
                   "give the time of an 'at ... set' statement, or leave 'at' out");
    return static_cast<int>(found - scenario.events.begin());
  }

  /// Undershoot and overshoot are kept as shares of the target and the rest in SI, but a limit on
  /// one target may be written either way.
  double limitOf(const syntax::Expectation &written, const Expectation &expectation) {
    const std::string what = "a limit on " + quote(written.figure.text);
    if (expectation.figure == Figure::Settling)
      return evaluateNumber(written.limit, scope, second, what);
    const bool wantsShare = expectation.figure <= Figure::Overshoot;
    const int index = expectation.target.value_or(0);
    const Dimension dimension = controller.targetDimensions[index];
    const Value given = evaluate(written.limit, scope, wantsShare ? Dimension{} : dimension);
    const bool isShare = wantsShare ? given.entries[0].dimension.isPure() : given.isShare;
    const double limit =
        evaluateNumber(written.limit, scope, isShare ? Dimension{} : dimension, what);
    const auto isAlike = [&](const Dimension &other) { return other.fits(dimension); };
    if (!expectation.target && system.targets.size() > 1 &&
        (isShare != wantsShare ||
         (!isShare && !std::ranges::all_of(controller.targetDimensions, isAlike))))
      context.fail(written.limit.location, "this limit does not suit every target",
                   "name one, as in '" + std::string(written.figure.text) + "(" +
                       system.targets[0].name + ")'");
    if (isShare == wantsShare)
      return limit;
    const double size = std::abs(system.targets[index].value);
    if (size == 0)
      context.fail(written.limit.location, "the target is zero, so there is no share of it",
                   wantsShare ? "write the limit with '%'"
                              : "write the limit in the target's unit");
    return isShare ? limit * size : limit / size;
  }

  void readExpectation(const syntax::Expectation &written) {
    const std::vector<std::string> figures{"undershoot", "overshoot", "settling", "mean_error",
                                           "ripple"};
    const auto figure = std::ranges::find(figures, written.figure.text);
    if (figure == figures.end())
      context.fail(written.figure.location, "unknown figure " + quote(written.figure.text),
                   suggest(written.figure.text, figures, "expect " + formatNames(figures, "or")));
    if (system.targets.empty())
      context.fail(written.figure.location,
                   "'expect' measures against a target, and the controller has none",
                   "add one, such as 'target y = 1;'");
    Expectation expectation{.figure = static_cast<Figure>(figure - figures.begin()),
                            .location =
                                syntax::spanning(written.figure.location, written.limit.location)};
    if (written.target)
      expectation.target = targetOf(*written.target);
    if (written.time)
      expectation.event = eventAt(*written.time);
    expectation.limit = limitOf(written, expectation);
    if (!std::isfinite(expectation.limit))
      context.fail(written.limit.location, "this limit overflows", "use a smaller one");
    if (expectation.limit < 0)
      context.fail(written.limit.location, "a limit cannot be negative",
                   "figures are sizes: leave out the sign");
    scenario.expectations.push_back(expectation);
  }

  const syntax::Block &block;
  Controller &controller;
  Context &context;
  const System &system;
  Scope parameters, scope;
  Scenario scenario;
  double runs = 1;
};

} // namespace

Scenario buildScenario(const syntax::Block &block, Controller &controller) {
  return ScenarioReader(block, controller).run();
}

} // namespace empcc::frontend
