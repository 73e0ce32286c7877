#include "control/Kalman.h"

#include "control/Riccati.h"
#include "control/Rows.h"
#include "math/LinearAlgebra.h"

#include <algorithm>
#include <cmath>

namespace empcc {
namespace {

/// A direction is new if more than this share of it lies outside those that are known.
constexpr double newDirection = 1e-10;
constexpr int mostSignSteps = 100;

Matrix diagonalOf(Row entries) {
  Matrix matrix(count(entries), count(entries));
  for (int i = 0; i < count(entries); ++i)
    matrix(i, i) = entries[i];
  return matrix;
}

/// An orthonormal basis, in columns, of what is normal to these independent rows.
Matrix complementOf(const Matrix &rows) {
  const int size = rows.cols();
  return rows.rows() == 0 ? Matrix::identity(size)
                          : singularValues(rows).v.block(0, rows.rows(), size, size - rows.rows());
}

} // namespace

Matrix unobservableStates(const Matrix &rates, const Matrix &c) {
  Matrix shown(0, rates.cols());
  const auto add = [&](Vector row, double size) {
    for (int pass = 0; pass < 2; ++pass)
      for (int i = 0; i < shown.rows(); ++i)
        addScaled(row, -dot(row, shown.row(i)), shown.row(i));
    if (norm(row) > newDirection * size && shown.rows() < shown.cols())
      shown.appendRow(scaled(row, 1 / norm(row)));
  };
  for (int i = 0; i < c.rows(); ++i)
    add(toVector(c.row(i)), norm(c.row(i)));
  const Matrix back = rates.transposed();
  for (int i = 0; i < shown.rows(); ++i)
    add(back * Row(shown.row(i)), rates.maxAbs());
  return complementOf(shown);
}

// The filter's Riccati equation is the regulator's, for the transposed plant.
std::optional<Matrix> kalmanGain(const Matrix &a, const Matrix &c, Row drift, Row noise) {
  Vector variances = toVector(drift);
  variances.insert(variances.end(), noise.begin(), noise.end());
  const auto start = stabilisingGain(a.transposed(), c.transposed());
  const auto dual =
      start ? optimalRegulator(a.transposed(), c.transposed(), diagonalOf(variances), *start)
            : std::nullopt;
  const auto gain = dual
                        ? solve(c * dual->cost * c.transposed() + diagonalOf(noise), c * dual->cost)
                        : std::nullopt;
  return gain ? std::optional(gain->transposed()) : std::nullopt;
}

// The covariance P spans the stable subspace [I; P] of the Hamiltonian, where its sign is -1.
// Newton's method gives that sign (Roberts, 1971).
std::optional<Matrix> continuousKalmanGain(const Matrix &a, const Matrix &c, Row drift, Row noise) {
  const int size = a.rows();
  const Matrix weighed = c.transposed() * diagonalOf(reciprocals(noise));
  const double balance = std::sqrt((weighed * c).maxAbs() / maxAbs(drift));
  Matrix sign = sideBySide(a.transposed(), -1 / balance * (weighed * c));
  sign.appendRows(sideBySide(-balance * diagonalOf(drift), -1 * a));
  for (int step = 0; step < mostSignSteps; ++step) {
    const auto inverted = inverse(sign);
    if (!inverted)
      return std::nullopt;
    const double scale =
        step < mostSignSteps / 4 ? std::sqrt(inverted->maxAbs() / sign.maxAbs()) : 1;
    const Matrix next = 0.5 * (scale * sign + 1 / scale * *inverted);
    const bool converged = (next - sign).maxAbs() < 1e-12 * next.maxAbs();
    sign = next;
    if (converged)
      break;
  }
  sign = sign + Matrix::identity(2 * size);
  const Matrix gain =
      -1 / balance *
      leastSquares(sign.block(0, size, 2 * size, size), sign.block(0, 0, 2 * size, size)) * weighed;
  if (!gain.isFinite() ||
      std::ranges::any_of(eigenvalues(a - gain * c), [](auto pole) { return pole.real() >= 0; }))
    return std::nullopt;
  return gain;
}

// Takes off one left eigenvector, or one pair, at a time: its mode reads no other that is left.
std::optional<Cascade> asCascade(const Matrix &rates) {
  const int size = rates.rows();
  Matrix toModes(0, size), left = Matrix::identity(size);
  std::vector<int> blockEnds;
  while (left.rows() > 0) {
    const Matrix rest = left * rates * left.transposed();
    const auto pole = std::ranges::min(eigenvalues(rest), {}, [](auto p) { return p.real(); });
    const bool isPair = std::abs(pole.imag()) > 1e-7 * std::abs(pole);
    const Matrix identity = Matrix::identity(rest.rows()), centred = rest - pole.real() * identity;
    const Matrix singular =
        isPair ? centred * centred + pole.imag() * pole.imag() * identity : centred;
    Matrix modes = Matrix::fromRow(singularValues(singular.transposed()).v.column(rest.rows() - 1));
    if (isPair)
      modes.appendRows(1 / pole.imag() * (modes * centred));
    toModes.appendRows(modes * left);
    blockEnds.resize(toModes.rows(), toModes.rows());
    left = toModes.rows() < size ? complementOf(modes).transposed() * left : Matrix();
  }
  const auto fromModes = inverse(toModes);
  if (!fromModes)
    return std::nullopt;
  Matrix cascade = toModes * rates * *fromModes;
  for (int i = 0; i < size; ++i)
    std::ranges::fill(cascade.row(i).subspan(blockEnds[i]), 0);
  return Cascade{toModes, cascade, *fromModes};
}

} // namespace empcc
