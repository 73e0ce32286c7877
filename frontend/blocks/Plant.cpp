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

bool isSameConstant(const Value &a, const Value &b) {
  return std::ranges::equal(a.entries, b.entries, [](const Scalar &p, const Scalar &q) {
    return p.degree() == 0 && p.terms == q.terms;
  });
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
  for (int i = 0; i < value.rows; ++i)
    value.entries.push_back(context.scalarOf(context.addSymbol(
        value.entryName(declaration.name.text, i), role, dimension, declaration.name.location)));
  return value;
}

PlantInstance::PlantInstance(Definition definition, const syntax::PlantUse &use,
                             std::span<const syntax::Name> probes, Scope &caller, Plant &plant)
    : definition(definition), symbolic(caller.context, definition.file), constants(caller.context),
      context(caller.context), plant(plant) {
  const syntax::Block &block = *definition.syntax;
  plant.name = block.name.text;
  plant.continuous =
      block.netlist || block.equations.empty() || block.equations[0].keyword.text == "der";
  readArguments(use, caller);
  declareSignals();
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
        std::pair(&block.disturbances, Role::Disturbance)})
    for (const Declaration &declaration : *declarations) {
      Binding &signal = signals.emplace_back(Binding{declaration.name});
      int input = context.countOf(Role::Input);
      attempt([&, role = role] { signal.value = declareSignal(declaration, role, sizes); });
      for (; isSwitch(declaration) && input < context.countOf(Role::Input); ++input)
        plant.switches.push_back(input);
    }
}

