#include "frontend/blocks/Plant.h"

#include "frontend/Limits.h"
#include "frontend/blocks/Netlist.h"
#include "frontend/values/Evaluate.h"
#include "frontend/values/Literal.h"
#include "ir/Format.h"

#include <algorithm>
#include <utility>

namespace empcc::frontend {
namespace {

using Role = Symbol::Role;
using syntax::Declaration;

bool isSwitch(const Declaration &declaration) {
  return declaration.unit && declaration.unit->kind == syntax::Expression::Kind::Name &&
         (declaration.unit->text == "pwm" || declaration.unit->text == "PWM");
}

} // namespace

Value declareSignal(const Declaration &declaration, Role role, Scope &scope) {
  Context &context = scope.context;
  if (isSwitch(declaration) && role != Role::Input)
    context.fail(declaration.unit->location, "only an input can be 'pwm'",
                 "declare the switch with 'input'");
  const Dimension dimension = declaration.unit && !isSwitch(declaration)
                                  ? declaredDimension(*declaration.unit, context)
                                  : Dimension{};
  Value value{declaration.size ? evaluateCount(*declaration.size, scope, limit::signals, "a size")
                               : 1};
  const int preview = declaration.preview
                          ? evaluateCount(*declaration.preview, scope, limit::signals, "a preview")
                          : 1;
  for (int i = 0; i < value.rows; ++i) {
    const std::string name = value.entryName(declaration.name.text, i);
    value.entries.push_back(
        context.scalarOf(context.addSymbol(name, role, dimension, declaration.name.location)));
    if (declaration.preview) {
      context.symbols.back().preview = preview;
      context.symbols.back().previewAt = declaration.preview->location;
    }
    for (int step = 1; step < preview && role == Role::Reference; ++step)
      context.addSymbol(name + "@" + std::to_string(step), role, dimension,
                        declaration.name.location);
  }
  return value;
}

PlantInstance::PlantInstance(Definition definition, const syntax::PlantUse &use,
                             std::span<const syntax::Name> probes, Scope &caller, Plant &plant)
    : definition(definition), symbolic(caller.context, definition.file), constants(caller.context),
      context(caller.context), plant(plant), transfers(context) {
  const syntax::Block &block = *definition.syntax;
  plant.name = block.name.text;
  plant.continuous =
      block.netlist || block.equations.empty() || block.equations[0].keyword.text == "der";
  readArguments(use, caller);
  declareSignals();
  if (block.mentionsLaplace && isValid)
    planTransfers();
  if (isValid)
    checkSize();
  if (block.netlist) {
    attempt([&] { readNetwork(probes); });
    context.nodeVoltage = [this](const syntax::Name &name) {
      const int node = nodeOf(name);
      if (!solution)
        throw Reported();
      return solution->voltages[node];
    };
  }
  // All closed comes first: a term that a switch multiplies shows its faults there.
  const int modes = 1 << std::min(count(plant.switches), limit::switches);
  plant.modes.resize(modes);
  for (int mode = modes - 1; mode >= 0 && (isValid || mode == modes - 1); --mode)
    evaluateMode(mode);
  plant.states = context.signalsOf(Role::State);
  plant.inputs = context.signalsOf(Role::Input);
  plant.disturbances = context.signalsOf(Role::Disturbance);
  plant.outputs = context.signalsOf(Role::Output);

  if (block.netlist)
    context.nodeVoltage = [this](const syntax::Name &name) { return probeOf(name); };
  bindParameters(symbolic);
  bindSignals(symbolic);
  symbolic.defineLets(block.lets);
  for (const Binding &let : constantLets)
    if (let.value || !isValid)
      constants.bind(let.name, let.value);
}

void PlantInstance::bindParameters(Scope &scope) const {
  for (const Binding &parameter : parameters) {
    context.charge(parameter.value ? parameter.value->size() : 1, parameter.name.location);
    scope.bind(parameter.name, parameter.value);
  }
}

void PlantInstance::bindSignals(Scope &scope) const {
  for (const auto *group : {&signals, &outputs})
    for (const Binding &signal : *group)
      scope.bind(signal.name, signal.value);
}

/// A number, or a value with a tolerance, becomes a parameter that scenarios can sweep. A formula
/// of such values stays that formula.
Value PlantInstance::makeParameter(const Declaration &declaration, const Declaration &argument,
                                   Scope &scope, Scope &earlier) {
  Value value = evaluateAsDeclared(*argument.value, declaration, scope, earlier);
  requireConstant(value, argument.value->location, quote(declaration.name.text), context);
  CoefficientTable &table = context.coefficients;
  for (int i = 0; i < value.size(); ++i) {
    Scalar &entry = value.entries[i];
    const Coefficient given = entry.constantPart();
    const auto source = table.asParameter(given);
    if (!source && given.formula != Coefficient::none)
      continue;
    const Signal signal{value.entryName(declaration.name.text, i), unitOf(entry.dimension),
                        syntax::spanning(argument.name.location, argument.value->location)};
    declaredParameters.push_back(count(table.parameters));
    entry = Scalar::constant(
        table.addParameter({signal, given.value, source ? table.parameters[*source].tolerance : 0}),
        entry.dimension);
  }
  return value;
}

void PlantInstance::readArguments(const syntax::PlantUse &use, Scope &caller) {
  std::map<std::string_view, const Declaration *> given;
  for (const Declaration &declaration : definition.syntax->parameters)
    given[declaration.name.text] = nullptr;
  bool allKnown = true;
  for (const Declaration &argument : use.arguments)
    allKnown &= Context::attempt([&] {
      const auto slot = given.find(argument.name.text);
      if (slot == given.end()) {
        std::vector<std::string> names;
        for (const Declaration &declaration : definition.syntax->parameters)
          names.emplace_back(declaration.name.text);
        context.fail(argument.name.location,
                     quote(use.name.text) + " has no parameter " + quote(argument.name.text),
                     suggest(argument.name.text, names,
                             names.empty() ? "it takes none" : "it takes " + formatNames(names)));
      }
      if (slot->second)
        context.fail(argument.name.location, quote(argument.name.text) + " is given twice",
                     "remove one of them");
      if (argument.unit || argument.size)
        context.fail(argument.name.location, "an argument has only a name and a value",
                     "declare its size and unit in the plant");
      slot->second = &argument;
    });
  isValid &= allKnown;

  Scope earlier(context, definition.file);
  for (const Declaration &declaration : definition.syntax->parameters) {
    const Declaration *argument = given[declaration.name.text];
    Binding &parameter = parameters.emplace_back(Binding{declaration.name});
    if (argument || declaration.value)
      attempt([&] {
        parameter.value = makeParameter(declaration, argument ? *argument : declaration,
                                        argument ? caller : earlier, earlier);
      });
    else if (allKnown)
      context
          .error(use.name.location,
                 quote(use.name.text) + " needs a value for " + quote(declaration.name.text))
          .note(declaration.name.location, "the parameter is declared here")
          .help("add '" + std::string(declaration.name.text) + " = ...' to the arguments");
    isValid &= parameter.value.has_value();
    earlier.bind(parameter.name, parameter.value);
  }
}

void PlantInstance::declareSignals() {
  const syntax::Block &block = *definition.syntax;
  Scope sizes(context, definition.file);
  bindParameters(sizes);
  sizes.defineLets(block.lets);
  if (block.netlist)
    for (const auto &[name, dimension] : statesOf(*block.netlist))
      signals.push_back(
          {name, Value::of(context.scalarOf(context.addSymbol(std::string(name.text), Role::State,
                                                              dimension, name.location)))});
  for (const auto &[declarations, role] :
       {std::pair(&block.states, Role::State), std::pair(&block.inputs, Role::Input),
        std::pair(&block.disturbances, Role::Disturbance)}) {
    if (role == Role::Input) {
      firstMadeState = context.countOf(Role::State);
      transfers.declareStates();
    }
    for (const Declaration &declaration : *declarations) {
      Binding &signal = signals.emplace_back(Binding{declaration.name});
      int input = context.countOf(Role::Input);
      attempt([&, role = role] { signal.value = declareSignal(declaration, role, sizes); });
      for (; isSwitch(declaration) && input < context.countOf(Role::Input); ++input)
        plant.switches.push_back(input);
    }
  }
}

/// States come first among the symbols, so the outputs are evaluated once just to count theirs.
void PlantInstance::planTransfers() {
  Scope scope(context, definition.file);
  fillScope(scope, (1 << limit::switches) - 1);
  scope.finishOutput = [&](const Declaration &output, Value value) {
    return transfers.plan(output, std::move(value));
  };
  if (definition.syntax->netlist)
    context.nodeVoltage = [&](const syntax::Name &name) {
      return context.scalarOf(context.addSymbol("", Role::Change, volt, name.location));
    };
  isValid &= scope.evaluateAll();
  context.clearSymbols();
  signals.clear();
  plant.switches.clear();
  declareSignals();
  if (!plant.continuous && firstMadeState < context.countOf(Role::State))
    attempt([&] {
      context.fail(context.symbols[firstMadeState].location,
                   "a transfer function in 's' needs a continuous plant",
                   "write the equations with 'der'");
    });
}

void PlantInstance::checkSize() {
  const syntax::Name &name = definition.syntax->name;
  attempt([&] {
    if (context.countOf(Role::State) == 0)
      context.fail(
          name.location, "the plant " + quote(name.text) + " has no state",
          definition.syntax->netlist
              ? "give its netlist an inductor or a capacitor, as in 'inductor iL(a, b) = L;'"
              : "declare one, such as 'state x;', or give an output a lag, as in 'u / (1 + s * "
                "tau)'");
    if (context.countOf(Role::Input) == 0)
      context.fail(name.location, "the plant " + quote(name.text) + " has no input",
                   "declare one, such as 'input u;'");
    if (plant.switches.empty())
      return;
    const Location place =
        context.symbols[context.firstOf(Role::Input) + plant.switches.back()].location;
    if (!plant.continuous)
      context.fail(place, "a 'pwm' input needs a continuous plant",
                   "write the equations with 'der', or make it a plain input");
    if (count(plant.switches) > limit::switches)
      context.fail(place, "there are more than " + std::to_string(limit::switches) + " switches",
                   "model the others by their average, as plain inputs");
    if (count(context.symbols) > limit::switchedSignals)
      context.fail(place,
                   "a switched plant has at most " + std::to_string(limit::switchedSignals) +
                       " states, inputs and disturbances",
                   "reduce the model");
  });
}

} // namespace empcc::frontend
