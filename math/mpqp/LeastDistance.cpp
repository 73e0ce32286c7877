#include "math/mpqp/LeastDistance.h"

#include "math/LinearAlgebra.h"
#include "math/Random.h"
#include "math/mpqp/RowBasis.h"

#include <cmath>

namespace empcc::mpqp {
namespace {

/// The largest nudge, as a share of its row: above rounding, and at most `tolerance::nearness`,
/// since a region that is smaller than the nudge may be missed.
constexpr double nudgeShare = 1e-12;
/// A row is violated if by more than this share of its terms.
constexpr double violationShare = 1e-14;
/// A unit row nearer than this to a span lies in it.
constexpr double inSpan = 1e-13;

/// Solves x C' = row for each row, with C lower triangular.
Matrix dividedByFactor(Matrix rows, const Matrix &factor) {
  for (int i = 0; i < rows.rows(); ++i) {
    const std::span<double> x = rows.row(i);
    for (int j = 0; j < factor.rows(); ++j)
      x[j] = (x[j] - dot(x.first(j), factor.row(j))) / factor(j, j);
  }
  return rows;
}

/// For each row of `start + map * terms`, the size of what is summed.
Vector termSizes(const Matrix &start, const Matrix &map, const Matrix &terms) {
  Vector sizes(start.rows());
  for (int i = 0; i < start.rows(); ++i) {
    sizes[i] = maxAbs(start.row(i));
    for (int j = 0; j < map.cols(); ++j)
      sizes[i] += std::abs(map(i, j)) * maxAbs(terms.row(j));
  }
  return sizes;
}

/// Fills the last column of `limits`. A limit may be far larger than the room between the rows, as
/// when the cost is almost linear, so the nudge is also small beside the presolved row.
void addNudges(Matrix &limits, Row sizes, Row presolvedSizes) {
  double smallest = INFINITY;
  for (const double size : sizes)
    if (size > 0)
      smallest = std::min(smallest, size);
  Random random(2);
  for (int i = 0; i < count(presolvedSizes); ++i)
    limits.row(i).back() = nudgeShare * random.uniform(0.1, 1) *
                           std::min(sizes[i] > 0 ? sizes[i] : smallest, presolvedSizes[i]);
}

void findOutputBounds(LeastDistance &problem, const ParametricQp &given,
                      std::span<const int> origins) {
  problem.boundedOutput.assign(problem.rowCount, -1);
  problem.outputBounds = Matrix(problem.rowCount, problem.parameters + 1);
  const auto isUsed = [](double entry) { return entry != 0; };
  for (int i = 0; i < count(origins); ++i) {
    const Row row = given.rows.row(origins[i]);
    const auto output = static_cast<int>(std::ranges::find_if(row, isUsed) - row.begin());
    if (output >= given.outputs || std::ranges::count_if(row, isUsed) != 1)
      continue;
    problem.boundedOutput[i] = output;
    for (int j = 0; j <= problem.parameters; ++j)
      problem.outputBounds(i, j) = given.limits(origins[i], j) / row[output];
  }
}

/// The state of the dual method: u is optimal for the active rows alone.
struct DualMethod {
  const LeastDistance &problem;
  Vector limits = Vector(problem.rowCount);
  Vector u = Vector(problem.variables);
  std::vector<int> active = {};
  Vector multipliers = {};
  RowBasis basis = RowBasis(problem.variables);

  double violation(int row) const { return dot(u, {problem.normals[row], u.size()}) - limits[row]; }

  int mostViolatedRow() const {
    int worst = -1;
    for (int i = 0; i < problem.firstCut; ++i) {
      double terms = problem.limitSizes[0][i];
      for (int j = 0; j < problem.variables; ++j)
        terms += std::abs(problem.normals[i][j] * u[j]);
      if (violation(i) > violationShare * terms && std::ranges::count(active, i) == 0 &&
          (worst < 0 || violation(i) > violation(worst)))
        worst = i;
    }
    return worst;
  }

