#include "frontend/values/Functions.h"

#include "frontend/Limits.h"
#include "frontend/values/Arithmetic.h"
#include "frontend/values/Evaluate.h"
#include "ir/Format.h"

#include <algorithm>

namespace empcc::frontend {
namespace {

using Op = Formulas::Op;
using Role = Symbol::Role;

/// One call, with a method for each function.
class Call {
public:
  Call(const syntax::Expression &call, Scope &scope, std::optional<Dimension> wanted)
      : call(call), scope(scope), context(scope.context), table(context.coefficients),
        wanted(wanted) {}

  Value quad() { return quadraticForm(argument(0), argument(1), call.location, context); }
  Value array() { return evaluate(call.operands[0], scope, wanted); }

  Value sum() {
    const Operand all = argument(0);
    std::vector<Operand> terms;
    for (const Scalar &entry : all.value.entries)
      terms.push_back({Value::of(entry), all.location});
    return add(terms, context);
  }

  Value zeros() {
    const int rows = size(0);
    return allocate(rows, call.operands.size() > 1 ? size(1) : rows, call.location, context);
  }

  Value ones() {
    Value result = zeros();
    std::ranges::fill(result.entries, Scalar::constant({1}));
    return result;
  }

  /// As NumPy's: one size makes a vector.
  Value zerosVector() { return allocate(size(0), 1, call.location, context); }

  Value onesVector() {
    Value result = zerosVector();
    std::ranges::fill(result.entries, Scalar::constant({1}));
    return result;
  }

  Value infinities() {
    Value result = zeros();
    std::ranges::fill(result.entries, Scalar::infinity(1, call.location));
    return result;
  }

  Value inv() { return invert({constantArgument(0), call.operands[0].location}, context); }

  Value blkdiag() {
    std::vector<Value> blocks;
    long rows = 0, cols = 0;
    for (const syntax::Expression &operand : call.operands) {
      blocks.push_back(evaluate(operand, scope, wanted));
      rows += blocks.back().rows;
      cols += blocks.back().cols;
    }
    Value result = allocate(rows, cols, call.location, context);
    int top = 0, left = 0;
    for (const Value &block : blocks) {
      for (int i = 0; i < block.rows; ++i)
        for (int j = 0; j < block.cols; ++j)
          result.at(top + i, left + j) = block.at(i, j);
      top += block.rows;
      left += block.cols;
    }
    return result;
  }

  Value eye() {
    Value result = zeros();
    for (int i = 0; i < std::min(result.rows, result.cols); ++i)
      result.at(i, i) = Scalar::constant({1});
    return result;
  }

  Value diag() {
    std::vector<Scalar> diagonal;
    for (const syntax::Expression &operand : call.operands) {
      const Value part = evaluate(operand, scope, wanted);
      if (!part.isVector())
        context.fail(operand.location, "'diag' needs a vector, but this is " + part.describeShape(),
                     "write 'diag([1, 2])'");
      diagonal.insert(diagonal.end(), part.entries.begin(), part.entries.end());
    }
    Value result = allocate(count(diagonal), count(diagonal), call.location, context);
    for (int i = 0; i < result.rows; ++i)
      result.at(i, i) = diagonal[i];
    return result;
  }

  Value sqrt() {
    Value result = constantArgument(0);
    for (Scalar &entry : result.entries)
      entry = raise(Value::of(entry), {Value::of(Scalar::constant({0.5}))}, call.location, context)
                  .entries[0];
    return result;
  }

  Value exp() { return transcendental(Op::Exp); }
  Value log() { return transcendental(Op::Log); }
  Value sin() { return transcendental(Op::Sin); }
  Value cos() { return transcendental(Op::Cos); }

  Value tan() {
    Value result = constantArgument(0);
    for (Scalar &entry : result.entries)
      entry = Scalar::constant(
          table.apply(Op::Divide, applyTo(Op::Sin, entry), applyTo(Op::Cos, entry)));
    return result;
  }

  Value abs() {
    Value result = constantArgument(0);
    for (Scalar &entry : result.entries)
      entry = Scalar::constant(magnitude(entry.constantPart()), entry.dimension);
    return result;
  }

  Value min() { return extreme(Op::Subtract); }
  Value max() { return extreme(Op::Add); }

  Value ref() {
    if (context.restState == Context::Rest::Failed)
      throw Reported();
    if (context.restState == Context::Rest::NoTarget)
      context.fail(call.location, "'ref' needs a target", "add one, such as 'target y = 1;'");
    if (context.restState == Context::Rest::NotYet)
      context.fail(call.location, "'ref' is not known here",
                   "the plant, the period and the target decide it, so they cannot read it");
    return substitute([&](int symbol) { return context.rest[symbol]; });
  }

