#include "passes/search/Arithmetic.h"

#include "ir/Diagnostics.h"

#include <algorithm>
#include <cfloat>
#include <utility>

namespace empcc {
namespace {

/// Signals stay below 2^30, which leaves a bit for values outside the domain and for differences.
constexpr int signalBits = 30;
/// The scaled parameters stay within 2^29 and a row's entries sum to at most 2^31, so that its
/// value and the negation of that fit 64 bits.
constexpr int oneBits = 29;
constexpr int rowBits = 31;
/// A parameter whose rounding error is more than this share of its range does not fit the type.
constexpr double coarsestInput = 0.01;

/// The most bits by which `size` can be shifted up and stay below 2^limit.
int headroom(double size, int limit) { return size > 0 ? limit - 1 - std::ilogb(size) : limit; }

/// The relative error of one operation. For double it also covers our own arithmetic.
double roundoff(NumberType type) { return type == NumberType::Float ? 0x1p-24 : 0x1p-51; }

double nearest(NumberType type, double value) {
  if (type == NumberType::Fixed)
    return std::round(value);
  return type == NumberType::Float ? static_cast<float>(value) : value;
}

double roundUp(NumberType type, double value) {
  if (type == NumberType::Fixed)
    return std::ceil(value);
  const double rounded = nearest(type, value);
  return rounded >= value ? rounded : std::nextafterf(static_cast<float>(rounded), INFINITY);
}

double roundDown(NumberType type, double value) { return -roundUp(type, -value); }

double sizeOf(Interval interval) {
  return std::max(std::abs(interval.lower), std::abs(interval.upper));
}

/// The laws that any form of its rule gives to `control`, over the scaled coordinates.
Matrix lawsOfControl(const Domain &domain, const Policy &policy, int control) {
  std::vector<int> laws;
  for (const Rule &rule : policy.rules) {
    const auto place = std::ranges::find(rule.controls, control);
    if (place == rule.controls.end())
      continue;
    if (rule.lattice)
      laws = lawsOf(*rule.lattice);
    if (!rule.partition)
      continue;
    for (const Region &region : rule.partition->regions)
      laws.push_back(region.laws[place - rule.controls.begin()]);
    if (const std::optional<Otherwise> &otherwise = rule.partition->otherwise)
      laws.insert(laws.end(), {otherwise->whenTrue, otherwise->whenFalse});
  }
  return domain.toScaled(policy.laws.selectRows(laws));
}

} // namespace

double Arithmetic::huge() const {
  if (type == NumberType::Fixed)
    return 0x1p62;
  return type == NumberType::Float ? 1e38F : 1e300;
}

double Arithmetic::largest() const { return type == NumberType::Float ? 1e37 : 1e299; }

int Arithmetic::fractionBitsFor(double size) const {
  return type == NumberType::Fixed ? headroom(size, signalBits) : 0;
}

double Arithmetic::rounded(double value) const {
  value = nearest(type, value);
  // Compilers warn of constants that underflow.
  return std::abs(value) < (type == NumberType::Float ? FLT_MIN : DBL_MIN) ? 0 : value;
}

Interval Arithmetic::roundedInwards(Interval range) const {
  const Interval inner{roundUp(type, range.lower), roundDown(type, range.upper)};
  const double middle = nearest(type, range.centre());
  return inner.lower <= inner.upper ? inner : Interval{middle, middle};
}

bool Arithmetic::addInput(Interval range) {
  if (sizeOf(range) > largest() || range.width() * largest() < 16)
    return false;
  const bool fixed = type == NumberType::Fixed;
  Input input;
  input.fractionBits = fractionBitsFor(sizeOf(range));
  const double unit = std::ldexp(1.0, input.fractionBits);
  // The caller's idea of a bound may differ from ours in the last bits.
  const double lastBits = 4 * DBL_EPSILON * sizeOf(range);
  const double slack = type == NumberType::Double ? lastBits : 0;
  input.range = {roundDown(type, range.lower * unit - slack),
                 roundUp(type, range.upper * unit + slack)};
  input.centre = nearest(type, range.centre() * unit);
  const double reach = sizeOf({input.range.lower - input.centre, input.range.upper - input.centre});
  input.factor = fixed ? std::ldexp(1.0, std::max(0, headroom(reach, oneBits)))
                       : nearest(type, 2 / range.width());

  Axis axis;
  const double perNumber = input.factor / one;
  axis.gain = 2 / (perNumber * unit * range.width());
  axis.offset = (input.centre / unit - range.centre()) * 2 / range.width();
  axis.size = reach * perNumber;
  axis.error =
      fixed ? perNumber / 2 : roundoff(type) * (sizeOf(input.range) * perNumber + 2 * axis.size);
  inputs.push_back(input);
  axes.push_back(axis);
  return axis.error * axis.gain <= coarsestInput;
}

bool Arithmetic::addOutput(Interval bounds, const Matrix &laws) {
  double reach = 0;
  for (int i = 0; i < laws.rows(); ++i)
    reach = std::max(reach, magnitude(overAxes(laws.row(i))));
  if (reach > largest())
    return false;

  Output output;
  if (type == NumberType::Fixed) {
    // A bound that no law reaches would waste bits, so it is brought as near as the laws allow.
    if (bounds.lower < -reach)
      bounds.lower = std::min(-reach, bounds.upper);
    if (bounds.upper > reach)
      bounds.upper = std::max(reach, bounds.lower);
    output.fractionBits = fractionBitsFor(sizeOf(bounds));
    output.lawBits = std::min(headroom(reach * (1 + 1e-6), rowBits), output.fractionBits + 8);
    output.divisor = std::ldexp(1.0, output.lawBits + oneBits - output.fractionBits);
  } else {
    bounds = {std::max(bounds.lower, -huge()), std::min(bounds.upper, huge())};
  }
  const double unit = std::ldexp(1.0, output.fractionBits);
  output.bounds = roundedInwards({bounds.lower * unit, bounds.upper * unit});
  outputs.push_back(output);
  return output.divisor >= 1;
}

std::optional<Arithmetic> Arithmetic::choose(const Problem &problem,
                                             std::span<const Policy *const> policies,
                                             NumberType type, Diagnostics &diagnostics) {
  const auto refuse = [&](const Signal &signal, const std::string &what) {
    diagnostics.error(signal.location, what + " of '" + signal.name + "' does not fit the C type")
        .help(type == NumberType::Double ? "shift or rescale the signal"
                                         : "use --c-type=double, or shift or rescale the signal");
    return std::nullopt;
  };
  Arithmetic arithmetic;
  arithmetic.type = type;
  if (type == NumberType::Fixed)
    arithmetic.one = std::ldexp(1.0, oneBits);
  for (const Parameter &parameter : problem.domain.parameters)
    if (!arithmetic.addInput(parameter.range))
      return refuse(parameter, "the range");
  for (int k = 0; k < count(problem.controls); ++k) {
    Matrix laws(0, problem.domain.dimension() + 1);
    for (const Policy *policy : policies)
      laws.appendRows(lawsOfControl(problem.domain, *policy, k));
    if (!arithmetic.addOutput(problem.controls[k].bounds, laws))
      return refuse(problem.controls[k], "a law");
  }

  if (type == NumberType::Fixed) {
    // By Cauchy-Schwarz, the greatest size of the linear part of a plane, with room for a constant.
    double squares = 0;
    for (const Axis &axis : arithmetic.axes)
      squares += std::pow(axis.gain * std::max(axis.size, 1.0), 2);
    arithmetic.planeBits = headroom(2 * std::sqrt(squares) + 1, rowBits);
  }
  return arithmetic;
}

Vector Arithmetic::overAxes(Row affine) const {
  Vector row = toVector(affine);
  for (int i = 0; i < count(axes); ++i) {
    row.back() += row[i] * axes[i].offset;
    row[i] *= axes[i].gain;
  }
  return row;
}

/// A plane that misses the box by far is brought nearer, which changes no sign.
Vector Arithmetic::planeOverAxes(Row plane) const {
  Vector row = overAxes(plane);
  const double constant = std::exchange(row.back(), 0);
  const double farthest = magnitude(row) + 0.5;
  row.back() = std::clamp(constant, -farthest, farthest);
  return row;
}

/// A bound on every entry, term and partial sum of the row.
double Arithmetic::magnitude(Row row) const {
  double sum = std::abs(row.back());
  for (int i = 0; i < count(axes); ++i)
    sum += std::abs(row[i]) * std::max(axes[i].size, 1.0);
  return sum;
}

Vector Arithmetic::entries(Vector row, int bits) const {
  for (double &entry : row)
    entry = rounded(std::ldexp(entry, bits));
  return row;
}

double Arithmetic::error(Row row, int bits) const {
  double inherited = 0, sizes = 1;
  for (int i = 0; i < count(axes); ++i) {
    inherited += std::abs(row[i]) * axes[i].error;
    sizes += std::max(axes[i].size, 1.0);
  }
  // A term is rounded as an entry, as a product, and in at most n sums (Higham, 2002, chapter 3).
  const double own =
      type == NumberType::Fixed
          ? std::ldexp(sizes / 2, -bits)
          : (count(axes) + 2) * roundoff(type) * magnitude(row) + 4 * sizes * FLT_MIN;
  constexpr double higherOrders = 1.01;
  return higherOrders * (inherited + own);
}

Vector Arithmetic::planeEntries(Row plane) const {
  return entries(planeOverAxes(plane), planeBits);
}

double Arithmetic::planeError(Row plane) const { return error(planeOverAxes(plane), planeBits); }

double Arithmetic::planeValue(double distance) const {
  return roundUp(type, std::ldexp(distance, planeBits) * one);
}

Vector Arithmetic::lawEntries(Row law, int control) const {
  return entries(overAxes(law), outputs[control].lawBits);
}

double Arithmetic::lawError(Row law, int control) const {
  const Output &output = outputs[control];
  const Vector row = overAxes(law);
  // The division truncates and the bounds are rounded inwards; only one of them can show.
  const double lastPlace = type == NumberType::Fixed ? std::ldexp(1.0, -output.fractionBits)
                                                     : 2 * roundoff(type) * magnitude(row);
  return error(row, output.lawBits) + lastPlace;
}

} // namespace empcc
