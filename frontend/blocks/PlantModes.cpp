// How a PlantInstance evaluates its equations, for each position of its switches.

#include "frontend/Limits.h"
#include "frontend/blocks/Netlist.h"
#include "frontend/blocks/Plant.h"
#include "frontend/values/Evaluate.h"
#include "ir/Format.h"

#include <algorithm>
#include <utility>

namespace empcc::frontend {
namespace {

using Role = Symbol::Role;
using syntax::Declaration;

bool isSameConstant(const Value &a, const Value &b) {
  return std::ranges::equal(a.entries, b.entries, [](const Scalar &p, const Scalar &q) {
    return p.degree() == 0 && p.terms == q.terms;
  });
}

} // namespace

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

std::vector<Scalar> PlantInstance::evaluateEquations(Scope &scope, std::vector<Location> &places) {
  const auto &equations = definition.syntax->equations;
  std::vector<Scalar> rows(context.countOf(Role::State));
  std::vector<const syntax::Equation *> given(rows.size());
  bool knowsAllLeftSides = true;
  const size_t derived =
      definition.syntax->netlist ? statesOf(*definition.syntax->netlist).size() : 0;
  for (const auto &[state, rate] : transfers.rates)
    rows[state] = rate;
  if (solution)
    for (const auto &[state, rate] : solution->rates)
      rows[state] = rate;
  const auto leftSideOf = [&](const syntax::Equation &equation) {
    Value left = evaluate(equation.left, scope);
    for (const Scalar &entry : left.entries) {
      const auto symbol = entry.asSymbol();
      if (!symbol || *symbol >= firstMadeState)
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
      for (int i = 0; i < left.size(); ++i) {
        rows[*left.entries[i].asSymbol()] = std::move(right.entries[i]);
        places[*left.entries[i].asSymbol()] = equation.right.location;
      }
    });
  for (size_t i = derived; i < static_cast<size_t>(firstMadeState) && knowsAllLeftSides; ++i)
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

void PlantInstance::storeMode(int mode, std::vector<Scalar> rows,
                              std::span<const Location> places) {
  std::map<FormulaId, std::vector<Scalar>> delayed;
  for (int i = 0; i < count(rows); ++i)
    for (auto &[time, terms] : takeDeadTimes(rows[i], places[i], context)) {
      if (!plant.continuous || !plant.switches.empty())
        context.fail(places[i], "a dead time needs a continuous plant without switches",
                     "delay the controller's outputs by whole periods, with 'latency'");
      deadTime = deadTime.value_or(places[i]);
      delayed[time].resize(rows.size());
      delayed[time][i] = collect(std::move(terms.terms), context.coefficients);
    }
  const auto modeOf = [&](std::span<const Scalar> all) {
    const int states = context.countOf(Role::State);
    return Plant::Mode{toFormulas(all.first(states)), toFormulas(all.subspan(states))};
  };
  plant.modes[mode] = modeOf(rows);
  for (const auto &[time, terms] : delayed)
    plant.deadTimes.push_back({time, modeOf(terms)});
  if (solution) {
    plant.modes[mode].voltages = toFormulas(std::span(solution->voltages).subspan(1));
    plant.modes[mode].currents = toFormulas(solution->currents);
  }
}

void PlantInstance::fillScope(Scope &scope, int mode) {
  const syntax::Block &block = *definition.syntax;
  scope.inPlant = block.mentionsLaplace;
  scope.inEstimate = block.mentionsLaplace && block.states.empty() && !block.netlist;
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
}

void PlantInstance::evaluateMode(int mode) {
  const syntax::Block &block = *definition.syntax;
  const bool isFirst = mode + 1 == count(plant.modes);
  Scope scope(context, definition.file);
  fillScope(scope, mode);
  if (block.mentionsLaplace)
    scope.finishOutput = [&](const Declaration &output, Value value) {
      if (!isValid && value.readsLaplace(context.coefficients))
        throw Reported();
      return transfers.realise(output, std::move(value));
    };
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
  std::vector<Location> places;
  for (const Symbol &symbol : context.symbols)
    if (symbol.role == Role::State || symbol.role == Role::Output)
      places.push_back(symbol.location);
  std::vector<Scalar> rows = evaluateEquations(scope, places);
  rows.insert(rows.end(), outputRows.begin(), outputRows.end());
  if (isValid && count(outputRows) != context.countOf(Role::Output))
    attempt([&] {
      context.fail(block.name.location, "the size of an output depends on a switch",
                   "give it the same size in every position");
    });
  if (isValid)
    attempt([&] { storeMode(mode, std::move(rows), places); });

  for (size_t i = 0; i < block.lets.size(); ++i) {
    const Value *value = scope.known(block.lets[i].name.text);
    if (isFirst)
      constantLets.push_back({block.lets[i].name, value ? std::optional(*value) : std::nullopt});
    if (std::optional<Value> &kept = constantLets[i].value;
        kept &&
        !(value && isSameConstant(*kept, *value) && !value->readsLaplace(context.coefficients)))
      kept.reset();
  }
}

} // namespace empcc::frontend
