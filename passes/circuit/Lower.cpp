#include "passes/circuit/Lower.h"

#include "ir/Format.h"
#include "passes/circuit/CheckSize.h"
#include "passes/circuit/Choose.h"
#include "passes/circuit/Netlist.h"
#include "passes/circuit/Values.h"

#include <algorithm>

namespace empcc {
namespace {

Cost costOf(const Plan &plan) {
  Cost cost;
  for (const Node &node : plan.nodes)
    cost.add(node, plan.v0);
  return cost;
}

/// By any of three counts: all parts, active ones, and those with the multiplexers' inputs.
bool isSmallerSomehow(const Cost &a, const Cost &b) {
  return a.parts() < b.parts() || a.units < b.units ||
         a.units + a.multiplexerInputs < b.units + b.multiplexerInputs;
}

double roughCount(const Specification &spec, bool ofSmallest) {
  double parts = 0;
  for (int control = 0; control < count(spec.controls); ++control) {
    const double regions = roughPartCount(spec, control, Form::Regions);
    const double lattice = roughPartCount(spec, control, Form::Lattice);
    parts += ofSmallest || std::isinf(regions) ? std::min(regions, lattice) : regions;
  }
  return parts;
}

bool isAnalog(const Dynamics &dynamics, Diagnostics &diagnostics) {
  if (const std::optional<Signal> &statement = dynamics.needsProcessor)
    diagnostics
        .error(statement->location, "a circuit cannot carry out " + statement->name +
                                        ": it has no memory of earlier or later periods")
        .help("emit code for a processor (--emit=c), or design without it");
  return !dynamics.needsProcessor;
}

bool hasHoldsIfNeeded(const Specification &spec, Diagnostics &diagnostics) {
  for (int control = 0; control < count(spec.controls) && !spec.board.dynamics.holds; ++control)
    if (spec.isFedBack(control)) {
      diagnostics
          .error(spec.board.location, "the estimates read the held value of '" +
                                          spec.problem.controls[control].name +
                                          "', which a circuit with 'hold none' does not have")
          .help("remove 'hold none', or sense the signals that are estimated");
      return false;
    }
  return true;
}

bool makePlans(Module &module, PassContext &context, bool seeksSmallest) {
  if (!isAnalog(module.problem.board->dynamics, context.diagnostics))
    return false;
  std::optional<PartChoice> parts =
      PartChoice::choose(*module.problem.board, context.catalog, context.diagnostics);
  if (!parts)
    return false;
  const Specification spec(module.problem, *module.policy, std::move(*parts),
                           context.options.effort);
  if (!hasHoldsIfNeeded(spec, context.diagnostics))
    return false;
  const int most = context.options.maxParts;
  if (const double rough = roughCount(spec, seeksSmallest); rough > roughness * most) {
    refuseSize(module, context, "about " + formatNumber(std::round(rough / 10) * 10));
    return false;
  }

  Chooser chooser(spec);
  const auto add = [&](const Choices &choices, const char *name) {
    const Design design = designCircuit(spec, choices);
    if (design.cost.parts() <= most)
      module.plans.push_back(std::make_shared<const Plan>(planOf(design, choices, name)));
    return design.cost.parts();
  };
  const int least =
      seeksSmallest ? add(chooser.smallest(), "thrifty") : add(chooser.plain(), "plain");
  if (least > most) {
    refuseSize(module, context, "at least " + std::to_string(least));
    return false;
  }
  const auto hasRegions = [](const Rule &rule) { return rule.partition.has_value(); };
  if (seeksSmallest && std::ranges::all_of(spec.policy.rules, hasRegions) &&
      !isHopeless(roughCount(spec, false), least))
    add(chooser.plain(), "plain");
  context.counters.emplace_back("plans", count(module.plans));
  return true;
}

void reportRoughLogic(const Plan &plan, const Problem &problem, Diagnostics &diagnostics) {
  const Location place = problem.board->declared ? problem.board->location : problem.location;
  for (int control = 0; control < count(plan.choices); ++control) {
    using Logic = Plan::Choice::Logic;
    const Logic logic = plan.choices[control].logic;
    if (logic == Logic::Minimal)
      continue;
    const std::string start =
        "the work budget ran out on the select logic of '" + problem.controls[control].name;
    (logic == Logic::Cracked
         ? diagnostics.warning(Warning::SelectLogic, place,
                               start + "': where several regions meet, rounding may "
                                       "leave a narrow gap that selects a wrong law")
         : diagnostics.remark(place, start + "': it is right, but may have more gates than it "
                                             "needs"))
        .help("raise --effort");
  }
}

void reportUnusedSensors(const Plan &plan, const Problem &problem, Diagnostics &diagnostics) {
  for (const Port &port : basicPorts(problem)) {
    if (port.kind != Port::Kind::Sensed || std::ranges::count(plan.nodes, port.net, &Node::port))
      continue;
    const Sensor &sensor = problem.board->sensors[port.index];
    Diagnostic &remark = diagnostics.remark(
        sensor.location, "the sensor of '" + sensor.name +
                             "' is not needed: it drops out of the law" +
                             (problem.board->stage ? "" : "; its port stays, unconnected"));
    const auto isOfCurrent = [](const Limit &limit) { return limit.unit == "A"; };
    if (sensor.unit == "A" && std::ranges::none_of(problem.board->dynamics.limits, isOfCurrent))
      remark.help("nothing then limits that current, at power-up or in a short; 'limit " +
                  sensor.name + " <= ...;' in the controller would");
  }
}

} // namespace

bool buildBlocks(Module &module, PassContext &context) { return makePlans(module, context, false); }

bool chooseForms(Module &module, PassContext &context) { return makePlans(module, context, true); }

bool chooseValues(Module &module, PassContext &context) {
  std::vector<std::shared_ptr<const Plan>> valued;
  for (const std::shared_ptr<const Plan> &plan : module.plans)
    if (valued.empty() || isSmallerSomehow(costOf(*plan), costOf(*valued.front())))
      valued.push_back(std::make_shared<const Plan>(withValues(*plan, *module.problem.board)));
  module.plans = std::move(valued);
  context.counters.emplace_back("plans", count(module.plans));
  return true;
}

bool keepSmallest(Module &module, PassContext &context) {
  std::shared_ptr<const Plan> kept = module.plans.front();
  for (const std::shared_ptr<const Plan> &rival : module.plans)
    if (const Cost cost = costOf(*rival);
        cost.parts() <= context.options.maxParts && isSmallerSomehow(cost, costOf(*kept)))
      kept = rival;
  module.plans = {kept};
  reportUnusedSensors(*kept, module.problem, context.diagnostics);
  context.counters.emplace_back(
      "lattices", std::ranges::count(kept->choices, Form::Lattice, &Plan::Choice::form));
  context.counters.emplace_back("shared sums", kept->sharedSums);
  return true;
}

bool writeNetlist(Module &module, PassContext &context) {
  const Plan &plan = *module.plans.front();
  const int parts = costOf(plan).parts();
  if (parts > context.options.maxParts) {
    refuseSize(module, context, std::to_string(parts));
    return false;
  }
  reportRoughLogic(plan, module.problem, context.diagnostics);
  context.counters.emplace_back("parts", parts);
  module.circuit = netlistOf(plan, module.problem);
  module.plans.clear();
  return true;
}

} // namespace empcc
