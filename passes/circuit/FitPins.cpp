#include "passes/circuit/FitPins.h"

#include "analysis/SourceDomain.h"
#include "ir/Format.h"

#include <charconv>

namespace empcc {
namespace {

/// As shares of the supply. Inputs are wide and outputs narrow, since their ratio is the adders'
/// gain; outputs also stay where comparators can read them.
constexpr Interval sensedWindow{0.05, 0.95};
constexpr Interval drivenWindow{0.2, 0.6};

/// The double that a person would get by typing `value` to so many digits.
double asTyped(double value, int digits) {
  const std::string text = formatNumber(value, digits);
  std::from_chars(text.data(), text.data() + text.size(), value);
  return value;
}

/// A gain of two digits and an offset in steps of 10 mV. The slack keeps rounding noise in the
/// range, which differs between levels of optimisation, from changing a digit.
Scale fitted(Interval range, Interval window, double supply) {
  constexpr double slack = 1 + 1e-6;
  const double largest = slack * window.width() * supply / range.width();
  const double step = std::pow(10, std::floor(std::log10(largest)) - 1);
  const double gain = asTyped(std::floor(largest / step) * step, 2);
  const double offset = window.centre() * supply - gain * range.centre();
  return {gain, std::round(offset * 100 + (slack - 1)) / 100};
}

void report(Diagnostics &diagnostics, Location place, const std::string &verb,
            const std::string &name, Interval range, Scale scale) {
  const auto pin = [&](double value) { return formatNumber(scale.gain * value + scale.offset, 3); };
  const std::string carried = formatAffine(Vector{scale.gain, scale.offset}, {&name, 1});
  diagnostics.remark(place, "'" + name + "' is " + verb + " as " + carried + " volts, so that " +
                                formatNumber(range.lower, 4) + " to " +
                                formatNumber(range.upper, 4) + " becomes " + pin(range.lower) +
                                " V to " + pin(range.upper) + " V");
}

} // namespace

bool fitPins(Module &module, PassContext &context) {
  Problem &problem = module.problem;
  if (!problem.board)
    problem.board = boardSensingEverything(problem);
  Board &board = *problem.board;
  const std::vector<Interval> controls = controlRanges(problem, *module.policy);
  const std::vector<Interval> sensors = sensorRanges(problem, controls);

  long pins = 0;
  for (int i = 0; i < count(board.sensors); ++i)
    if (Sensor &sensor = board.sensors[i]; !sensor.scale) {
      sensor.scale = fitted(sensors[i], sensedWindow, board.supply);
      report(context.diagnostics, sensor.location, "sensed", sensor.name, sensors[i],
             *sensor.scale);
      ++pins;
    }
  for (Drive &drive : board.drives)
    if (!drive.scale) {
      const Control &control = problem.controls[drive.control];
      // The ramp spans the whole period, whatever the bounds on the duty.
      const Interval range = control.duty ? Interval{0, 1} : controls[drive.control];
      drive.scale = fitted(range, drivenWindow, board.supply);
      // With a stage, it is no pin but a net within the board.
      if (!problem.board->stage)
        report(context.diagnostics, drive.location, "driven", control.name, range, *drive.scale);
      ++pins;
    }
  context.counters.emplace_back("pins fitted", pins);
  return true;
}

} // namespace empcc
