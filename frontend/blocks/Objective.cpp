#include "frontend/blocks/Objective.h"

#include "frontend/Limits.h"
#include "frontend/values/Arithmetic.h"
#include "frontend/values/Evaluate.h"
#include "ir/Format.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace empcc::frontend {
namespace {

using syntax::Expression;
using Comparison = syntax::Relation::Comparison;
using Kind = Expression::Kind;

bool isWord(const Expression &expression, std::string_view word, const Scope &scope) {
  return expression.kind == Kind::Name && expression.text == word && !scope.has(word);
}

/// Whether it is made of numbers alone, and so may take its unit from the other side.
bool isLiteral(const Expression &expression) {
  return expression.kind == Kind::Number ||
         ((expression.kind == Kind::Negation || expression.kind == Kind::Matrix ||
           expression.kind == Kind::Row) &&
          std::ranges::all_of(expression.operands, isLiteral));
}

class RelationReader {
public:
  RelationReader(Scope &scope, const std::string &what, bool allowsMean)
      : scope(scope), context(scope.context), what(what), allowsMean(allowsMean) {}

  void readChain(const syntax::Relation &relation) {
    const std::vector<Expression> &written = relation.operands;
    std::vector<Operand> operands(written.size());
    std::optional<Dimension> wanted;
    bool succeeded = true;
    for (const bool literals : {false, true})
      for (size_t i = 0; i < written.size(); ++i)
        if (isLiteral(written[i]) == literals)
          succeeded &= Context::attempt([&] {
            operands[i] = operand(written[i], literals ? wanted : std::nullopt);
            wanted = wanted ? wanted : operands[i].value.commonDimension();
          });
    if (!succeeded)
      throw Reported();
    for (size_t i = 0; i + 1 < operands.size(); ++i) {
      if (relation.comparisons[i] != Comparison::AtLeast)
        atMost(operands[i], operands[i + 1]);
      if (relation.comparisons[i] != Comparison::AtMost)
        atMost(operands[i + 1], operands[i]);
    }
  }

  void readMembership(const Expression &member, const Expression &range) {
    const Operand value = operand(member, std::nullopt);
    const auto [lower, upper] = boundsOf(range, value.value.commonDimension());
    atMost(lower, value);
    atMost(value, upper);
  }

  std::vector<Inequality> inequalities;

private:
  Operand operand(const Expression &expression, std::optional<Dimension> wanted) {
    const bool isMean = allowsMean && expression.kind == Kind::Call && expression.text == "mean" &&
                        expression.operands.size() == 1;
    if (isMean)
      means.push_back(expression.location.offset);
    Value value = evaluate(isMean ? expression.operands[0] : expression, scope, wanted);
    for (const Scalar &entry : value.entries)
      if (!entry.isInfinite)
        requireAffine(Value::of(entry), what, context);
    return {std::move(value), expression.location};
  }

  /// `[a, b]`, where either may be a vector; or a matrix with a row for each entry.
  std::pair<Operand, Operand> boundsOf(const Expression &range, std::optional<Dimension> wanted) {
    if (range.kind == Kind::Matrix && range.operands.size() == 1) {
      const auto &entries = range.operands[0].operands;
      const auto isRow = [](const Expression &e) {
        return e.kind == Kind::Matrix && e.operands.size() == 1;
      };
      if (entries.size() == 2 && !std::ranges::all_of(entries, isRow))
        return {operand(entries[0], wanted), operand(entries[1], wanted)};
    }
    const Value both = operand(range, wanted).value;
    if (both.cols != 2)
      context.fail(range.location, "a range has two ends, but this is " + both.describeShape(),
                   "write '[lowest, highest]'");
    const auto column = [&](int j) {
      Operand end{{both.rows}, range.location};
      for (int i = 0; i < both.rows; ++i)
        end.value.entries.push_back(both.at(i, j));
      return end;
    };
    return {column(0), column(1)};
  }

