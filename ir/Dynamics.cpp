#include "ir/Dynamics.h"

namespace empcc {

Vector overSources(Row readings, const Matrix &parameters, int sensors) {
  Vector row(parameters.cols());
  for (int i = 0; i < parameters.rows(); ++i)
    addScaled(row, readings[i], parameters.row(i));
  for (int i = 0; i < sensors; ++i)
    row[i] += readings[parameters.rows() + i];
  // Both end with the ramps, the integrators and the constant.
  for (int i = 1; i <= count(readings) - parameters.rows() - sensors; ++i)
    row[count(row) - i] += readings[count(readings) - i];
  return row;
}

} // namespace empcc
