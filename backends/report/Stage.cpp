#include "backends/report/Sections.h"
#include "ir/Format.h"

namespace empcc::report {
namespace {

/// Beside its rating, if the part has one. A stress of 0 does not apply.
Html stressText(double stress, std::string_view unit, const Part *part = nullptr,
                PartFigure rating = PartFigure::VoltageRating) {
  if (stress == 0)
    return {};
  if (!part || !part->has(rating))
    return quantity(stress, unit);
  return marked(stress > part->figure(rating) ? Tone::Bad : Tone::Plain,
                quantity(stress, unit) + " of " + quantity(part->figure(rating), unit));
}

} // namespace

Html stageSection(const Circuit &circuit) {
  const PowerStage &stage = *circuit.stage;
  Table table("llr", {"Component", "Part", "Voltage", "Peak current", "RMS current", "Worst loss",
                      "Loss at full load"});
  for (const Block &block : stage.blocks)
    for (const Component &component : block.components)
      if (const PowerStage::Stress *stress = stage.stressOf(block, component)) {
        const Part *part = component.isPassive() ? nullptr : &circuit.partOf(component);
        table.add({code(stress->component), valueOf(component),
                   stressText(stress->voltage, "V", part),
                   stressText(stress->peakCurrent, "A", part, PartFigure::CurrentRating),
                   stressText(stress->rmsCurrent, "A"), stressText(stress->worstLoss, "W"),
                   stressText(stress->loss, "W")});
      }
  return paragraph("At full load and the nominal supply it delivers " +
                   quantity(stage.outputPower, "W") + " and loses " + quantity(stage.loss(), "W") +
                   ": an efficiency of " + percent(stage.efficiency()) +
                   ". That is an estimate to first order, without the controller's own supply. "
                   "Stresses are the worst over the domain, beside the part's rating.") +
         table.html();
}

} // namespace empcc::report
