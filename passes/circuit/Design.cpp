#include "passes/circuit/Design.h"

#include "ir/Format.h"
#include "passes/circuit/GateNetwork.h"
#include "passes/circuit/Laws.h"
#include "passes/circuit/Modulator.h"
#include "passes/circuit/Unwinder.h"

#include <algorithm>

namespace empcc {
namespace {

class Designer {
public:
  Designer(PlanBuilder &plan, const Choices &choices)
      : plan(plan), spec(plan.spec), choices(choices), signals(plan, choices.sharedSums) {
    for (int control = 0; control < count(choices.forms); ++control)
      controls.emplace_back(plan, signals, control);
  }

  std::vector<NodeId> run() {
    std::vector<Factored> bits;
    for (Laws &laws : controls)
      if (const Selection *selection = selectionOf(laws)) {
        for (const int law : std::set(selection->laws.begin(), selection->laws.end()))
          laws.nodeOf(law);
        bits.insert(bits.end(), selection->bits.begin(), selection->bits.end());
      }
    const std::vector<NodeId> lines = selectLines(bits);

    std::vector<NodeId> outputs, held;
    std::span<const NodeId> unused = lines;
    for (Laws &laws : controls) {
      NodeId value = 0;
      if (const Selection *selection = selectionOf(laws)) {
        value = selected(laws, *selection, unused.first(selection->bits.size()));
        unused = unused.subspan(selection->bits.size());
      } else {
        value = laws.lattice(*spec.ruleOf(laws.control).lattice);
      }
      held.push_back(laws.held(limited(laws, value)));
      outputs.push_back(laws.driven(held.back()));
    }
    for (int i = 0; i < count(spec.board.dynamics.integrators); ++i)
      if (spec.board.dynamics.integrators[i].unwinding)
        addUnwinder(plan, signals, i, held);
    if (spec.board.modulator)
      for (const NodeId node : addModulator(plan, held))
        outputs.push_back(node);
    return outputs;
  }

private:
  const Selection *selectionOf(const Laws &laws) const {
    return choices.forms[laws.control] == Form::Lattice ? nullptr
                                                        : choices.selections[laws.control];
  }

  NodeId selected(Laws &laws, const Selection &selection, std::span<const NodeId> lines) {
    std::vector<NodeId> inputs;
    for (const int law : selection.laws)
      inputs.push_back(laws.nodeOf(law));
    return plan.multiplexer(inputs, lines, laws.named("select"),
                            "passes the law of " + spec.problem.controls[laws.control].name +
                                " that the logic selects");
  }

  std::vector<NodeId> selectLines(std::span<const Factored> bits) {
    const GateNetwork network = mapToGates(bits, spec.parts, choices.isThrifty, spec.effort);
    std::map<int, NodeId> comparators;
    for (const Factored &bit : bits)
      for (const int literal : bit.literals())
        comparators[literal / 2] = 0;
    int number = 0;
    for (auto &[plane, node] : comparators)
      node = comparatorOf({plane, network.negatedVariables.contains(plane)},
                          "h" + std::to_string(++number));

    std::vector<NodeId> gates;
    const auto nodesOf = [&](const std::vector<GateNetwork::Wire> &wires) {
      using Kind = GateNetwork::Wire::Kind;
      std::vector<NodeId> nodes;
      for (const auto &[kind, index] : wires)
        if (kind == Kind::Constant)
          nodes.push_back(index ? Plan::supply : Plan::ground);
        else
          nodes.push_back(kind == Kind::Gate ? gates[index] : comparators[index]);
      return nodes;
    };
    for (const GateNetwork::Gate &gate : network.gates)
      gates.push_back(plan.gate(*gate.part, nodesOf(gate.inputs), "logic"));
    return nodesOf(network.outputs);
  }

