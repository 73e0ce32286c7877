// The models of a power stage's parts. Unlike the controller's, they carry real currents.

#include "backends/spice/PartModel.h"

#include "backends/spice/SpiceText.h"
#include "ir/Format.h"

#include <llvm/Support/raw_ostream.h>

#include <cmath>
#include <numbers>

namespace empcc::spice {
namespace {

/// In volts: where a driver's inputs switch, kT/q, and the built-in potential of a junction.
constexpr double driverThreshold = 1.7, thermalVoltage = 0.02585, junctionPotential = 0.8;
/// A driver's timers reset within this.
constexpr double timerReset = 1e-9;

std::string rounded(double number) { return formatNumber(number, 4); }

/// The channel and the drain each have half the on-resistance. The output capacitance, and the 15 %
/// of the gate's charge that crosses the plateau, are taken at half the rated voltage. The
/// capacitance from gate to drain is constant: one that varies does not keep its charge over a long
/// time step, and would turn the other MOSFET on.
void writeMosfet(const Part &part, llvm::raw_ostream &out) {
  using enum PartFigure;
  const double half = part.figure(OnResistance) / 2, working = part.figure(VoltageRating) / 2;
  const double charge = part.figure(GateCharge), gate = part.figure(GateVoltage);
  const double threshold = part.figure(ThresholdVoltage), miller = 0.15 * charge / working;
  out << "Mswitch drain gate source channel\n"
      << ".model channel VDMOS(Vto=" << rounded(threshold)
      << " Kp=" << rounded(1 / (half * (gate - threshold))) << " Rd=" << rounded(half) << " Rg=1"
      << "\n+ Cgs=" << rounded(0.85 * charge / gate) << " Cgdmax=" << rounded(miller)
      << " Cgdmin=" << rounded(miller) << "\n+ Cjo="
      << rounded(part.figure(OutputCapacitance) * std::sqrt(1 + working / junctionPotential))
      << " Vj=" << rounded(junctionPotential) << " M=0.5 Is=1e-11 N=1.1 Rb=" << rounded(half)
      << " BV=" << rounded(part.figure(VoltageRating)) << ")\n";
}

/// Each side has a timer that runs from -1 towards 1 while the side is asked for, passes 0 after
/// the dead time, and else falls back at once. Its output is on while the timer is above 0.
void writeDriver(const Part &part, llvm::raw_ostream &out) {
  using enum PartFigure;
  const auto above = [](const std::string &volts, double level) {
    return "4*(" + volts + "-" + literal(level) + ")";
  };
  const auto delayed = [&](const char *node, const std::string &target) {
    out << 'B' << node << " 0 " << node << " I=" << clipped(target, "-1", "1") << '\n'
        << 'R' << node << ' ' << node << " 0 1\n"
        << 'C' << node << ' ' << node << " 0 " << rounded(part.figure(Delay) / std::numbers::ln2)
        << '\n';
  };
  delayed("state", above("V(pwm)", driverThreshold));
  delayed("run", "min(" + above("V(enable)", driverThreshold) + ", " +
                     above("V(vs)", 0.85 * part.figure(SupplyMin)) + ")");
  const auto side = [&](const std::string &pin, const std::string &asked, const char *high,
                        const char *low) {
    const std::string timer = pin + "_timer", gate = clipped("0.5+20*" + asked, "0", "1");
    const std::string on = clipped("0.5+20*" + voltage(timer), "0", "1");
    out << 'B' << timer << " 0 " << timer << " I=" << gate << "*(1-" << voltage(timer) << ")*"
        << rounded(timerReset * std::numbers::ln2 / part.figure(DeadTime)) << "\n+ -(1-" << gate
        << ")*(1+" << voltage(timer) << ")\n"
        << 'C' << timer << ' ' << timer << " 0 " << value(timerReset) << '\n'
        << 'B' << pin << "_up " << high << ' ' << pin << " I=" << on << "*V(" << high << ',' << pin
        << ")/" << literal(part.figure(PullUp)) << '\n'
        << 'B' << pin << "_down " << pin << ' ' << low << " I=(1-" << on << ")*V(" << pin << ','
        << low << ")/" << literal(part.figure(PullDown)) << '\n';
  };
  side("top",
       "min(min(V(state), V(run)), " + above("V(boot,sw)", part.figure(BootstrapLockout)) + ")",
       "boot", "sw");
  side("bottom", "min(-V(state), V(run))", "vs", "0");
  out << "Rboot boot sw 100k\n";
  if (part.has(BootstrapResistance))
    out << "Dboot vs boot charger\n.model charger D(Is=1e-9 Rs="
        << rounded(part.figure(BootstrapResistance)) << " Cjo=2p)\n";
}

/// At its rated current, a tenth of its forward voltage falls across its resistance.
void writeDiode(const Part &part, llvm::raw_ostream &out) {
  constexpr double emission = 1.7;
  const double current = part.figure(PartFigure::CurrentRating);
  const double volts = part.figure(PartFigure::ForwardVoltage);
  out << "Djunction anode cathode junction\n.model junction D(Is="
      << rounded(current * std::exp(-0.9 * volts / (emission * thermalVoltage)))
      << " N=" << rounded(emission) << " Rs=" << rounded(0.1 * volts / current)
      << " Cjo=10p BV=" << rounded(part.figure(PartFigure::VoltageRating)) << ")\n";
}

void writeCurrentAmplifier(const Part &part, llvm::raw_ostream &out) {
  const std::string margin = literal(part.figure(PartFigure::OutputMargin));
  const std::string ideal =
      literal(part.figure(PartFigure::Gain)) + "*V(inp,inn)+(V(ref0)+V(ref1))/2";
  out << "Bpole 0 pole I=" << clipped(ideal, margin, "V(vs)-" + margin) << '\n'
      << "Rpole pole 0 1\n"
      << "Cpole pole 0 " << rounded(1 / (2 * std::numbers::pi * part.figure(PartFigure::Bandwidth)))
      << "\nGout 0 out pole 0 10\nRout out 0 0.1\n";
}

} // namespace

void writePowerModel(const Part &part, llvm::raw_ostream &out) {
  switch (part.kind) {
  case PartKind::Mosfet:
    return writeMosfet(part, out);
  case PartKind::Driver:
    return writeDriver(part, out);
  case PartKind::Diode:
    return writeDiode(part, out);
  case PartKind::CurrentAmplifier:
    return writeCurrentAmplifier(part, out);
  default:
    out << "Rshunt a b " << value(part.figure(PartFigure::Resistance)) << '\n';
  }
}

} // namespace empcc::spice
