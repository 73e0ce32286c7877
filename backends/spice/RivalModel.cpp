#include "backends/spice/RivalModel.h"

namespace empcc::spice {
namespace {

/// An integral has stopped when what it watches is the inverse of this past a bound.
constexpr double windupGain = 1000;
/// The inverse of the time constant, in periods, with which a ramp meets its goal or a bound.
constexpr double rampStiffness = 50;
/// As the modulator's: so many volts for a whole period let a simulator find the edge.
constexpr double latchGain = 1000;

std::string rampRate(const Controller::Ramp &ramp, const std::string &state,
                     const std::vector<std::string> &sources, double period) {
  const double sign = ramp.rises ? 1 : -1;
  const auto mirrored = [&](Row row) { return "(" + affine(scaled(row, sign), sources) + ")"; };
  const std::string measured = mirrored(ramp.measured), goal = mirrored(ramp.goal);
  const std::string value = literal(sign) + "*" + state, gain = literal(rampStiffness / period);
  return literal(sign) + "*(" +
         clipped(gain + "*(" + goal + "-" + value + ")", literal(-ramp.rate), literal(ramp.rate)) +
         "\n+ +" + gain + "*uramp(min(" + measured + "-" + literal(ramp.lag) + "," + goal + ")-" +
         value + ")\n+ -" + gain + "*uramp(" + value + "-" + measured + "-" + literal(ramp.lead) +
         "))";
}

/// `rate`, but nothing of it that would take the state past one of its stops.
std::string stoppedRate(const Controller &controller, int state, const std::string &rate,
                        const std::vector<std::string> &sources) {
  std::string mayRise, mayFall;
  for (const auto &[index, range, watched] : controller.integrals) {
    if (index != state)
      continue;
    const std::string level = watched.empty() ? sources[controller.sensors.rows() + state]
                                              : "(" + affine(watched, sources) + ")";
    const double gain = watched.empty() ? windupGain / range.width() : windupGain;
    const auto within = [&](const std::string &room) {
      return "\n+ *" + clipped("1+" + literal(gain) + "*(" + room + ")", "0", "1");
    };
    if (std::isfinite(range.upper))
      mayRise += within(literal(range.upper) + "-" + level);
    if (std::isfinite(range.lower))
      mayFall += within(level + "-" + literal(range.lower));
  }
  if (mayRise.empty() && mayFall.empty())
    return rate;
  return "uramp(" + rate + ")" + mayRise + "\n+ -uramp(-(" + rate + "))" + mayFall;
}

} // namespace

void writeRival(const RivalController &rival, const std::vector<std::string> &sensors,
                const Matrix &starts, const std::string &dutyNode, Deck &deck) {
  const Controller &controller = rival.controller;
  const int states = controller.dynamics.rows();
  std::vector<std::string> nodes, sources;
  for (const std::string &sensor : sensors)
    sources.push_back("(" + sensor + ")");
  for (int i = 0; i < states; ++i)
    sources.push_back(
        voltage(nodes.emplace_back(deck.names.claim("rival" + std::to_string(i + 1)))));
  sources.push_back(voltage(dutyNode));
  const auto integrate = [&](const std::string &node, const std::string &rate, int column) {
    deck.integrate(node, rate,
                   deck.ofRun(node + "_start", [&](int run) { return starts(run, column); }));
  };

  for (int i = 0; i < states; ++i) {
    std::string rate =
        stoppedRate(controller, i, affine(controller.dynamics.row(i), sources), sources);
    for (const Controller::Ramp &ramp : controller.ramps)
      if (ramp.state == i)
        rate = rampRate(ramp, voltage(nodes[i]), sources, deck.system.period);
    integrate(nodes[i], rate, i);
  }

  std::string duty = clipped(voltage(deck.define("demand", affine(rival.demand, sources))),
                             literal(rival.duty.lower), literal(rival.duty.upper));
  for (const Guard &guard : controller.guards)
    duty = (guard.upper ? "min(" : "max(") + duty + ",\n+ " + affine(guard.bound, sources) + ")";
  if (!controller.guards.empty())
    duty = clipped(duty, "0", "1");
  if (controller.lag > 0)
    integrate(dutyNode, "(" + duty + "-" + voltage(dutyNode) + ")/" + literal(controller.lag),
              states);
  else
    deck.drive(dutyNode, duty);
}

/// A switch with hysteresis: it opens at 0, and closes at a level that only the clock reaches.
std::string writeLatch(const std::string &dutyNode, Deck &deck) {
  const double period = deck.system.period, edge = deck.edgeTime();
  const std::string sawtooth = deck.names.claim("latch_ramp"),
                    clock = deck.names.claim("latch_clock");
  const std::string high = deck.names.claim("latch_high");
  std::string output = deck.names.claim("latch");
  const std::string half = literal(latchGain / 2);
  deck.line("V" + sawtooth + " " + sawtooth + " 0 PULSE(" + literal(edge / period) + " " +
            literal(1 - 2 * edge / period) + " " + value(edge) + " " + value(period - 3 * edge) +
            " " + value(edge) + " " + value(edge) + " " + value(period) + ")");
  deck.line("V" + clock + " " + clock + " 0 PULSE(0 " + value(latchGain) + " 0 " + value(edge / 4) +
            " " + value(edge / 4) + " " + value(edge / 4) + " " + value(period) + ")");
  const std::string control =
      deck.define("latch_margin", "min(" + literal(latchGain) + "*(" + voltage(dutyNode) + "-" +
                                      voltage(sawtooth) + ")," + half + ")+" + voltage(clock));
  deck.line("V" + high + " " + high + " 0 1");
  deck.line(".model latch_switch SW(Ron=1u Roff=1e9 Vt=" + half + " Vh=" + half + ")");
  deck.line("S" + output + " " + high + " " + output + " " + control + " 0 latch_switch");
  deck.line("R" + output + " " + output + " 0 1");
  return output;
}

} // namespace empcc::spice