  void atMost(const Operand &low, const Operand &high) {
    const bool inOrder = low.location.offset < high.location.offset;
    const Operand &left = inOrder ? low : high, &right = inOrder ? high : low;
    const Value &a = low.value, &b = high.value;
    const Location place = syntax::spanning(left.location, right.location);
    if (!a.isScalar() && !b.isScalar() &&
        (a.size() != b.size() || (a.rows != b.rows && !(a.isVector() && b.isVector()))))
      context.fail(place,
                   "cannot compare " + left.value.describeShape() + " with " +
                       right.value.describeShape(),
                   "give one bound for all entries, or one for each");
    if (a.size() != b.size() && (a.isScalar() ? a : b).entries[0].degree() > 0 &&
        std::ranges::all_of((a.isScalar() ? b : a).entries,
                            [](const Scalar &entry) { return entry.degree() == 0; }) &&
        !std::exchange(sawVectorBound, true))
      context.diagnostics
          .warning(Warning::VectorBound, place,
                   "a scalar is bounded by " + (a.isScalar() ? b : a).describeShape() +
                       ", so only the tightest entry counts, at every step")
          .help("for a bound at each step, index the vector with '[step + 1]'");
    const auto isMean = [&](const Operand &side) {
      return std::ranges::count(means, side.location.offset) > 0;
    };
    for (int i = 0; i < std::max(a.size(), b.size()); ++i) {
      if (a.spread(i).isInfinite || b.spread(i).isInfinite) {
        if (a.spread(i).constantPart().value == INFINITY ||
            b.spread(i).constantPart().value == -INFINITY)
          context.fail(place, "nothing meets this bound",
                       "a missing lower bound is '-inf', and a missing upper one 'inf'");
        continue;
      }
      if (isMean(low) != isMean(high) && (isMean(low) ? b : a).spread(i).degree() > 0)
        context.fail(place, "this compares a mean with a signal",
                     "put both signals inside 'mean(...)'");
      const Operand &bound =
          left.value.spread(i).degree() < right.value.spread(i).degree() ? left : right;
      const Operand &bounded = &bound == &left ? right : left;
      requireDimension(bound.value.spread(i), bounded.value.spread(i).dimension, bound.location,
                       "a bound on " + context.excerpt(bounded.location), context);
      const Operand sides[] = {{Value::of(a.spread(i)), place},
                               {negated(Value::of(b.spread(i)), context), place}};
      inequalities.push_back({add(sides, context).entries[0], place, a.spread(i).degree() == 0,
                              isMean(low) || isMean(high)});
      if (count(inequalities) > limit::constraintRows)
        context.fail(
            place, "there are more than " + std::to_string(limit::constraintRows) + " inequalities",
            "remove those that others imply");
    }
  }

