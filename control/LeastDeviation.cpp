#include "control/LeastDeviation.h"

#include "math/LinearAlgebra.h"
#include "math/OnlineQp.h"
#include "math/Parallel.h"

#include <algorithm>

namespace empcc {
namespace {

/// Past this growth of a mode, in nepers, a step of the search is lost in rounding.
constexpr double mostGrowth = 9;
constexpr int mostSearchSteps = 200;
/// A step that promises less than this share of the deviation ends the search.
constexpr double leastGain = 1e-4, noDeviation = 1e-7;

/// The mean of the modes under `inputs`, or its derivative by the input `by`, a switch.
Matrix meanMode(const DeviationProblem &problem, const DeviationStretch &stretch, Row inputs,
                int by = -1) {
  const std::vector<Matrix> &modes = *stretch.modes;
  Matrix mean(modes[0].rows(), modes[0].cols());
  for (int mode = 0; mode < count(modes); ++mode) {
    double weight = 1;
    for (int j = 0; j < count(problem.switches); ++j) {
      const bool closed = mode >> j & 1;
      const double share = inputs[problem.switches[j]];
      weight *= problem.switches[j] == by ? (closed ? 1 : -1) : closed ? share : 1 - share;
    }
    for (int i = 0; i < mean.rows(); ++i)
      addScaled(mean.row(i), weight, modes[mode].row(i));
  }
  return mean;
}

/// The deviations that a choice of all inputs gives, and their derivatives by those inputs.
struct Course {
  Vector deviations;
  Matrix slopes;

