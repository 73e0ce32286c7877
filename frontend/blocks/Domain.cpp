#include "frontend/blocks/Domain.h"

#include "control/StateBounds.h"
#include "frontend/Limits.h"
#include "frontend/values/Evaluate.h"
#include "ir/Format.h"

#include <algorithm>
#include <utility>

namespace empcc::frontend {
namespace {

using Role = Symbol::Role;

class DomainBuilder {
public:
  DomainBuilder(Scope &scope, Problem &problem)
      : scope(scope), context(scope.context), system(*problem.system), domain(problem.domain),
        symbols(count(context.symbols)), bounds(symbols), isListed(symbols) {}

  void read(const syntax::Relation &relation) {
    for (const Inequality &inequality : readRelation(relation, scope, "the domain")) {
      const Vector row = overParameters(inequality);
      const auto isRead = [](double entry) { return entry != 0; };
      const Row linear = linearPart(row);
      const auto first = std::ranges::find_if(linear, isRead);
      for (int j = 0; j < symbols; ++j)
        isListed[j] = isListed[j] || row[j] != 0;
      if (first == linear.end())
        context.fail(inequality.location, "this bounds no parameter",
                     "name a state, a disturbance, a reference or 'prev' of an input");
      if (std::ranges::count_if(linear, isRead) > 1)
        addCut(row, inequality.location);
      else
        bounds[first - linear.begin()].narrow(*first > 0, -row.back() / *first, relation.location);
    }
  }

  void listPreviousInputs() {
    for (int i = 0; i < context.countOf(Role::Previous); ++i)
      if (isListed[context.firstOf(Role::Previous) + i])
        system.previousInputs.push_back(i);
  }

  void requireListed(const Scalar &scalar, Location place) {
    for (const Term &term : scalar.terms)
      for (const int symbol : {term.first, term.second})
        if (symbol != Term::none && context.symbols[symbol].role == Role::Previous &&
            !isListed[symbol])
          context.fail(place, quote(context.symbols[symbol].name) + " has no bounds",
                       "add '" + context.symbols[symbol].name + " in [..., ...]' to the domain");
  }

  /// A ramp starts at 0 and ends at the goal. An integrator moves the target by up to a tenth.
  void boundShift(const Target &target, bool ramps) {
    const int firstReference = context.firstOf(Role::Reference);
    Interval goal{target.value, target.value};
    for (int j = firstReference; j < context.firstOf(Role::Previous); ++j)
      if (const double weight = -target.expression[j]; weight != 0) {
        goal.lower += weight * (weight > 0 ? bounds[j].range.lower : bounds[j].range.upper);
        goal.upper += weight * (weight > 0 ? bounds[j].range.upper : bounds[j].range.lower);
      }
    double size = std::max(std::abs(goal.lower), std::abs(goal.upper));
    if (size == 0) {
      Scalar signal;
      for (int j = 0; j < firstReference; ++j)
        if (target.expression[j] != 0)
          signal.terms.push_back({Term::none, j, {target.expression[j]}});
      const Vector row = expandOutputs(affineRow(signal, symbols));
      for (int j = 0; j < symbols; ++j)
        if (row[j] != 0 && std::isfinite(bounds[j].range.width()))
          size += std::abs(row[j]) * bounds[j].range.width() / 2;
    }
    if (!std::isfinite(size) || size == 0)
      size = 1;
    const Interval ramp{std::min(goal.lower, 0.0) - goal.upper,
                        std::max(goal.upper, 0.0) - goal.lower};
    const bool isKnown = ramps && std::isfinite(ramp.width());
    Bounds &shift = bounds[firstReference + *target.shift];
    shift = {{(isKnown ? ramp.lower : 0) - size / 10, (isKnown ? ramp.upper : 0) + size / 10},
             context.symbols[firstReference + *target.shift].location};
  }

  void boundPreviews() {
    for (const Preview &preview : system.previews) {
      const Role role =
          preview.of.kind == Variable::Kind::Reference ? Role::Reference : Role::Disturbance;
      const Bounds &present = bounds[context.firstOf(role) + preview.of.index];
      // If the present value lacks a bound, one message does for all.
      bounds[context.firstOf(Role::Reference) + preview.reference] =
          std::isnormal(present.range.width()) && present.range.width() > 0 ? present
                                                                            : Bounds{{0, 1}};
    }
  }

