#include "backends/spice/PowerStage.h"

#include "analysis/Inductors.h"
#include "backends/spice/Courses.h"
#include "ir/Diagnostics.h"
#include "ir/Format.h"

#include <algorithm>
#include <map>

namespace empcc::spice {
namespace {

/// Of a silicon body diode, in volts, and the current at which it has taken over, in amperes.
constexpr double diodeDrop = 0.7;
constexpr double diodeKnee = 0.02;
/// A simulator closes in on a switch's threshold until the control is some 50 mV from it, so this
/// many volts for a whole period place an edge to a part in 20,000 of it.
constexpr double modulatorGain = 1000;

class PowerStageWriter {
public:
  PowerStageWriter(const Problem &problem, const PowerStage &stage,
                   const std::vector<std::string> &states, Deck &deck, Courses &courses)
      : problem(problem), plant(problem.system->plant), stage(stage), states(states), deck(deck),
        courses(courses) {
    result.losses.resize(states.size());
  }

  Switching write(const std::vector<SwitchCommand> &commands) {
    for (int bit = 0; bit < count(commands); ++bit)
      writeSwitch(bit, commands[bit]);
    if (stage.shunt > 0) {
      const Vector sensed = sensedCurrents(problem);
      for (int state = 0; state < count(states); ++state)
        addDrop(state, sensed[state], literal(stage.shunt) + "*" + states[state]);
    }
    return std::move(result);
  }

private:
  void writeSwitch(int bit, const SwitchCommand &command) {
    const std::string &name = plant.inputs[plant.switches[bit]].name;
    deck.heading("The switch " + name + ".");
    if (bit == 0) {
      one = deck.names.claim("one");
      deck.line("V" + one + " " + one + " 0 1");
      deck.line(".model ideal_switch SW(Ron=1u Roff=1e9 Vt=0 Vh=0)");
    }
    Vector signs = carriedCurrents(deck.system, bit);
    signs.push_back(0);
    const std::string current = "(" + affine(signs, states) + ")";
    std::vector<std::string> drops;
    if (stage.switchResistance > 0)
      drops.push_back(literal(stage.switchResistance) + "*" + current);
    if (stage.deadTime > 0) {
      const std::string early = gate(name + "_early", command, stage.driverDelay);
      const std::string late = gate(name + "_late", command, stage.driverDelay + stage.deadTime);
      const std::string diode = voltage(
          deck.define(name + "_diode", "abs(" + early + "-" + late + ")*" +
                                           clipped(current + "/" + literal(diodeKnee), "-1", "1")));
      result.positions.push_back(
          voltage(deck.define(name + "_closed", "(" + early + "+" + late + "-" + diode + ")/2")));
      drops.push_back(literal(diodeDrop) + "*" + diode);
    } else {
      result.positions.push_back(gate(name + "_closed", command, stage.driverDelay));
    }
    for (int state = 0; state < count(states) && !drops.empty(); ++state)
      addDrop(state, signs[state], "(" + sum(drops) + ")");
  }

  /// The command as 1 or 0, `delay` late. Of a duty that is held it is enough to delay the ramp.
  std::string gate(const std::string &name, const SwitchCommand &command, double delay) {
    if (!command.modulated && (problem.board->dynamics.holds || delay == 0))
      return whilePositive(name, command.expression + "-" + ramp(delay));
    const std::string pulses =
        command.modulated ? command.expression : gate(name + "_asked", command, 0);
    return whilePositive(name, delayed(name, pulses, delay) + "-0.5");
  }

  std::string whilePositive(const std::string &name, const std::string &margin) {
    const std::string control =
        deck.define(name + "_margin", literal(modulatorGain) + "*(" + margin + ")");
    const std::string node = deck.names.claim(name);
    deck.line("S" + node + " " + one + " " + node + " " + control + " 0 ideal_switch");
    deck.line("R" + node + " " + node + " 0 1");
    return voltage(node);
  }

  /// It follows the pulses at an even rate, and so is half way after `delay`. A line would be
  /// exact for short pulses too, but ngspice stalls on a switch behind one.
  std::string delayed(const std::string &name, const std::string &pulses, double delay) {
    if (delay == 0)
      return pulses;
    const std::string node = deck.names.claim(name + "_gate");
    const std::string gap = clipped("4*(" + pulses + ")-1.5", "0", "1") + "-" + voltage(node);
    deck.integrate(node, literal(0.5 / delay) + "*" + clipped("10*(" + gap + ")", "-1", "1"), "0");
    return voltage(node);
  }

