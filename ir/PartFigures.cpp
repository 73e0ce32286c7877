#include "ir/PartFigures.h"

#include <algorithm>
#include <bit>

namespace empcc {
namespace {

using F = PartFigure;
using PartKey = std::variant<PartFigure, PartText>;
constexpr auto anySign = PartEntry::Sign::Any, aboveZero = PartEntry::Sign::Positive;

const PartEntry partEntries[] = {
    {F::Accuracy, "accuracy", ""},
    {F::Bandwidth, "bandwidth", "Hz", aboveZero},
    {F::BiasCurrent, "bias_current", "A"},
    {F::BootstrapLockout, "bootstrap_lockout", "V", aboveZero},
    {F::BootstrapResistance, "bootstrap_resistance", "Ohm", aboveZero},
    {F::CapacitiveLoad, "capacitive_load", "F"},
    {F::ChargeInjection, "charge_injection", "A*s"},
    {F::ClampCurrent, "clamp_current", "A", aboveZero},
    {F::CommonModeMax, "common_mode_max", "V", aboveZero},
    {F::CommonModeMin, "common_mode_min", "V", anySign},
    {F::CurrentRating, "current_rating", "A", aboveZero},
    {F::DeadTime, "dead_time", "s", aboveZero},
    {F::Delay, "delay", "s", aboveZero},
    {F::DifferentialInputMax, "differential_input_max", "V", aboveZero},
    {F::ForwardVoltage, "forward_voltage", "V", aboveZero},
    {F::Gain, "voltage_gain", "", aboveZero},
    {F::GainBandwidth, "gain_bandwidth", "Hz", aboveZero},
    {F::GateCharge, "gate_charge", "A*s", aboveZero},
    {F::GateVoltage, "gate_voltage", "V", aboveZero},
    {F::GateVoltageMax, "gate_voltage_max", "V", aboveZero},
    {F::Hysteresis, "hysteresis", "V"},
    {F::InputCapacitance, "input_capacitance", "F"},
    {F::InputMarginHigh, "input_margin_high", "V", anySign},
    {F::InputMarginLow, "input_margin_low", "V", anySign},
    {F::Leakage, "leakage", "A"},
    {F::OffsetCurrent, "offset_current", "A"},
    {F::OffsetVoltage, "offset_voltage", "V"},
    {F::OnCapacitance, "on_capacitance", "F"},
    {F::OnResistance, "on_resistance", "Ohm", aboveZero},
    {F::OpenLoopGain, "open_loop_gain", "", aboveZero},
    {F::OutputCapacitance, "output_capacitance", "F", aboveZero},
    {F::OutputCurrent, "output_current", "A", aboveZero},
    {F::OutputMargin, "output_margin", "V"},
    {F::OutputResistance, "output_resistance", "Ohm", aboveZero},
    {F::OwnSupply, "own_supply", "V", aboveZero},
    {F::PowerRating, "power_rating", "W", aboveZero},
    {F::PullDown, "pull_down", "Ohm", aboveZero},
    {F::PullUp, "pull_up", "Ohm", aboveZero},
    {F::RecoveryCharge, "recovery_charge", "A*s"},
    {F::Resistance, "resistance", "Ohm", aboveZero},
    {F::SecondPole, "second_pole", "Hz", aboveZero},
    {F::ShortestPulse, "shortest_pulse", "s"},
    {F::SlewRate, "slew_rate", "V/s", aboveZero},
    {F::SupplyCurrent, "supply_current", "A"},
    {F::SupplyMax, "supply_max", "V", aboveZero},
    {F::SupplyMin, "supply_min", "V"},
    {F::ThermalResistance, "thermal_resistance", "K/W", aboveZero},
    {F::ThresholdVoltage, "threshold_voltage", "V", aboveZero},
    {F::TimingResistance, "timing_resistance", "Ohm", aboveZero},
    {F::Voltage, "voltage", "V", aboveZero},
    {F::VoltageRating, "voltage_rating", "V", aboveZero},
    {PartText::Footprint, "footprint"},
    {PartText::Function, "function"},
    {PartText::Manufacturer, "manufacturer"},
    {PartText::ModelFile, "model_file"},
    {PartText::ModelName, "model_name"},
    {PartText::ModelPorts, "model_ports"},
    {PartText::Order, "order"},
    {PartText::Package, "package"},
    {PartText::Source, "source"},
};

struct KeysOfKind {
  std::vector<PartKey> required, optional;
};

KeysOfKind ownKeys(PartKind kind) {
  using enum PartFigure;
  switch (kind) {
  case PartKind::OpAmp:
    return {{GainBandwidth, SlewRate, OpenLoopGain, OutputMargin, OutputCurrent, InputMarginLow,
             InputMarginHigh, OffsetVoltage, BiasCurrent},
            {OffsetCurrent, InputCapacitance, OutputResistance, SecondPole, CapacitiveLoad,
             DifferentialInputMax}};
  case PartKind::Comparator:
    return {{Delay, OutputMargin, InputMarginLow, InputMarginHigh, OffsetVoltage, BiasCurrent},
            {OffsetCurrent, Hysteresis, InputCapacitance, DifferentialInputMax}};
  case PartKind::Gate:
    return {{PartText::Function, Delay}, {}};
  case PartKind::Multiplexer:
  case PartKind::Switch:
    return {{OnResistance, Delay}, {OnCapacitance, ChargeInjection, Leakage, OwnSupply}};
  case PartKind::Reference:
    return {{Voltage, Accuracy, OutputCurrent}, {}};
  case PartKind::Mosfet:
    return {{VoltageRating, CurrentRating, OnResistance, GateCharge, GateVoltage, GateVoltageMax,
             ThresholdVoltage, OutputCapacitance, ThermalResistance},
            {RecoveryCharge}};
  case PartKind::Driver:
    return {{VoltageRating, Delay, DeadTime, ShortestPulse, PullUp, PullDown, BootstrapLockout},
            {BootstrapResistance, TimingResistance, OwnSupply}};
  case PartKind::Diode:
    return {{VoltageRating, CurrentRating, ForwardVoltage}, {}};
  case PartKind::Shunt:
    return {{Resistance, Accuracy, PowerRating}, {}};
  case PartKind::CurrentAmplifier:
    return {{Gain, Accuracy, Bandwidth, OffsetVoltage, CommonModeMin, CommonModeMax, OutputMargin},
            {OutputCurrent}};
  default:
    return {};
  }
}

} // namespace

const PartEntry &entryOf(PartKey key) {
  return *std::ranges::find(partEntries, key, &PartEntry::key);
}

const PartEntry *entryNamed(std::string_view name) {
  const auto *found = std::ranges::find(partEntries, name, &PartEntry::name);
  return found == std::end(partEntries) ? nullptr : found;
}

std::vector<PartEntry> entriesOf(PartKind kind) {
  auto [required, optional] = ownKeys(kind);
  if (required.empty())
    return {};
  if (needsSupply(kind)) {
    required.insert(required.end(), {F::SupplyMin, F::SupplyMax});
    optional.insert(optional.end(), {F::SupplyCurrent, F::ClampCurrent});
  }
  using enum PartText;
  optional.insert(optional.end(), {Package, Footprint, Order, Manufacturer, Source, ModelFile,
                                   ModelName, ModelPorts});
  std::vector<PartEntry> entries;
  for (const PartKey key : required)
    entries.emplace_back(entryOf(key)).required = true;
  for (const PartKey key : optional)
    entries.push_back(entryOf(key));
  return entries;
}

std::vector<std::string> terminalsOf(const Part &part) {
  unsigned inputs = 0, selects = 0;
  switch (part.kind) {
  case PartKind::OpAmp:
  case PartKind::Comparator:
    return {"inp", "inn", "out"};
  case PartKind::Mosfet:
    return {"drain", "gate", "source"};
  case PartKind::Driver:
    if (part.has(F::TimingResistance))
      return {"pwm", "enable", "timing", "boot", "top", "sw", "bottom"};
    return {"pwm", "enable", "boot", "top", "sw", "bottom"};
  case PartKind::Diode:
    return {"anode", "cathode"};
  case PartKind::CurrentAmplifier:
    return {"inp", "inn", "ref0", "ref1", "out"};
  case PartKind::Gate:
    inputs = std::max(part.inputCount(), 1);
    break;
  case PartKind::Switch:
    inputs = selects = 1;
    break;
  case PartKind::Multiplexer:
    inputs = std::bit_ceil<unsigned>(std::max(part.inputCount(), 2));
    selects = std::countr_zero(inputs);
    break;
  case PartKind::Reference:
    break;
  default:
    return {"a", "b"};
  }
  std::vector<std::string> names;
  for (unsigned k = 0; k < inputs; ++k)
    names.push_back("in" + std::to_string(k));
  for (unsigned k = 0; k < selects; ++k)
    names.push_back("sel" + std::to_string(k));
  names.emplace_back("out");
  return names;
}

bool needsSupply(PartKind kind) {
  return kind != PartKind::Mosfet && kind != PartKind::Diode && kind != PartKind::Shunt;
}

bool isPowerPart(PartKind kind) {
  return !needsSupply(kind) || kind == PartKind::Driver || kind == PartKind::CurrentAmplifier;
}

} // namespace empcc
