#include "simulation/ConstraintWatch.h"

#include "ir/Format.h"

#include <algorithm>

namespace empcc {

SignalBound::SignalBound(const Setup &setup, const System::Constraint &constraint)
    : Signal(constraint) {
  const Plant &plant = setup.system.plant;
  const auto first = std::ranges::find_if(constraint.excess, [](double gain) { return gain != 0; });
  const double lead = first == constraint.excess.end() ? 1 : *first;
  Vector row = scaled(constraint.excess, 1 / lead);
  upper = lead > 0;
  bound = -row.back();
  row.back() = 0;
  range = 2 * setup.halfRangeOf(row);
  name = formatAffine(row, setup.system.signalNames(), 6);
  int index = 0;
  for (const auto *signals : {&plant.states, &plant.inputs, &plant.disturbances, &plant.outputs,
                              &setup.system.references})
    for (const Signal &signal : *signals) {
      if (row[index] != 0 && terms.empty())
        unit = signal.unit;
      if (row[index] != 0)
        terms.emplace_back(index, row[index]);
      ++index;
    }
}

double SignalBound::excessAt(const Snapshot &snapshot) const {
  double value = -bound;
  for (const auto &[signal, gain] : terms)
    value += gain * snapshot.signal(signal);
  return upper ? value : -value;
}

ConstraintWatch::ConstraintWatch(std::span<const SignalBound> bounds, double slack)
    : excesses(bounds.size(), -INFINITY), bounds(bounds), slack(slack),
      startsWithin(bounds.size()) {}

void ConstraintWatch::see(const Snapshot &snapshot) {
  for (int i = 0; i < count(bounds); ++i) {
    const double excess = bounds[i].excessAt(snapshot);
    if (snapshot.position == 0)
      startsWithin[i] = excess <= slack * bounds[i].range;
    if (startsWithin[i])
      excesses[i] = std::max(excesses[i], excess);
  }
}

} // namespace empcc