  const std::string &ramp(double delay) {
    const auto [entry, isNew] = ramps.try_emplace(delay);
    if (isNew) {
      const std::string node = deck.names.claim("ramp");
      const double period = deck.system.period, edge = deck.edgeTime();
      // ngspice steps over the corners of a pulse that starts before time 0, or that ends just as
      // the next begins. So the ramp rests at each end, and a late one starts with its fall.
      const std::string low = literal(edge / period), high = literal(1 - 2 * edge / period);
      const std::string rise = value(period - 3 * edge), fall = value(edge);
      const std::string shape =
          delay < edge ? low + " " + high + " " + value(delay + edge) + " " + rise + " " + fall
                       : high + " " + low + " " + value(delay - edge) + " " + fall + " " + rise;
      deck.line("V" + node + " " + node + " 0 PULSE(" + shape + " " + value(edge) + " " +
                value(period) + ")");
      entry->second = voltage(node);
    }
    return entry->second;
  }

  /// The inductor of `state` loses `sign` times `volts`.
  void addDrop(int state, double sign, const std::string &volts) {
    if (sign == 0)
      return;
    const FormulaId inductance = *inductanceOf(plant, state);
    const std::string perVolt =
        courses.glides(inductance)
            ? literal(-sign) + "/" + courses.ofParameters(inductance)
            : deck.ofConditions(plant.states[state].name + "_per_volt", [&](const Conditions &now) {
                return -sign / plant.formulas.evaluate(now.parameters)[inductance];
              });
    result.losses[state].push_back(perVolt + "*" + volts);
  }

  const Problem &problem;
  const Plant &plant;
  const PowerStage &stage;
  const std::vector<std::string> &states;
  Deck &deck;
  Courses &courses;
  Switching result;
  std::string one;
  std::map<double, std::string> ramps;
};

/// Each current that `option` acts on needs an inductance.
bool checkInductors(const Problem &problem, Row currents, const std::string &option,
                    const std::string &absence, Diagnostics &diagnostics) {
  const Plant &plant = problem.system->plant;
  const std::string remedy = "leave it out, and write the loss in the plant's equations";
  if (maxAbs(currents) == 0 || !plant.continuous) {
    diagnostics.error(problem.location, option + " does not apply: " + absence).help(remedy);
    return false;
  }
  for (int state = 0; state < count(currents); ++state)
    if (currents[state] != 0 && !inductanceOf(plant, state)) {
      diagnostics
          .error(plant.states[state].location,
                 option + " needs the inductance of '" + plant.states[state].name +
                     "', but its derivative is not divided by one parameter in H")
          .help(remedy);
      return false;
    }
  return true;
}

} // namespace

bool checkPowerStage(const Problem &problem, const PowerStage &stage, Diagnostics &diagnostics) {
  const System &system = *problem.system;
  const auto fail = [&](std::string message, std::string remedy) {
    diagnostics.error(problem.location, std::move(message)).help(std::move(remedy));
    return false;
  };
  const bool lossy = stage.switchResistance > 0 || stage.deadTime > 0;
  const std::string option = stage.switchResistance > 0 ? "--switch-resistance"
                             : lossy                    ? "--dead-time"
                                                        : "--driver-delay";
  if ((lossy || stage.driverDelay > 0) && system.plant.switches.empty())
    return fail(option + " does not apply: the plant has no 'pwm' input", "leave it out");
  if (stage.deadTime + stage.driverDelay >= system.period / 2)
    return fail("the dead time and the driver's delay take half the period of " +
                    formatQuantity(system.period, "s") + " or more",
                "give times such as 20ns");
  for (int bit = 0; lossy && bit < count(system.plant.switches); ++bit)
    if (!checkInductors(problem, carriedCurrents(system, bit), option,
                        "'" + system.plant.inputs[system.plant.switches[bit]].name +
                            "' switches no state that is a current",
                        diagnostics))
      return false;
  if (stage.senseBandwidth > 0 && std::ranges::none_of(problem.board->sensors, sensesCurrent))
    return fail("--sense-bandwidth does not apply: no current is sensed", "leave it out");
  return stage.shunt == 0 || checkInductors(problem, sensedCurrents(problem), "--shunt",
                                            "no inductor's current is sensed", diagnostics);
}

Switching writePowerStage(const Problem &problem, const PowerStage &stage,
                          const std::vector<SwitchCommand> &commands,
                          const std::vector<std::string> &states, Deck &deck, Courses &courses) {
  return PowerStageWriter(problem, stage, states, deck, courses).write(commands);
}

} // namespace empcc::spice
