#include "frontend/design/Prediction.h"

#include <algorithm>
#include <cmath>

namespace empcc::frontend {
namespace {

bool tiesMovesToStates(const Stage &stage, const StageLayout &layout) {
  const auto readsAny = [](Row row, int first, int end) {
    return maxAbs(row.subspan(first, end - first)) > 0;
  };
  const auto readsPlant = [&](Row row) {
    return readsAny(row, 0, layout.states) ||
           readsAny(row, layout.firstPast[0], layout.firstPast[layout.inputs]);
  };
  for (int i = 0; i < layout.inputs; ++i)
    for (const int move : {layout.firstInput + i, layout.firstLast + i})
      if (readsPlant(stage.cost.row(move)) ||
          std::ranges::any_of(stage.constraints, [&](const Stage::Constraint &constraint) {
            return constraint.excess[move] != 0 && readsPlant(constraint.excess);
          }))
        return true;
  return false;
}

} // namespace

Prediction planPrediction(const Stages &stages, const DelayedPlant &plant,
                          std::span<const Interval> inputRanges, Problem &problem) {
  const StageLayout &layout = stages.layout;
  const System &system = *problem.system;
  Prediction prediction{plant.lead()};
  for (const Stage &stage : stages.running)
    if (stage.firstStep < prediction.lead && tiesMovesToStates(stage, layout))
      prediction.lead = 0;
  if (const double fraction = prediction.lead - std::floor(prediction.lead); fraction > 0)
    prediction.arrival = layout.overStage(plant.advance(fraction, 1), plant);

  Domain &domain = problem.domain;
  const int declared = domain.dimension();
  for (int input = 0; input < layout.inputs; ++input)
    for (int lag = 1; lag <= plant.depth(input, prediction.lead); ++lag) {
      const auto previous = std::ranges::find(system.previousInputs, input);
      if (lag == 1 && previous != system.previousInputs.end()) {
        prediction.pasts.push_back(
            {input, lag, declared - static_cast<int>(system.previousInputs.end() - previous)});
        continue;
      }
      prediction.pasts.push_back({input, lag, domain.dimension()});
      Signal past = system.plant.inputs[input];
      past.name += "@-" + std::to_string(lag);
      domain.parameters.push_back({past, inputRanges[input]});
    }
  domain.cuts = widened(domain.cuts, domain.dimension() - declared);
  return prediction;
}

} // namespace empcc::frontend
