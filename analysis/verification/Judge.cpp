#include "analysis/verification/Judge.h"

#include "math/Random.h"
#include "math/Tolerances.h"

namespace empcc {
namespace {

/// The error of the given data, as a share of their terms.
constexpr double dataRoundoff = 1e-12;
/// Where creases meet, neither the axes nor a gradient need lead to the extremes.
constexpr int randomDirections = 200;

} // namespace

Judge::Judge(const Domain &domain, const Mpqp &program)
    : domain(domain), strict(program.hessian, program.gradient, program.rows, program.limits),
      lenient(program.hessian, program.gradient, program.rows, program.limits, dataRoundoff) {}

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
  if (!(length > 0))
    return false;
  Vector point = here;
  for (int j = 0; j < count(point); ++j)
    point[j] +=
        tolerance::nearness * direction[j] / length * domain.parameters[j].range.width() / 2;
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
