#include "passes/circuit/GateNetwork.h"

#include <algorithm>

namespace empcc {
namespace {

using Wire = GateNetwork::Wire;
using Kind = Factored::Kind;
using LiteralPair = std::pair<int, int>;

/// In literals mapped: what the searches for polarities and for pairs may each spend.
constexpr int searchBudget = 100'000;

class Mapper {
public:
  Mapper(std::span<const Factored> expressions, const PartChoice &parts, std::set<int> negated)
      : parts(parts) {
    network.negatedVariables = std::move(negated);
    for (const Factored &expression : expressions)
      network.outputs.push_back(build(expression, false));
  }

  GateNetwork network;

private:
  bool needsInverter(const Factored &operand, bool negate) const {
    return operand.kind == Kind::Literal &&
           ((operand.literal % 2 == 1) != negate) !=
               network.negatedVariables.contains(operand.literal / 2);
  }

  Wire add(const Part &part, std::vector<Wire> inputs) {
    std::ranges::sort(inputs);
    const auto [entry, isNew] = known.try_emplace({part.name, inputs}, count(network.gates));
    if (isNew)
      network.gates.push_back({&part, std::move(inputs)});
    return {Wire::Kind::Gate, entry->second};
  }

  /// The conjunction or disjunction of any number of wires, or its negation.
  Wire combine(bool isAnd, std::vector<Wire> inputs, bool negate) {
    const std::string function = isAnd ? "and" : "or";
    if (inputs.empty())
      return {Wire::Kind::Constant, isAnd != negate};
    if (inputs.size() == 1)
      return negate ? add(*parts.gate("not", 1), inputs) : inputs.front();
    if (const Part *part = parts.gate((negate ? "n" : "") + function, count(inputs)))
      return add(*part, std::move(inputs));
    int width = count(inputs);
    while (!parts.gate(function, width))
      --width;
    // The first go through a gate and join the end of the queue, which balances the tree.
    inputs.push_back(add(*parts.gate(function, width), {inputs.begin(), inputs.begin() + width}));
    inputs.erase(inputs.begin(), inputs.begin() + width);
    return combine(isAnd, std::move(inputs), negate);
  }

  Wire build(const Factored &expression, bool negate) {
    if (expression.kind == Kind::Literal)
      return combine(true, {{Wire::Kind::Variable, expression.literal / 2}},
                     needsInverter(expression, negate));
    const auto inverters = [&](bool negated) {
      return std::ranges::count_if(expression.operands, [&](const Factored &operand) {
        return needsInverter(operand, negated);
      });
    };
    // De Morgan: where every literal is at hand only negated, so are the other operands built.
    const bool dual = inverters(true) == 0 && inverters(false) > 0;
    const bool isAnd = (expression.kind == Kind::And) != dual;
    std::vector<Wire> inputs, negatedInputs;
    for (const Factored &operand : expression.operands)
      if (needsInverter(operand, dual))
        negatedInputs.push_back(build(operand, !dual));
      else
        inputs.push_back(build(operand, dual));
    if (!negatedInputs.empty())
      inputs.push_back(combine(!isAnd, std::move(negatedInputs), true));
    return combine(isAnd, std::move(inputs), negate != dual);
  }

  const PartChoice &parts;
  std::map<std::pair<std::string, std::vector<Wire>>, int> known;
};

void countPairs(const Factored &expression, std::map<std::pair<Kind, LiteralPair>, int> &uses) {
  for (const Factored &a : expression.operands) {
    countPairs(a, uses);
    for (const Factored &b : expression.operands)
      if (a.kind == Kind::Literal && b.kind == Kind::Literal && a.literal < b.literal)
        ++uses[{expression.kind, {a.literal, b.literal}}];
  }
}

/// Puts brackets round the pair wherever it appears among more operands of that kind.
void bracket(Factored &expression, Kind kind, LiteralPair pair) {
  for (Factored &operand : expression.operands)
    bracket(operand, kind, pair);
  const auto isInPair = [&](const Factored &operand) {
    return operand.kind == Kind::Literal &&
           (operand.literal == pair.first || operand.literal == pair.second);
  };
  if (expression.kind != kind || expression.operands.size() <= 2 ||
      std::ranges::count_if(expression.operands, isInPair) != 2)
    return;
  std::erase_if(expression.operands, isInPair);
  expression.operands.push_back(
      {kind, 0, {{Kind::Literal, pair.first}, {Kind::Literal, pair.second}}});
}

GateNetwork withSharedPairs(GateNetwork best, std::vector<Factored> expressions,
                            const PartChoice &parts, int trials) {
  std::map<std::pair<Kind, LiteralPair>, int> uses;
  for (const Factored &expression : expressions)
    countPairs(expression, uses);
  std::vector<std::pair<std::pair<Kind, LiteralPair>, int>> pairs(uses.begin(), uses.end());
  std::ranges::stable_sort(pairs, [](const auto &a, const auto &b) { return a.second > b.second; });
  for (const auto &[pair, times] : pairs) {
    if (times < 2 || --trials < 0)
      break;
    std::vector<Factored> trial = expressions;
    for (Factored &expression : trial)
      bracket(expression, pair.first, pair.second);
    if (Mapper mapper(trial, parts, best.negatedVariables);
        mapper.network.gates.size() < best.gates.size()) {
      best = std::move(mapper.network);
      expressions = std::move(trial);
    }
  }
  return best;
}

} // namespace

GateNetwork mapToGates(std::span<const Factored> expressions, const PartChoice &parts,
                       bool sharePairs, double effort) {
  std::map<int, int> negations;
  int literals = 1;
  for (const Factored &expression : expressions)
    for (const int literal : expression.literals()) {
      negations[literal / 2] += literal % 2 ? 1 : -1;
      ++literals;
    }
  std::set<int> negated;
  for (const auto &[variable, majority] : negations)
    if (majority > 0)
      negated.insert(variable);

  GateNetwork best = Mapper(expressions, parts, negated).network;
  const int allowed = static_cast<int>(std::min(effort * searchBudget / literals, 1e9));
  int trials = allowed;
  for (bool improved = true; improved;) {
    improved = false;
    for (auto entry = negations.begin(); entry != negations.end() && --trials >= 0; ++entry) {
      negated = best.negatedVariables;
      if (negated.erase(entry->first) == 0)
        negated.insert(entry->first);
      if (Mapper mapper(expressions, parts, negated);
          mapper.network.gates.size() < best.gates.size()) {
        best = std::move(mapper.network);
        improved = true;
      }
    }
  }
  if (!sharePairs)
    return best;
  return withSharedPairs(std::move(best), {expressions.begin(), expressions.end()}, parts, allowed);
}

} // namespace empcc
