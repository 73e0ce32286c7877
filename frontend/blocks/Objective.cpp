#include "frontend/blocks/Objective.h"

#include "frontend/Limits.h"
#include "frontend/values/Arithmetic.h"
#include "frontend/values/Evaluate.h"

#include <algorithm>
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
    requireAffine(value, what, context);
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
    const auto isMean = [&](const Operand &side) {
      return std::ranges::count(means, side.location.offset) > 0;
    };
    for (int i = 0; i < std::max(a.size(), b.size()); ++i) {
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
  /// Where the operands start that are means.
  std::vector<uint32_t> means;
};

void readCost(const syntax::Cost &cost, Scope &scope, Objective &objective) {
  Context &context = scope.context;
  const Location place = cost.value.location;
  if (cost.terminal && isWord(cost.value, "lqr", scope)) {
    if (std::exchange(objective.lqr, place))
      context.fail(place, "'lqr' is given twice", "remove one of them");
    return;
  }
  const Value value = evaluate(cost.value, scope);
  if (!value.isScalar())
    context.fail(place, "a cost must be a scalar, but this is " + value.describeShape(),
                 "square a vector with '^2', or weigh it with 'quad(v, W)'");
  (cost.terminal ? objective.terminal : objective.running)
      .costs.push_back({value.entries[0], place});
}

void readConstraint(const syntax::Constraint &constraint, Scope &scope, Objective &objective) {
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
      for (Inequality &inequality : readRelation(relation, scope, "a constraint"))
        constraints.push_back({std::move(inequality), slack});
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

Objective readObjective(const syntax::Block &controller, Scope &scope) {
  Objective objective;
  if (controller.costs.empty())
    scope.context.error(controller.name.location, "the controller has no cost")
        .help("add one, such as 'minimize x^2 + 0.1 * u^2;'");
  for (const syntax::Cost &cost : controller.costs)
    Context::attempt([&] { readCost(cost, scope, objective); });
  for (const syntax::Constraint &constraint : controller.constraints)
    readConstraint(constraint, scope, objective);
  return objective;
}

} // namespace empcc::frontend
