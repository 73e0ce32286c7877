#include "passes/search/Firmware.h"

#include "analysis/SourceDomain.h"
#include "ir/Diagnostics.h"
#include "ir/Format.h"
#include "math/LinearAlgebra.h"

#include <algorithm>

namespace empcc {
namespace {

/// An estimate may be off by this share of its range before its number type is called too coarse.
constexpr double coarsestEstimate = 0.01;

double magnitudeOf(Interval range) { return std::max(-range.lower, range.upper); }

void addPorts(const Problem &problem, Firmware &firmware) {
  const System &system = *problem.system;
  const std::vector<Sensor> &sensors = problem.board->sensors;
  const int signals = count(system.signalNames());
  std::vector<bool> isReference(sensors.size());
  for (int j = 0; j < count(system.references); ++j) {
    if (std::ranges::any_of(system.targets, [&](const Target &each) { return each.shift == j; }))
      continue;
    Vector alone(signals + 1);
    alone[signals - count(system.references) + j] = 1;
    firmware.references.push_back({system.references[j], {}});
    for (int i = 0; i < count(sensors); ++i)
      if (sensors[i].expression == alone) {
        firmware.references.back().sensors.push_back(i);
        isReference[i] = true;
      }
  }
  for (int i = 0; i < count(sensors); ++i)
    if (!isReference[i])
      firmware.measurements.push_back({sensors[i], {i}});
}

void addFormats(Firmware &firmware) {
  const SampledController &controller = firmware.controller;
  const Arithmetic &arithmetic = firmware.arithmetic;
  const double most = arithmetic.type == NumberType::Fixed ? INT32_MAX : arithmetic.largest();
  for (int i = 0; i < count(controller.sources); ++i) {
    const Interval range = controller.sources[i].range;
    const int control = i - controller.firstHeld();
    const int bits = control >= 0 && control < controller.controls()
                         ? arithmetic.outputs[control].fractionBits
                         : arithmetic.fractionBitsFor(magnitudeOf(range));
    const auto number = [&](double value) {
      return std::clamp(std::ldexp(value, bits), -most, most);
    };
    firmware.formats.push_back(
        {bits, arithmetic.roundedInwards({number(range.lower), number(range.upper)})});
  }
}

bool fits(const Firmware &firmware, Row row, int fractionBits) {
  if (!Matrix::fromRow(row).isFinite())
    return false;
  if (firmware.arithmetic.type == NumberType::Fixed)
    return firmware.sumOf(row, fractionBits).shift >= 0;
  double size = std::abs(row.back());
  for (int i = 0; i < count(firmware.formats); ++i)
    size += std::abs(row[i]) * std::max(1.0, magnitudeOf(firmware.formats[i].range));
  return size <= firmware.arithmetic.largest();
}

bool fits(const Firmware &firmware, const Piecewise &value, int fractionBits) {
  return (value.row.empty() || fits(firmware, value.row, fractionBits)) &&
         std::ranges::all_of(value.operands, [&](const Piecewise &operand) {
           return fits(firmware, operand, fractionBits);
         });
}

/// A signal whose computation overflows the type, if there is one.
const Signal *firstMisfit(const Problem &problem, const Firmware &firmware) {
  const SampledController &controller = firmware.controller;
  const Recursion &recursion = controller.recursion;
  for (int i = 0; i < recursion.parameters.rows(); ++i)
    if (!fits(firmware, recursion.parameters.row(i), firmware.arithmetic.inputs[i].fractionBits))
      return &problem.domain.parameters[i];

  std::vector<SampledController::Update> all = controller.updates;
  for (int i = 0; i < count(recursion.memory); ++i)
    for (const Matrix *rows : {&recursion.initial, &recursion.next})
      all.push_back({controller.sensors + i, {toVector(rows->row(i))}});
  for (int k = 0; k < controller.controls(); ++k)
    for (const auto *bounds : {&controller.guards[k].lower, &controller.guards[k].upper})
      for (const Vector &bound : *bounds)
        all.push_back({controller.firstHeld() + k, {bound}});
  for (const auto &[source, value] : all)
    if (!fits(firmware, value, firmware.formats[source].fractionBits))
      return &controller.sources[source];
  return nullptr;
}

/// A cell stalls where its change in a period is below its last place, so its error is that place
/// times the periods of the slowest decay.
void warnOfCoarseEstimates(const Problem &problem, const Firmware &firmware,
                           Diagnostics &diagnostics) {
  const SampledController &controller = firmware.controller;
  const Recursion &recursion = controller.recursion;
  const int cells = count(recursion.memory);
  if (cells == 0 || firmware.arithmetic.type == NumberType::Double)
    return;
  const double decay = spectralRadius(recursion.next.block(0, controller.sensors, cells, cells));
  Vector errors;
  for (int i = 0; i < count(controller.sources); ++i) {
    const bool isCell = i >= controller.sensors && i < controller.firstHeld();
    const double ordinary =
        isCell ? magnitudeOf(recursion.memory[i - controller.sensors].range) : 0;
    const double size = ordinary > 0 ? ordinary : magnitudeOf(controller.sources[i].range) / 2;
    const double place = firmware.arithmetic.type == NumberType::Fixed
                             ? std::ldexp(1.0, -firmware.formats[i].fractionBits)
                             : 0x1p-24 * size;
    errors.push_back(isCell && decay < 1 ? place / (1 - decay) : place);
  }
  for (int p = 0; p < recursion.parameters.rows(); ++p) {
    const Parameter &parameter = problem.domain.parameters[p];
    double error = 0;
    for (int i = 0; i < count(errors); ++i)
      error += std::abs(recursion.parameters(p, i)) * errors[i];
    if (error > coarsestEstimate * parameter.range.width())
      diagnostics
          .warning(Warning::NumberError, parameter.location,
                   "in this C type, the estimate of '" + parameter.name + "' may be off by " +
                       formatQuantity(error, parameter.unit, 2))
          .help("use --c-type=double, or a longer sample period");
  }
}

} // namespace

Firmware::Sum Firmware::sumOf(Row row, int fractionBits) const {
  Vector weights = scaled(row, std::ldexp(1.0, fractionBits));
  double size = std::abs(weights.back());
  for (int i = 0; i < count(formats); ++i) {
    weights[i] = std::ldexp(weights[i], -formats[i].fractionBits);
    size += 0x1p31 * std::abs(weights[i]);
  }
  Sum sum;
  if (arithmetic.type == NumberType::Fixed && size > 0) {
    // Below 2^62 in all, and so each weight below 2^31.
    sum.shift = std::min(61 - std::ilogb(size * (1 + 1e-6)), 62);
    for (double &weight : weights)
      weight = std::round(std::ldexp(weight, sum.shift));
    const auto isEven = [](double weight) { return std::fmod(weight, 2) == 0; };
    for (; sum.shift > 0 && std::ranges::all_of(weights, isEven); --sum.shift)
      weights = scaled(weights, 0.5);
  }
  for (int i = 0; i < count(formats); ++i)
    if (const double weight = arithmetic.rounded(weights[i]); weight != 0)
      sum.terms.emplace_back(i, weight);
  sum.constant = arithmetic.rounded(weights.back());
  return sum;
}

Firmware::Sum Firmware::nextValueOf(int source, Row row) const {
  const bool isNear = std::abs(row[source] - 1) < 0.5;
  Vector change = toVector(row);
  change[source] -= isNear ? 1 : 0;
  Sum sum = sumOf(change, formats[source].fractionBits);
  if (isNear)
    sum.base = source;
  return sum;
}

std::optional<Firmware> planFirmware(const Module &module, const Arithmetic &arithmetic,
                                     Diagnostics &diagnostics) {
  const Problem &problem = module.problem;
  if (!problem.system || !problem.board)
    return std::nullopt;
  const Dynamics &dynamics = problem.board->dynamics;
  const std::vector<Interval> controls = controlRanges(problem, *module.policy);
  Firmware firmware{arithmetic,
                    sampleController(problem, sensorRanges(problem, controls), controls)};
  addPorts(problem, firmware);
  addFormats(firmware);
  if (const Signal *misfit = firstMisfit(problem, firmware)) {
    const std::string message = "computing '" + misfit->name + "' overflows the C type";
    (dynamics.needsSizing() || dynamics.recursion || dynamics.needsProcessor
         ? diagnostics.error(misfit->location, message)
         : diagnostics.warning(Warning::NumberError, misfit->location,
                               message + ", so the C code is the law alone"))
        .help("use --c-type=double, or rescale the signal");
    return std::nullopt;
  }
  warnOfFastEstimates(problem, diagnostics);
  warnOfCoarseEstimates(problem, firmware, diagnostics);
  return firmware;
}

} // namespace empcc