  Value delta() {
    Value result = ofInputs(Role::Change);
    for (Scalar &entry : result.entries)
      std::erase_if(entry.terms, [](const Term &term) { return term.second == Term::none; });
    return result;
  }

  Value voltage() {
    std::vector<Operand> ends;
    for (const syntax::Expression &node : call.operands) {
      if (node.kind != syntax::Expression::Kind::Name &&
          node.kind != syntax::Expression::Kind::Number)
        context.fail(node.location, "'v' takes the name of a node", "write it like 'v(out)'");
      const Value value = Value::of(context.nodeVoltage({node.text, node.location}));
      ends.push_back({ends.empty() ? value : negated(value, context), node.location});
    }
    return add(ends, context);
  }

  Value prev() { return ofInputs(Role::Previous); }

private:
  Operand argument(int i) { return {evaluate(call.operands[i], scope), call.operands[i].location}; }
  int size(int i) { return evaluateCount(call.operands[i], scope, limit::matrixEntries, "a size"); }

  Value constantArgument(int i) {
    Value value = argument(i).value;
    for (const Scalar &entry : value.entries) {
      requireFinite(entry, context);
      if (entry.degree() > 0)
        context.fail(call.location,
                     quote(call.text) + " of the signal " +
                         quote(context.symbols[entry.terms.back().second].name) + " is not affine",
                     call.text == "abs" ? "bound it from both sides, as in '-1 <= u <= 1'"
                                        : "linearise this term at the operating point");
      if (table.isDynamic(entry.constantPart()) && !(scope.inPlant && call.text.ends_with("exp")))
        context.fail(call.location, "this must be a ratio of polynomials in 's'",
                     "approximate " + quote(call.text) + " by one");
    }
    return value;
  }

  Coefficient applyTo(Op op, const Scalar &entry) {
    const Location place = call.operands[0].location;
    requireDimension(entry, {}, place, "the argument of " + quote(call.text), context);
    const Coefficient number = entry.constantPart();
    if (op == Op::Log && number.value <= 0)
      context.fail(place, "cannot take the logarithm of " + formatNumber(number.value, 6),
                   "the argument must be positive", number);
    return table.apply(op, number);
  }

  Value transcendental(Op op) {
    Value result = constantArgument(0);
    for (Scalar &entry : result.entries)
      entry = Scalar::constant(applyTo(op, entry));
    return result;
  }

  Coefficient magnitude(Coefficient c) {
    if (c.formula == Coefficient::none)
      return {std::abs(c.value)};
    return table.apply(Op::Power, table.apply(Op::Multiply, c, c), {0.5});
  }

  /// As a formula, max(a, b) is (a + b + |a - b|) / 2.
  Value extreme(Op side) {
    const Value first = constantArgument(0), other = constantArgument(1);
    requireScalar(first, call.operands[0].location, "an argument of " + quote(call.text), context);
    requireScalar(other, call.operands[1].location, "an argument of " + quote(call.text), context);
    const Scalar &p = first.entries[0], &q = other.entries[0];
    requireDimension(q, p.dimension, call.operands[1].location, "like the first, it", context);
    const Coefficient a = p.constantPart(), b = q.constantPart();
    Coefficient result = (a.value > b.value) == (side == Op::Add) ? a : b;
    if (a.formula != Coefficient::none || b.formula != Coefficient::none) {
      const Coefficient gap = magnitude(table.apply(Op::Subtract, a, b));
      result = table.apply(Op::Divide, table.apply(side, table.apply(Op::Add, a, b), gap), {2});
    }
    return Value::of(Scalar::constant(result, p.dimension.any ? q.dimension : p.dimension));
  }

  /// The affine argument, with something else in place of each symbol.
  Value substitute(llvm::function_ref<Scalar(int)> replacement) {
    Value result = argument(0).value;
    requireAffine(result, "the argument of " + quote(call.text), context);
    for (Scalar &entry : result.entries) {
      std::vector<Term> terms;
      for (const Term &term : entry.terms)
        appendProduct(Scalar::constant(term.coefficient),
                      term.second == Term::none ? Scalar::constant({1}) : replacement(term.second),
                      table, terms);
      context.charge(terms.size(), call.location);
      entry.terms = collect(std::move(terms), table).terms;
    }
    return result;
  }