  /// High where the side holds.
  NodeId comparatorOf(Side side, const std::string &name) {
    for (const LawComparison &comparison : spec.policy.comparisons)
      if (const Side same = spec.canonical({comparison.plane}); same.plane == side.plane)
        for (Laws &laws : controls)
          if (canCompare(laws, comparison)) {
            const NodeId larger = laws.nodeOf(comparison.larger);
            const NodeId smaller = laws.nodeOf(comparison.smaller);
            const bool direct = (same == side) == (spec.scaleOf(laws.control).gain > 0);
            return laws.compare(direct ? larger : smaller, direct ? smaller : larger, name);
          }

    const Vector plane = scaled(spec.policy.planes.row(side.plane), side.negated ? -1 : 1);
    const double largest = maxAbs(linearPart(plane));
    SumRequest node{.name = name, .row = spec.composed(plane)};
    node.equation =
        formatAffine(scaled(plane, 1 / largest), namesOf(spec.problem.domain.parameters), 4) +
        " > 0";
    node.accuracy = accuracyOf(side.plane);
    node.sum = signals.sumOf(node.row, allowance::negligible * node.accuracy.tolerance);
    return plan.comparator(std::move(node), *spec.parts.comparator);
  }

  /// Two adders that are at the same rail cannot be told apart, so that must never happen.
  bool canCompare(Laws &laws, const LawComparison &comparison) const {
    if (choices.forms[laws.control] != Form::ComparedOutputs)
      return false;
    const Interval rails = spec.rails();
    const double margin = spec.board.supply / 50;
    Polytope bothHigh = spec.feasibleSources, bothLow = bothHigh;
    for (const int law : {comparison.larger, comparison.smaller}) {
      const bool isFree = isConstantLaw(spec.policy.laws.row(law));
      if (!isFree && std::ranges::count(selectionOf(laws)->laws, law) == 0)
        return false;
      bothHigh.appendRow(rescaled(laws.rowOf(law), {1, margin - rails.upper}));
      bothLow.appendRow(rescaled(laws.rowOf(law), {-1, margin + rails.lower}));
    }
    return !isFullDimensional(bothHigh) && !isFullDimensional(bothLow);
  }

  /// A plane that is misplaced by a distance d makes an error of d times the kink of the policy
  /// there. It must be right beyond its facets too, since the logic counts on where planes meet.
  Accuracy accuracyOf(int plane) const {
    const Vector row = spec.composed(spec.policy.planes.row(plane));
    Polytope area;
    area.appendRow(rescaled(row, {1, tolerance::regionRadius}));
    area.appendRow(rescaled(row, {-1, tolerance::regionRadius}));
    const auto isFacet = [&](Side side) { return spec.canonical(side).plane == plane; };
    double kink = 1;
    for (const Laws &laws : controls)
      if (const Selection *selection = selectionOf(laws))
        for (const Region &region : spec.ruleOf(laws.control).partition->regions)
          if (std::ranges::any_of(region.facets, isFacet))
            kink = std::max(
                kink, kinkAt(plane, region.laws[spec.positionOf(laws.control)], selection->laws) /
                          spec.controls[laws.control].width());
    return {.tolerance = allowance::plane / kink, .areas = {area}, .window = {0, 0}};
  }

  /// The change of slope from `law` to a law that meets it on the plane; or else its own slope.
  double kinkAt(int plane, int law, std::span<const int> others) const {
    const Domain &domain = spec.problem.domain;
    const Vector normal = domain.toScaled(spec.policy.planes.row(plane));
    const Vector own = domain.toScaled(spec.policy.laws.row(law));
    double kink = 0;
    for (const int other : others) {
      Vector gap = difference(own, domain.toScaled(spec.policy.laws.row(other)));
      const double slope = dot(linearPart(normal), gap);
      addScaled(gap, -slope, normal);
      if (maxAbs(gap) <= 1e-4 * std::abs(slope))
        kink = std::max(kink, std::abs(slope));
    }
    return kink > 0 ? kink : norm(linearPart(own));
  }