void PlantInstance::checkSize() {
  const syntax::Name &name = definition.syntax->name;
  attempt([&] {
    if (context.countOf(Role::State) == 0)
      context.fail(
          name.location, "the plant " + quote(name.text) + " has no state",
          definition.syntax->netlist
              ? "give its netlist an inductor or a capacitor, as in 'inductor iL(a, b) = L;'"
              : "declare one, such as 'state x;'");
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

void PlantInstance::readNetwork(std::span<const syntax::Name> probes) {
  if (!isValid)
    throw Reported();
  Scope scope(context, definition.file);
  bindParameters(scope);
  bindSignals(scope);
  scope.defineLets(definition.syntax->lets);
  context.nodeVoltage = [this](const syntax::Name &name) -> Scalar {
    context.fail(name.location, "an element cannot read the voltage of a node",
                 "read the state of a capacitor, or use a resistor");
  };
  network = readNetlist(*definition.syntax->netlist, plant.switches, scope);
  const auto formulaOf = [&](std::optional<Coefficient> value) {
    return value ? std::optional(context.coefficients.formulaOf(*value)) : std::nullopt;
  };
  for (const Network::Branch &branch : network->branches) {
    const bool isSource =
        branch.kind == Element::Kind::Supply || branch.kind == Element::Kind::CurrentLoad;
    plant.netlist.push_back(
        {{branch.name,
          branch.kind <= Element::Kind::Capacitor ? context.symbols[branch.index].unit : "",
          branch.location},
         branch.kind,
         network->nodes[branch.from],
         network->nodes[branch.to],
         formulaOf(branch.value),
         formulaOf(branch.series),
         formulaOf(branch.shunt),
         branch.index,
         branch.inverted,
         isSource ? toFormulas({&branch.source, 1}) : FormulaMatrix{}});
  }
  plant.nodes.assign(network->nodes.begin() + 1, network->nodes.end());
  for (int node = 1; node < count(network->nodes); ++node)
    if (std::ranges::count(probes, network->nodes[node], &syntax::Name::text) > 0 ||
        std::ranges::count(definition.syntax->probes, network->nodes[node], &syntax::Name::text) >
            0)
      probedNodes.push_back(node);
}

int PlantInstance::nodeOf(const syntax::Name &name) const {
  if (!network)
    throw Reported();
  const auto found = std::ranges::find(network->nodes, name.text);
  if (found == network->nodes.end())
    context.fail(name.location, "the netlist has no node " + quote(name.text),
                 suggest(name.text, network->nodes, "it has " + formatNames(network->nodes)));
  return static_cast<int>(found - network->nodes.begin());
}

Scalar PlantInstance::probeOf(const syntax::Name &name) const {
  const int node = nodeOf(name);
  if (node == 0)
    return {{}, volt};
  const auto found = std::ranges::find(probedNodes, node);
  if (found == probedNodes.end())
    context.fail(name.location, "an estimate cannot read a node through a 'let'",
                 "make it an 'output'");
  return context.scalarOf(context.firstOf(Role::Reference) -
                          static_cast<int>(probedNodes.end() - found));
}

void PlantInstance::declareOutputs(Scope &scope) {
  for (const Declaration &declaration : definition.syntax->outputs) {
    Binding &output = outputs.emplace_back(Binding{declaration.name});
    const Value *value = scope.known(declaration.name.text);
    if (!value)
      continue;
    output.value =
        Value{value->isVector() ? value->size() : value->rows, value->isVector() ? 1 : value->cols};
    for (int i = 0; i < value->size(); ++i)
      output.value->entries.push_back(context.scalarOf(
          context.addSymbol(value->entryName(declaration.name.text, i), Role::Output,
                            value->entries[i].dimension, declaration.name.location)));
  }
  for (const int node : probedNodes)
    context.addSymbol("v(" + network->nodes[node] + ")", Role::Output, volt,
                      definition.syntax->netlist->location);
}

std::vector<Scalar> PlantInstance::evaluateEquations(Scope &scope) {
  const auto &equations = definition.syntax->equations;
  std::vector<Scalar> rows(context.countOf(Role::State));
  std::vector<const syntax::Equation *> given(rows.size());
  bool knowsAllLeftSides = true;
  const size_t derived =
      definition.syntax->netlist ? statesOf(*definition.syntax->netlist).size() : 0;
  if (solution)
    for (const auto &[state, rate] : solution->rates)
      rows[state] = rate;
  const auto leftSideOf = [&](const syntax::Equation &equation) {
    Value left = evaluate(equation.left, scope);
    for (const Scalar &entry : left.entries) {
      const auto symbol = entry.asSymbol();
      if (!symbol || context.symbols[*symbol].role != Role::State)
        context.fail(equation.left.location,
                     context.excerpt(equation.left.location) + " is not a state",
                     "declare it with 'state'");
      if (static_cast<size_t>(*symbol) < derived)
        context.fail(equation.left.location,
                     "the netlist gives the equation of " + quote(context.symbols[*symbol].name),
                     "remove this one");
      if (const syntax::Equation *earlier = std::exchange(given[*symbol], &equation)) {
        context
            .error(equation.left.location,
                   quote(context.symbols[*symbol].name) + " has two equations")
            .note(earlier->left.location, "the first is here")
            .help("remove one of them");
        throw Reported();
      }
    }
    if (definition.syntax->netlist && equation.keyword.text == "next")
      context.fail(equation.keyword.location, "a plant with a netlist is continuous",
                   "write this equation with 'der'");
    if (equation.keyword.text != equations[0].keyword.text) {
      context.error(equation.keyword.location, "a plant cannot have both 'der' and 'next'")
          .note(equations[0].keyword.location, "its first equation is here")
          .help("make it all continuous or all discrete");
      throw Reported();
    }
    return left;
  };
  for (const syntax::Equation &equation : equations)
    attempt([&] {
      const bool knewAll = std::exchange(knowsAllLeftSides, false);
      const Value left = leftSideOf(equation);
      knowsAllLeftSides = knewAll;
      const std::string written = context.excerpt(equation.left.location);
      const std::string what =
          std::string(equation.keyword.text) + "(" + written.substr(1, written.size() - 2) + ")";
      Value right = evaluateFor(left, equation.right, scope, what,
                                second.raisedTo(plant.continuous ? -1 : 0), OneForAll::OnlyZero);
      requireAffine(right, what, context);
      for (int i = 0; i < left.size(); ++i)
        rows[*left.entries[i].asSymbol()] = std::move(right.entries[i]);
    });
  for (size_t i = derived; i < rows.size() && knowsAllLeftSides; ++i)
    if (const Symbol &state = context.symbols[i]; !given[i])
      attempt([&] {
        context.fail(state.location, "the state " + quote(state.name) + " has no equation",
                     (plant.continuous ? "add 'der(" : "add 'next(") + state.name + ") = ...;'");
      });
  return rows;
}

FormulaMatrix PlantInstance::toFormulas(std::span<const Scalar> rows) {
  const int cols = context.firstOf(Role::Output) + 1;
  FormulaMatrix matrix{count(rows), cols};
  matrix.entries.assign(rows.size() * cols, context.coefficients.formulaOf({}));
  for (int i = 0; i < count(rows); ++i)
    for (const Term &term : rows[i].terms)
      matrix.entries[i * cols + (term.second == Term::none ? cols - 1 : term.second)] =
          context.coefficients.formulaOf(term.coefficient);
  return matrix;
}

void PlantInstance::evaluateMode(int mode) {
  const syntax::Block &block = *definition.syntax;
  const bool isFirst = mode + 1 == count(plant.modes);
  Scope scope(context, definition.file);
  bindParameters(scope);
  for (Binding signal : signals) {
    for (int i = 0; signal.value && i < signal.value->size(); ++i) {
      const Symbol &symbol = context.symbols[*signal.value->entries[i].asSymbol()];
      const auto position =
          std::ranges::find(plant.switches, symbol.index) - plant.switches.begin();
      if (symbol.role == Role::Input && position < std::min(count(plant.switches), limit::switches))
        signal.value->entries[i] = Scalar::constant({static_cast<double>(mode >> position & 1)});
    }
    scope.bind(signal.name, signal.value);
  }
  scope.defineLets(block.lets);
  for (const Declaration &output : block.outputs)
    scope.defineOutput(output);
  solution.reset();
  if (network)
    attempt([&] { solution = network->solve(mode, plant.switches, context); });
  isValid &= scope.evaluateAll();
  if (isFirst)
    declareOutputs(scope);

  std::vector<Scalar> outputRows;
  for (const Declaration &output : block.outputs)
    if (const Value *value = scope.known(output.name.text))
      attempt([&] {
        requireAffine(*value, "the output " + quote(output.name.text), context);
        outputRows.insert(outputRows.end(), value->entries.begin(), value->entries.end());
      });
  for (const int node : probedNodes)
    outputRows.push_back(solution ? solution->voltages[node] : Scalar{});
  const std::vector<Scalar> dynamics = evaluateEquations(scope);
  if (isValid && count(outputRows) != context.countOf(Role::Output))
    attempt([&] {
      context.fail(block.name.location, "the size of an output depends on a switch",
                   "give it the same size in every position");
    });
  if (isValid)
    plant.modes[mode] = {toFormulas(dynamics), toFormulas(outputRows)};
  if (isValid && solution) {
    plant.modes[mode].voltages = toFormulas(std::span(solution->voltages).subspan(1));
    plant.modes[mode].currents = toFormulas(solution->currents);
  }

  for (size_t i = 0; i < block.lets.size(); ++i) {
    const Value *value = scope.known(block.lets[i].name.text);
    if (isFirst)
      constantLets.push_back({block.lets[i].name, value ? std::optional(*value) : std::nullopt});
    if (std::optional<Value> &kept = constantLets[i].value;
        kept && !(value && isSameConstant(*kept, *value)))
      kept.reset();
  }
}

} // namespace empcc::frontend
