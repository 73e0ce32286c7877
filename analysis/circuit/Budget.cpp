#include "analysis/circuit/Budget.h"

#include "analysis/circuit/Survey.h"
#include "ir/Diagnostics.h"

#include <algorithm>

namespace empcc {

bool NodeRange::fitsVoltage() const {
  constexpr double slack = 1e-3;
  return volts.lower >= limits.lower - slack && volts.upper <= limits.upper + slack;
}

std::string_view spelling(NodeRange::Role role) {
  static constexpr std::string_view words[] = {"pin", "input", "estimator", "output"};
  return words[static_cast<int>(role)];
}

std::string_view spelling(ErrorSource source) {
  static constexpr std::string_view words[] = {"rounding",   "tolerance", "offset", "bias",
                                               "hysteresis", "v0",        "hold"};
  return words[static_cast<int>(source)];
}

std::optional<Budget> analyseBudget(const Module &module, Diagnostics &diagnostics,
                                    BudgetDepth depth) {
  const Problem &problem = module.problem;
  const std::optional<Network> network = Network::nominal(
      *module.circuit, *problem.board, problem.system ? problem.system->period : 0, diagnostics);
  if (!network)
    return std::nullopt;

  constexpr int mostQuantities = 5000;
  if (depth == BudgetDepth::Full && count(network->topology->quantities) > mostQuantities) {
    depth = BudgetDepth::Nominal;
    diagnostics
        .warning(Warning::CircuitSize, problem.location,
                 "the circuit is too large for an analysis of its tolerances: "
                 "its errors are those of rounding alone")
        .help("--as-built --monte-carlo=N shows their effect in the loop");
  }

  constexpr int directions = 96, crossings = 400;
  const Situations situations(module);
  Survey survey{situations, *network, Situations::cornersOf(situations.feasible, directions)};
  survey.crossings = findCrossings(situations, *network, survey.corners, crossings);

  Budget budget;
  budget.nodes = findNodeRanges(survey);
  budget.delay = findDelay(survey);
  budget.inputs = findInputStresses(survey);
  budget.pins = findPinLoads(survey, budget.nodes);
  findErrors(survey, *problem.board, depth, budget);
  for (SetPoint &point : budget.setPoints)
    point.name = problem.system->targets[point.target].name;
  for (int pin = 0; pin < count(budget.outputs); ++pin)
    budget.outputs[pin].control = problem.controls[problem.board->drives[pin].control].name;
  return budget;
}

std::optional<std::vector<NodeRange>> analyseNodeRanges(const Module &module,
                                                        Diagnostics &diagnostics) {
  const std::optional<Network> network =
      Network::nominal(*module.circuit, *module.problem.board, 0, diagnostics);
  if (!network)
    return std::nullopt;
  constexpr int directions = 32;
  const Situations situations(module);
  return findNodeRanges(
      {situations, *network, Situations::cornersOf(situations.feasible, directions), {}});
}

} // namespace empcc
