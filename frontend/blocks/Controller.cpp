#include "frontend/blocks/Controller.h"

#include "frontend/Limits.h"
#include "frontend/blocks/Blocking.h"
#include "frontend/blocks/Domain.h"
#include "frontend/blocks/Objective.h"
#include "frontend/design/Condense.h"
#include "frontend/design/Equilibrium.h"
#include "frontend/design/Terminal.h"
#include "frontend/values/Evaluate.h"
#include "ir/Format.h"

#include <algorithm>
#include <numbers>
#include <utility>

namespace empcc::frontend {
namespace {

using Role = Symbol::Role;

/// Each symbol at rest, from the states and inputs there, which are affine in the references.
std::vector<Scalar> symbolsAtRest(const Matrix &rest, const Model &model, Context &context) {
  const int references = context.countOf(Role::Reference);
  Matrix plantSignals(model.next.cols(), references + 1);
  plantSignals.setBlock(0, 0, rest);
  plantSignals(plantSignals.rows() - 1, references) = 1;
  const Matrix outputs = model.outputs * plantSignals;
  const auto scalarOf = [&](Row row) {
    Scalar scalar = Scalar::constant({row.back()});
    for (int j = 0; j < references; ++j)
      if (row[j] != 0)
        scalar.terms.push_back({Term::none, context.firstOf(Role::Reference) + j, {row[j]}});
    return scalar;
  };
  std::vector<Scalar> values;
  for (const Symbol &symbol : context.symbols)
    if (symbol.role == Role::State)
      values.push_back(scalarOf(rest.row(symbol.index)));
    else if (symbol.role == Role::Input || symbol.role == Role::Previous)
      values.push_back(scalarOf(rest.row(context.firstOf(Role::Input) + symbol.index)));
    else if (symbol.role == Role::Output)
      values.push_back(scalarOf(outputs.row(symbol.index)));
    else
      values.push_back(symbol.role == Role::Reference ? context.scalarOf(count(values)) : Scalar{});
  return values;
}

} // namespace

std::string nameOfEntry(const syntax::Expression &expression, const Value &value, int entry,
                        const Context &context) {
  if (const auto symbol = value.entries[entry].asSymbol())
    return context.symbols[*symbol].name;
  if (expression.kind == syntax::Expression::Kind::Name)
    return value.entryName(expression.text, entry);
  return formatAffine(affineRow(value.entries[entry], count(context.symbols)),
                      namesOf(context.symbols), 6);
}

Vector signalRow(const Scalar &scalar, Location place, const std::string &what, Context &context) {
  requireAffine(Value::of(scalar), what, context);
  if (scalar.degree() == 0)
    context.fail(place, what + " must be a signal, but this is a constant",
                 "name a state, an output or a sum of them");
  if (const Symbol &last = context.symbols[scalar.terms.back().second]; last.role > Role::Reference)
    context.fail(place, what + " cannot read " + quote(last.name),
                 "the controller holds its own last output");
  return affineRow(scalar, context.firstOf(Role::Previous));
}

Controller::Controller(const syntax::Block &syntax, Program &program)
    : syntax(syntax), context(program.main().scope.context),
      plantScope(context, &program.main().scope), scope(context, &plantScope),
      safeguards(syntax, scope, problem), program(program) {
  problem.name = syntax.name.text;
  problem.location = syntax.name.location;
  problem.system.emplace();
}

bool Controller::instantiatePlant() {
  const std::vector<Definition> plants = program.definitions(&syntax::Block::plants);
  std::vector<std::string> names;
  for (const Definition &definition : plants)
    names.emplace_back(definition.syntax->name.text);
  if (syntax.plantUses.empty()) {
    context.error(syntax.name.location, "the controller names no plant")
        .help("add 'plant " + (names.empty() ? "Name" : names[0]) + ";'");
    return false;
  }
  const syntax::PlantUse &use = syntax.plantUses[0];
  if (syntax.plantUses.size() > 1)
    context.error(syntax.plantUses[1].name.location, "a controller has only one plant")
        .note(use.name.location, "the first is here")
        .help("join their equations in one plant");
  const auto found = std::ranges::find(names, use.name.text);
  if (found == names.end()) {
    context.error(use.name.location, "unknown plant " + quote(use.name.text))
        .help(suggest(use.name.text, names,
                      "define it, or import its file; 'import converters;' has the converters"));
    return false;
  }
  context.plantUse = use.name;
  std::vector<syntax::Name> probes = syntax.probes;
  for (const auto *blocks : {&program.main().syntax.circuits, &program.main().syntax.scenarios})
    for (const syntax::Block &block : *blocks)
      probes.insert(probes.end(), block.probes.begin(), block.probes.end());
  plant.emplace(plants[found - names.begin()], use, probes, scope, system().plant);
  plant->bindSignals(plantScope);
  for (const auto *declarations : {&syntax.lets, &syntax.references})
    for (const syntax::Declaration &declaration : *declarations)
      if (const syntax::Name &name = declaration.name; plantScope.known(name.text))
        context.error(name.location, quote(name.text) + " is a signal of the plant")
            .note(plantScope.locationOf(name.text), "it is declared here")
            .help("choose another name");
  plant->bindParameters(plantScope);
  plantScope.lastResort = &plant->constants;
  return true;
}

void Controller::readTargets() {
  const auto read = [&](const syntax::Assignment &target) {
    const Location place = syntax::spanning(target.left.location, target.right.location);
    const Value left = evaluate(target.left, scope);
    requireAffine(left, "a target", context);
    const Value right = evaluateFor(left, target.right, scope,
                                    "the target of " + context.excerpt(target.left.location));
    requireAffine(right, "a target", context);
    for (int i = 0; i < left.size(); ++i) {
      Vector row = signalRow(left.entries[i], target.left.location, "a target", context);
      for (const Term &term : right.entries[i].terms)
        if (term.second != Term::none && context.symbols[term.second].role != Role::Reference)
          context.fail(target.right.location,
                       "the value of a target cannot read " +
                           quote(context.symbols[term.second].name),
                       "move it to the left of '='");
        else if (term.second != Term::none)
          row[term.second] -= term.coefficient.value;
      if (count(system().targets) >= limit::signals)
        context.fail(place, "there are more targets than a plant can have signals", "remove some");
      targetDimensions.push_back(left.entries[i].dimension);
      system().targets.push_back(
          {{nameOfEntry(target.left, left, i, context), unitOf(left.entries[i].dimension), place},
           row,
           right.entries[i].constantPart().value});
    }
  };
  for (const syntax::Assignment &target : syntax.targets)
    hasAllTargets &= Context::attempt([&] { read(target); });
  hasAllTargets = hasAllTargets && safeguards.findTargets();
}

void Controller::buildModel() {
  context.restState = syntax.targets.empty() ? Context::Rest::NoTarget : Context::Rest::Failed;
  if (syntax.targets.empty() && !system().plant.switches.empty()) {
    context.restState = Context::Rest::Failed;
    context.fail(syntax.name.location, "a plant with a 'pwm' input needs a target",
                 "add the point to linearise at, such as 'target vo = 5V;'");
  }
  if (!plant->isValid || !hasAllTargets || system().period == 0)
    return;
  const Rest rest = findModel(system(), syntax.setting("sample")->location, context);
  restIsUnique = rest.isUnique;
  if (!syntax.targets.empty()) {
    context.rest = symbolsAtRest(rest.point, system().model, context);
    context.restState = Context::Rest::Known;
  }
}

void Controller::listConstraints(const Objective &objective) {
  const int signals = context.firstOf(Role::Previous);
  for (const Objective::Constraint &constraint : objective.running.constraints) {
    const auto reads = [&](Role role) {
      return std::ranges::any_of(constraint.excess.terms, [&](const Term &term) {
        return term.second != Term::none && context.symbols[term.second].role == role;
      });
    };
    if (constraint.slack || constraint.steps != Objective::Steps{} || reads(Role::Previous) ||
        reads(Role::Change) || !(reads(Role::State) || reads(Role::Output)))
      continue;
    const Vector excess = affineRow(constraint.excess, signals);
    Vector shown = scaled(excess, constraint.isFloor ? -1 : 1);
    const double bound = 0.0 - std::exchange(shown.back(), 0);
    const std::string unit = unitOf(constraint.excess.dimension);
    system().constraints.push_back(
        {{formatAffine(shown, system().signalNames(), 6) + (constraint.isFloor ? " >= " : " <= ") +
              formatQuantity(bound, unit, 6),
          unit, constraint.location},
         excess});
  }
}

void Controller::checkControls() {
  for (int i = 0; i < count(problem.controls); ++i) {
    const Control &control = problem.controls[i];
    const Interval bounds = control.bounds;
    if (control.duty && (bounds.lower < 0 || bounds.upper > 1))
      context.diagnostics
          .warning(Warning::UnboundedDuty, syntax.name.location,
                   "nothing keeps the duty cycle " + quote(control.name) + " between 0 and 1")
          .help("add 'constrain 0 <= " + control.name + " <= 1;'");
    if (system().targets.empty() || context.rest[context.firstOf(Role::Input) + i].degree() > 0)
      continue;
    const double needed = system().model.restInput[i];
    const double margin = 1e-9 * std::abs(needed);
    if (needed >= bounds.lower - margin && needed <= bounds.upper + margin)
      continue;
    const bool isLow = needed < bounds.lower;
    const std::string message =
        "the target needs " + control.name + " = " + formatQuantity(needed, control.unit, 4) +
        ", but the constraints keep it " + (isLow ? "above " : "below ") +
        formatQuantity(isLow ? bounds.lower : bounds.upper, control.unit, 4);
    const Location place = system().targets[0].location;
    if (restIsUnique)
      context.error(place, message).help("change the target, or widen the constraint");
    else
      context.diagnostics.warning(Warning::MissingTarget, place, message)
          .help("add a target for each input, to choose the equilibrium");
  }
}

void Controller::checkMovingTargets() {
  const int firstSignal = context.firstOf(Role::Reference),
            firstParameter = context.countOf(Role::State) + context.countOf(Role::Disturbance);
  for (const Target &target : system().targets)
    for (int i = 0; i < count(system().references) && !system().plant.switches.empty(); ++i)
      if (const Interval range = problem.domain.parameters[firstParameter + i].range;
          target.expression[firstSignal + i] != 0 && (range.lower > 0 || range.upper < 0))
        reportMovingTarget(target, context);
}

void Controller::readMargin(const syntax::Expectation &written) {
  const std::vector<std::string> names{"phase_margin", "gain_margin"};
  const Location place = syntax::spanning(written.figure.location, written.limit.location);
  if (std::ranges::count(names, written.figure.text) == 0)
    context.fail(written.figure.location, "a controller can expect only " + formatNames(names),
                 suggest(written.figure.text, names, "move it into a scenario"));
  if (written.target || written.time || !written.atLeast)
    context.fail(place, "a margin has only a least value",
                 "write 'expect phase_margin >= 45deg, gain_margin >= 6dB;'");
  const bool isPhase = written.figure.text == names[0];
  const double given = evaluatePositive(written.limit, scope, {}, "a margin");
  const double least = isPhase ? given * 180 / std::numbers::pi : 20 * std::log10(given);
  if (isPhase ? least >= 180 : least < 0)
    context.fail(written.limit.location,
                 isPhase ? "a phase margin is below 180 degrees" : "a gain margin is at least 0 dB",
                 isPhase ? "a bare number is in radians: write '45deg'"
                         : "write, for example, '6dB'");
  system().margins.push_back(
      {isPhase ? MarginExpectation::Margin::Phase : MarginExpectation::Margin::Gain,
       std::round(least * 1e9) / 1e9, place});
}

bool Controller::build() {
  scope.defineLets(syntax.lets);
  if (!instantiatePlant())
    return false;
  declareReferences();
  readTiming();
  readTargets();
  Context::attempt([&] { buildModel(); });
  scope.evaluateAll();

  const Objective objective = readObjective(syntax, scope, system().horizon);
  safeguards.fixRest();
  safeguards.readLimits();
  for (const syntax::Expectation &expectation : syntax.expectations)
    Context::attempt([&] { readMargin(expectation); });
  inputRanges = buildDomain(syntax, scope, objective, safeguards, plant->firstMadeState, problem);
  std::optional<Moves> moves;
  if (system().horizon > 0 && plant->isValid)
    moves = readBlocking(syntax, scope, system().horizon);
  if (context.hasErrors())
    return true;
  Context::attempt([&] {
    checkMovingTargets();
    delayPlant();
    Stages stages = expandObjective(objective, system(), *delayedPlant, context);
    prediction = planPrediction(stages, *delayedPlant, inputRanges, problem);
    addTerminalIngredients(objective, problem, stages, context);
    condense(stages, prediction, *moves, syntax.setting("horizon")->location, problem, context);
    listConstraints(objective);
    checkControls();
    safeguards.checkAgainstLaw();
  });
  return true;
}

} // namespace empcc::frontend
