#include "frontend/design/Condense.h"

#include "frontend/Limits.h"
#include "ir/Format.h"
#include "math/Tolerances.h"
#include "math/mpqp/Presolve.h"

#include <algorithm>
#include <set>

namespace empcc::frontend {
namespace {

/// Walks the horizon with the stage's vector v as a linear map of [moves; parameters; 1].
class Condenser {
public:
  Condenser(const Stages &stages, const Prediction &prediction, const Moves &moves,
            Location horizon, Problem &problem, Context &context)
      : stages(stages), layout(stages.layout), prediction(prediction), moves(moves),
        horizon(horizon), problem(problem), system(*problem.system), context(context),
        free(count(moves.names)), width(free + problem.domain.dimension() + 1), cost(free, width),
        domain(problem.domain.scaledPolytope()) {}

  void run() {
    checkWork();
    start();
    for (int step = 0; step < system.horizon; ++step) {
      signals.setBlock(layout.firstInput, 0,
                       moves.toSteps.block(step * layout.inputs, 0, layout.inputs, free));
      if (step == 0)
        holdUnknownLastInputs();
      // Before this, the states are wrong, but no move reaches what reads them.
      const bool arrives = step == static_cast<int>(prediction.lead);
      if (arrives)
        takeStates();
      addStage(stages.at(step), step);
      advance(arrives && step < prediction.lead);
    }
    addStage(stages.terminal, system.horizon);
    problem.program = assemble();
    if (!problem.program->hessian.isFinite() || !problem.program->gradient.isFinite())
      reportOverflow();
    addControls();
  }

private:
  struct Kept {
    const Stage::Constraint *constraint;
    int step;
    /// Over [moves; parameters; 1].
    const Vector *excess;
  };

  void checkWork() const {
    double rows = 0;
    for (const Stage &stage : stages.running)
      rows = std::max<double>(rows, count(stage.constraints));
    const double work =
        1.0 * system.horizon * width * layout.size * (2 * layout.size + free + rows);
    if (work > limit::multiplications || rows * system.horizon > 100.0 * limit::constraintRows ||
        free + count(stages.slacks) > 2 * limit::moves)
      context.fail(horizon, "this horizon is too long for so many signals, moves and constraints",
                   "shorten it, or share moves with 'blocking'");
  }

  [[noreturn]] void reportOverflow() const {
    context.fail(horizon, "the predictions overflow within the horizon",
                 "shorten the horizon, sample faster, or use smaller weights");
  }

  void start() {
    signals = Matrix(layout.size, width);
    int column = free;
    for (int i = 0; i < layout.firstLast; ++i)
      if (i < layout.firstInput || i >= layout.firstDisturbance)
        signals(i, column++) = 1;
    for (const int input : system.previousInputs)
      signals(layout.firstLast + input, column++) = 1;
    for (const Prediction::Past &past : prediction.pasts)
      signals(layout.slot(past.input, past.lag), free + past.parameter) = 1;
    for (int signal = layout.inputs; signal + 1 < count(layout.firstPast); ++signal)
      for (int lag = 1; lag <= layout.depth(signal); ++lag)
        std::ranges::copy(signals.row(layout.slot(signal, 0)),
                          signals.row(layout.slot(signal, lag)).begin());
    signals(layout.one, width - 1) = 1;
  }

  void takeStates() {
    signals.setBlock(0, 0, Matrix(layout.states, width));
    signals.setBlock(0, free, Matrix::identity(layout.states));
  }

  /// Each preview moves up by a step, and the last is held.
  void advance(bool fromMidway) {
    Matrix next = cleanProduct(stages.transition, signals);
    if (fromMidway)
      next.setBlock(0, 0, cleanProduct(prediction.arrival, signals));
    for (const Preview &preview : system.previews) {
      const int from = layout.firstReference + preview.reference;
      const int first = preview.of.index + (preview.of.kind == Variable::Kind::Reference
                                                ? layout.firstReference
                                                : layout.firstDisturbance);
      std::ranges::copy(signals.row(from), next.row(preview.steps > 1 ? from - 1 : first).begin());
    }
    signals = std::move(next);
  }

