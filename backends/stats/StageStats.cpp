#include "backends/stats/StageStats.h"

namespace empcc {

void writeStage(const Circuit &circuit, JsonWriter &json) {
  const PowerStage &stage = *circuit.stage;
  const auto figure = [&](const char *key, double value) {
    if (value > 0)
      json.number(key, value);
  };
  const auto entry = [&](const Component &component, const PowerStage::Stress &stress) {
    json.attribute("kind", std::string(spelling(component.kind)));
    figure("value", component.value);
    if (!component.isPassive()) {
      using enum PartFigure;
      const Part &part = circuit.partOf(component);
      json.attribute("part", part.name);
      figure("voltage_rating", part.figure(VoltageRating, part.figure(CommonModeMax)));
      figure("current_rating", part.figure(CurrentRating));
      figure("power_rating", part.figure(PowerRating));
    }
    figure("voltage", stress.voltage);
    figure("peak_current", stress.peakCurrent);
    figure("rms_current", stress.rmsCurrent);
    figure("loss", stress.loss);
    figure("worst_loss", stress.worstLoss);
  };
  json.attributeObject("stage", [&] {
    figure("output_power", stage.outputPower);
    figure("loss", stage.loss());
    figure("efficiency", stage.efficiency());
    json.attributeObject("parts", [&] {
      for (const Block &block : stage.blocks)
        for (const Component &component : block.components)
          if (const PowerStage::Stress *stress = stage.stressOf(block, component))
            json.attributeObject(stress->component, [&] { entry(component, *stress); });
    });
  });
}

} // namespace empcc
