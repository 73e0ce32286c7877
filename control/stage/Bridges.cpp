#include "control/stage/Bridges.h"

#include "ir/Diagnostics.h"

#include <algorithm>

namespace empcc {
namespace {

bool touches(const Element &element, const std::string &node) {
  return element.from == node || element.to == node;
}

const std::string &otherEnd(const Element &element, const std::string &node) {
  return element.from == node ? element.to : element.from;
}

} // namespace

std::optional<std::vector<HalfBridge>> findHalfBridges(const Plant &plant, Location stage,
                                                       Diagnostics &diagnostics) {
  const std::vector<Element> &netlist = plant.netlist;
  const auto refuse = [&](const Element &element, const std::string &message, const char *remedy) {
    if (element.location.source == stage.source)
      diagnostics.error(element.location, message)
          .note(stage, "'stage;' builds half bridges only")
          .help(remedy);
    else
      diagnostics.error(stage, "'stage;' builds half bridges only, but " + message)
          .note(element.location, "it is here")
          .help(remedy);
    return std::nullopt;
  };
  std::vector<HalfBridge> bridges;
  std::vector<bool> paired(netlist.size());
  for (int bottom = 0; bottom < count(netlist); ++bottom) {
    if (netlist[bottom].kind != Element::Kind::Switch || !touches(netlist[bottom], "0"))
      continue;
    const std::string &middle = otherEnd(netlist[bottom], "0");
    for (int top = 0; top < count(netlist) && !paired[bottom]; ++top)
      if (const Element &other = netlist[top];
          other.kind == Element::Kind::Switch && !paired[top] && touches(other, middle) &&
          !touches(other, "0") && other.index == netlist[bottom].index &&
          other.inverted != netlist[bottom].inverted) {
        paired[top] = paired[bottom] = true;
        bridges.push_back({top, bottom, otherEnd(other, middle), middle});
      }
  }
  for (int i = 0; i < count(netlist); ++i) {
    const Element &element = netlist[i];
    const std::string ends = "between '" + element.from + "' and '" + element.to + "'";
    if (element.kind == Element::Kind::Switch && !paired[i])
      return refuse(element, "the switch " + ends + " is in no half bridge",
                    "a half bridge is a switch from a rail to a node and one from there to 0, "
                    "closed by 'd' and '1 - d'; or use 'modulator;' and build the stage yourself");
    for (const HalfBridge &bridge : bridges)
      if (touches(element, bridge.middle) && element.kind != Element::Kind::Inductor &&
          i != bridge.top && i != bridge.bottom)
        return refuse(element,
                      "the element " + ends + " is on the middle of a half bridge, '" +
                          bridge.middle + "'",
                      "only inductors may be there; or use 'modulator;' and build the stage "
                      "yourself");
  }
  return bridges;
}

std::optional<int> watchingSensor(const Target &target, std::span<const Sensor> sensors) {
  const auto sensor = std::ranges::find(sensors, target.expression, &Sensor::expression);
  if (sensor == sensors.end() || target.value == 0 ||
      sensor->scale->gain * target.value + sensor->scale->offset <= 0)
    return std::nullopt;
  return static_cast<int>(sensor - sensors.begin());
}

bool isSwitched(const std::string &node, std::span<const HalfBridge> bridges) {
  return std::ranges::find(bridges, node, &HalfBridge::middle) != bridges.end();
}

} // namespace empcc
