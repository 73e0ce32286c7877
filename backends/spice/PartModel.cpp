#include "backends/spice/PartModel.h"

#include "backends/spice/SpiceText.h"
#include "ir/Format.h"
#include "ir/PartFigures.h"

#include <llvm/ADT/StringExtras.h>
#include <llvm/Support/raw_ostream.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace empcc::spice {
namespace {

/// Of an op-amp that does not state them: its resistance without feedback, and its second pole as a
/// multiple of its gain-bandwidth product.
constexpr double usualOutputResistance = 50, usualSecondPole = 3;
/// A reference has its feedback inside: its load regulation is some microvolts a milliampere.
constexpr double referenceOutputResistance = 0.01;
constexpr double logicOutputResistance = 10;
/// Through it, an operating point finds a hold's capacitor at the voltage that it would track.
constexpr double offConductance = 1e-11;
/// The share of the supply at which a logic input switches. It is off the middle, where the output
/// of a comparator with equal inputs rests, so that a tie still selects one side.
constexpr double logicThreshold = 0.48;
/// In 1/V. A comparator has decided at 0.1 mV, a logic input 0.1 V from its threshold.
constexpr double comparatorGain = 2e4;
constexpr double logicGain = 10;
/// In volts. Equal inputs are common: two adders at one rail. Undecided, the comparator would
/// chatter on the microvolts that its own switch drops, where the real one has hysteresis.
constexpr double tieBreak = 5e-5;
/// How steeply the error that would make an op-amp pass its slew rate is absorbed.
constexpr double slewStiffness = 1e4;
/// A simulator closes in on a switch until its control is some 50 mV from the threshold.
constexpr double edgeGain = 500;
/// A part that states no delay is given this one, so that its edges have a slope.
constexpr double shortestDelay = 1e-10;

std::string numbered(const char *stem, int index) { return stem + std::to_string(index); }

int selectCount(const Part &part) {
  int bits = 1;
  while ((1 << bits) < part.inputCount())
    ++bits;
  return bits;
}

class ModelWriter {
public:
  ModelWriter(const Part &modelled, double logicSupply, llvm::raw_ostream &stream)
      : part(modelled), out(stream),
        threshold(part.has(PartFigure::OwnSupply) ? literal(logicThreshold * logicSupply)
                                                  : literal(logicThreshold) + "*V(vs)") {}

  /// With x the voltage of `pole`, y that of `out` and w the gain-bandwidth in rad/s,
  ///   dx/dt = w (drive - x / gain),  drive = clip(y + inp - inn, swing) - y, limited to slew / w.
  /// Between the limits that is one pole; the second and the output resistance lie between x and y.
  /// At a rail y stops, whatever its load, and nothing winds up. Newton's method cannot jump from
  /// rail to rail, as it does on a clipped high gain, because y + inp - inn lies between y and the
  /// solution. The slew limit is a steep load on `drive` and not a flat source, so it never hides
  /// the input from the solver either.
  void opAmp() {
    const double bandwidth = 2 * std::numbers::pi * part.figure(PartFigure::GainBandwidth);
    const std::string margin = literal(part.figure(PartFigure::OutputMargin));
    const std::string most = formatNumber(part.figure(PartFigure::SlewRate) / bandwidth, 6);
    const double second = 2 * std::numbers::pi *
                          part.figure(PartFigure::SecondPole,
                                      usualSecondPole * part.figure(PartFigure::GainBandwidth));
    const double resistance = part.figure(PartFigure::OutputResistance, usualOutputResistance);
    out << "Bdrive 0 drive I=" << clipped("V(out)+V(inp,inn)", margin, "V(vs)-" + margin)
        << "-V(out)\n+ -" << literal(slewStiffness) << "*(uramp(V(drive)-" << most
        << ")-uramp(-V(drive)-" << most << "))\n"
        << "Rdrive drive 0 1\n"
        << "Gpole 0 pole drive 0 1\n"
        << "Rpole pole 0 " << value(part.figure(PartFigure::OpenLoopGain)) << '\n'
        << "Cpole pole 0 " << formatNumber(1 / bandwidth, 6) << '\n'
        << "Gsecond 0 second pole 0 1\n"
        << "Rsecond second 0 1\n"
        << "Csecond second 0 " << formatNumber(1 / second, 6) << '\n'
        << "Gout 0 out second 0 " << formatNumber(1 / resistance) << '\n'
        << "Rout out 0 " << value(resistance) << '\n';
    inputCapacitances();
  }

  void comparator() {
    delayed("state",
            "tanh(" + literal(comparatorGain) + "*(V(inp,inn)+" + literal(tieBreak) + "))");
    logicOutput();
    inputCapacitances();
  }

  void gate() {
    const std::string function = part.text(PartText::Function);
    std::string result = level("in0");
    for (int input = 1; input < part.inputCount(); ++input) {
      const std::string next = level(numbered("in", input));
      if (function == "xor")
        result = "(-" + result + "*" + next + ")";
      else
        result = (function.ends_with("and") ? "min(" : "max(") + result + ",\n+ " + next + ")";
    }
    delayed("state", (function.starts_with("n") ? "-" : "") + result);
    logicOutput();
  }

