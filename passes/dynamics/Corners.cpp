#include "passes/dynamics/Corners.h"

#include "analysis/SourceDomain.h"
#include "math/Random.h"

#include <algorithm>

namespace empcc::sizing {
namespace {

Matrix readingsOf(const Problem &problem, const Matrix &signals) {
  const Board &board = *problem.board;
  const Dynamics &dynamics = board.dynamics;
  const Matrix point = Matrix::identity(signals.cols());
  Matrix sensors(0, signals.cols());
  for (const Sensor &sensor : board.sensors)
    sensors.appendRow(composed(sensor.expression, signals));
  Matrix readings(0, signals.cols());
  for (int i = 0; i < problem.domain.dimension(); ++i) {
    Vector row = toVector(point.row(i));
    if (isStaticEstimate(problem, i)) {
      row = composed(dynamics.parameters.row(i).first(sensors.rows()), sensors);
      row.back() += dynamics.parameters.row(i).back();
    }
    readings.appendRow(row);
  }
  readings.appendRows(sensors);
  readings.appendRows(Matrix(count(dynamics.ramps) + count(dynamics.integrators), point.cols()));
  readings.appendRow(point.row(point.rows() - 1));
  return readings;
}

Corner cornerAt(const Problem &problem, Row parameters) {
  const Plant &plant = problem.system->plant;
  const Vector values = plant.formulas.evaluate(parameters);
  const Matrix arguments = plantArguments(problem);
  Corner corner;
  for (const Plant::Mode &mode : plant.modes) {
    Matrix dynamics = mode.dynamics.evaluate(values), outputs = mode.outputs.evaluate(values);
    for (const Plant::DeadTime &late : plant.deadTimes) {
      dynamics = dynamics + late.terms.dynamics.evaluate(values);
      outputs = outputs + late.terms.outputs.evaluate(values);
    }
    for (int i = 0; !plant.continuous && i < dynamics.rows(); ++i)
      dynamics(i, i) -= 1;
    corner.rates.emplace_back(arguments.cols(), arguments.cols())
        .setBlock(0, 0, (plant.continuous ? 1 : 1 / problem.system->period) * dynamics * arguments);
    corner.signals.push_back(signalRows(problem, outputs));
  }
  corner.readings = readingsOf(problem, corner.signals[0]);
  return corner;
}

} // namespace

bool takesEveryCorner(const Plant &plant) {
  const auto varied = std::ranges::count_if(
      plant.parameters, [](const PlantParameter &parameter) { return parameter.tolerance > 0; });
  return std::ldexp(1.0, static_cast<int>(varied)) <= mostCorners;
}

std::vector<Corner> plantCorners(const Problem &problem) {
  const Plant &plant = problem.system->plant;
  std::vector<int> varied;
  for (int i = 0; i < count(plant.parameters); ++i)
    if (plant.parameters[i].tolerance > 0)
      varied.push_back(i);
  const double vertices = varied.empty() ? 0 : std::ldexp(1.0, count(varied));
  std::vector<Corner> corners{cornerAt(problem, plant.nominalParameters())};
  Random random(1);
  for (int k = 0; k < std::min<double>(vertices, mostCorners); ++k) {
    Vector parameters = plant.nominalParameters();
    for (int j = 0; j < count(varied); ++j) {
      const bool high = vertices > mostCorners ? random.below(2) == 1 : (k >> j & 1) == 1;
      parameters[varied[j]] += (high ? 1 : -1) * plant.parameters[varied[j]].tolerance;
    }
    corners.push_back(cornerAt(problem, parameters));
  }
  return corners;
}

bool isStaticEstimate(const Problem &problem, int parameter) {
  const Board &board = *problem.board;
  return !board.dynamics.recursion &&
         maxAbs(
             linearPart(board.dynamics.parameters.row(parameter)).subspan(board.sensors.size())) ==
             0;
}

Vector restPoint(const Problem &problem) {
  const Model &model = problem.system->model;
  Vector point = model.restState;
  point.resize(problem.domain.dimension());
  point.insert(point.end(), model.restInput.begin(), model.restInput.end());
  return point;
}

Vector composed(Row row, const Matrix &rows) {
  Vector result(rows.cols());
  for (int i = 0; i < count(row); ++i)
    if (row[i] != 0)
      addScaled(result, row[i], rows.row(i));
  return result;
}

} // namespace empcc::sizing
