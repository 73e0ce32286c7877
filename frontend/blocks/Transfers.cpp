#include "frontend/blocks/Transfers.h"

#include "frontend/values/Evaluate.h"
#include "ir/Format.h"

#include <algorithm>
#include <cmath>

namespace empcc::frontend {
namespace {

/// Stable denominators have coefficients of one sign.
bool maySettle(const Polynomial &factor) {
  return std::ranges::all_of(factor,
                             [&](Coefficient c) { return c.value * factor.back().value > 0; });
}

/// The typical size of its roots that are not zero.
double rateOf(const Polynomial &factor) {
  const auto lowest = std::ranges::find_if(factor, [](Coefficient c) { return c.value != 0; });
  const auto roots = static_cast<double>(factor.end() - lowest - 1);
  return roots == 0 ? 1 : std::pow(std::abs(lowest->value / factor.back().value), 1 / roots);
}

/// Joins a denominator and all the chains that have one of its factors.
void joinChains(std::vector<std::vector<Polynomial>> &chains, std::vector<Polynomial> below) {
  if (below.empty())
    return;
  std::erase_if(chains, [&](const std::vector<Polynomial> &chain) {
    const std::vector<Polynomial> own = without(chain, below);
    if (own.size() < chain.size()) {
      // What is shared goes nearest the output, where the terms meet.
      const std::vector<Polynomial> shared = without(chain, own), rest = without(below, shared);
      below = shared;
      below.insert(below.end(), own.begin(), own.end());
      below.insert(below.end(), rest.begin(), rest.end());
    }
    return own.size() < chain.size();
  });
  // So does what integrates, as the output's own range must then bound it.
  std::ranges::stable_sort(below, {}, maySettle);
  chains.push_back(std::move(below));
}

} // namespace

struct Transfers::Block {
  const Polynomial *factor;
  int firstState;
  /// The block's output is w / scale.
  double rate, scale;