  /// So that their change at step 0 is zero.
  void holdUnknownLastInputs() {
    for (int i = 0; i < layout.inputs; ++i)
      if (!std::ranges::binary_search(system.previousInputs, i))
        signals(layout.firstLast + i, i) = 1;
  }

  void addStage(const Stage &stage, int step) {
    if (!signals.isFinite())
      reportOverflow();
    const Matrix weighted = cleanProduct(stage.cost, signals);
    for (int i = 0; i < layout.size; ++i)
      if (maxAbs(weighted.row(i)) > 0)
        for (int move = 0; move < free; ++move)
          if (signals(i, move) != 0)
            addScaled(cost.row(move), 2 * signals(i, move), weighted.row(i));
    for (const Stage::Constraint &constraint : stage.constraints)
      if (step > 0 || !constraint.startsLate)
        addConstraint(constraint, step);
  }

  void addConstraint(const Stage::Constraint &constraint, int step) {
    const Matrix excess = cleanProduct(Matrix::fromRow(constraint.excess), signals);
    if (!excess.isFinite())
      reportOverflow();
    const auto [row, isNew] = seen.emplace(constraint.slack.value_or(-1), toVector(excess.row(0)));
    if (!isNew)
      return;
    if (count(seen) > limit::constraintRows)
      context.fail(horizon,
                   "the constraints make more than " + std::to_string(limit::constraintRows) +
                       " rows over this horizon",
                   "shorten it, or remove constraints that others imply");
    if (maxAbs(excess.row(0).first(free)) > 0)
      kept.push_back({&constraint, step, &row->second});
    else if (!constraint.slack && step >= prediction.lead &&
             failsEverywhere(excess.row(0).subspan(free)))
      context.fail(constraint.location,
                   nameOf(constraint, step) +
                       " is false in the whole domain, and no move can change that",
                   "loosen the constraint, or move the domain");
  }

  bool failsEverywhere(Row excess) const {
    const Vector overScaled = problem.domain.toScaled(excess);
    const double margin = tolerance::feasibility * maxAbs(overScaled);
    const Interval overBox = rangeOverUnitBox(overScaled);
    if (problem.domain.cuts.rows() == 0 || overBox.lower > margin || !(overBox.upper > margin))
      return overBox.lower > margin;
    return rangeOver(overScaled, domain).lower > margin;
  }

  static std::string nameOf(const Stage::Constraint &constraint, int step) {
    return constraint.name + " at step " + std::to_string(step);
  }

  /// Slacks need no bound of their own: with a cost on its square, none is ever negative.
  Mpqp assemble() const {
    Mpqp program{moves.names};
    std::map<int, int> slackColumn;
    for (const Kept &row : kept)
      if (row.constraint->slack)
        slackColumn[*row.constraint->slack] = 0;
    const int size = free + count(slackColumn);
    program.hessian = Matrix(size, size);
    for (int i = 0; i < free; ++i)
      for (int j = 0; j < free; ++j)
        program.hessian(i, j) = (cost(i, j) + cost(j, i)) / 2;
    for (auto &[slack, column] : slackColumn) {
      column = count(program.moves);
      program.moves.push_back(
          {"slack@" + std::to_string(slack + 1), "", stages.slacks[slack].location});
      program.hessian(column, column) = 2 * stages.slacks[slack].weight;
    }
    program.gradient = Matrix(size, width - free);
    program.gradient.setBlock(0, 0, cost.block(0, free, free, width - free));
    program.rows = Matrix(count(kept), size);
    program.limits = Matrix(count(kept), width - free);
    for (int i = 0; i < count(kept); ++i) {
      const auto &[constraint, step, excess] = kept[i];
      program.constraints.push_back({nameOf(*constraint, step), "", constraint->location});
      std::copy_n(excess->begin(), free, program.rows.row(i).begin());
      addScaled(program.limits.row(i), -1, Row(*excess).subspan(free));
      if (constraint->slack)
        program.rows(i, slackColumn[*constraint->slack]) = -1;
    }
    return program;
  }

