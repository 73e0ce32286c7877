#include "frontend/design/Terminal.h"

#include "control/Riccati.h"
#include "frontend/Limits.h"

#include <algorithm>

namespace empcc::frontend {
namespace {

std::vector<int> joined(std::vector<int> a, const std::vector<int> &b) {
  a.insert(a.end(), b.begin(), b.end());
  return a;
}

/// Works on v scaled to about 1, split into the regulator's states, the inputs, and the constants.
class TerminalDesign {
public:
  TerminalDesign(const Problem &problem, Stages &stages, Location place, Context &context)
      : problem(problem), stages(stages), layout(stages.layout), place(place), context(context),
        states(indexRange(0, layout.states)),
        inputs(indexRange(layout.firstInput, layout.firstDisturbance)),
        constants(joined(indexRange(layout.firstDisturbance, layout.firstLast), {layout.one})) {
    for (int i = layout.firstLast; i < layout.one; ++i)
      if (i >= layout.firstPast[0] || maxAbs(stages.running.back().cost.row(i)) > 0 ||
          std::ranges::any_of(stages.running.back().constraints,
                              [&](const Stage::Constraint &c) { return c.excess[i] != 0; }))
        states.push_back(i);
    if (count(states) + count(inputs) > limit::lqrSignals)
      context.fail(place,
                   "the LQR law is found for at most " + std::to_string(limit::lqrSignals) +
                       " states and inputs",
                   "give the terminal cost with 'quad'");
    chooseScales();
    solveRegulator();
  }

  void addCost() {
    const std::vector<int> all = joined(states, constants);
    Matrix &cost = stages.terminal.cost;
    for (int i = 0; i < count(states); ++i)
      for (int j = 0; j < count(all); ++j) {
        const double entry = value(i, j) / (scales[all[i]] * scales[all[j]]);
        cost(all[i], all[j]) += entry;
        if (j >= count(states))
          cost(all[j], all[i]) += entry;
      }
  }

  /// Adds the constraints of ever later steps until none is new (Gilbert and Tan, 1991).
  void addInvariantSet(std::optional<int> slack, Location statement) {
    const std::vector<int> all = joined(states, constants);
    const Matrix toStage = closedLoopStage(all);
    const Matrix step = select(transition, all, indexRange(0, layout.size)) * toStage;
    Polytope latest(0, count(all));
    for (const Stage::Constraint &constraint : stages.running.back().constraints) {
      Vector room = scaled(constraint.excess, -1);
      std::ranges::transform(room, scales, room.begin(), std::multiplies<>());
      latest.appendRows(cleanProduct(Matrix::fromRow(room), toStage));
    }
    const Polytope given = rangesOfConstants();
    Polytope set(0, count(all));
    while (latest.rows() > 0) {
      const int before = set.rows();
      for (int i = 0; i < latest.rows(); ++i) {
        if (set.rows() >= limit::invariantRows || !latest.isFinite())
          context.fail(statement,
                       "the invariant set needs more than " + std::to_string(limit::invariantRows) +
                           " inequalities",
                       "bound the states, narrow the references and disturbances, or make the LQR "
                       "law faster");
        const double size = maxAbs(latest.row(i));
        const Vector row = withUnitNormal(scaled(latest.row(i), size > 0 ? 1 / size : 1));
        if (!implies(intersection(given, set), row))
          set.appendRow(row);
      }
      if (!isFullDimensional(intersection(given, set)))
        context.fail(statement,
                     "the invariant set is empty: the LQR law cannot rest within the constraints",
                     "make the cost least at a point that lies strictly within them");
      latest = cleanProduct(set.block(before, 0, set.rows() - before, set.cols()), step);
    }
    for (const int i : irredundantRows(set, given)) {
      Vector excess(layout.size);
      for (int j = 0; j < count(all); ++j)
        excess[all[j]] = -set(i, j) / scales[all[j]];
      const std::string name = "facet " + std::to_string(++facets) + " of the invariant set";
      stages.terminal.constraints.push_back({{name, "", statement}, excess, slack});
    }
  }

private:
  /// Of a state, a disturbance or a reference.
  Interval rangeOf(int index) const {
    return problem.domain.parameters[index < layout.states ? index : index - layout.inputs].range;
  }

