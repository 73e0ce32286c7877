#include "frontend/blocks/Estimates.h"

#include "control/Filters.h"
#include "frontend/Limits.h"
#include "frontend/values/Evaluate.h"
#include "ir/Format.h"

#include <algorithm>
#include <set>

namespace empcc::frontend {
namespace {

using Op = Formulas::Op;
using Role = Symbol::Role;

/// Substitutes estimates into each other until only sensors and held controls are read.
class Composer {
public:
  Composer(const std::map<int, Estimates::Estimate> &estimates, const Board &board,
           const Safeguards &safeguards, Context &context)
      : estimates(estimates), board(board), safeguards(safeguards), context(context),
        known(sensedSignals(board.sensors, context.firstOf(Role::Previous))) {
    for (int i = 0; i < context.countOf(Role::Input); ++i)
      for (const Role role : {Role::Input, Role::Previous})
        known.try_emplace(context.firstOf(role) + i,
                          FilteredSum{{{count(board.sensors) + i, {1}}}});
  }

  const FilteredSum &responseOf(int symbol, std::optional<int> reader) {
    if (const auto found = known.find(symbol); found != known.end())
      return found->second;
    if (failed.contains(symbol))
      throw Reported();
    const bool succeeded = Context::attempt([&] {
      if (!estimates.contains(symbol))
        reportUnsensed(symbol, reader);
      if (!started.insert(symbol).second)
        context.fail(estimates.at(*reader).location,
                     "the estimate of " + nameOf(symbol) + " reads itself" +
                         (*reader == symbol ? "" : ", through that of " + nameOf(*reader)),
                     "solve for it, so that only other signals are read");
      known[symbol] = compose(symbol);
    });
    if (!succeeded)
      failed.insert(symbol);
    return responseOf(symbol, reader);
  }

private:
  std::string nameOf(int symbol) const { return quote(context.symbols[symbol].name); }

  [[noreturn]] void reportUnsensed(int symbol, std::optional<int> reader) const {
    const Symbol &signal = context.symbols[symbol];
    if (signal.role == Role::Change)
      context.fail(estimates.at(*reader).location, "an estimate cannot read " + nameOf(symbol),
                   "the circuit holds only the last input");
    if (const Limit *limit = safeguards.limitOn(symbol))
      context.fail(limit->location,
                   "this limit reads " + nameOf(symbol) + ", which is neither sensed nor estimated",
                   "add 'sense " + signal.name + ";' to the circuit");
    if (const size_t dot = signal.name.find('.');
        dot != std::string::npos && signal.role == Role::State)
      context.fail(board.location,
                   "no sensor gives the states of the transfer function " +
                       quote(signal.name.substr(0, dot)),
                   "add 'observe " + signal.name.substr(0, dot) + " noise ...;' to the controller");
    const bool isParameter = signal.role != Role::Output;
    Diagnostic &error = context.error(
        board.location, isParameter
                            ? "the parameter " + nameOf(symbol) + " is neither sensed nor estimated"
                            : nameOf(symbol) + " has no sensor, but the estimate of " +
                                  nameOf(*reader) + " reads it");
    if (isParameter)
      error.note(signal.location, "it is declared here");
    else
      error.note(estimates.at(*reader).location, "the estimate is here");
    error.help("add 'sense " + signal.name + ";' " +
               (isParameter ? "or 'estimate " + signal.name + " = ...;' " : "") + "to the circuit");
    throw Reported();
  }

  FilteredSum compose(int symbol) {
    const Estimates::Estimate &estimate = estimates.at(symbol);
    FilteredSum response{.location = estimate.location};
    std::vector<Complex> constantPoles;
    bool readsAll = true;
    for (const Term &term : estimate.value.terms)
      readsAll &=
          term.second == Term::none || Context::attempt([&] { responseOf(term.second, symbol); });
    if (!readsAll)
      throw Reported();
    for (const Term &term : estimate.value.terms) {
      const Transfer weight = transferOf(term.coefficient, symbol);
      const FilteredSum read =
          term.second == Term::none ? FilteredSum{.constant = 1} : known.at(term.second);
      for (const auto &[source, transfer] : read.bySource)
        response.bySource[source] = checked(response.bySource[source] + weight * transfer, symbol);
      if (read.constant != 0) {
        requireStable(weight, symbol);
        constantPoles.insert(constantPoles.end(), weight.poles.begin(), weight.poles.end());
        response.constant += read.constant * weight.at(0).real();
      }
    }

    for (const auto &[source, transfer] : response.bySource) {
      if (!transfer.isProper())
        context.fail(
            estimate.location,
            "the estimate of " + nameOf(symbol) + " is not proper: it differentiates " +
                (source < count(board.sensors) ? quote(board.sensors[source].name) : "an input"),
            "divide that term by a lag such as '(1 + s * tau)', with 'tau' above zero",
            likeliestCause(estimate.value));
      requireStable(transfer, symbol);
      for (const Complex pole : transfer.poles)
        std::erase_if(constantPoles, [&](Complex other) { return isSameRoot(pole, other); });
    }
    // The offset of a filtered signal is another matter.
    if (!constantPoles.empty())
      context.fail(estimate.location,
                   "the estimate of " + nameOf(symbol) +
                       " filters a constant, so it would never move",
                   "for a soft start, give the controller a 'ramp'");
    return response;
  }