  /// What the hard constraints on one input alone allow at step 0, or else the range of its `prev`.
  std::vector<Interval> inputRanges(const Objective &objective) {
    const int first = context.firstOf(Role::Input);
    for (const Objective::Constraint &constraint : objective.running.constraints) {
      const Scalar &excess = constraint.excess;
      const double constant = excess.constantPart().value;
      const bool readsOne =
          excess.degree() == 1 &&
          (excess.terms.size() == 1 || excess.terms[excess.terms.size() - 2].second == Term::none);
      if (const Term *term = readsOne ? &excess.terms.back() : nullptr;
          term && !constraint.slack && constraint.steps.holds(0) &&
          context.symbols[term->second].role == Role::Input && term->coefficient.value != 0)
        bounds[term->second].narrow(term->coefficient.value > 0,
                                    -constant / term->coefficient.value, constraint.location);
    }
    std::vector<Interval> ranges;
    for (int i = 0; i < context.countOf(Role::Input); ++i) {
      Interval &range = bounds[first + i].range;
      const Interval last = bounds[context.firstOf(Role::Previous) + i].range;
      range = {std::isinf(range.lower) ? last.lower : range.lower,
               std::isinf(range.upper) ? last.upper : range.upper};
      ranges.push_back(range);
    }
    return ranges;
  }

  /// Gives those from `first` on the bounds that they lack, with a tenth to spare on each side.
  void boundMadeStates(int first) {
    const int states = context.countOf(Role::State), signals = context.firstOf(Role::Output);
    if (first == states)
      return;
    if (system.model.next.rows() == 0 || !system.model.next.isFinite())
      throw Reported();
    std::vector<Interval> ranges;
    for (int j = 0; j < signals; ++j)
      ranges.push_back(bounds[j].range);
    Polytope plantCuts(0, signals + 1);
    for (const Cut &cut : cuts)
      if (maxAbs(linearPart(cut.excess).subspan(signals)) == 0) {
        Vector row = scaled(Row(cut.excess).first(signals), -1);
        row.push_back(-cut.excess.back());
        plantCuts.appendRow(row);
      }
    const std::vector<Interval> found = boundStates(system.model.next, ranges, plantCuts);
    for (int i = first; i < states; ++i) {
      const Symbol &state = context.symbols[i];
      const std::string output = state.name.substr(0, state.name.rfind('.'));
      if (!std::isnormal(found[i].width())) {
        const auto open = std::find_if(ranges.begin() + states, ranges.end(),
                                       [](Interval range) { return std::isinf(range.width()); });
        const Symbol *culprit =
            open == ranges.end() ? nullptr : &context.symbols[open - ranges.begin()];
        context.fail(state.location,
                     "nothing bounds the states of " + quote(output) +
                         (culprit ? ": " + quote(culprit->name) + " has no bounds"
                                  : ", which does not settle"),
                     culprit && culprit->role == Role::Input
                         ? "add 'constrain ... <= " + culprit->name + " <= ...;'"
                         : "add '" + (culprit ? culprit->name : output) +
                               " in [..., ...]' to the domain");
      }
      Interval &range = bounds[i].range;
      const double spare = found[i].width() / 10;
      range = {std::isinf(range.lower) ? found[i].lower - spare : range.lower,
               std::isinf(range.upper) ? found[i].upper + spare : range.upper};
      bounds[i].place = bounds[i].place.source ? bounds[i].place : state.location;
    }
  }

  void addParameter(int index, Location statement) {
    const Symbol &symbol = context.symbols[index];
    const auto &[range, place] = bounds[index];
    const std::string name = quote(symbol.name);
    if (std::isinf(range.lower) || std::isinf(range.upper)) {
      const char *lacking = !place.source             ? "bounds"
                            : std::isinf(range.lower) ? "lower bound"
                                                      : "upper bound";
      // The entries of a vector are declared together, and one message does for all.
      if (!place.source &&
          std::exchange(lastUnbounded, symbol.location.offset) == symbol.location.offset)
        throw Reported();
      context
          .error(place.source ? place : statement, "the parameter " + name + " has no " + lacking)
          .note(symbol.location, "it is declared here")
          .help("add '" + symbol.name + " in [..., ...]' to the domain");
      throw Reported();
    }
    if (!(range.lower < range.upper))
      context.fail(place,
                   "the range of " + name + " is " +
                       (range.lower == range.upper ? "a single point" : "empty") + ": from " +
                       formatQuantity(range.lower, symbol.unit, 6) + " to " +
                       formatQuantity(range.upper, symbol.unit, 6),
                   range.lower == range.upper ? "widen it, or make the signal a constant"
                                              : "put the lower bound first");
    if (!std::isnormal(range.width()) || !std::isfinite(range.centre()))
      context.fail(place, "the range of " + name + " overflows",
                   "use bounds that the signal can reach");
    domain.parameters.push_back({{symbol.name, symbol.unit, place}, range});
  }

