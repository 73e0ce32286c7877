#include "frontend/design/Stages.h"

#include "frontend/values/Evaluate.h"
#include "ir/Format.h"
#include "math/LinearAlgebra.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

namespace empcc::frontend {
namespace {

using Role = Symbol::Role;

/// How far below zero an eigenvalue of a cost with a unit diagonal may lie.
constexpr double concavity = 1e-9;

/// Each symbol, then 1, as a row over v.
Matrix symbolsOverStage(const DelayedPlant &plant, const StageLayout &layout,
                        const Context &context) {
  const Matrix outputs = layout.overStage(plant.outputs(), plant);
  Matrix rows(count(context.symbols) + 1, layout.size);
  for (int i = 0; i < count(context.symbols); ++i) {
    const Symbol &symbol = context.symbols[i];
    if (symbol.role < Role::Output) {
      rows(i, i) = 1;
    } else if (symbol.role == Role::Output) {
      std::ranges::copy(outputs.row(symbol.index), rows.row(i).begin());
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

Matrix transitionOf(const DelayedPlant &plant, const StageLayout &layout) {
  Matrix transition(layout.size, layout.size);
  transition.setBlock(0, 0, layout.overStage(plant.advance(0, 1), plant));
  for (int signal = 0; signal < plant.signals(); ++signal)
    for (int lag = 1; lag <= layout.depth(signal); ++lag)
      transition(layout.slot(signal, lag), layout.slot(signal, lag - 1)) = 1;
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
  Expander(const System &system, const DelayedPlant &plant, Context &context)
      : layout(system, plant), system(system), context(context),
        symbols(symbolsOverStage(plant, layout, context)), names(namesOf(context.symbols)) {}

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
    const std::vector<int> moving = layout.moving();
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

StageLayout::StageLayout(const System &system, const DelayedPlant &plant)
    : states(count(system.plant.states)), inputs(count(system.plant.inputs)), firstInput(states),
      firstDisturbance(firstInput + inputs),
      firstReference(firstDisturbance + count(system.plant.disturbances)),
      firstLast(firstReference + count(system.references)), firstPast{firstLast + inputs} {
  for (int signal = 0; signal < plant.signals(); ++signal) {
    const bool varies =
        signal < inputs || std::ranges::any_of(system.previews, [&](const Preview &preview) {
          return preview.of.kind == Variable::Kind::Disturbance &&
                 preview.of.index == signal - inputs;
        });
    firstPast.push_back(firstPast.back() + (varies ? plant.depth(signal) : 0));
  }
  one = firstPast.back();
  size = one + 1;
}

std::vector<int> StageLayout::moving() const {
  std::vector<int> slots = indexRange(0, firstDisturbance);
  for (int i = firstLast; i < firstPast[inputs]; ++i)
    slots.push_back(i);
  return slots;
}

Matrix StageLayout::overStage(const Matrix &rows, const DelayedPlant &plant) const {
  Matrix result(rows.rows(), size);
  for (int i = 0; i < rows.rows(); ++i) {
    std::copy_n(rows.row(i).begin(), states, result.row(i).begin());
    for (int signal = 0; signal < plant.signals(); ++signal)
      for (int lag = 0; lag <= plant.depth(signal); ++lag)
        result(i, slot(signal, lag)) += rows(i, plant.column(signal, lag));
    result(i, one) = rows.row(i).back();
  }
  return result;
}

const Stage &Stages::at(int step) const {
  return *std::prev(std::ranges::upper_bound(running, step, {}, &Stage::firstStep));
}

Stages expandObjective(const Objective &objective, const System &system, const DelayedPlant &plant,
                       Context &context) {
  Expander expander(system, plant, context);
  Stages stages{expander.layout, transitionOf(plant, expander.layout), {}, {}, objective.slacks};
  const Objective::Step &all = objective.running;
  std::set<int> changes{0};
  const auto note = [&](const auto &statement) {
    changes.insert(statement.steps.first);
    if (statement.steps.last < system.horizon - 1)
      changes.insert(statement.steps.last + 1);
  };
  std::ranges::for_each(all.costs, note);
  std::ranges::for_each(all.constraints, note);
  const bool hasRunning = Context::attempt([&] {
    for (const int step : changes) {
      const auto applies = [&](const auto &statement) { return statement.steps.holds(step); };
      Objective::Step now;
      std::ranges::copy_if(all.costs, std::back_inserter(now.costs), applies);
      std::ranges::copy_if(all.constraints, std::back_inserter(now.constraints), applies);
      if (step > 0)
        context.charge((stages.layout.size + now.constraints.size()) * stages.layout.size,
                       now.costs.empty() ? Location{} : now.costs[0].location);
      stages.running.push_back(expander.expand(now, false));
      stages.running.back().firstStep = step;
    }
  });
  stages.terminal = expander.expand(objective.terminal, true);
  if (!hasRunning)
    throw Reported();
  return stages;
}

} // namespace empcc::frontend
