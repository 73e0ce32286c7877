#include "analysis/verification/Judge.h"

#include "analysis/verification/Probes.h"
#include "math/LinearAlgebra.h"
#include "math/LinearProgram.h"
#include "math/Random.h"
#include "math/Tolerances.h"

namespace empcc {
namespace {

/// The error of the given data, as a share of their terms.
constexpr double dataRoundoff = 1e-12;
/// Where creases meet, neither the axes nor a gradient need lead to the extremes.
constexpr int randomDirections = 200;

bool isClearlyPositive(Matrix hessian) {
  for (int i = 0; i < hessian.rows(); ++i)
    hessian(i, i) *= 1 - 1e-10;
  return cholesky(hessian).has_value();
}

/// The Hessian and the gradient. If the Hessian is positive only where the equalities leave
/// freedom, their squares are added to the cost, which moves no optimum (Finsler's lemma).
std::pair<Matrix, Matrix> convexCost(const Domain &domain, const Mpqp &program) {
  if (isClearlyPositive(program.hessian))
    return {program.hessian, program.gradient};
  const Polytope joint = feasibleMoves(domain, program);
  Matrix left(0, program.rows.cols()), right(0, program.limits.cols());
  for (int i = 0; i < program.rows.rows(); ++i)
    if (const double length = norm(program.rows.row(i));
        length > 0 && maximize(joint.row(joint.rows() - program.rows.rows() + i), joint).value <=
                          tolerance::redundancy) {
      left.appendRow(scaled(program.rows.row(i), 1 / length));
      right.appendRow(scaled(program.limits.row(i), 1 / length));
    }
  const double size = program.hessian.maxAbs() > 0 ? program.hessian.maxAbs() : 1;
  for (const double factor : {1.0, 1e2, 1e4, 1e6, 1e8}) {
    const Matrix weighted = factor * size * left.transposed();
    if (left.rows() > 0 && isClearlyPositive(program.hessian + weighted * left))
      return {program.hessian + weighted * left, program.gradient - weighted * right};
  }
  return {program.hessian, program.gradient};
}

} // namespace

Judge::Judge(const Domain &domain, const Mpqp &program)
    : Judge(domain, program, convexCost(domain, program)) {}

Judge::Judge(const Domain &domain, const Mpqp &program, const std::pair<Matrix, Matrix> &cost)
    : domain(domain), strict(cost.first, cost.second, program.rows, program.limits),
      lenient(cost.first, cost.second, program.rows, program.limits, dataRoundoff) {}

OnlineQp::Status Judge::solve(const Vector &point, const std::function<bool()> &wellInside) {
  here = point;
  spans.clear();
  OnlineQp::Status status = strict.solve(point);
  isLenient = status == OnlineQp::Status::Failed ||
              (status == OnlineQp::Status::Infeasible && wellInside());
  if (isLenient)
    status = lenient.solve(point);
  central = (isLenient ? lenient : strict).optimum();
  return status;
}

bool Judge::look(Row direction) {
  const double length = norm(direction);
  return length > 0 && lookAt(scaled(direction, 1 / length));
}

bool Judge::lookAt(Row step) {
  Vector point = here;
  for (int j = 0; j < count(point); ++j)
    point[j] += tolerance::nearness * step[j] * domain.parameters[j].range.width() / 2;
  OnlineQp &solver = isLenient ? lenient : strict;
  if (solver.solve(point) != OnlineQp::Status::Optimal)
    return false;
  for (int i = 0; i < count(spans); ++i)
    spans[i] = {std::min(spans[i].lower, solver.optimum()[i]),
                std::max(spans[i].upper, solver.optimum()[i])};
  return true;
}

double Judge::distanceNearby(int variable, double value) {
  const int k = domain.dimension();
  if (spans.empty()) {
    for (const double entry : central)
      spans.push_back({entry, entry});
    rates = Matrix(k, count(central));
    for (int j = 0; j < k; ++j)
      for (const double sign : {-1, 1})
        if (look(scaled(Matrix::identity(k).row(j), sign)))
          addScaled(rates.row(j), sign,
                    difference((isLenient ? lenient : strict).optimum(), central));
  }
  const auto distance = [&] {
    return std::max({spans[variable].lower - value, value - spans[variable].upper, 0.0});
  };
  const double before = distance();
  const Vector gradient = rates.column(variable);
  look(scaled(gradient, value > central[variable] ? 1 : -1));
  // More directions can help only where the optimum moves about as far as is needed.
  Random random(4);
  Vector direction(k);
  for (int i = 0; i < randomDirections && distance() > 0 && before < 100 * spans[variable].width();
       ++i) {
    for (double &entry : direction)
      entry = random.uniform(-1, 1);
    look(direction);
  }
  return distance();
}

} // namespace empcc
