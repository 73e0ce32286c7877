#include "frontend/stage/StageFit.h"

#include "control/stage/Switching.h"
#include "frontend/values/Context.h"
#include "ir/Format.h"
#include "ir/PartFigures.h"

#include <algorithm>
#include <set>

namespace empcc::frontend {
namespace {

using enum PartFigure;

/// Kept between a current amplifier's output and its own limits, in volts.
constexpr double amplifierHeadroom = 0.15;
/// How far the mean of a current amplifier's two reference pins may be off, as a share.
constexpr double midpointError = 0.001;

class StageFitter {
public:
  StageFitter(const Problem &problem, std::span<const Part> catalog,
              std::vector<HalfBridge> bridges, Diagnostics &diagnostics)
      : system(*problem.system), netlist(system.plant.netlist), board(*problem.board),
        catalog(catalog), bridges(std::move(bridges)), envelope(problem),
        diagnostics(diagnostics), fit{.sensors = board.sensors} {}

  StageFit run() && {
    checkElements();
    chooseReference();
    chooseSwitches();
    for (Sensor &sensor : fit.sensors)
      connect(sensor);
    checkTargets();
    return std::move(fit);
  }

private:
  [[noreturn]] void refuse(Location place, const std::string &message, const std::string &remedy) {
    Diagnostic &error = diagnostics.error(place, message).help(remedy);
    if (place.source != board.stage->source || place.offset != board.stage->offset)
      error.note(*board.stage, "the stage is asked for here");
    throw Reported();
  }

  [[noreturn]] void lack(PartKind kind, const std::string &need) {
    refuse(*board.stage,
           "no " + std::string(spelling(kind)) +
               (isNamed(kind) ? " that 'use' names " : " of the library ") + need,
           "narrow the domain, or describe such a part and name it with 'use'");
  }

  bool isNamed(PartKind kind) const {
    return std::ranges::count(board.chosenParts, kind, &Part::kind) > 0;
  }

  std::vector<const Part *> candidates(PartKind kind) const {
    std::vector<const Part *> found;
    for (const Part &part : isNamed(kind) ? board.chosenParts : catalog)
      if (const double supply = part.figure(OwnSupply, board.supply);
          part.kind == kind && supply >= part.figure(SupplyMin) &&
          supply <= part.figure(SupplyMax, INFINITY))
        found.push_back(&part);
    return found;
  }

  bool stands(const Part &part, PartFigure rating, double stress, double share) const {
    return stress <= part.figure(rating) * (isNamed(part.kind) ? 1 : share);
  }

  std::string withMargin(PartKind kind, double stress, const char *unit, double share) const {
    return formatQuantity(stress, unit) +
           (isNamed(kind) ? "" : " at " + formatNumber(100 * share, 3) + " % of its rating");
  }

  void take(const Part &part) {
    if (std::ranges::find(fit.parts, part.name) == fit.parts.end())
      fit.parts.push_back(part.name);
  }

  void checkTargets() {
    if (!system.targets.empty() && std::ranges::none_of(system.targets, [&](const Target &target) {
          return watchingSensor(target, fit.sensors).has_value();
        }))
      refuse(
          system.targets.front().location,
          "'good' cannot watch " + quote(system.targets.front().name),
          "it needs a target that is sensed and not 0; or use 'modulator;' in place of 'stage;'");
  }

  void checkElements() {
    for (const Element &element : netlist)
      if (element.kind == Element::Kind::Supply &&
          ((element.from != "0" && element.to != "0") ||
           envelope.voltage(element.from == "0" ? element.to : element.from).lower < 0))
        refuse(element.location, "a stage's supply must be positive against node 0",
               "write it from its rail to 0, and keep it positive in the 'domain'");
    for (int input = 0; input < count(system.plant.inputs); ++input)
      if (std::ranges::none_of(bridges, [&](const HalfBridge &bridge) {
            return netlist[bridge.top].index == input;
          }))
        refuse(system.plant.inputs[input].location,
               "the input " + quote(system.plant.inputs[input].name) + " drives no half bridge",
               "a board with a stage has no pin for it: use 'modulator;' in place of 'stage;'");
    for (const HalfBridge &bridge : bridges)
      if (envelope.voltageAt(envelope.fullLoad.front(), bridge.rail) <= 0)
        refuse(netlist[bridge.top].location,
               "the rail of this half bridge, " + quote(bridge.rail) + ", is not positive",
               "its MOSFETs' diodes would short it: use 'modulator;' and build the stage yourself");
  }

  /// The lock-out needs a voltage that does not follow the supply.
  void chooseReference() {
    for (const Part *part : candidates(PartKind::Reference))
      if (part->figure(SupplyMin) <= (1 - 2 * board.supplyTolerance) * 0.92 * board.supply) {
        reference = part;
        return take(*part);
      }
    refuse(*board.stage,
           "the lock-out needs a reference that works well under the supply of " +
               formatQuantity(board.supply, "V"),
           "name one of a lower voltage with 'use'");
  }

