#include "analysis/circuit/Survey.h"

#include <algorithm>

namespace empcc {
namespace {

/// The share of its span by which a change of its source's resistance may move a pin.
constexpr double sourceAllowance = 0.001;
/// What a pin that only an amplifier's input reads is said to have: a clean board gives no more.
constexpr double largestInputResistance = 1e9;

bool hasTwoInputs(const Topology::Unit &unit) {
  return unit.part->kind == PartKind::OpAmp || unit.part->kind == PartKind::Comparator;
}

std::vector<Interval> pinRanges(const Survey &survey) {
  const Topology &topology = *survey.network.topology;
  const Matrix inputs = survey.situations.inputsOf(survey.network);
  std::vector<Interval> ranges;
  for (int pin = 0; pin < topology.sensedCount; ++pin)
    ranges.push_back(
        rangeOver(inputs.row(count(topology.capacitors) + pin), survey.situations.domain));
  return ranges;
}

/// With the supply, every output and every capacitor at 0 V, and each pin at its worst end.
void findClampCurrent(const Network &network, std::span<const Interval> pins, int input,
                      InputStress &stress) {
  const Topology &topology = *network.topology;
  for (const double sign : {1.0, -1.0}) {
    double volts = 0, most = 0;
    int cause = 0;
    for (int pin = 0; pin < count(pins); ++pin) {
      Vector slots(network.slotCount());
      slots[topology.firstSensed() + pin] = sign;
      const double share = network.voltage(input, slots);
      const double part = std::max({0.0, share * pins[pin].lower, share * pins[pin].upper});
      volts += part;
      if (part > most)
        std::tie(most, cause) = std::pair(part, pin);
    }
    if (volts > clampDrop &&
        (volts - clampDrop) / network.resistances[input] > stress.clampCurrent) {
      stress.clampCurrent = (volts - clampDrop) / network.resistances[input];
      stress.livePin = cause;
    }
  }
}

/// Of the resistors on `pin`, for a quick change of `input`. An op-amp holds the fan on its - input
/// still; any other follows the pin by its share.
double conductanceAt(const Network &network, int input, int pin) {
  const Topology &topology = *network.topology;
  std::set<int> still;
  for (const Topology::Cluster &cluster : topology.clusters)
    for (const int reader : cluster.readers)
      if (const Topology::Unit &unit = topology.units[reader];
          unit.part->kind == PartKind::OpAmp &&
          std::ranges::count(cluster.nets, unit.inputs[1]) > 0)
        still.insert(cluster.nets.begin(), cluster.nets.end());
  Vector slots(network.slotCount());
  slots[input] = 1;
  double conductance = 0;
  for (const auto &[a, b, quantity] : topology.resistors)
    if (const int other = a + b - pin; (a == pin || b == pin) && other != input) {
      const double share =
          still.contains(other) ? 0 : network.voltage(other, slots) / network.voltage(pin, slots);
      conductance += (1 - share) / network.values[quantity];
    }
  return conductance;
}

} // namespace

std::vector<InputStress> findInputStresses(const Survey &survey) {
  const Network &network = survey.network;
  const Topology &topology = *network.topology;
  const Matrix rows = survey.situations.inputsOf(network);
  std::vector<Vector> moments;
  for (const Vector &corner : survey.corners)
    moments.push_back(affineAt(rows, corner));
  moments.push_back(survey.situations.inputsAtPowerUp(network));
  std::vector<Vector> solved;
  for (const Vector &inputs : moments)
    network.evaluate(inputs, solved.emplace_back(network.slotCount()), {});

  const std::vector<Interval> pins = pinRanges(survey);
  std::vector<InputStress> stresses;
  for (const Topology::Unit &unit : topology.units) {
    if (!hasTwoInputs(unit))
      continue;
    InputStress &stress = stresses.emplace_back(InputStress{unit.name, unit.part->name});
    stress.differentialLimit = unit.part->figure(PartFigure::DifferentialInputMax, INFINITY);
    stress.clampLimit = unit.part->figure(PartFigure::ClampCurrent, INFINITY);
    for (const Vector &slots : solved)
      if (const double gap = std::abs(network.voltage(unit.inputs[0], slots) -
                                      network.voltage(unit.inputs[1], slots));
          gap > stress.differential) {
        stress.differential = gap;
        stress.isAtPowerUp = &slots == &solved.back();
      }
    for (const int input : unit.inputs)
      findClampCurrent(network, pins, input, stress);
  }
  return stresses;
}

std::vector<PinLoad> findPinLoads(const Survey &survey, std::span<const NodeRange> nodes) {
  const Topology &topology = *survey.network.topology;
  const std::vector<Interval> ranges = pinRanges(survey);
  std::vector<PinLoad> loads(topology.sensedCount);
  for (int pin = 0; pin < topology.sensedCount; ++pin) {
    const std::string &net = topology.nets[topology.firstSensed() + pin];
    const int input = topology.firstSensed() + pin;
    // Behind a source's resistance, the pin is a later slot of the same name.
    const int slot =
        static_cast<int>(std::find(topology.nets.rbegin(), topology.nets.rend(), net).base() -
                         topology.nets.begin()) -
        1;
    const double conductance = conductanceAt(survey.network, input, slot);
    double current = 0;
    bool isRead = conductance > 0;
    for (const Topology::Unit &unit : topology.units)
      if (std::ranges::count(unit.inputs, slot) > 0) {
        isRead = true;
        current += unit.part->figure(PartFigure::BiasCurrent);
      }
    if (!isRead)
      continue;
    current += std::ranges::find(nodes, net, &NodeRange::net)->current;
    loads[pin] = {
        std::min(1 / conductance, largestInputResistance),
        std::min(sourceAllowance * ranges[pin].width() / current, largestInputResistance)};
  }
  return loads;
}

} // namespace empcc
