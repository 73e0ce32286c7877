#include "passes/circuit/Choose.h"

#include "passes/circuit/Signals.h"

#include <algorithm>
#include <set>

namespace empcc {
namespace {

/// What a shared sum adds besides its own terms: an op-amp, its feedback, V0 and ground.
constexpr int sharingOverhead = 7;
constexpr int mostSharedSums = 8;

/// An op-amp or a comparator, a resistor for each source that it reads, and some two more.
int partsOfSum(const Specification &spec, Row affine) {
  const Vector row = spec.composed(affine);
  const double largest = maxAbs(linearPart(row));
  const auto terms = std::ranges::count_if(
      linearPart(row), [&](double gain) { return std::abs(gain) > 1e-4 * largest; });
  return terms == 0 ? 2 : static_cast<int>(terms) + 4;
}

bool isBetter(const Cost &a, const Cost &b) {
  return std::pair(a.weight(), a.delay) < std::pair(b.weight(), b.delay);
}

/// The terms that `a` and `b` have in the same proportion as term `first` of `a`.
Sum commonPart(const Sum &a, const Sum &b, int first) {
  Sum common;
  for (const Sum::Term &term : std::span(a.terms).subspan(first)) {
    common.terms.push_back(term);
    if (multipleIn(b, common) == 0)
      common.terms.pop_back();
  }
  return common;
}

/// The sum of signals whose sharing would save the most resistors, if that pays for its op-amp.
std::optional<Sum> mostCommonSum(const Design &design) {
  const PlanBuilder &plan = design.plan;
  const std::vector<bool> used = plan.reachedFrom(design.outputs);
  std::vector<Sum> sums;
  for (NodeId id = 0; id < plan.size(); ++id) {
    const Node &node = plan[id];
    if (!used[id] || node.row.empty() ||
        (!node.is<shape::Adder>() && !node.is<shape::Comparator>()))
      continue;
    sums.push_back(node.weighted()->sum);
    std::erase_if(sums.back().terms,
                  [&](Sum::Term term) { return plan[term.node].is<shape::Adder>(); });
  }

  std::optional<Sum> best;
  long most = 0;
  // A sum that is common enough to pay is also in two that lie near each other in the list.
  constexpr int reach = 12;
  for (int a = 0; a < count(sums); ++a)
    for (int b = a + 1; b < std::min(a + reach, count(sums)); ++b)
      for (int first = 0; first < count(sums[a].terms); ++first) {
        const Sum common = commonPart(sums[a], sums[b], first);
        const int terms = count(common.terms);
        if (terms < 2)
          continue;
        const long readers = std::ranges::count_if(
            sums, [&](const Sum &sum) { return multipleIn(sum, common) != 0; });
        if (const long saved = readers * (terms - 1) - terms - sharingOverhead; saved > most) {
          most = saved;
          best = common;
        }
      }
  return best;
}

} // namespace

double roughPartCount(const Specification &spec, int control, Form form) {
  const Rule &rule = spec.ruleOf(control);
  if (form == Form::Lattice ? !rule.lattice : !rule.partition)
    return INFINITY;
  constexpr int partsOfHold = 4;
  double parts = partsOfHold;
  std::set<int> laws, planes;
  if (form == Form::Lattice) {
    int places = 0;
    for (const std::vector<int> &term : rule.lattice->terms) {
      laws.insert(term.begin(), term.end());
      places += count(term);
    }
    // Each law takes a comparator and a switch; factoring saves most of its further places.
    parts += 2 * (count(laws) - 1) + (places - count(laws)) / 2.0;
  } else {
    for (const Case &item : casesOf(spec, *rule.partition, spec.positionOf(control))) {
      laws.insert(item.law);
      for (const int literal : item.condition)
        planes.insert(literal / 2);
      parts += count(item.condition) / 2.0;
    }
  }
  for (const int law : laws)
    parts += partsOfSum(spec, spec.policy.laws.row(law));
  for (const int plane : planes)
    parts += partsOfSum(spec, spec.policy.planes.row(plane));
  return parts;
}

bool isHopeless(double regionParts, double rivalParts) {
  return regionParts > 1.5 * rivalParts + 100;
}

const Selection *Chooser::selectionOf(int control) {
  if (!selections.contains(control))
    selections[control] = chooseSelection(spec, *spec.ruleOf(control).partition,
                                          spec.positionOf(control), control, spec.effort);
  return &selections[control];
}

Choices Chooser::plain() {
  Choices choices;
  for (int control = 0; control < count(spec.controls); ++control) {
    const bool hasRegions = spec.ruleOf(control).partition.has_value();
    choices.forms.push_back(hasRegions ? Form::Regions : Form::Lattice);
    choices.selections.push_back(hasRegions ? selectionOf(control) : nullptr);
  }
  return choices;
}

bool Chooser::isWorthComparing(int control) const {
  return spec.ruleOf(control).partition &&
         !isHopeless(roughPartCount(spec, control, Form::Regions),
                     roughPartCount(spec, control, Form::Lattice));
}

Choices Chooser::smallest() {
  Choices best{.isThrifty = true};
  bool startsPlain = true;
  for (int control = 0; control < count(spec.controls); ++control) {
    const bool byRegions = isWorthComparing(control);
    best.forms.push_back(byRegions ? Form::Regions : Form::Lattice);
    best.selections.push_back(byRegions ? selectionOf(control) : nullptr);
    startsPlain = startsPlain && byRegions;
  }
  Cost least = designCircuit(spec, best).cost;
  const Cost first = least;
  const auto consider = [&](const Choices &trial) {
    const Cost cost = designCircuit(spec, trial).cost;
    if (isBetter(cost, least) && cost.units <= first.units && cost.parts() <= first.parts()) {
      least = cost;
      best = trial;
    }
  };

  // Controls share comparators, so a change may pay only when all of them make it.
  const auto changed = [&](Choices choices, int control, Form form) {
    if (form == Form::Lattice ? spec.ruleOf(control).lattice.has_value()
                              : choices.selections[control] != nullptr)
      choices.forms[control] = form;
    return choices;
  };
  for (const Form form : {Form::ComparedOutputs, Form::Lattice}) {
    Choices all = best;
    for (int control = 0; control < count(spec.controls); ++control)
      all = changed(std::move(all), control, form);
    consider(all);
  }
  for (int control = 0; control < count(spec.controls) && spec.controls.size() > 1; ++control)
    for (const Form form : {Form::Regions, Form::ComparedOutputs, Form::Lattice})
      if (const Choices trial = changed(best, control, form); trial.forms != best.forms)
        consider(trial);

  shareSums(best, first.units + (startsPlain ? 0 : mostSharedSums));
  return best;
}

void Chooser::shareSums(Choices &choices, int mostUnits) const {
  while (count(choices.sharedSums) < mostSharedSums) {
    const Design before = designCircuit(spec, choices);
    const std::optional<Sum> common = mostCommonSum(before);
    if (!common)
      return;
    choices.sharedSums.push_back(*common);
    if (const Cost after = designCircuit(spec, choices).cost;
        !isBetter(after, before.cost) || after.units > mostUnits) {
      choices.sharedSums.pop_back();
      return;
    }
  }
}

} // namespace empcc