  /// One driver and one MOSFET for all bridges: the first driver that suits any, and with it the
  /// MOSFET that loses least.
  void chooseSwitches() {
    double rail = 0, current = 0;
    for (const HalfBridge &bridge : bridges) {
      rail = std::max(rail, envelope.voltage(bridge.rail).upper);
      current = std::max(
          {current, envelope.peakCurrent(bridge.top), envelope.peakCurrent(bridge.bottom)});
    }
    std::vector<const Part *> drivers = candidates(PartKind::Driver);
    std::vector<const Part *> mosfets = candidates(PartKind::Mosfet);
    std::erase_if(drivers, [&](const Part *part) {
      return !stands(*part, VoltageRating, rail, derating::voltage);
    });
    std::erase_if(mosfets, [&](const Part *part) {
      return !stands(*part, VoltageRating, rail, derating::voltage) ||
             !stands(*part, CurrentRating, current, derating::current);
    });
    if (mosfets.empty())
      lack(PartKind::Mosfet,
           "stands " + withMargin(PartKind::Mosfet, rail, "V", derating::voltage) + " and " +
               withMargin(PartKind::Mosfet, current, "A", derating::current));
    if (drivers.empty())
      lack(PartKind::Driver, "runs on this board and stands " +
                                 withMargin(PartKind::Driver, rail, "V", derating::voltage));
    for (const Part *driver : drivers)
      if (const Part *mosfet = bestBehind(*driver, mosfets))
        return takeSwitches(GateDrive(*mosfet, *driver, board.supply), rail);
    lack(PartKind::Mosfet, "suits a driver's gate voltage and turns off within its dead time");
  }

  const Part *bestBehind(const Part &driver, std::span<const Part *const> mosfets) const {
    const Part *best = nullptr;
    double least = INFINITY;
    for (const Part *mosfet : mosfets) {
      const GateDrive drive(*mosfet, driver, board.supply);
      if (drive.voltage < mosfet->figure(GateVoltage) ||
          !stands(*mosfet, GateVoltageMax, drive.voltage, derating::voltage) ||
          drive.clearance() <= 0)
        continue;
      double loss = 0;
      for (const HalfBridge &bridge : bridges) {
        const auto [top, bottom] = drive.worstLosses(bridge, envelope, system);
        loss += top + bottom + drive.driverLoss(system.period);
      }
      if (loss < least) {
        least = loss;
        best = mosfet;
      }
    }
    return best;
  }

  void takeSwitches(const GateDrive &drive, double rail) {
    take(drive.mosfet);
    take(drive.driver);
    if (!drive.driver.has(BootstrapResistance)) {
      const std::vector<const Part *> diodes = candidates(PartKind::Diode);
      const auto diode = std::ranges::find_if(diodes, [&](const Part *part) {
        return stands(*part, VoltageRating, rail, derating::voltage);
      });
      if (diode == diodes.end())
        lack(PartKind::Diode,
             "stands " + withMargin(PartKind::Diode, rail, "V", derating::voltage));
      take(**diode);
    }
    fit.driverDelay = drive.driver.figure(Delay);
    fit.shortestPulse = fit.shortestGap = drive.shortestPulse();
    for (const HalfBridge &bridge : bridges) {
      fit.resistances[bridge.top] = fit.resistances[bridge.bottom] = PlantParameter{
          {"switch_resistance", "Ohm", *board.stage}, drive.mosfet.figure(OnResistance)};
      (netlist[bridge.bottom].inverted ? fit.shortestGap : fit.shortestPulse) = drive.refillTime();
    }
    for (const HalfBridge &bridge : bridges)
      if (const double duty = system.model.restInput[netlist[bridge.top].index];
          !system.targets.empty() && (duty * system.period < fit.shortestPulse ||
                                      (1 - duty) * system.period < fit.shortestGap))
        refuse(*board.stage,
               "at rest the pulses last " + formatQuantity(duty * system.period, "s") + " of " +
                   formatQuantity(system.period, "s") + ", but " + quote(drive.driver.name) +
                   " needs pulses of " + formatQuantity(fit.shortestPulse, "s") + " and gaps of " +
                   formatQuantity(fit.shortestGap, "s"),
               "lower the frequency of 'sample', or name a faster driver with 'use'");
  }

  void connect(Sensor &sensor) {
    const Sensor asked = sensor;
    std::string place;
    if (const auto inductor = envelope.inductorOf(sensor.expression)) {
      measureCurrent(sensor, *inductor);
      place = "the current of " + netlist[*inductor].name;
    } else if (const auto tap = envelope.nodeOf(sensor.expression);
               tap && !isSwitched(tap->node, bridges)) {
      sensor.scale = {1, tap->offset};
      sensor.offsetError = tap->offsetError;
      place = "the node " + quote(tap->node);
    } else {
      refuse(sensor.location, "a stage has no way to measure " + quote(sensor.name),
             "it senses the current of an inductor, or the voltage of a node that does not "
             "switch: sense those, and 'estimate' the rest");
    }
    if (!measured.insert(place).second)
      refuse(sensor.location, place + " is sensed twice", "remove one of them");
    if (asked.sourceResistance != 0 ||
        (asked.scale &&
         (asked.scale->gain != sensor.scale->gain || asked.scale->offset != sensor.scale->offset)))
      refuse(sensor.location,
             quote(sensor.name) + " is sensed on the board, so the stage chooses how",
             "write just 'sense " + sensor.name + ";'");
  }

