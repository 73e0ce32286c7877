#include "frontend/design/Stages.h"

#include "frontend/values/Evaluate.h"
#include "ir/Format.h"
#include "math/LinearAlgebra.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace empcc::frontend {
namespace {

using Role = Symbol::Role;

/// A sum below this share of its terms' sizes has cancelled.
constexpr double cancelledShare = 1e-13;
/// How far below zero an eigenvalue of a cost with a unit diagonal may lie.
constexpr double concavity = 1e-9;

/// An affine row over the plant's [states; inputs; disturbances], over v.
void widen(Row plantRow, std::span<double> stageRow) {
  std::ranges::copy(linearPart(plantRow), stageRow.begin());
  stageRow.back() = plantRow.back();
}

/// Each symbol, then 1, as a row over v.
Matrix symbolsOverStage(const System &system, const StageLayout &layout, const Context &context) {
  Matrix rows(count(context.symbols) + 1, layout.size);
  for (int i = 0; i < count(context.symbols); ++i) {
    const Symbol &symbol = context.symbols[i];
    if (symbol.role < Role::Output) {
      rows(i, i) = 1;
    } else if (symbol.role == Role::Output) {
      widen(system.model.outputs.row(symbol.index), rows.row(i));
    } else if (symbol.role == Role::Reference) {
      rows(i, layout.firstReference + symbol.index) = 1;
    } else {
      rows(i, layout.firstLast + symbol.index) = symbol.role == Role::Previous ? 1 : -1;
      rows(i, layout.firstInput + symbol.index) = symbol.role == Role::Previous ? 0 : 1;
    }
  }
  rows(rows.rows() - 1, layout.one) = 1;
  return rows;
}

Matrix transitionOf(const System &system, const StageLayout &layout) {
  Matrix transition(layout.size, layout.size);
  for (int i = 0; i < layout.states; ++i)
    widen(system.model.next.row(i), transition.row(i));
  for (int i = layout.firstDisturbance; i < layout.firstLast; ++i)
    transition(i, i) = 1;
  for (int i = 0; i < layout.inputs; ++i)
    transition(layout.firstLast + i, layout.firstInput + i) = 1;
  transition(layout.one, layout.one) = 1;
  return transition;
}

bool isSemidefinite(Matrix cost) {
  std::vector<int> weighted;
  for (int i = 0; i < cost.rows(); ++i)
    if (cost(i, i) > 0)
      weighted.push_back(i);
    else if (maxAbs(cost.row(i)) > 0)
      return false;
  Matrix balanced = select(cost, weighted, weighted);
  for (int i = 0; i < balanced.rows(); ++i)
    for (int j = 0; j < balanced.cols(); ++j)
      balanced(i, j) /=
          std::sqrt(cost(weighted[i], weighted[i])) * std::sqrt(cost(weighted[j], weighted[j]));
  return weighted.empty() ||
         (balanced.isFinite() && symmetricEigen(balanced).values[0] >= -concavity);
}

class Expander {
public:
  Expander(const System &system, Context &context)
      : layout(system), system(system), context(context),
        symbols(symbolsOverStage(system, layout, context)), names(namesOf(context.symbols)) {}

  Stage expand(const Objective::Step &step, bool isTerminal) {
    Stage stage{costOf(step.costs)};
    if (!stage.cost.isFinite())
      context.fail(step.costs[0].location, "the cost overflows", "use smaller weights");
    for (int i = 0; isTerminal && i < layout.inputs; ++i)
      if (maxAbs(stage.cost.row(layout.firstInput + i)) > 0)
        reportTerminalInput(i, blame(step.costs, [&](const Matrix &cost) {
                              return maxAbs(cost.row(layout.firstInput + i)) > 0;
                            }));
    if (!isConvex(stage.cost))
      context.fail(blame(step.costs, [&](const Matrix &cost) { return !isConvex(cost); }),
                   "the cost is not convex",
                   "write it as a sum of squares with positive weights; the matrix of 'quad' "
                   "must be positive semidefinite");
    for (const Objective::Constraint &constraint : step.constraints) {
      stage.constraints.push_back(constraintOf(constraint));
      for (int i = 0; isTerminal && i < layout.inputs; ++i)
        if (stage.constraints.back().excess[layout.firstInput + i] != 0)
          reportTerminalInput(i, constraint.location);
    }
    return stage;
  }

