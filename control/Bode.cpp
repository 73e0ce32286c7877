#include "control/Bode.h"

#include <algorithm>
#include <numbers>

namespace empcc {
namespace {

constexpr double degreesPerRadian = 180 / std::numbers::pi;
constexpr double decibelsPerNeper = 20 / std::numbers::ln10;
constexpr int firstPointsPerDecade = 4, mostBisections = 7;
/// Of the logarithm of the gain, from one point to the next.
constexpr double largestChange = 0.3;
/// A gain below this, -160 dB, is the noise of differences, which no bisection makes smooth.
constexpr double faintestGain = 1e-8;

/// Appends the points up to `frequency`, where the gain is `value`.
void extendBode(Bode &bode, const Gain &gain, double frequency, Complex value, int depth) {
  const Complex last = bode.gains.back();
  if (depth < mostBisections && std::min(std::abs(last), std::abs(value)) > faintestGain &&
      std::abs(value - last) > largestChange * std::sqrt(std::abs(last) * std::abs(value))) {
    const double middle = std::sqrt(bode.frequencies.back() * frequency);
    extendBode(bode, gain, middle, gain(middle), depth + 1);
    extendBode(bode, gain, frequency, value, depth + 1);
    return;
  }
  bode.frequencies.push_back(frequency);
  bode.gains.push_back(value);
}

/// A frequency, and log(-L) there: its real part is 0 at a crossover, and its imaginary part is 0
/// where the phase is 180 degrees.
struct LoopPoint {
  double frequency;
  Complex logarithm;
};

/// By false position, where `part` of the logarithm is 0.
LoopPoint crossingBetween(LoopPoint low, LoopPoint high, double (*part)(Complex),
                          const Gain &loop) {
  constexpr int refinements = 2;
  for (int round = 0;; ++round) {
    const double gap = part(low.logarithm) - part(high.logarithm);
    const double share = gap == 0 ? 0 : part(low.logarithm) / gap;
    LoopPoint point{low.frequency * std::pow(high.frequency / low.frequency, share),
                    low.logarithm + share * (high.logarithm - low.logarithm)};
    if (!loop || round == refinements)
      return point;
    point.logarithm = low.logarithm + std::log(-loop(point.frequency) / std::exp(low.logarithm));
    (part(point.logarithm) * part(low.logarithm) > 0 ? low : high) = point;
  }
}

} // namespace

Complex Bode::at(double frequency) const {
  const auto above = std::ranges::lower_bound(frequencies, frequency) - frequencies.begin();
  if (above == 0 || above == count(gains))
    return above == 0 ? gains.front() : gains.back();
  const double share = std::log(frequency / frequencies[above - 1]) /
                       std::log(frequencies[above] / frequencies[above - 1]);
  return gains[above - 1] * std::pow(gains[above] / gains[above - 1], share);
}

Vector Bode::decibels() const {
  Vector values;
  for (const Complex gain : gains)
    values.push_back(20 * std::log10(std::abs(gain)));
  return values;
}

Vector Bode::degrees(double near) const {
  Vector values;
  for (const Complex gain : gains) {
    near += std::remainder(degreesPerRadian * std::arg(gain) - near, 360);
    values.push_back(near);
  }
  return values;
}

int Bode::peak() const {
  const auto size = [](Complex gain) { return std::norm(gain); };
  return static_cast<int>(std::ranges::max_element(gains, {}, size) - gains.begin());
}

Bode sampleGain(const Gain &gain, Interval range, Row hints) {
  const double decades = std::log10(range.upper / range.lower);
  const int steps = std::max(1, static_cast<int>(std::ceil(firstPointsPerDecade * decades)));
  Vector stops{range.upper};
  for (int i = 1; i < steps; ++i)
    stops.push_back(range.lower * std::pow(10, decades * i / steps));
  for (const double hint : hints)
    if (hint > range.lower && hint < range.upper)
      stops.push_back(hint);
  std::ranges::sort(stops);
  Bode bode{{range.lower}, {gain(range.lower)}};
  for (const double stop : stops)
    if (stop > bode.frequencies.back())
      extendBode(bode, gain, stop, gain(stop), 0);
  return bode;
}

Margins marginsOf(const Bode &bode, const Gain &loop) {
  constexpr double realEnough = 1e-6, turn = 2 * std::numbers::pi;
  const auto size = [](Complex value) { return value.real(); };
  const auto angle = [](Complex value) { return value.imag(); };
  Margins margins;
  const auto notePhaseCrossing = [&](Complex logarithm) {
    margins.gain = std::min(margins.gain, decibelsPerNeper * std::abs(logarithm.real()));
  };
  for (int i = 1; i < count(bode.gains); ++i) {
    const Complex before = bode.gains[i - 1], after = bode.gains[i];
    const bool crossesOver = (std::norm(before) > 1) != (std::norm(after) > 1);
    const bool crossesAxis = (before.imag() > 0) != (after.imag() > 0);
    if (!(crossesOver || crossesAxis) || std::min(std::abs(before), std::abs(after)) < faintestGain)
      continue;
    const LoopPoint low{bode.frequencies[i - 1], std::log(-before)};
    const LoopPoint high{bode.frequencies[i], low.logarithm + std::log(after / before)};
    if (crossesOver) {
      const LoopPoint point = crossingBetween(low, high, size, loop);
      if (std::norm(before) > 1)
        margins.crossover = point.frequency;
      margins.phase = std::min(
          margins.phase, degreesPerRadian * std::abs(std::remainder(point.logarithm.imag(), turn)));
    }
    if (low.logarithm.imag() * high.logarithm.imag() <= 0)
      notePhaseCrossing(crossingBetween(low, high, angle, loop).logarithm);
  }
  if (const Complex last = bode.gains.back();
      std::abs(last) >= faintestGain && std::abs(std::arg(-last)) < realEnough)
    notePhaseCrossing(std::log(-last));
  return margins;
}

} // namespace empcc