  /// Within the control's bounds and its guards. Where the last clip is to the same bounds as the
  /// first, it does for both.
  NodeId limited(Laws &laws, NodeId value) {
    const Control &control = spec.problem.controls[laws.control];
    const Interval last = control.duty ? Interval{0, 1} : control.bounds;
    const auto clipped = [&](NodeId node, Interval bounds, bool lower, bool upper) {
      return laws.clipped(node,
                          {lower ? bounds.lower : -INFINITY, upper ? bounds.upper : INFINITY});
    };
    const bool isOne = control.bounds == last;
    if (!isOne)
      value = clipped(value, control.bounds, mayPass(laws, false), mayPass(laws, true));
    value = laws.guarded(value);
    if (choices.isThrifty && control.duty && !spec.isFedBack(laws.control))
      return value;
    return clipped(value, last, laws.hasGuard(true) || (isOne && mayPass(laws, false)),
                   laws.hasGuard(false) || (isOne && mayPass(laws, true)));
  }

  /// Whether the unclipped form can pass a bound of the control somewhere in the domain.
  bool mayPass(const Laws &laws, bool upper) const {
    const Interval bounds = spec.problem.controls[laws.control].bounds;
    const double bound = upper ? bounds.upper : bounds.lower, sign = upper ? 1 : -1;
    if (!std::isfinite(bound))
      return false;
    const Domain &domain = spec.problem.domain;
    const Polytope everywhere = domain.scaledPolytope();
    const auto passes = [&](int law, const Polytope &area) {
      const Vector excess =
          rescaled(domain.toScaled(spec.policy.laws.row(law)), {sign, -sign * bound});
      return rangeOver(excess, area).upper >
             allowance::target * spec.controls[laws.control].width();
    };
    const auto passesAnywhere = [&](int law) { return passes(law, everywhere); };

    const Rule &rule = spec.ruleOf(laws.control);
    const bool hasInfeasiblePart = spec.feasible.rows() > 0;
    if (const Selection *selection = selectionOf(laws)) {
      if (hasInfeasiblePart)
        return std::ranges::any_of(selection->laws, passesAnywhere);
      return std::ranges::any_of(rule.partition->regions, [&](const Region &region) {
        return passes(region.laws[spec.positionOf(laws.control)],
                      intersection(everywhere, scaledPolytope(spec.policy, domain, region.facets)));
      });
    }
    if (upper ? rule.clipUpper : rule.clipLower)
      return true;
    // A maximum passes an upper bound if any operand does, and a minimum only if all do.
    const auto termPasses = [&](const std::vector<int> &term) {
      return upper != rule.lattice->dual ? std::ranges::all_of(term, passesAnywhere)
                                         : std::ranges::any_of(term, passesAnywhere);
    };
    return hasInfeasiblePart &&
           (upper != rule.lattice->dual ? std::ranges::any_of(rule.lattice->terms, termPasses)
                                        : std::ranges::all_of(rule.lattice->terms, termPasses));
  }

  PlanBuilder &plan;
  const Specification &spec;
  const Choices &choices;
  Signals signals;
  std::deque<Laws> controls;
};

} // namespace

Design designCircuit(const Specification &spec, const Choices &choices) {
  Design design{PlanBuilder(spec)};
  design.outputs = Designer(design.plan, choices).run();
  design.cost = design.plan.costOf(design.outputs);
  return design;
}

Plan planOf(const Design &design, const Choices &choices, std::string name) {
  const Specification &spec = design.plan.spec;
  Plan plan = design.plan.finish(design.outputs);
  plan.name = std::move(name);
  for (int control = 0; control < count(choices.forms); ++control) {
    using Logic = Plan::Choice::Logic;
    Plan::Choice &choice = plan.choices.emplace_back(Plan::Choice{choices.forms[control]});
    if (const Selection *selection = choices.selections[control];
        choice.form != Form::Lattice && selection->isRough)
      choice.logic = selection->mayHaveCracks ? Logic::Cracked : Logic::Rough;
  }
  plan.sharedSums = count(choices.sharedSums);
  plan.sources = namesOf(spec.sources.parameters);
  const auto rowsAfter = [](int first, const Polytope &all) {
    return all.block(first, 0, all.rows() - first, all.cols());
  };
  plan.cuts = rowsAfter(2 * spec.sources.dimension(), spec.domain);
  plan.limits = rowsAfter(spec.domain.rows(), spec.feasibleSources);
  plan.rest = spec.rest;
  return plan;
}

} // namespace empcc
