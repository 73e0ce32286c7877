#include "ir/Problem.h"

#include <algorithm>
#include <cassert>

namespace empcc {

Vector Domain::toScaled(Row affine) const {
  Vector result = toVector(affine);
  for (int i = 0; i < dimension(); ++i) {
    result[i] *= parameters[i].range.width() / 2;
    result.back() += affine[i] * parameters[i].range.centre();
  }
  return result;
}

Vector Domain::fromScaled(Row affine) const {
  Vector result = toVector(affine);
  for (int i = 0; i < dimension(); ++i) {
    result[i] /= parameters[i].range.width() / 2;
    result.back() -= result[i] * parameters[i].range.centre();
  }
  return result;
}

Matrix Domain::toScaled(const Matrix &affine) const {
  Matrix result(0, dimension() + 1);
  result.reserveRows(affine.rows());
  for (int i = 0; i < affine.rows(); ++i)
    result.appendRow(toScaled(affine.row(i)));
  return result;
}

Vector Domain::pointToScaled(Row point) const {
  Vector result(dimension());
  for (int i = 0; i < dimension(); ++i)
    result[i] = (point[i] - parameters[i].range.centre()) / (parameters[i].range.width() / 2);
  return result;
}

Vector Domain::pointFromScaled(Row point) const {
  Vector result(dimension());
  for (int i = 0; i < dimension(); ++i)
    result[i] = parameters[i].range.centre() + point[i] * parameters[i].range.width() / 2;
  return result;
}

Polytope Domain::scaledPolytope() const {
  Polytope polytope = unitBox(dimension());
  for (int i = 0; i < cuts.rows(); ++i) {
    // A cut over tiny signals is tiny itself, and must not be taken for a constant.
    const Vector cut = toScaled(cuts.row(i));
    const double size = maxAbs(cut);
    polytope.appendRow(withUnitNormal(scaled(cut, size > 0 ? 1 / size : 1)));
  }
  return polytope;
}

Board boardSensingEverything(const Problem &problem) {
  assert(!problem.system && "a system comes with its board");
  const int parameters = problem.domain.dimension();
  Board board;
  board.location = problem.location;
  const std::vector<std::string> controls = namesOf(problem.controls);
  const std::vector<std::string> held = board.sourceNames(controls);
  for (int i = 0; i < parameters; ++i) {
    const Signal &signal = problem.domain.parameters[i];
    Vector expression(parameters + 1);
    expression[i] = 1;
    if (std::ranges::count(held, signal.name) == 0)
      board.sensors.push_back({signal, expression, std::nullopt});
  }
  const std::vector<std::string> sources = board.sourceNames(controls);
  board.dynamics.parameters = Matrix(parameters, count(sources) + 1);
  for (int i = 0; i < parameters; ++i) {
    const auto source = std::ranges::find(sources, problem.domain.parameters[i].name);
    board.dynamics.parameters(i, static_cast<int>(source - sources.begin())) = 1;
  }
  for (int i = 0; i < count(problem.controls); ++i)
    board.drives.push_back({i, std::nullopt, problem.controls[i].location});
  return board;
}

} // namespace empcc
