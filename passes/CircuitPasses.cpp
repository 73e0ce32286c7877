#include "passes/Pass.h"
#include "passes/circuit/CheckCircuit.h"
#include "passes/circuit/FitPins.h"
#include "passes/circuit/Lower.h"

namespace empcc {

std::span<const Pass> circuitPasses() {
  static const Pass passes[] = {
      {"fit-pins", "give each pin a gain and an offset that fit the supply", Stage::Dynamics,
       fitPins},
      {"lower", "build adders, comparators, logic and multiplexers for the regions", Stage::Pins,
       lowerPlainly, true},
      {"lower-smallest", "build the smallest circuit among the policy's forms", Stage::Pins,
       lowerToSmallest, true},
      {"check-circuit", "warn of signals that do not fit, large errors and slow parts",
       Stage::Circuit, checkCircuit},
  };
  return passes;
}

std::span<const PassSequence> passSequences() { return {}; }

std::vector<std::string> circuitPipeline(int level) {
  return {"fit-pins", level >= 2 ? "lower-smallest" : "lower", "check-circuit"};
}

} // namespace empcc
