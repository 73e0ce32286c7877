#include "control/Compensator.h"

#include <numbers>

namespace empcc {
namespace {

constexpr double halfTurn = std::numbers::pi, oneDegree = halfTurn / 180;
/// More would put a pole over 130 times above its zero.
constexpr double mostLead = 80 * oneDegree;

} // namespace

Matrix Compensator::dynamics() const {
  Matrix rows(stateCount(), 1 + stateCount());
  rows(0, 0) = integralGain;
  for (int lag = 1; lag <= leads; ++lag) {
    rows(lag, lag == 1 ? 0 : lag) = pole;
    rows(lag, 1 + lag) = -pole;
  }
  return rows;
}

Vector Compensator::output() const {
  const double gap = 1 / zero - 1 / pole;
  if (leads == 1)
    return {1, integralGain * gap};
  return {1, integralGain * (pole / (zero * zero) - 1 / pole), -integralGain * pole * gap * gap};
}

Complex Compensator::at(double frequency) const {
  const Complex s(0, 2 * halfTurn * frequency), lead = (1.0 + s / zero) / (1.0 + s / pole);
  return integralGain / s * (leads == 1 ? lead : lead * lead);
}

std::optional<Compensator> placeCompensator(int leads, double crossover, Complex plant, double sign,
                                            double margin) {
  const double lead =
      std::remainder(margin * oneDegree - halfTurn / 2 - std::arg(sign * plant), 2 * halfTurn) /
      leads;
  if (!(std::abs(lead) <= mostLead))
    return std::nullopt;
  const double omega = 2 * halfTurn * crossover, factor = std::tan(lead / 2 + halfTurn / 4);
  Compensator compensator{leads, sign, omega / factor, omega * factor};
  compensator.integralGain /= std::abs(compensator.at(crossover) * plant);
  return compensator;
}

double phaseMarginUnder(const Compensator &compensator, const Bode &plant) {
  Bode loop = plant;
  for (int i = 0; i < count(loop.gains); ++i)
    loop.gains[i] *= compensator.at(loop.frequencies[i]);
  if (std::abs(loop.gains.back()) > 1)
    return -180;
  const Vector sizes = loop.decibels(), phases = loop.degrees(-90);
  double least = 180;
  for (int i = 1; i < count(sizes); ++i)
    if ((sizes[i - 1] > 0) != (sizes[i] > 0)) {
      const double share = sizes[i - 1] / (sizes[i - 1] - sizes[i]);
      least = std::min(least, 180 + std::lerp(phases[i - 1], phases[i], share));
    }
  return least;
}

} // namespace empcc