  /// A channel conducts while each delayed select bit has the sign of its code, so one channel
  /// has opened before the next closes.
  void analogSwitch() {
    const int bits = selectCount(part);
    for (int bit = 0; bit < bits; ++bit)
      delayed(numbered("bit", bit), level(numbered("sel", bit)));
    for (int input = 0; input < part.inputCount(); ++input) {
      const int code = part.kind == PartKind::Switch ? 1 : input;
      std::string selected;
      for (int bit = 0; bit < bits; ++bit) {
        const std::string sign = ((code >> bit) & 1 ? "" : "-") + voltage(numbered("bit", bit));
        selected = bit == 0 ? sign : "min(" + selected + ", " + sign + ")";
      }
      const std::string pin = numbered("in", input);
      out << 'B' << pin << ' ' << pin << " out I=V(" << pin << ",out)*(" << literal(offConductance)
          << '+' << clipped("4*" + selected, "0", "1") << '/'
          << literal(std::max(part.figure(PartFigure::OnResistance), 1e-3)) << ")\n";
    }
    capacitance("out", PartFigure::OnCapacitance);
  }

  void reference() {
    source("min(" + literal(part.figure(PartFigure::Voltage)) + ", V(vs))",
           referenceOutputResistance);
  }

private:
  /// -1 for a low pin and 1 for a high one.
  std::string level(const std::string &pin) const {
    return clipped(literal(logicGain) + "*(" + voltage(pin) + "-" + threshold + ")", "-1", "1");
  }

  /// `node` follows `target`, which is -1 or 1, and changes sign one delay after it. A swing about
  /// zero keeps the charge large at rest, where a simulator would else chase its decay to nothing.
  void delayed(const std::string &node, const std::string &target) {
    const double lag = std::max(part.figure(PartFigure::Delay), shortestDelay) / std::numbers::ln2;
    out << 'B' << node << " 0 " << node << " I=" << target << '\n'
        << 'R' << node << ' ' << node << " 0 1\n"
        << 'C' << node << ' ' << node << " 0 " << formatNumber(lag, 6) << '\n';
  }

  void logicOutput() {
    const std::string high = clipped("0.5+2*V(state)", "0", "1");
    const double margin = part.figure(PartFigure::OutputMargin);
    source(margin == 0 ? "V(vs)*" + high
                       : literal(margin) + "+(V(vs)-" + literal(2 * margin) + ")*" + high,
           logicOutputResistance);
  }

  void source(const std::string &volts, double resistance) {
    out << "Bout 0 out I=(" << volts << ")/" << literal(resistance) << '\n'
        << "Rout out 0 " << value(resistance) << '\n';
  }

  void inputCapacitances() {
    capacitance("inp", PartFigure::InputCapacitance);
    capacitance("inn", PartFigure::InputCapacitance);
  }

  void capacitance(const char *pin, PartFigure figure) {
    if (part.figure(figure) > 0)
      out << 'C' << pin << ' ' << pin << " 0 " << value(part.figure(figure)) << '\n';
  }

  const Part &part;
  llvm::raw_ostream &out;
  std::string threshold;
};

/// The figures that the model follows, for its comment.
std::string describe(const Part &part) {
  struct Shown {
    PartFigure figure;
    const char *words, *unit;
  };
  static constexpr Shown shown[] = {{PartFigure::GainBandwidth, "gain-bandwidth", "Hz"},
                                    {PartFigure::VoltageRating, "rated", "V"},
                                    {PartFigure::Resistance, "resistance", "Ohm"},
                                    {PartFigure::Bandwidth, "bandwidth", "Hz"},
                                    {PartFigure::DeadTime, "dead time", "s"},
                                    {PartFigure::SlewRate, "slew rate", "V/s"},
                                    {PartFigure::Voltage, "output", "V"},
                                    {PartFigure::OnResistance, "on-resistance", "Ohm"},
                                    {PartFigure::Delay, "delay", "s"},
                                    {PartFigure::OutputMargin, "rail margin", "V"}};
  std::string text = part.name + ", " + std::string(spelling(part.kind));
  for (const Shown &entry : shown)
    if (part.has(entry.figure))
      text += std::string(", ") + entry.words + " " +
              formatQuantity(part.figure(entry.figure), entry.unit);
  return text;
}

} // namespace

void writeModelHead(const Part &part, const std::string &name, llvm::raw_ostream &out) {
  out << ".subckt " << name << ' ' << llvm::join(terminalsOf(part), " ")
      << (needsSupply(part.kind) ? " vs\n" : "\n");
}

void writePartModel(const Part &part, const std::string &name, double logicSupply,
                    llvm::raw_ostream &out) {
  comment(out, describe(part));
  writeModelHead(part, name, out);
  ModelWriter writer(part, logicSupply, out);
  switch (part.kind) {
  case PartKind::OpAmp:
    writer.opAmp();
    break;
  case PartKind::Comparator:
    writer.comparator();
    break;
  case PartKind::Gate:
    writer.gate();
    break;
  case PartKind::Reference:
    writer.reference();
    break;
  case PartKind::Multiplexer:
  case PartKind::Switch:
    writer.analogSwitch();
    break;
  default:
    writePowerModel(part, out);
  }
  out << ".ends " << name << '\n';
}

void writeTimedModel(const Part &part, const std::string &name, const std::string &model,
                     llvm::raw_ostream &out) {
  out << '\n';
  comment(out, "The same, with an idle switch that keeps time steps from passing over an edge.");
  writeModelHead(part, name, out);
  out << "Xpart inp inn out vs " << model << '\n'
      << "Egap gap 0 inp inn " << value(edgeGain) << '\n'
      << "Sedge idle 0 gap 0 edge\n"
      << ".model edge SW(Ron=1 Roff=1meg Vt=0 Vh=0)\n"
      << "Ridle idle 0 1\n"
      << ".ends " << name << '\n';
}

} // namespace empcc::spice