  int order() const { return count(*factor) - 1; }
};

Value Transfers::plan(const syntax::Declaration &output, Value value) {
  requireAffine(value, "the output " + quote(output.name.text), context);
  for (int i = 0; i < value.size(); ++i) {
    Scalar &scalar = value.entries[i];
    Entry entry{value.entryName(output.name.text, i), output.value->location, scalar.dimension};
    RationalAlgebra algebra(entry.location, context);
    for (const Term &term : scalar.terms)
      for (const Ratio &ratio : algebra.expand(term.coefficient))
        joinChains(entry.chains, ratio.below);
    if (entry.chains.empty())
      continue;
    scalar = context.scalarOf(
        context.addSymbol(entry.name, Symbol::Role::Change, entry.dimension, entry.location));
    entries.push_back(std::move(entry));
  }
  return value;
}

void Transfers::declareStates() {
  for (Entry &entry : entries) {
    entry.firstState = context.countOf(Symbol::Role::State);
    int states = 0;
    for (const Chain &chain : entry.chains)
      for (const Polynomial &factor : chain)
        states += count(factor) - 1;
    for (int k = 1; k <= states; ++k)
      context.addSymbol(entry.name + ".x" + std::to_string(k), Symbol::Role::State, entry.dimension,
                        entry.location);
  }
}

Coefficient Transfers::delayed(Coefficient gain, Coefficient delay) {
  using Op = Formulas::Op;
  CoefficientTable &table = context.coefficients;
  if (delay.isExactly(0))
    return gain;
  const Coefficient exponent =
      table.apply(Op::Multiply, table.laplaceVariable(), table.apply(Op::Multiply, delay, {-1}));
  return table.apply(Op::Multiply, gain, table.apply(Op::Exp, exponent));
}

/// With D = d0 + ... + dn s^n, state k of 1 to n has
///
///     der(xk) = rate x(k+1) + (r(n-k) u - d(n-k) x1) / (dn rate^(k-1)).
std::vector<Transfers::Block> Transfers::closeChain(const Chain &chain, int &state) {
  using Op = Formulas::Op;
  CoefficientTable &table = context.coefficients;
  std::vector<Block> blocks;
  double scale = 1;
  for (const Polynomial &factor : chain) {
    const Block block{&factor, state, rateOf(factor), scale};
    const int n = block.order();
    const double coupling =
        factor[0].value != 0 ? factor[0].value : factor[n].value * std::pow(block.rate, n);
    for (int k = 1; k <= n; ++k, ++state) {
      const Coefficient divisor =
          table.apply(Op::Multiply, factor[n], {std::pow(block.rate, k - 1)});
      terms[state] = {
          {Term::none, block.firstState,
           table.apply(Op::Divide, table.apply(Op::Multiply, factor[n - k], {-1}), divisor)}};
      if (k < n || &factor != &chain.back())
        terms[state].push_back(
            {Term::none, state + 1,
             k < n ? Coefficient{block.rate} : table.apply(Op::Divide, {coupling}, divisor)});
    }
    scale *= coupling;
    blocks.push_back(block);
  }
  return blocks;
}

/// Divides the numerator by the chain's factors from the far end. Each remainder enters that
/// block, and what is left goes straight to the output.
Coefficient Transfers::feed(std::span<const Block> blocks, const Ratio &ratio, int symbol,
                            const Entry &entry) {
  using Op = Formulas::Op;
  CoefficientTable &table = context.coefficients;
  RationalAlgebra algebra(entry.location, context);
  // Blocks beyond the term's last factor take no part.
  Chain passed;
  size_t used = 0;
  for (; !without(ratio.below, passed).empty(); ++used)
    passed.push_back(*blocks[used].factor);
  Chain above = without(passed, ratio.below);
  above.insert(above.end(), ratio.above.begin(), ratio.above.end());
  Polynomial numerator = algebra.product(ratio.gain, above);
  // A constant was the same before any dead time.
  const Coefficient delay = symbol == Term::none ? Coefficient{} : ratio.delay;
  while (used-- > 0) {
    const Block &block = blocks[used];
    const Polynomial remainder = algebra.divide(numerator, *block.factor);
    for (int k = 1; k <= block.order(); ++k) {
      const Coefficient divisor = table.apply(Op::Multiply, block.factor->back(),
                                              {block.scale * std::pow(block.rate, k - 1)});
      terms[block.firstState + k - 1].push_back(
          {Term::none, symbol,
           delayed(table.apply(Op::Divide, remainder[block.order() - k], divisor), delay)});
    }
  }
  if (count(numerator) > 1)
    context.fail(entry.location,
                 "the transfer function from " +
                     (symbol == Term::none ? "a constant" : quote(context.symbols[symbol].name)) +
                     " to " + quote(entry.name) + " is not proper: it differentiates",
                 "divide it by a lag such as '(1 + s * tau)', with 'tau' above zero");
  return numerator.empty() ? Coefficient{} : delayed(numerator[0], delay);
}

Value Transfers::realise(const syntax::Declaration &output, Value value) {
  requireAffine(value, "the output " + quote(output.name.text), context);
  CoefficientTable &table = context.coefficients;
  for (int i = 0; i < value.size(); ++i) {
    const Entry plain{value.entryName(output.name.text, i), output.value->location};
    const auto found = std::ranges::find(entries, plain.name, &Entry::name);
    const Entry &entry = found == entries.end() ? plain : *found;
    std::vector<Term> sum;
    std::vector<std::vector<Block>> chains;
    int state = entry.firstState;
    terms.clear();
    for (const Chain &chain : entry.chains) {
      sum.push_back({Term::none, state, {1}});
      chains.push_back(closeChain(chain, state));
    }
    RationalAlgebra algebra(entry.location, context);
    for (const Term &term : value.entries[i].terms)
      for (const Ratio &ratio : algebra.expand(term.coefficient)) {
        const auto chain = std::ranges::find_if(entry.chains, [&](const Chain &factors) {
          return without(ratio.below, factors).empty();
        });
        if (chain == entry.chains.end() && !ratio.below.empty())
          context.fail(entry.location,
                       "the denominator of " + quote(entry.name) + " depends on a switch",
                       "write this part with 'state' and 'der'");
        sum.push_back({Term::none, term.second,
                       feed(ratio.below.empty() ? std::span<const Block>()
                                                : chains[chain - entry.chains.begin()],
                            ratio, term.second, entry)});
      }
    value.entries[i].terms = collect(std::move(sum), table).terms;
    for (auto &[symbol, rate] : terms) {
      rates[symbol] = collect(std::move(rate), table);
      for (const Term &term : rates[symbol].terms)
        if (!std::isfinite(term.coefficient.value))
          context.fail(entry.location,
                       "the transfer function of " + quote(entry.name) + " overflows",
                       "check the prefixes of its time constants");
    }
  }
  return value;
}

std::map<FormulaId, Scalar> takeDeadTimes(Scalar &row, Location place, Context &context) {
  CoefficientTable &table = context.coefficients;
  std::map<FormulaId, Scalar> delayed;
  if (!Value::of(row).readsLaplace(table))
    return delayed;
  RationalAlgebra algebra(place, context);
  std::vector<Term> prompt;
  for (const Term &term : row.terms)
    for (const Ratio &ratio : algebra.expand(term.coefficient)) {
      if (!ratio.above.empty() || !ratio.below.empty())
        context.fail(place, "an equation can read 's' only as a dead time, 'exp(-s * T)'",
                     "make the transfer function an 'output', and read that");
      if (!(ratio.delay.value >= 0) || std::isinf(ratio.delay.value) ||
          !std::isfinite(ratio.gain.value))
        context.fail(place,
                     "this dead time is " + formatQuantity(ratio.delay.value, "s") +
                         ", which no plant can have",
                     "write it like 'exp(-s * T)', with 'T' above zero", ratio.delay);
      const bool isPrompt = ratio.delay.isExactly(0) || term.second == Term::none;
      if (!isPrompt && context.symbols[term.second].role == Symbol::Role::State)
        context.fail(
            place, "a dead time cannot delay the state " + quote(context.symbols[term.second].name),
            "delay the inputs and disturbances that drive it, or write the whole transfer function "
            "in one output");
      (isPrompt ? prompt : delayed[table.formulaOf(ratio.delay)].terms)
          .push_back({Term::none, term.second, ratio.gain});
    }
  row.terms = collect(std::move(prompt), table).terms;
  return delayed;
}

} // namespace empcc::frontend
