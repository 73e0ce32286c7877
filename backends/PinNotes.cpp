#include "backends/PinNotes.h"

#include "ir/Format.h"

namespace empcc {

std::string resistanceNote(const Board &board, const Port &port) {
  if (port.kind != Port::Kind::Sensed || port.inputResistance == 0)
    return "";
  const double source = board.sensors[port.index].sourceResistance;
  const std::string tolerance = formatQuantity(port.sourceTolerance, "Ohm", 2);
  return "input " + formatQuantity(port.inputResistance, "Ohm", 2) + ", source " +
         (source == 0 ? "under " : formatQuantity(source, "Ohm") + " +- ") + tolerance;
}

std::string lockOutNote(const Problem &problem, const Circuit &circuit) {
  if (!problem.system || problem.system->plant.switches.empty() || circuit.stage)
    return "";
  return std::string("Keep all switches open until 5 us after the supply is up") +
         (problem.board->dynamics.holds ? ", and then until clk falls." : ".");
}

std::string terminalNote(const PowerStage::Terminal &terminal) {
  return formatQuantity(terminal.lowest, "V") + " to " + formatQuantity(terminal.highest, "V") +
         ", at most " + formatQuantity(terminal.current, "A");
}

} // namespace empcc
