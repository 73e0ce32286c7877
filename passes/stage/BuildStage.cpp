#include "passes/stage/BuildStage.h"

#include "ir/Format.h"
#include "passes/stage/StageDraft.h"

namespace empcc {
namespace {

/// How much warmer than the air a junction may be, in kelvins: 125 C at 40 C.
constexpr double allowedRise = 85;

void checkRatings(const Circuit &circuit, Location place, Diagnostics &diagnostics) {
  using enum PartFigure;
  for (const Block &block : circuit.stage->blocks)
    for (const Component &component : block.components) {
      const PowerStage::Stress *stress = circuit.stage->stressOf(block, component);
      if (!stress || component.isPassive())
        continue;
      const Part &part = circuit.partOf(component);
      const std::string title = "'" + stress->component + "' (" + part.name + ")";
      const auto check = [&](PartFigure rating, double value, double share, const char *unit) {
        // The parts were chosen before their own drops were known.
        if (value > 1.01 * share * part.figure(rating, INFINITY))
          diagnostics
              .warning(Warning::Rating, place,
                       title + " meets " + formatQuantity(value, unit) + ", over " +
                           formatNumber(100 * share, 3) + " % of its rating of " +
                           formatQuantity(part.figure(rating), unit))
              .help("name a stronger part with 'use', or narrow the domain");
      };
      check(VoltageRating, stress->voltage, derating::voltage, "V");
      check(CommonModeMax, stress->voltage, derating::voltage, "V");
      check(CurrentRating, stress->peakCurrent, derating::current, "A");
      check(PowerRating, stress->worstLoss, derating::power, "W");
      if (stress->worstLoss * part.figure(ThermalResistance) > allowedRise)
        diagnostics.remark(place, title + " loses up to " +
                                      formatQuantity(stress->worstLoss, "W", 2) +
                                      " at full load: cool it to " +
                                      formatNumber(allowedRise / stress->worstLoss, 2) +
                                      " K/W, where copper alone gives " +
                                      formatNumber(part.figure(ThermalResistance), 2));
    }
}

} // namespace

bool buildStage(Module &module, PassContext &context) {
  const Problem &problem = module.problem;
  const Board &board = *problem.board;
  if (!board.stage || module.circuit->stage)
    return true;
  Diagnostics &diagnostics = context.diagnostics;
  auto parts = PartChoice::choose(board, context.catalog, diagnostics);
  if (!parts)
    return false;
  if (!problem.system || problem.system->plant.netlist.empty() || !parts->reference ||
      !board.modulator) {
    diagnostics.error(*board.stage, "a stage needs a netlist, a modulator and a reference");
    return false;
  }
  auto bridges = findHalfBridges(problem.system->plant, *board.stage, diagnostics);
  if (!bridges)
    return false;

  StageDraft draft(problem, *module.circuit, std::move(*bridges), std::move(*parts));
  if (!addPowerPath(draft, diagnostics))
    return false;
  addSupervisor(draft, diagnostics);
  checkRatings(*module.circuit, *board.stage, diagnostics);
  context.counters.emplace_back("half bridges", count(draft.bridges));
  return true;
}

} // namespace empcc