  const StageLayout layout;

private:
  Matrix costOf(std::span<const Objective::Cost> costs) const {
    const int one = symbols.rows() - 1;
    Matrix form(one + 1, one + 1);
    for (const Objective::Cost &cost : costs)
      for (const Term &term : cost.value.terms) {
        const int a = term.first == Term::none ? one : term.first;
        const int b = term.second == Term::none ? one : term.second;
        form(a, b) += term.coefficient.value / 2;
        form(b, a) += term.coefficient.value / 2;
      }
    return cleanProduct(symbols.transposed(), cleanProduct(form, symbols));
  }

  /// In what the moves can change. A product with a disturbance or a reference is linear in that.
  bool isConvex(const Matrix &cost) const {
    std::vector<int> moving = indexRange(0, layout.firstDisturbance);
    for (int i = layout.firstLast; i < layout.one; ++i)
      moving.push_back(i);
    return isSemidefinite(select(cost, moving, moving));
  }

  /// The first statement that has the fault by itself.
  Location blame(std::span<const Objective::Cost> costs,
                 llvm::function_ref<bool(const Matrix &)> isFaulty) const {
    for (const Objective::Cost &cost : costs) {
      context.charge(symbols.rows() * symbols.rows(), cost.location);
      if (isFaulty(costOf({&cost, 1})))
        return cost.location;
    }
    return costs[0].location;
  }

  [[noreturn]] void reportTerminalInput(int input, Location place) const {
    const std::string &name = system.plant.inputs[input].name;
    context.fail(place, "the horizon's last state has no input, but this reads " + quote(name),
                 "use states and outputs without feed-through, or 'prev(" + name + ")'");
  }

  Stage::Constraint constraintOf(const Objective::Constraint &constraint) const {
    const Vector row = affineRow(constraint.excess, count(names));
    const bool flips = constraint.excess.degree() > 0 &&
                       *std::ranges::find_if(row, [](double entry) { return entry != 0; }) < 0;
    Vector shown = scaled(row, flips ? -1 : 1);
    const double bound = -std::exchange(shown.back(), 0);
    Stage::Constraint result{
        {formatAffine(shown, names, 6) + (flips ? " >= " : " <= ") + formatNumber(bound, 6), "",
         constraint.location},
        toVector(cleanProduct(Matrix::fromRow(row), symbols).row(0)),
        constraint.slack};
    for (int i = 0; i < layout.inputs; ++i)
      result.startsLate |= result.excess[layout.firstLast + i] != 0 &&
                           !std::ranges::binary_search(system.previousInputs, i);
    return result;
  }

  const System &system;
  Context &context;
  const Matrix symbols;
  const std::vector<std::string> names;
};

} // namespace

StageLayout::StageLayout(const System &system)
    : states(count(system.plant.states)), inputs(count(system.plant.inputs)), firstInput(states),
      firstDisturbance(firstInput + inputs),
      firstReference(firstDisturbance + count(system.plant.disturbances)),
      firstLast(firstReference + count(system.references)), one(firstLast + inputs), size(one + 1) {
}

Stages expandObjective(const Objective &objective, const System &system, Context &context) {
  Expander expander(system, context);
  Stages stages{expander.layout, transitionOf(system, expander.layout), {}, {}, objective.slacks};
  const bool hasRunning =
      Context::attempt([&] { stages.running = expander.expand(objective.running, false); });
  stages.terminal = expander.expand(objective.terminal, true);
  if (!hasRunning)
    throw Reported();
  return stages;
}

Matrix cleanProduct(const Matrix &a, const Matrix &b) {
  Matrix product(a.rows(), b.cols());
  Vector sizes(b.cols());
  for (int i = 0; i < a.rows(); ++i) {
    std::ranges::fill(sizes, 0);
    const std::span<double> sums = product.row(i);
    for (int k = 0; k < a.cols(); ++k) {
      const double factor = a(i, k);
      for (int j = 0; factor != 0 && j < b.cols(); ++j) {
        const double term = factor * b(k, j);
        sums[j] += term;
        sizes[j] += std::abs(term);
      }
    }
    for (int j = 0; j < b.cols(); ++j)
      if (std::abs(sums[j]) < cancelledShare * sizes[j] && std::isfinite(sizes[j]))
        sums[j] = 0;
  }
  return product;
}

Matrix select(const Matrix &matrix, std::span<const int> rows, std::span<const int> cols) {
  Matrix part(count(rows), count(cols));
  for (int i = 0; i < part.rows(); ++i)
    for (int j = 0; j < part.cols(); ++j)
      part(i, j) = matrix(rows[i], cols[j]);
  return part;
}

std::vector<int> indexRange(int first, int end) {
  std::vector<int> indices(end - first);
  std::iota(indices.begin(), indices.end(), first);
  return indices;
}

} // namespace empcc::frontend