  /// Raises the row's multiplier until the row holds, dropping those whose multipliers reach 0.
  bool activate(int row) {
    Vector weights(problem.variables);
    for (double multiplier = 0; basis.assign(problem.normals, active);) {
      const double distance = basis.decompose(problem.normals[row], weights.data());
      double step = distance > inSpan ? violation(row) / (distance * distance) : INFINITY;
      int dropped = -1;
      for (int j = 0; j < count(active); ++j)
        if (weights[j] > inSpan && multipliers[j] / weights[j] < step) {
          step = multipliers[j] / weights[j];
          dropped = j;
        }
      if (!std::isfinite(step))
        return false;
      if (distance > inSpan)
        addScaled(u, -step, {basis.remainder(), u.size()});
      addScaled(multipliers, -step, Row(weights).first(active.size()));
      multiplier += step;
      if (dropped < 0) {
        active.push_back(row);
        multipliers.push_back(multiplier);
        return true;
      }
      active.erase(active.begin() + dropped);
      multipliers.erase(multipliers.begin() + dropped);
    }
    return false;
  }
};

} // namespace

std::optional<LeastDistance> toLeastDistance(const ParametricQp &given,
                                             const Presolved &presolved) {
  const int n = presolved.hessian.rows();
  const int k = given.parameters();
  const int m = presolved.rows.rows();
  LeastDistance problem{n, k, m + given.cuts.rows(), m, given.outputs};
  const std::optional<Matrix> factor = n > 0 ? cholesky(presolved.hessian) : Matrix();
  if (!factor)
    return std::nullopt;
  // The unconstrained optimum is where u would be -pull.
  const Matrix pull = dividedByFactor(presolved.gradient.transposed(), *factor).transposed();
  const Matrix rawNormals = dividedByFactor(presolved.rows, *factor);
  const Matrix rawLimits = presolved.limits + rawNormals * pull;

  Matrix normals(problem.rowCount, n), plain(problem.rowCount, n), limits(problem.rowCount, k + 2);
  Vector sizes = termSizes(presolved.limits, rawNormals, pull);
  Vector presolvedSizes(m);
  problem.stretch.assign(problem.rowCount, 1);
  for (int i = 0; i < m; ++i) {
    const double length = norm(rawNormals.row(i));
    const double scale = presolvedSizes[i] = length > 0 ? 1 / length : 1;
    addScaled(normals.row(i), scale, rawNormals.row(i));
    addScaled(limits.row(i).first(k + 1), scale, rawLimits.row(i));
    sizes[i] *= scale;
    if (length > 0) {
      const double plainLength = norm(presolved.rows.row(i));
      addScaled(plain.row(i), 1 / plainLength, presolved.rows.row(i));
      problem.stretch[i] = plainLength * scale;
    }
  }
  addNudges(limits, sizes, presolvedSizes);
  if (given.cuts.rows() > 0)
    limits.setBlock(m, 0, given.cuts);
  sizes.resize(problem.rowCount, 1);
  problem.normals = LaneTable(normals);
  problem.limits = LaneTable(limits);
  problem.normalColumns = LaneTable(normals.transposed());
  problem.limitColumns = LaneTable(limits.transposed());
  problem.limitSizes = LaneTable(Matrix::fromRow(sizes));
  problem.plainNormals = LaneTable(plain);

  const Matrix offset = presolved.offset.block(0, 0, given.outputs, k + 1);
  problem.outputMap = dividedByFactor(presolved.directions.block(0, 0, given.outputs, n), *factor);
  Matrix freeOutputs(given.outputs, k + 2);
  freeOutputs.setBlock(0, 0, offset - problem.outputMap * pull);
  problem.freeOutputs = LaneTable(freeOutputs);
  problem.freeOutputSizes = termSizes(offset, problem.outputMap, pull);
  problem.outputSizes = presolved.sizes;
  findOutputBounds(problem, given, presolved.origins);
  if (!normals.isFinite() || !limits.isFinite() || !freeOutputs.isFinite())
    return std::nullopt;
  return problem;
}

std::optional<std::vector<int>> activeSetAt(const LeastDistance &problem, Row point) {
  DualMethod method{problem};
  for (int i = 0; i < problem.rowCount; ++i)
    method.limits[i] = affineAt({problem.limits[i], point.size() + 1}, point) +
                       problem.limits[i][problem.nudgeColumn()];
  // The cost rises with every step, so only rounding can use these up.
  for (int steps = 100 + 20 * problem.rowCount; steps > 0; --steps) {
    const int row = method.mostViolatedRow();
    if (row < 0)
      return method.active;
    if (!method.activate(row))
      break;
  }
  return std::nullopt;
}

} // namespace empcc::mpqp
