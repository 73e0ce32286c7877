#include "backends/stats/Stats.h"

#include "backends/JsonWriter.h"
#include "backends/stats/BudgetStats.h"
#include "backends/stats/StageStats.h"

namespace empcc {

bool writeStats(const Module &module, Diagnostics &diagnostics, llvm::raw_ostream &out) {
  const std::optional<Budget> budget =
      module.circuit ? analyseBudget(module, diagnostics) : std::nullopt;
  if (module.circuit && !budget)
    return false;
  // The budget's figures are estimates: more digits would be noise.
  JsonWriter json(out, 4);
  json.object([&] {
    json.attribute("regions", regionCount(*module.policy));
    json.attribute("laws", lawCount(*module.policy));
    json.attribute("proof", nameOf(module.policy->evidence));
    if (!module.circuit)
      return;
    const PartCounts parts = countParts(*module.circuit);
    json.attribute("opamps", parts.opAmps);
    json.attribute("comparators", parts.comparators);
    json.attribute("gates", parts.gates);
    json.attribute("mux_inputs", parts.muxInputs);
    json.attribute("resistors", parts.resistors);
    json.attribute("capacitors", parts.capacitors);
    writeBudget(*budget, json);
    if (module.circuit->stage)
      writeStage(*module.circuit, json);
  });
  out << '\n';
  return true;
}

} // namespace empcc