  double largest() const { return std::ranges::max(deviations); }
};

/// `plan` has a row of inputs for each stretch.
Course follow(const DeviationProblem &problem, const Matrix &plan) {
  const int n = count(problem.state), inputs = plan.cols(), size = n + inputs + 1;
  Course course{{}, Matrix(0, plan.rows() * inputs)};
  Matrix sensitivity(n, course.slopes.cols());
  Vector point = problem.state;
  point.resize(size, 1);
  for (int k = 0; k < plan.rows(); ++k) {
    const DeviationStretch &stretch = problem.stretches[k];
    std::ranges::copy(plan.row(k), point.begin() + n);
    const Matrix mean = meanMode(problem, stretch, plan.row(k));
    // Beside [states; inputs; 1] flows the derivative of the states by each input.
    Matrix rates(size + inputs * n, size + inputs * n), direct(inputs, size);
    rates.setBlock(0, 0, mean.block(0, 0, n, size));
    for (int j = 0; j < inputs; ++j) {
      Matrix change(n + 1, size);
      if (std::ranges::count(problem.switches, j) > 0)
        change = meanMode(problem, stretch, plan.row(k), j);
      else
        change.setBlock(0, size - 1, mean.block(0, n + j, n + 1, 1));
      rates.setBlock(size + j * n, 0, change.block(0, 0, n, size));
      rates.setBlock(size + j * n, size + j * n, mean.block(0, 0, n, n));
      direct.setBlock(j, 0, change.block(n, 0, 1, size));
    }
    const Matrix flow = exponential(stretch.duration * rates);
    const Vector moved = flow.block(0, 0, flow.rows(), size) * point;
    std::copy_n(moved.begin(), n, point.begin());
    sensitivity = flow.block(0, 0, n, n) * sensitivity;
    for (int j = 0; j < inputs; ++j)
      sensitivity.setBlock(0, k * inputs + j,
                           Matrix::fromColumn(Row(moved).subspan(size + j * n, n)));

    course.deviations.push_back(dot(mean.row(n), point));
    course.slopes.appendRows(mean.block(n, 0, 1, n) * sensitivity);
    for (int j = 0; j < inputs; ++j)
      course.slopes(k, k * inputs + j) += dot(direct.row(j), point);
  }
  return course;
}

/// Whether the deviations are affine in the inputs.
bool isAffine(const DeviationProblem &problem) {
  const auto sameBut = [&](const Matrix &a, const Matrix &b, int columns) {
    const Matrix gap = (a - b).block(0, 0, a.rows(), columns);
    return gap.maxAbs() <= 1e-12 * a.maxAbs();
  };
  return std::ranges::all_of(problem.stretches, [&](const DeviationStretch &stretch) {
    const std::vector<Matrix> &modes = *stretch.modes;
    for (int mode = 1; mode < count(modes); ++mode)
      if (const int lowest = mode & -mode;
          !sameBut(modes[mode], modes[0], modes[0].cols() - 1) ||
          !sameBut(modes[mode] + modes[0], modes[lowest] + modes[mode - lowest], modes[0].cols()))
        return false;
    return true;
  });
}

/// The starting inputs, for as many stretches as rounding allows.
Matrix firstPlan(const DeviationProblem &problem) {
  const int n = count(problem.state);
  const Matrix last = meanMode(problem, problem.stretches.back(), problem.inputs);
  double rate = 0, time = 0;
  for (const std::complex<double> pole : eigenvalues(last.block(0, 0, n, n)))
    rate = std::max(rate, pole.real());
  Matrix plan(0, count(problem.inputs));
  for (const DeviationStretch &stretch : problem.stretches) {
    if (rate * time > mostGrowth)
      break;
    time += stretch.duration;
    const int k = plan.appendRow(problem.inputs);
    for (int j = 0; j < plan.cols(); ++j)
      plan(k, j) = std::clamp(plan(k, j), stretch.bounds[j].lower, stretch.bounds[j].upper);
  }
  return plan;
}

struct Proposal {
  Matrix plan;
  /// The largest deviation, if it were affine in the inputs.
  double promised = 0;
};

/// Minimises the square of the largest deviation, in units of the present one, plus `caution` times
/// the squares of the inputs' changes, in units of their ranges.
std::optional<Proposal> propose(const DeviationProblem &problem, const Matrix &plan,
                                const Course &course, double caution) {
  const int moves = course.slopes.cols(), inputs = plan.cols();
  const auto boundsOf = [&](int move) {
    return problem.stretches[move / inputs].bounds[move % inputs];
  };
  Matrix hessian = caution * Matrix::identity(moves + 1);
  hessian(moves, moves) = 1;
  Matrix rows(plan.rows() + 2 * moves, moves + 1), limits(rows.rows(), 1);
  const double unit = course.largest();
  for (int k = 0; k < plan.rows(); ++k) {
    for (int move = 0; move < moves; ++move)
      rows(k, move) = course.slopes(k, move) * boundsOf(move).width() / unit;
    rows(k, moves) = -1;
    limits(k, 0) = -course.deviations[k] / unit;
  }
  for (int move = 0, row = plan.rows(); move < moves; ++move, row += 2) {
    const Interval bounds = boundsOf(move);
    const double share =
        bounds.width() > 0 ? (plan.data()[move] - bounds.lower) / bounds.width() : 0;
    rows(row, move) = 1;
    limits(row, 0) = 1 - share;
    rows(row + 1, move) = -1;
    limits(row + 1, 0) = share;
  }
  OnlineQp program(hessian, Matrix(moves + 1, 1), rows, limits);
  if (program.solve({}) != OnlineQp::Status::Optimal)
    return std::nullopt;
  Proposal proposal{plan, unit * program.optimum()[moves]};
  for (int move = 0; move < moves; ++move) {
    const Interval bounds = boundsOf(move);
    double &input = proposal.plan.data()[move];
    input =
        std::clamp(input + bounds.width() * program.optimum()[move], bounds.lower, bounds.upper);
  }
  return proposal;
}

} // namespace

/// A proximal method, as Levenberg and Marquardt's: it grows bolder while its promises come true.
LeastDeviation leastDeviation(const DeviationProblem &problem) {
  constexpr double leastCaution = 1e-7, mostCaution = 1e6;
  const bool affine = isAffine(problem);
  Matrix plan = firstPlan(problem);
  Course course = follow(problem, plan);
  double caution = affine ? leastCaution : 0.1;
  for (int step = 0; step < mostSearchSteps && caution < mostCaution; ++step) {
    stopIfCancelled();
    const double now = course.largest();
    if (now < noDeviation)
      return {0, true};
    const std::optional<Proposal> proposal = propose(problem, plan, course, caution);
    if (!proposal) {
      caution *= 10;
      continue;
    }
    if (now - proposal->promised < leastGain * now)
      return {now, affine && caution == leastCaution};
    Course tried = follow(problem, proposal->plan);
    const double kept = (now - tried.largest()) / (now - proposal->promised);
    if (kept > 0) {
      plan = proposal->plan;
      course = std::move(tried);
    }
    caution = std::max(leastCaution, caution * (kept > 0.7 ? 0.25 : kept > 0.2 ? 1 : 4));
  }
  return {std::max(0.0, course.largest()), false};
}

} // namespace empcc
