#pragma once

#include "frontend/syntax/TreeBuilder.h"

namespace empcc::syntax {

using P = grammar::MpcParser;
using Node = antlr4::tree::ParseTree;
using Rule = antlr4::ParserRuleContext;
using Kind = Expression::Kind;

/// The half of the tree builder that reads expressions.
class ExpressionBuilder {
public:
  explicit ExpressionBuilder(std::span<const Token> tokens) : tokens(tokens) {}

  /// Of the rules `toleranced`, `subscript`, `expression` and `product`: operands and operators
  /// in turn.
  Expression expression(Node *node) const {
    const Rule *rule = static_cast<Rule *>(node);
    if (rule->getRuleIndex() == P::RuleFactor)
      return factor(rule);
    const auto &children = rule->children;
    if (!isRule(children[0]))
      return {.kind = Kind::Range, .location = locationOf(rule)};
    if (children.size() == 1)
      return expression(children[0]);
    const Kind kind = rule->getRuleIndex() == P::RuleProduct      ? Kind::Product
                      : rule->getRuleIndex() == P::RuleExpression ? Kind::Sum
                      : rule->getRuleIndex() == P::RuleSubscript  ? Kind::Range
                                                                  : Kind::Tolerance;
    Expression result{.kind = kind, .location = locationOf(rule)};
    result.operands.reserve(children.size() / 2 + 1);
    for (size_t i = 0; i < children.size(); i += 2) {
      result.operands.push_back(expression(children[i]));
      result.operands.back().inverted = i > 0 && tokenOf(children[i - 1]).isOneOf("-/");
      result.operands.back().elementwise = i > 0 && isElementwise(tokenOf(children[i - 1]));
    }
    return result;
  }

  std::optional<Expression> optional(Node *node) const {
    return node ? std::optional(expression(node)) : std::nullopt;
  }

protected:
  /// What has been read since they were last cleared; see `Block`.
  mutable std::vector<Name> probes;
  mutable bool mentionsLaplace = false;

  static bool isRule(const Node *node) { return !node->children.empty(); }

  /// The first token of a rule, or the token of a leaf.
  const Token &tokenOf(Node *node) const {
    return tokens[(isRule(node) ? static_cast<Rule *>(node)->start
                                : static_cast<antlr4::tree::TerminalNode *>(node)->getSymbol())
                      ->getTokenIndex()];
  }

  Location locationOf(const Rule *rule) const {
    return spanning(tokens[rule->start->getTokenIndex()].location,
                    tokens[rule->stop->getTokenIndex()].location);
  }

  Name name(Node *node) const {
    const Token &token = tokenOf(node);
    const bool quoted = token.kind == Token::Kind::String;
    return {quoted ? token.text.substr(1, token.text.size() - 2) : token.text, token.location};
  }

private:
  /// In `1./v` and `2.^v` the number has taken the operator's point.
  static bool isElementwise(const Token &sign) {
    const Token &before = *std::prev(&sign);
    return sign.text[0] == '.' ||
           (sign.isOneOf("/^") && sign.touches && before.kind == Token::Kind::Number &&
            before.text.ends_with('.'));
  }

  static Expression wrap(Kind kind, Expression operand, Location location) {
    Expression result{.kind = kind, .location = location};
    result.operands.push_back(std::move(operand));
    return result;
  }

  /// Signs, a primary, and any exponent, from child `at` on. -x^2 is -(x^2).
  Expression factor(const Rule *rule, size_t at = 0) const {
    const auto &children = rule->children;
    const Location whole = spanning(tokenOf(children[at]).location, locationOf(rule));
    bool negative = false;
    for (; !isRule(children[at]); ++at)
      negative ^= tokenOf(children[at]).symbol == '-';
    Expression result = primary(static_cast<Rule *>(children[at]));
    if (at + 1 < children.size()) {
      const Location power = spanning(tokenOf(children[at]).location, whole);
      result = wrap(Kind::Power, std::move(result), power);
      result.operands.push_back(factor(rule, at + 2));
      result.operands.back().elementwise = isElementwise(tokenOf(children[at + 1]));
    }
    return negative ? wrap(Kind::Negation, std::move(result), whole) : std::move(result);
  }

  Expression primary(const Rule *rule) const {
    const auto &children = rule->children;
    const Token &first = tokenOf(children[0]);
    Expression result{
        .kind = Kind::Name, .location = first.location, .text = name(children[0]).text};
    size_t at = 1;
    const auto readUpTo = [&](char closer) {
      for (; isRule(children[at]) || tokenOf(children[at]).symbol != closer; ++at)
        if (isRule(children[at]))
          result.operands.push_back(expression(children[at]));
      result.location = spanning(first.location, tokenOf(children[at++]).location);
    };
    const auto nextIs = [&](char symbol) {
      return at < children.size() && tokenOf(children[at]).symbol == symbol;
    };
    if (first.kind == Token::Kind::Number) {
      result.kind = Kind::Number;
      result.location = locationOf(rule);
      result.unit = children.size() > 1 ? tokenOf(children[1]).text : "";
    } else if (first.kind == Token::Kind::String) {
      result.kind = Kind::Text;
    } else if (first.symbol == '[') {
      result = matrix(static_cast<Rule *>(children[0]));
    } else if (first.symbol == '(') {
      result = expression(children[1]);
      result.parenthesised = true;
      result.location = spanning(first.location, tokenOf(children[2]).location);
      at = 3;
    } else if (nextIs('(')) {
      result.kind = Kind::Call;
      readUpTo(')');
      for (const Expression &operand : result.operands)
        if (result.text == "v")
          probes.push_back({operand.text, operand.location});
    } else {
      mentionsLaplace |= result.text == "s";
    }
    if (nextIs('[')) {
      result = wrap(Kind::Index, std::move(result), {});
      readUpTo(']');
    }
    return nextIs('\'') ? wrap(Kind::Transpose, std::move(result), locationOf(rule))
                        : std::move(result);
  }

  Expression matrix(const Rule *rule) const {
    const auto &children = rule->children;
    Expression result{.kind = Kind::Matrix, .location = locationOf(rule)};
    for (size_t i = 1; i < children.size(); i += 2) {
      const Token &before = tokenOf(children[i - 1]);
      Expression entry = expression(children[i]);
      if (before.symbol != ',' && before.kind != Token::Kind::Blank)
        result.operands.push_back({.kind = Kind::Row, .location = entry.location});
      Expression &row = result.operands.back();
      row.location = spanning(row.location, entry.location);
      row.operands.push_back(std::move(entry));
    }
    return result;
  }

  std::span<const Token> tokens;
};

} // namespace empcc::syntax
