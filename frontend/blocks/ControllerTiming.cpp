// What a Controller says of time: its period, horizon and latency, and what it knows ahead.

#include "frontend/Limits.h"
#include "frontend/blocks/Controller.h"
#include "frontend/values/Evaluate.h"
#include "ir/Format.h"

#include <cmath>

namespace empcc::frontend {
namespace {

using Role = Symbol::Role;

double readPeriod(const syntax::Expression &sample, Scope &scope) {
  const Value value = evaluate(sample, scope);
  const Dimension &dimension = value.entries[0].dimension;
  if (dimension.fits(second))
    return evaluatePositive(sample, scope, second, "the period");
  if (dimension.fits(second.raisedTo(-1)))
    return 1 / evaluatePositive(sample, scope, dimension, "the sampling rate");
  scope.context.fail(sample.location,
                     "'sample' needs a time or a frequency, but this is " + describe(dimension),
                     "write, for example, 'sample 2us;' or 'sample 500kHz;'");
}

} // namespace

void Controller::declareReferences() {
  for (const syntax::Declaration &reference : syntax.references) {
    std::optional<Value> value;
    Context::attempt([&] { value = declareSignal(reference, Role::Reference, scope); });
    scope.bind(reference.name, std::move(value));
  }
  declarePreviews();
  safeguards.declareShifts();
  system().references = context.signalsOf(Role::Reference);
  for (const auto &[role, function] :
       {std::pair(Role::Previous, "prev("), std::pair(Role::Change, "delta(")})
    for (int i = 0; i < context.countOf(Role::Input); ++i) {
      const Symbol input = context.symbols[context.firstOf(Role::Input) + i];
      context.addSymbol(function + input.name + ")", role, input.dimension, input.location);
    }
}

void Controller::declarePreviews() {
  for (const syntax::Declaration &named : syntax.disturbances)
    Context::attempt([&] {
      if (!named.preview || named.size || named.unit)
        context.fail(named.name.location, "a disturbance is declared in the plant",
                     "a controller can only give it a preview, as in 'disturbance " +
                         std::string(named.name.text) + " preview 4;'");
      const int steps = evaluateCount(*named.preview, scope, limit::signals, "a preview");
      for (const Scalar &entry : scope.lookUp(named.name.text, named.name.location).entries) {
        const auto symbol = entry.asSymbol();
        if (!symbol || context.symbols[*symbol].role != Role::Disturbance)
          context.fail(named.name.location, quote(named.name.text) + " is not a disturbance",
                       "name one of the plant's");
        context.symbols[*symbol].preview = steps;
        context.symbols[*symbol].previewAt = named.preview->location;
      }
    });
  for (const Role role : {Role::Reference, Role::Disturbance})
    for (int i = 0; i < context.countOf(role); ++i) {
      const Symbol present = context.symbols[context.firstOf(role) + i];
      for (int step = 1; step < present.preview; ++step)
        if (role == Role::Reference) {
          system().previews.push_back({i + step, {Variable::Kind::Reference, i}, step});
        } else {
          system().previews.push_back(
              {context.countOf(Role::Reference), {Variable::Kind::Disturbance, i}, step});
          context.addSymbol(present.name + "@" + std::to_string(step), Role::Reference,
                            present.dimension, present.location);
        }
    }
}

void Controller::readTiming() {
  const auto required = [&](const std::string &key, const std::string &example) -> auto & {
    if (!syntax.setting(key))
      context.fail(syntax.name.location, "the controller has no " + quote(key),
                   "add, for example, '" + key + " " + example + ";'");
    return *syntax.setting(key);
  };
  Context::attempt([&] { system().period = readPeriod(required("sample", "500kHz"), scope); });
  Context::attempt([&] {
    system().horizon =
        evaluateCount(required("horizon", "5"), scope, limit::horizon, "the horizon");
    for (const Symbol &symbol : context.symbols)
      if (symbol.preview > system().horizon + 1)
        context.fail(symbol.previewAt,
                     "the preview of " + quote(symbol.name) + " reaches step " +
                         std::to_string(symbol.preview - 1) + ", beyond the horizon of " +
                         std::to_string(system().horizon),
                     "shorten the preview, or lengthen the horizon");
  });
  if (const syntax::Expression *given = syntax.setting("latency"))
    Context::attempt([&] {
      const Value value = evaluate(*given, scope);
      if (!value.entries[0].dimension.isPure())
        context.fail(given->location, "the latency counts periods",
                     "write, for example, 'latency 1;'");
      if (evaluateNumber(*given, scope, {}, "the latency") != 0)
        latency = evaluateCount(*given, scope, limit::delayPeriods, "the latency");
    });
}

void Controller::delayPlant() {
  const Row values = context.coefficients.nominalValues();
  const Location place = plant->deadTime ? *plant->deadTime
                         : latency > 0   ? syntax.setting("latency")->location
                                         : Location{};
  for (const Plant::DeadTime &deadTime : system().plant.deadTimes)
    if (values[deadTime.time] / system().period + latency > limit::delayPeriods)
      context.fail(place,
                   "this dead time is longer than " + std::to_string(limit::delayPeriods) +
                       " periods",
                   "sample more slowly");
  delayedPlant.emplace(system(), values, latency);
  if (delayedPlant->width() > 2 * limit::signals + limit::delayPeriods)
    context.fail(place, "too many values are on their way through the dead times",
                 "sample more slowly");
  if (delayedPlant->lead() >= system().horizon)
    context.fail(syntax.setting("horizon")->location,
                 "the horizon ends before any move acts: that takes " +
                     formatNumber(delayedPlant->lead(), 6) + " periods",
                 "lengthen it well beyond that");
  for (int i = 0; i < count(inputRanges); ++i)
    if (const Signal &input = system().plant.inputs[i];
        delayedPlant->depth(i) > 0 &&
        !(std::isnormal(inputRanges[i].width()) && inputRanges[i].width() > 0))
      context.fail(place,
                   quote(input.name) + " is remembered across this delay, and so needs a range",
                   "add 'constrain ... <= " + input.name + " <= ...;'");
}

} // namespace empcc::frontend