  Value ofInputs(Role role) {
    if (context.countOf(role) == 0)
      context.fail(call.location, quote(call.text) + " is not known here",
                   "use it in a controller; a plant remembers a value in a state");
    return substitute([&](int symbol) {
      const Symbol &read = context.symbols[symbol];
      if (read.role != Role::Input)
        context.fail(call.location,
                     quote(call.text) + " applies to inputs, and " + quote(read.name) +
                         " is not one",
                     "add a state to the plant that remembers it");
      return context.scalarOf(context.firstOf(role) + read.index);
    });
  }

  const syntax::Expression &call;
  Scope &scope;
  Context &context;
  CoefficientTable &table;
  std::optional<Dimension> wanted;
};

struct Function {
  std::string_view name;
  Value (Call::*evaluate)();
  std::string_view example;
  size_t fewest = 1;
  size_t most = 1;
};

constexpr Function functions[] = {
    {"ref", &Call::ref, "ref(vo)"},
    {"delta", &Call::delta, "delta(u)"},
    {"prev", &Call::prev, "prev(u)"},
    {"v", &Call::voltage, "v(out)", 1, 2},
    {"quad", &Call::quad, "quad(x, W)", 2, 2},
    {"sum", &Call::sum, "sum(u)"},
    {"diag", &Call::diag, "diag([1, 2])", 1, limit::signals},
    {"eye", &Call::eye, "eye(3)", 1, 2},
    {"blkdiag", &Call::blkdiag, "blkdiag(Q, R)", 1, limit::signals},
    {"block_diag", &Call::blkdiag, "block_diag(Q, R)", 1, limit::signals},
    {"inv", &Call::inv, "inv(M)"},
    {"inf", &Call::infinities, "inf(3, 1)", 1, 2},
    {"Inf", &Call::infinities, "Inf(3, 1)", 1, 2},
    {"zeros", &Call::zeros, "zeros(3, 1)", 1, 2},
    {"ones", &Call::ones, "ones(3, 1)", 1, 2},
    {"sqrt", &Call::sqrt, "sqrt(L / C)"},
    {"exp", &Call::exp, "exp(-1)"},
    {"log", &Call::log, "log(2)"},
    {"sin", &Call::sin, "sin(30deg)"},
    {"cos", &Call::cos, "cos(30deg)"},
    {"tan", &Call::tan, "tan(30deg)"},
    {"abs", &Call::abs, "abs(k)"},
    {"min", &Call::min, "min(a, b)", 2, 2},
    {"max", &Call::max, "max(a, b)", 2, 2},
    {"array", &Call::array, "array([[1, 1], [0, 1]])"},
    {"np.zeros", &Call::zerosVector, "np.zeros(3)"},
    {"np.ones", &Call::onesVector, "np.ones(3)"},
};

/// NumPy's and SciPy's names are ours, but for those that the table has with "np.".
const Function *findFunction(std::string_view name) {
  const std::string bare(name.substr(name.rfind('.') + 1));
  const auto *found =
      std::ranges::find(functions, bare == name ? bare : "np." + bare, &Function::name);
  return found != std::end(functions) ? found : std::ranges::find(functions, bare, &Function::name);
}

} // namespace

Value evaluateCall(const syntax::Expression &call, Scope &scope, std::optional<Dimension> wanted) {
  const auto *function = findFunction(call.text);
  const std::string name(call.text);
  if (function != std::end(functions) && function->name == "v" && !scope.context.nodeVoltage) {
    if (!scope.has(name))
      scope.context.fail(call.location,
                         "'v(...)' is the voltage of a node, and there is no netlist here",
                         "use it in a plant that has a 'netlist', or in its controller");
    function = std::end(functions);
  }
  if (function == std::end(functions) && scope.has(name))
    scope.context.fail(call.location, quote(name) + " is not a function",
                       "write '" + name + "[1]' for an entry, or '" + name +
                           " * (...)' to multiply");
  if (name == "mean")
    scope.context.fail(
        call.location, "a mean can only be limited or expected, as one whole side",
        "write it like 'limit mean(iL) <= 4A;'; the mean of a vector is 'sum(v) / n'");
  if (function == std::end(functions)) {
    std::vector<std::string> names;
    for (const Function &known : functions)
      if (known.name != "v")
        names.emplace_back(known.name);
    scope.context.fail(
        {call.location.source, call.location.offset, static_cast<uint32_t>(name.size())},
        "unknown function " + quote(name),
        suggest(name, names, "docs/language.md lists the functions"));
  }
  if (call.operands.size() < function->fewest || call.operands.size() > function->most)
    scope.context.fail(call.location,
                       quote(name) + " cannot take " +
                           formatCount(count(call.operands), "argument"),
                       "it reads like " + quote(function->example));
  return (Call(call, scope, wanted).*function->evaluate)();
}

} // namespace empcc::frontend