  void addCuts() {
    const std::vector<int> parameters = parameterSymbols(system, context);
    Polytope all(0, count(parameters) + 1);
    for (const Cut &cut : cuts) {
      Vector row;
      for (const int symbol : parameters)
        row.push_back(-cut.excess[symbol]);
      row.push_back(-cut.excess.back());
      all.appendRow(row);
      if (!Matrix::fromRow(domain.toScaled(Row(row))).isFinite())
        context.fail(cut.location, "this inequality overflows over the domain",
                     "use smaller numbers");
    }
    const auto leavesRoom = [&](int taken) {
      domain.cuts = all.block(0, 0, taken, all.cols());
      return taken == 0 || isFullDimensional(domain.scaledPolytope());
    };
    if (leavesRoom(all.rows()))
      return;
    int fits = 0, fails = all.rows();
    while (fails - fits > 1)
      (leavesRoom((fits + fails) / 2) ? fits : fails) = (fits + fails) / 2;
    context.fail(cuts[fits].location, "this leaves nothing of the domain",
                 "loosen it: a domain needs some width in every direction");
  }

private:
  struct Bounds {
    Interval range{-INFINITY, INFINITY};
    Location place;

    void narrow(bool isUpper, double bound, Location where) {
      if (isUpper)
        range.upper = std::min(range.upper, bound + 0.0);
      else
        range.lower = std::max(range.lower, bound + 0.0);
      place = where;
    }
  };

  struct Cut {
    Vector excess;
    Location location;
  };

  void addCut(const Vector &row, Location place) {
    if (count(cuts) >= limit::domainCuts) {
      context
          .error(place,
                 "more than " + std::to_string(limit::domainCuts) + " inequalities cut the domain")
          .help("remove those that others imply");
      throw GaveUp();
    }
    cuts.push_back({row, place});
  }

  /// With outputs replaced by what they are made of.
  Vector expandOutputs(Vector row) const {
    const int firstOutput = context.firstOf(Role::Output);
    for (int i = 0; i < context.countOf(Role::Output); ++i) {
      const double weight = std::exchange(row[firstOutput + i], 0);
      if (weight == 0)
        continue;
      if (system.model.outputs.rows() == 0)
        throw Reported();
      addScaled(std::span(row).first(firstOutput), weight, linearPart(system.model.outputs.row(i)));
      row.back() += weight * system.model.outputs.row(i).back();
    }
    return row;
  }

  Vector overParameters(const Inequality &inequality) {
    context.charge(symbols, inequality.location);
    Vector row = expandOutputs(affineRow(inequality.excess, symbols));
    for (int j = 0; j < symbols; ++j)
      if (const Symbol &symbol = context.symbols[j];
          row[j] != 0 && (symbol.role == Role::Input || symbol.role == Role::Change))
        context.fail(inequality.location,
                     "the domain cannot read " + quote(symbol.name) +
                         ", which the controller chooses",
                     "bound it with 'constrain'; the last input is 'prev(...)'");
    return row;
  }

  Scope &scope;
  Context &context;
  System &system;
  Domain &domain;
  int symbols;
  std::vector<Bounds> bounds;
  std::vector<bool> isListed;
  std::vector<Cut> cuts;
  uint32_t lastUnbounded = UINT32_MAX;
};

} // namespace

std::vector<int> parameterSymbols(const System &system, const Context &context) {
  std::vector<int> symbols;
  for (const Role role : {Role::State, Role::Disturbance, Role::Reference})
    for (int i = 0; i < context.countOf(role); ++i)
      symbols.push_back(context.firstOf(role) + i);
  for (const int input : system.previousInputs)
    symbols.push_back(context.firstOf(Role::Previous) + input);
  return symbols;
}

std::vector<Interval> buildDomain(const syntax::Block &controller, Scope &scope,
                                  const Objective &objective, const Safeguards &safeguards,
                                  int firstMadeState, Problem &problem) {
  DomainBuilder builder(scope, problem);
  bool succeeded = true;
  const auto attempt = [&](llvm::function_ref<void()> step) {
    succeeded &= Context::attempt(step);
  };
  for (const syntax::Relation &relation : controller.domain)
    attempt([&] { builder.read(relation); });
  builder.listPreviousInputs();
  if (!succeeded)
    return {};
  builder.boundPreviews();
  std::vector<Interval> inputRanges = builder.inputRanges(objective);
  for (const Objective::Cost &cost : objective.running.costs)
    attempt([&] { builder.requireListed(cost.value, cost.location); });
  for (const Inequality &constraint : objective.running.constraints)
    attempt([&] { builder.requireListed(constraint.excess, constraint.location); });
  for (const Target &target : problem.system->targets)
    if (target.shift)
      attempt([&] { builder.boundShift(target, safeguards.ramps(target)); });
  if (!safeguards.isValid || !Context::attempt([&] { builder.boundMadeStates(firstMadeState); }))
    return {};
  const Location statement =
      controller.domain.empty() ? controller.name.location : controller.domain[0].location;
  for (const int symbol : parameterSymbols(*problem.system, scope.context))
    attempt([&] { builder.addParameter(symbol, statement); });
  if (succeeded)
    attempt([&] { builder.addCuts(); });
  return inputRanges;
}

} // namespace empcc::frontend