  /// A parameter that is zero or negative is what usually takes a pole away or moves it.
  Coefficient likeliestCause(const Scalar &value) const {
    for (const Term &term : value.terms)
      if (const auto index = context.coefficients.likeliestCause(term.coefficient))
        if (context.coefficients.parameters[*index].nominal <= 0)
          return term.coefficient;
    return {};
  }

  void requireStable(const Transfer &transfer, int symbol) const {
    for (const Complex pole : transfer.poles)
      if (pole.real() >= -1e-9 * std::abs(pole))
        context.fail(
            estimates.at(symbol).location,
            "the estimate of " + nameOf(symbol) +
                " is not stable: it has a pole at s = " + formatNumber(pole.real(), 4) +
                (pole.imag() == 0 ? "" : " +- " + formatNumber(std::abs(pole.imag()), 4) + "j"),
            pole == 0.0 ? "let the integrator leak: write '1 / (s + 1 / tau)'"
                        : "give every term of the denominator a positive sign",
            likeliestCause(estimates.at(symbol).value));
  }

  Transfer checked(Transfer transfer, int symbol) const {
    const Location place = estimates.at(symbol).location;
    context.charge(transfer.zeros.size() * transfer.zeros.size() * transfer.zeros.size() + 20,
                   place);
    if (std::max(count(transfer.zeros), count(transfer.poles)) > limit::estimatorOrder)
      context.fail(place,
                   "the estimate of " + nameOf(symbol) + " is of an order above " +
                       std::to_string(limit::estimatorOrder),
                   "use a simpler filter");
    const auto isFinite = [](Complex root) { return std::isfinite(std::abs(root)); };
    if (!std::isfinite(transfer.gain) || !std::ranges::all_of(transfer.zeros, isFinite) ||
        !std::ranges::all_of(transfer.poles, isFinite))
      context.fail(place, "the estimate of " + nameOf(symbol) + " overflows",
                   "check the prefixes of its time constants");
    return transfer;
  }

  /// Interprets the formula with nominal values, operands first.
  Transfer transferOf(Coefficient coefficient, int symbol) {
    const CoefficientTable &table = context.coefficients;
    if (!table.isDynamic(coefficient))
      return {coefficient.value};
    for (std::vector<FormulaId> open{coefficient.formula}; !open.empty();) {
      const FormulaId id = open.back();
      const Formulas::Node &node = table.formulas().nodes[id];
      if (const Coefficient value = table.coefficientOf(id); !table.isDynamic(value))
        transfers[id] = {value.value};
      else if (node.op == Op::Parameter)
        transfers[id] = Transfer::laplaceVariable();
      else if (!transfers.contains(node.left) || !transfers.contains(node.right))
        open.push_back(transfers.contains(node.left) ? node.right : node.left);
      else if (!transfers.contains(id))
        transfers[id] =
            checked(apply(node.op, transfers[node.left], transfers[node.right], symbol), symbol);
      if (open.back() == id)
        open.pop_back();
    }
    return transfers[coefficient.formula];
  }

  Transfer apply(Op op, const Transfer &left, const Transfer &right, int symbol) const {
    if (op == Op::Add || op == Op::Subtract)
      return left + right * Transfer{op == Op::Add ? 1.0 : -1.0};
    if (op == Op::Multiply)
      return left * right;
    if (op == Op::Divide ? right.gain == 0 : left.gain == 0 && right.gain < 0)
      context.fail(estimates.at(symbol).location,
                   "division by zero in the estimate of " + nameOf(symbol),
                   "give the denominator a term that is not zero");
    if (op == Op::Divide)
      return left * right.inverse();
    Transfer power{1};
    for (int i = 0; i < std::abs(right.gain); ++i)
      power = power * (right.gain < 0 ? left.inverse() : left);
    return power;
  }