  void addControls() {
    for (int i = 0; i < layout.inputs; ++i) {
      Control control{system.plant.inputs[i]};
      control.duty = std::ranges::binary_search(system.plant.switches, i);
      Location lower, upper;
      for (const auto &[constraint, step, excess] : kept) {
        const double weight = (*excess)[i];
        if (constraint->slack || weight == 0 ||
            std::ranges::count(linearPart(*excess), 0.0) != width - 2)
          continue;
        const double bound = -excess->back() / weight + 0.0;
        if (weight > 0 ? bound < control.bounds.upper : bound > control.bounds.lower) {
          (weight > 0 ? control.bounds.upper : control.bounds.lower) = bound;
          (weight > 0 ? upper : lower) = constraint->location;
        }
      }
      if (control.bounds.lower > control.bounds.upper) {
        context
            .error(upper, "no value of " + quote(control.name) + " is at most " +
                              formatQuantity(control.bounds.upper, control.unit, 6) +
                              " and at least " +
                              formatQuantity(control.bounds.lower, control.unit, 6))
            .note(lower, "the lower bound is here")
            .help("put the lower bound below the upper");
        throw Reported();
      }
      problem.controls.push_back(std::move(control));
    }
  }

  const Stages &stages;
  const StageLayout &layout;
  const Prediction &prediction;
  const Moves &moves;
  Location horizon;
  Problem &problem;
  const System &system;
  Context &context;
  int free, width;
  Matrix signals;
  /// The rows of the moves in the Hessian over [moves; parameters; 1].
  Matrix cost;
  Polytope domain;
  std::set<std::pair<int, Vector>> seen;
  std::vector<Kept> kept;
};

/// With a unit diagonal, a Hessian whose eigenvalues are above this is definite beyond doubt.
constexpr double clearCurvature = 1e-10;

/// Gives each stage's cost equal weights on all that it weighs. Returns the range of those it had.
Interval evenOutWeights(Stages &stages) {
  const std::vector<int> moving = stages.layout.moving();
  Interval weights{INFINITY, 0};
  const auto evenOut = [&](Stage &stage) {
    const Matrix given = select(stage.cost, moving, moving), even = evenedOut(given);
    stage.cost = Matrix(stages.layout.size, stages.layout.size);
    for (int i = 0; i < count(moving); ++i) {
      if (given(i, i) > 0)
        weights = {std::min(weights.lower, given(i, i)), std::max(weights.upper, given(i, i))};
      for (int j = 0; j < count(moving); ++j)
        stage.cost(moving[i], moving[j]) = given(i, i) > 0 && given(j, j) > 0 ? even(i, j) : 0;
    }
  };
  std::ranges::for_each(stages.running, evenOut);
  evenOut(stages.terminal);
  return weights;
}

} // namespace

void condense(const Stages &stages, const Prediction &prediction, const Moves &moves,
              Location horizon, Problem &problem, Context &context) {
  Condenser(stages, prediction, moves, horizon, problem, context).run();
  const Matrix &hessian = problem.program->hessian;
  if (curvesAbove(hessian, mpqp::flatCurvature * hessian.rows()))
    return;
  Stages even = stages;
  const Interval weights = evenOutWeights(even);
  Problem trial = problem;
  Condenser(even, prediction, moves, horizon, trial, context).run();
  if (curvesAbove(trial.program->hessian, clearCurvature))
    context.fail(moves.names[0].location,
                 "the weights are too far apart: from " + formatNumber(weights.lower, 3) + " to " +
                     formatNumber(weights.upper, 3) +
                     ", and rounding loses the small ones that decide some moves",
                 "raise the smallest weights, or lower the largest; a constraint can replace a "
                 "very large one");
}

} // namespace empcc::frontend
