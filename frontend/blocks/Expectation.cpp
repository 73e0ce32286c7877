#include "frontend/blocks/Expectation.h"

#include "frontend/values/Evaluate.h"
#include "ir/Format.h"

#include <algorithm>
#include <cmath>

namespace empcc::frontend {
namespace {

using Figure = Expectation::Figure;

struct ExpectationReader {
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

  void readSignal(const syntax::Expectation &written, Expectation &expectation) {
    if (!written.target)
      context.fail(written.figure.location, quote(written.figure.text) + " needs a signal",
                   "write it like '" + std::string(written.figure.text) + "(" +
                       context.symbols[0].name + ")'");
    const Location place = written.target->location;
    const std::string what = "the argument of " + quote(written.figure.text);
    const Value value = evaluate(*written.target, scope);
    requireScalar(value, place, what, context);
    const Scalar &signal = value.entries[0];
    for (const Term &term : signal.terms)
      if (context.coefficients.readsTime(term.coefficient))
        context.fail(place, what + " cannot depend on 'time'",
                     "set a reference to that value, and read it");
    expectation.expression = signalRow(signal, place, what, context);
    expectation.signal = {nameOfEntry(*written.target, value, 0, context), unitOf(signal.dimension),
                          place};
    expectation.atLeast = written.atLeast;
    expectation.limit = evaluateNumber(written.limit, scope, signal.dimension,
                                       "a limit on " + context.excerpt(place));
  }

  Expectation read(const syntax::Expectation &written) {
    const std::vector<std::string> figures{"undershoot", "overshoot", "settling", "mean_error",
                                           "ripple",     "max",       "min",      "mean"};
    const auto figure = std::ranges::find(figures, written.figure.text);
    if (written.figure.text == "phase_margin" || written.figure.text == "gain_margin")
      context.fail(written.figure.location, "a margin does not belong in a scenario",
                   "move it into the controller block");
    if (figure == figures.end())
      context.fail(written.figure.location, "unknown figure " + quote(written.figure.text),
                   suggest(written.figure.text, figures, "expect " + formatNames(figures, "or")));
    Expectation expectation{.figure = static_cast<Figure>(figure - figures.begin()),
                            .location =
                                syntax::spanning(written.figure.location, written.limit.location)};
    if (written.time)
      expectation.event = eventAt(*written.time);
    if (expectation.figure >= Figure::Max) {
      readSignal(written, expectation);
      return expectation;
    }
    if (system.targets.empty())
      context.fail(written.figure.location,
                   "'expect' measures against a target, and the controller has none",
                   "add one, such as 'target y = 1;'");
    if (written.atLeast)
      context.fail(expectation.location, quote(written.figure.text) + " has only an upper limit",
                   "write '<='");
    if (written.target)
      expectation.target = targetOf(*written.target);
    expectation.limit = limitOf(written, expectation);
    if (!std::isfinite(expectation.limit))
      context.fail(written.limit.location, "this limit overflows", "use a smaller one");
    if (expectation.limit < 0)
      context.fail(written.limit.location, "a limit cannot be negative",
                   "figures are sizes: leave out the sign");
    return expectation;
  }

  const Scenario &scenario;
  Scope &scope;
  const Controller &controller;
  Context &context = scope.context;
  const System &system = *controller.problem.system;
};

} // namespace

Expectation readExpectation(const syntax::Expectation &written, const Scenario &scenario,
                            Scope &scope, const Controller &controller) {
  return ExpectationReader{scenario, scope, controller}.read(written);
}

} // namespace empcc::frontend