  const std::map<int, Estimates::Estimate> &estimates;
  const Board &board;
  const Safeguards &safeguards;
  Context &context;
  std::map<int, FilteredSum> known;
  std::set<int> started, failed;
  std::map<FormulaId, Transfer> transfers;
};

} // namespace

std::map<int, FilteredSum> sensedSignals(std::span<const Sensor> sensors, int signals) {
  // Gauss-Jordan elimination of rows over [signals; 1; sensors] that are zero.
  std::vector<std::pair<int, Vector>> rows;
  const auto eliminate = [](Vector &row, int pivot, const Vector &unit) {
    const double factor = row[pivot];
    for (size_t j = 0; j < row.size() && factor != 0; ++j) {
      const double term = factor * unit[j];
      row[j] = std::abs(row[j] - term) <= 1e-12 * std::abs(term) ? 0 : row[j] - term;
    }
  };
  for (int i = 0; i < count(sensors); ++i) {
    Vector row = sensors[i].expression;
    row.resize(signals + 1 + sensors.size());
    row[signals + 1 + i] = -1;
    for (const auto &[pivot, unit] : rows)
      eliminate(row, pivot, unit);
    const int pivot =
        static_cast<int>(std::ranges::find_if(row, [](double x) { return x != 0; }) - row.begin());
    if (pivot >= signals)
      continue;
    const double size = row[pivot];
    for (double &entry : row)
      entry /= size;
    for (auto &earlier : rows)
      eliminate(earlier.second, pivot, row);
    rows.emplace_back(pivot, std::move(row));
  }
  std::map<int, FilteredSum> sensed;
  for (const auto &[pivot, row] : rows) {
    if (std::count(row.begin(), row.begin() + signals, 0.0) != signals - 1)
      continue;
    FilteredSum &response = sensed[pivot] = {.constant = -row[signals]};
    for (int i = 0; i < count(sensors); ++i)
      if (row[signals + 1 + i] != 0)
        response.bySource[i] = {-row[signals + 1 + i]};
  }
  return sensed;
}

bool Estimates::read(std::span<const syntax::Assignment> statements, Scope &names) {
  Scope scope(context, &names);
  scope.inEstimate = true;
  std::set<int> here;
  const auto readOne = [&](const syntax::Assignment &statement) {
    const Value left = evaluate(statement.left, scope);
    const std::string written = context.excerpt(statement.left.location);
    for (const Scalar &entry : left.entries) {
      const auto symbol = entry.asSymbol();
      const Role role = symbol ? context.symbols[*symbol].role : Role::Input;
      if (role != Role::State && role != Role::Disturbance && role != Role::Reference)
        context.fail(statement.left.location,
                     written + " is not a state, a disturbance or a reference",
                     "estimate a parameter of the controller");
      if (!here.insert(*symbol).second)
        context.fail(statement.left.location,
                     quote(context.symbols[*symbol].name) + " is estimated twice",
                     "remove one of the estimates");
    }
    const Value right = evaluateFor(left, statement.right, scope, "the estimate of " + written, {},
                                    OneForAll::OnlyZero);
    requireAffine(right, "an estimate", context);
    for (int i = 0; i < left.size(); ++i)
      estimates[*left.entries[i].asSymbol()] = {
          right.entries[i], syntax::spanning(statement.left.location, statement.right.location)};
  };
  bool succeeded = true;
  for (const syntax::Assignment &statement : statements)
    succeeded &= Context::attempt([&] { readOne(statement); });
  return succeeded;
}

std::vector<int> Estimates::outputsRead() const {
  std::set<int> outputs;
  for (const auto &[symbol, estimate] : estimates)
    for (const Term &term : estimate.value.terms)
      if (term.second != Term::none && context.symbols[term.second].role == Role::Output)
        outputs.insert(term.second);
  return {outputs.begin(), outputs.end()};
}

void Estimates::connect(std::span<const int> parameters, const Safeguards &safeguards,
                        Board &board) const {
  Composer composer(estimates, board, safeguards, context);
  std::vector<FilteredSum> responses;
  size_t poles = 0;
  for (const int symbol : parameters)
    Context::attempt([&] {
      responses.push_back(safeguards.isShift(symbol) ? FilteredSum{}
                                                     : composer.responseOf(symbol, std::nullopt));
      for (const auto &[source, transfer] : responses.back().bySource)
        poles += transfer.poles.size();
    });
  if (responses.size() < parameters.size())
    return;
  context.charge(poles * poles, board.location);
  realiseFilters(responses, context.signalsOf(Role::Input), board);
  const auto isFinite = [](const Filter &filter) {
    return std::isnormal(filter.timeConstant) && Matrix::fromRow(filter.input).isFinite();
  };
  if (!board.dynamics.parameters.isFinite() ||
      !std::ranges::all_of(board.dynamics.filters, isFinite))
    context.error(board.location, "getting the parameters from the sensors overflows")
        .help("check the sizes of the numbers in 'sense' and 'estimate'");
}

} // namespace empcc::frontend