  Scope &scope;
  Context &context;
  const std::string &what;
  bool allowsMean;
  bool sawVectorBound = false;
  /// Where the operands start that are means.
  std::vector<uint32_t> means;
};

bool readsStep(const Expression &expression) {
  return (expression.kind == Kind::Name && expression.text == "step") ||
         std::ranges::any_of(expression.operands, readsStep);
}

Objective::Steps readSteps(const std::optional<syntax::Steps> &written, Location statement,
                           bool terminal, int horizon, Scope &scope) {
  Context &context = scope.context;
  if (!written)
    return {};
  if (terminal)
    context.fail(written->location, "'terminal' applies to step N alone",
                 "remove 'terminal' or 'at steps'");
  const auto read = [&](const Expression &step) {
    const double number = evaluateNumber(step, scope, {}, "a step"), whole = std::round(number);
    if (whole < 0 || std::abs(number - whole) > 1e-9 * whole)
      context.fail(step.location,
                   "a step is a whole number from 0, but this is " + formatNumber(number, 12),
                   "steps count the periods from the sample");
    if (horizon == 0)
      throw Reported();
    if (whole >= horizon)
      context.fail(
          step.location,
          "step " + formatNumber(whole, 12) + " of " + context.excerpt(statement) +
              " is beyond the horizon, whose steps are 0 to " + std::to_string(horizon - 1),
          whole == horizon ? "lengthen the horizon, or add a 'terminal' statement for this step"
                           : "lengthen the horizon");
    return static_cast<int>(whole);
  };
  const int first = read(written->first), last = written->last ? read(*written->last) : first;
  if (last < first)
    context.fail(written->location, "these steps are none", "put the earlier step first");
  return {first, last};
}

/// Reads a statement once, or if it reads `step`, once for each of its steps.
void forSteps(Objective::Steps steps, bool terminal, bool readsIt, int horizon, Scope &scope,
              llvm::function_ref<void(Scope &, Objective::Steps)> read) {
  if (!readsIt || scope.sees("step"))
    return read(scope, steps);
  for (int step = terminal ? horizon : steps.first;
       step <= (terminal ? horizon : std::min(steps.last, horizon - 1)); ++step) {
    Scope here(scope.context, &scope);
    here.bind({"step", {}}, Value::of(Scalar::constant({static_cast<double>(step)})));
    read(here, {step, step});
  }
}

void readCost(const syntax::Cost &cost, int horizon, Scope &scope, Objective &objective) {
  const Objective::Steps all =
      readSteps(cost.steps, cost.value.location, cost.terminal, horizon, scope);
  Context &context = scope.context;
  const Location place = cost.value.location;
  if (cost.terminal && isWord(cost.value, "lqr", scope)) {
    if (std::exchange(objective.lqr, place))
      context.fail(place, "'lqr' is given twice", "remove one of them");
    return;
  }
  forSteps(all, cost.terminal, readsStep(cost.value), horizon, scope,
           [&](Scope &here, Objective::Steps steps) {
             const Value value = evaluate(cost.value, here);
             if (!value.isScalar())
               context.fail(place, "a cost must be a scalar, but this is " + value.describeShape(),
                            "square a vector with '^2', or weigh it with 'quad(v, W)'");
             requireFinite(value.entries[0], context);
             (cost.terminal ? objective.terminal : objective.running)
                 .costs.push_back({value.entries[0], place, steps});
           });
}

void readConstraint(const syntax::Constraint &constraint, int horizon, Scope &scope,
                    Objective &objective) {
  const Objective::Steps all = readSteps(
      constraint.steps,
      syntax::spanning(constraint.relations.front().location, constraint.relations.back().location),
      constraint.terminal, horizon, scope);
  Context &context = scope.context;
  std::optional<int> slack;
  if (const auto &weight = constraint.softWeight)
    Context::attempt([&] {
      objective.slacks.push_back(
          {evaluatePositive(*weight, scope, anyDimension, "the weight of 'soft'"),
           weight->location});
      slack = count(objective.slacks) - 1;
    });
  auto &constraints = (constraint.terminal ? objective.terminal : objective.running).constraints;
  for (const syntax::Relation &relation : constraint.relations)
    Context::attempt([&] {
      if (constraint.terminal && relation.comparisons.empty() &&
          isWord(relation.operands[0], "invariant", scope)) {
        objective.invariant = relation.location;
        objective.invariantSlack = slack;
        return;
      }
      forSteps(all, constraint.terminal, std::ranges::any_of(relation.operands, readsStep), horizon,
               scope, [&](Scope &here, Objective::Steps steps) {
                 for (Inequality &inequality : readRelation(relation, here, "a constraint"))
                   constraints.push_back({std::move(inequality), slack, steps});
               });
      if (count(constraints) > limit::constraintRows) {
        context
            .error(relation.location,
                   "there are more than " + std::to_string(limit::constraintRows) + " constraints")
            .help("remove those that others imply");
        throw GaveUp();
      }
    });
}

} // namespace

std::vector<Inequality> readRelation(const syntax::Relation &relation, Scope &scope,
                                     const std::string &what, bool allowsMean) {
  RelationReader reader(scope, what, allowsMean);
  if (relation.comparisons.empty()) {
    const Expression &lone = relation.operands[0];
    const std::vector<std::string> words{"invariant"};
    scope.context.fail(relation.location, what + " needs a comparison",
                       lone.text == "invariant"
                           ? "write 'terminal constrain invariant;'"
                           : suggest(lone.text, words, "write 'a <= x <= b' or 'x in [a, b]'"));
  }
  if (relation.comparisons[0] == Comparison::In)
    reader.readMembership(relation.operands[0], relation.operands[1]);
  else
    reader.readChain(relation);
  return std::move(reader.inequalities);
}

Objective readObjective(const syntax::Block &controller, Scope &scope, int horizon) {
  Objective objective;
  if (controller.costs.empty())
    scope.context.error(controller.name.location, "the controller has no cost")
        .help("add one, such as 'minimize x^2 + 0.1 * u^2;'");
  for (const syntax::Cost &cost : controller.costs)
    Context::attempt([&] { readCost(cost, horizon, scope, objective); });
  for (const syntax::Constraint &constraint : controller.constraints)
    Context::attempt([&] { readConstraint(constraint, horizon, scope, objective); });
  return objective;
}

} // namespace empcc::frontend