  /// Parameters by their ranges, and inputs by what moves a state as far.
  void chooseScales() {
    scales.assign(layout.size, 1);
    for (int i = 0; i < layout.firstLast; ++i)
      if (i < layout.firstInput || i >= layout.firstDisturbance)
        scales[i] = rangeOf(i).width() / 2;
    for (int j = 0; j < layout.inputs; ++j) {
      double effect = 0;
      for (int i = 0; i < layout.states; ++i)
        for (int lag = 0; lag <= layout.depth(j); ++lag)
          effect =
              std::max(effect, std::abs(stages.transition(i, layout.slot(j, lag))) / scales[i]);
      scales[inputs[j]] = scales[layout.firstLast + j] = effect > 0 ? 1 / effect : 1;
    }
    for (int signal = 0; signal + 1 < count(layout.firstPast); ++signal)
      for (int lag = 1; lag <= layout.depth(signal); ++lag)
        scales[layout.slot(signal, lag)] = scales[layout.slot(signal, 0)];
    transition = stages.transition;
    weight = stages.running.back().cost;
    for (int i = 0; i < layout.size; ++i)
      for (int j = 0; j < layout.size; ++j) {
        transition(i, j) *= scales[j] / scales[i];
        weight(i, j) *= scales[i] * scales[j];
      }
  }

  void solveRegulator() {
    const Matrix a = select(transition, states, states), b = select(transition, states, inputs);
    const auto start = stabilisingGain(a, b);
    if (!start)
      context.fail(place, "there is no LQR law: the inputs cannot stabilise the plant",
                   "declare a constant that no input moves as a 'disturbance', or give the "
                   "terminal cost with 'quad'");
    const std::vector<int> moving = joined(states, inputs);
    const auto regulator = optimalRegulator(a, b, select(weight, moving, moving), *start);
    const auto affine = regulator
                            ? withConstants(*regulator, a, b, select(transition, states, constants),
                                            select(weight, moving, joined(inputs, constants)))
                            : std::nullopt;
    if (!affine)
      context.fail(
          place,
          "there is no LQR law: the stage cost misses a motion that does not die out, or an input",
          "give every state and input some weight");
    value = affine->cost;
    law = affine->gain;
  }

  /// v under the law, over [states; constants].
  Matrix closedLoopStage(const std::vector<int> &all) const {
    Matrix toStage(layout.size, count(all));
    for (int j = 0; j < count(all); ++j)
      toStage(all[j], j) = 1;
    toStage.setBlock(layout.firstInput, 0, law);
    return toStage;
  }

  Polytope rangesOfConstants() const {
    const int last = count(states) + count(constants) - 1;
    Polytope box(2 * (count(constants) - 1), last + 1);
    for (int i = 0; i + 1 < count(constants); ++i) {
      const Interval range = rangeOf(constants[i]);
      box(2 * i, count(states) + i) = 1;
      box(2 * i, last) = -range.lower / scales[constants[i]];
      box(2 * i + 1, count(states) + i) = -1;
      box(2 * i + 1, last) = range.upper / scales[constants[i]];
    }
    return box;
  }

  const Problem &problem;
  Stages &stages;
  const StageLayout &layout;
  Location place;
  Context &context;
  std::vector<int> states, inputs, constants;
  Vector scales;
  Matrix transition, weight;
  /// [P, S] and the inputs, over [states; constants].
  Matrix value, law;
  int facets = 0;
};

} // namespace

void addTerminalIngredients(const Objective &objective, const Problem &problem, Stages &stages,
                            Context &context) {
  if (!objective.lqr && !objective.invariant)
    return;
  TerminalDesign design(problem, stages, objective.lqr ? *objective.lqr : *objective.invariant,
                        context);
  if (objective.lqr)
    design.addCost();
  if (objective.invariant)
    design.addInvariantSet(objective.invariantSlack, *objective.invariant);
}

} // namespace empcc::frontend
