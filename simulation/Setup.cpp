#include "simulation/Setup.h"

#include "math/LinearAlgebra.h"

#include <algorithm>

namespace empcc {
namespace {

constexpr int fewestSteps = 20, mostSteps = 400;
/// The most that a mode may turn, in radians, or decay, in nepers, in one step: a peak is then
/// missed by about 0.1 % of its height.
constexpr double turnPerStep = 0.1, decayPerStep = 0.5;
/// In periods: far above the rounding of a quotient, far below anything a user means.
constexpr double sameInstant = 1e-9;

int stepsPerPeriod(const System &system) {
  const Plant &plant = system.plant;
  if (!plant.continuous)
    return 1;
  int states = count(plant.states);
  Vector values = plant.formulas.evaluate(plant.nominalParameters());
  double rate = 0;
  for (const Plant::Mode &mode : plant.modes)
    for (auto pole : eigenvalues(mode.dynamics.evaluate(values).block(0, 0, states, states)))
      rate = std::max({rate, pole.imag() / turnPerStep, std::abs(pole.real()) / decayPerStep});
  double wanted = std::min<double>(mostSteps, rate * system.period);
  return fewestSteps * std::max(1, static_cast<int>(std::ceil(wanted / fewestSteps)));
}

Vector halfRangesOf(const Problem &problem) {
  const System &system = *problem.system;
  auto parameter = problem.domain.parameters.begin();
  Vector halves;
  auto takeParameters = [&](size_t amount) {
    for (size_t i = 0; i < amount; ++i)
      halves.push_back(parameter++->range.width() / 2);
  };
  takeParameters(system.plant.states.size());
  for (const Control &control : problem.controls) {
    double width = control.bounds.width();
    halves.push_back(std::isfinite(width) && width > 0 ? width / 2 : 1);
  }
  takeParameters(system.plant.disturbances.size());
  const Matrix &outputs = system.model.outputs;
  for (int i = 0; i < outputs.rows(); ++i) {
    double sum = 0;
    for (int j = 0; j + 1 < outputs.cols(); ++j)
      sum += std::abs(outputs(i, j)) * halves[j];
    halves.push_back(sum);
  }
  takeParameters(system.references.size());
  return halves;
}

} // namespace

SignalLayout::SignalLayout(const System &system)
    : inputs(count(system.plant.states)), disturbances(inputs + count(system.plant.inputs)),
      outputs(disturbances + count(system.plant.disturbances)),
      references(outputs + count(system.plant.outputs)),
      size(references + count(system.references)) {}

Matrix substitute(const Matrix &outer, const Matrix &inner) {
  Matrix result(outer.rows(), inner.cols());
  for (int i = 0; i < outer.rows(); ++i) {
    result.row(i).back() = outer.row(i).back();
    for (int k = 0; k < inner.rows(); ++k)
      if (outer(i, k) != 0)
        addScaled(result.row(i), outer(i, k), inner.row(k));
  }
  return result;
}

ModeEquations::ModeEquations(const System &system, const Conditions &conditions, int mode) {
  SignalLayout layout(system);
  int free = layout.disturbances;
  signals = Matrix(layout.size, free + 1);
  signals.setBlock(0, 0, Matrix::identity(free));
  signals.setBlock(layout.disturbances, free, Matrix::fromColumn(conditions.disturbances));
  signals.setBlock(layout.references, free, Matrix::fromColumn(withPreviews(system, conditions)));

  Vector values = system.plant.formulas.evaluate(conditions.parameters);
  const Plant::Mode &formulas = system.plant.modes[mode];
  Matrix variables = signals.block(0, 0, layout.outputs, free + 1);
  dynamics = substitute(formulas.dynamics.evaluate(values), variables);
  Matrix outputs = substitute(formulas.outputs.evaluate(values), variables);
  for (const Plant::DeadTime &late : system.plant.deadTimes) {
    dynamics = dynamics + substitute(late.terms.dynamics.evaluate(values), variables);
    outputs = outputs + substitute(late.terms.outputs.evaluate(values), variables);
  }
  signals.setBlock(layout.outputs, 0, outputs);
}

Setup::Setup(const Problem &problem, double delay)
    : problem(problem), system(*problem.system), layout(system), steps(stepsPerPeriod(system)),
      stepTime(system.period / steps), samplePosition(std::max(0.0, steps - toSteps(delay))),
      watchedRows(0, layout.size + 1), halfRanges(halfRangesOf(problem)) {
  for (const Target &target : system.targets) {
    watched.push_back(target);
    watchedRows.appendRow(target.expression);
  }
  if (!watched.empty())
    return;
  bool hasOutputs = !system.plant.outputs.empty();
  watched = hasOutputs ? system.plant.outputs : system.plant.states;
  watchedRows = Matrix(count(watched), layout.size + 1);
  watchedRows.setBlock(0, hasOutputs ? layout.outputs : 0, Matrix::identity(count(watched)));
}

Interval Setup::rangeOf(Variable variable) const {
  int first = layout.inputs;
  if (variable.kind == Variable::Kind::Reference)
    first += count(system.plant.disturbances);
  return problem.domain.parameters[first + variable.index].range;
}

Conditions Setup::restConditions() const {
  Conditions conditions = nominalConditions(system);
  auto moveIntoDomain = [&](Variable::Kind kind, Vector &values) {
    for (int i = 0; i < count(values); ++i)
      if (Interval range = rangeOf({kind, i}); range.lower > 0 || range.upper < 0)
        values[i] = range.centre();
  };
  moveIntoDomain(Variable::Kind::Disturbance, conditions.disturbances);
  moveIntoDomain(Variable::Kind::Reference, conditions.references);
  return conditions;
}

double Setup::halfRangeOf(Row expression) const {
  double sum = 0;
  for (int j = 0; j < layout.size; ++j)
    sum += std::abs(expression[j]) * halfRanges[j];
  return sum;
}

bool Setup::isDeclared(int reference) const {
  return std::ranges::count(system.previews, reference, &Preview::reference) == 0 &&
         std::ranges::none_of(system.targets, [&](auto &each) { return each.shift == reference; });
}

double Setup::toSteps(double seconds) const {
  double position = seconds / stepTime, nearest = std::round(position);
  return std::abs(position - nearest) <= sameInstant * steps + 1e-14 * nearest ? nearest : position;
}

} // namespace empcc