  /// The least shunt whose signal is at least half as large as any that fits.
  void measureCurrent(Sensor &sensor, int element) {
    const Element &inductor = netlist[element];
    const std::string &node = isSwitched(inductor.to, bridges) ? inductor.from : inductor.to;
    if (isSwitched(node, bridges))
      refuse(sensor.location, "both ends of " + quote(sensor.name) + " switch",
             "a current amplifier is blind for a microsecond after such an edge: use 'modulator;' "
             "and sense this current yourself");
    const Interval common = envelope.voltage(node);
    const double peak = envelope.peakCurrent(element), zero = reference->figure(Voltage) / 2;
    const double room = std::min(zero, board.supply * (1 - board.supplyTolerance) - zero);
    struct Pair {
      const Part *shunt, *amplifier;
      double gain;
    };
    std::vector<Pair> pairs;
    for (const Part *amplifier : candidates(PartKind::CurrentAmplifier))
      for (const Part *shunt : candidates(PartKind::Shunt))
        if (const double ohms = shunt->figure(Resistance), gain = ohms * amplifier->figure(Gain);
            gain * peak <= room - amplifier->figure(OutputMargin) - amplifierHeadroom &&
            stands(*shunt, PowerRating, ohms * peak * peak, derating::power) &&
            stands(*amplifier, CommonModeMax, common.upper, derating::voltage) &&
            amplifier->figure(CommonModeMin) <= common.lower)
          pairs.push_back({shunt, amplifier, gain});
    if (pairs.empty())
      refuse(sensor.location,
             "no shunt and amplifier measure " + formatQuantity(peak, "A") + " at " +
                 formatQuantity(common.upper, "V"),
             "narrow the domain, or describe such parts and name them with 'use'");
    const double largest = std::ranges::max(pairs, {}, &Pair::gain).gain;
    const auto [shunt, amplifier, gain] = std::ranges::min(pairs, {}, [&](const Pair &pair) {
      return std::tuple(2 * pair.gain < largest, pair.shunt->figure(Resistance), -pair.gain);
    });
    take(*shunt);
    take(*amplifier);
    fit.resistances[element] = {{"shunt_" + inductor.name, "Ohm", sensor.location},
                                shunt->figure(Resistance)};
    sensor.scale = {gain, zero};
    sensor.lag = 1 / (2 * std::numbers::pi * amplifier->figure(Bandwidth));
    sensor.gainError = shunt->figure(Accuracy) + amplifier->figure(Accuracy);
    sensor.offsetError =
        (amplifier->figure(OffsetVoltage) * amplifier->figure(Gain) + midpointError * zero) / gain;
  }

  const System &system;
  const std::vector<Element> &netlist;
  const Board &board;
  std::span<const Part> catalog;
  const std::vector<HalfBridge> bridges;
  const StageEnvelope envelope;
  Diagnostics &diagnostics;
  StageFit fit;
  const Part *reference = nullptr;
  std::set<std::string> measured;
};

} // namespace

std::optional<StageFit> fitStage(const Problem &problem, std::span<const Part> catalog,
                                 Diagnostics &diagnostics) {
  const Location stage = *problem.board->stage;
  if (problem.system->plant.netlist.empty()) {
    diagnostics.error(stage, "'stage;' needs a plant with a 'netlist'")
        .help("give the plant as a circuit, or use 'modulator;' and build the stage yourself");
    return std::nullopt;
  }
  auto bridges = findHalfBridges(problem.system->plant, stage, diagnostics);
  std::optional<StageFit> fit;
  if (bridges)
    Context::attempt(
        [&] { fit = StageFitter(problem, catalog, std::move(*bridges), diagnostics).run(); });
  return fit;
}

void applyFit(const StageFit &fit, std::span<const Part> catalog, Board &board) {
  std::erase_if(board.chosenParts, [&](const Part &part) {
    return (isPowerPart(part.kind) || part.kind == PartKind::Reference) &&
           std::ranges::find(fit.parts, part.name) == fit.parts.end();
  });
  for (const std::string &name : fit.parts)
    if (std::ranges::find(board.chosenParts, name, &Part::name) == board.chosenParts.end())
      board.chosenParts.push_back(*std::ranges::find(catalog, name, &Part::name));
  for (int i = 0; i < count(board.sensors); ++i) {
    Sensor &sensor = board.sensors[i];
    sensor.scale = fit.sensors[i].scale;
    sensor.lag = fit.sensors[i].lag;
    sensor.offsetError = fit.sensors[i].offsetError;
    sensor.gainError = fit.sensors[i].gainError;
  }
  board.dynamics.driverDelay = fit.driverDelay;
  board.dynamics.shortestPulse = fit.shortestPulse;
  board.dynamics.shortestGap = fit.shortestGap;
}

} // namespace empcc::frontend
