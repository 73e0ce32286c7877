#include "passes/Pass.h"
#include "passes/circuit/BufferReference.h"
#include "passes/circuit/CheckCircuit.h"
#include "passes/circuit/FitPins.h"
#include "passes/circuit/Lower.h"
#include "passes/stage/BuildStage.h"

namespace empcc {

std::span<const Pass> circuitPasses() {
  static const Pass passes[] = {
      {"fit-pins", "give each pin a gain and an offset that fit the supply", Stage::Dynamics,
       fitPins},
      {"build-blocks", "plan adders, comparators, logic and multiplexers for the regions",
       Stage::Pins, buildBlocks, true},
      {"choose-forms", "plan the policy's cheapest forms, with the regions as a rival", Stage::Pins,
       chooseForms, true},
      {"choose-values", "give each plan resistors and capacitors that can be bought", Stage::Plan,
       chooseValues},
      {"keep-smallest", "of rival plans, keep the one with the fewest parts", Stage::Values,
       keepSmallest},
      {"write-netlist", "turn the plan into parts and nets", Stage::Values, writeNetlist},
      {"buffer-reference", "give an overloaded reference followers", Stage::Circuit,
       bufferReference, true},
      {"check-circuit", "warn of signals that do not fit, large errors and slow parts",
       Stage::Circuit, checkCircuit},
      {"build-stage", "with 'stage;', build the power stage and its lock-out", Stage::Circuit,
       buildStage, true},
  };
  return passes;
}

std::span<const PassSequence> passSequences() {
  static const PassSequence sequences[] = {
      {"lower",
       "build the circuit of the regions",
       {"build-blocks", "choose-values", "write-netlist"}},
      {"lower-smallest",
       "build the smallest circuit among the policy's forms",
       {"choose-forms", "choose-values", "keep-smallest", "write-netlist"}},
  };
  return sequences;
}

std::vector<std::string> circuitPipeline(int level) {
  return {"fit-pins", level >= 2 ? "lower-smallest" : "lower", "buffer-reference", "check-circuit",
          "build-stage"};
}

} // namespace empcc
