#include "passes/circuit/Lower.h"

#include "ir/Format.h"
#include "passes/circuit/CheckSize.h"
#include "passes/circuit/Choose.h"
#include "passes/circuit/Netlist.h"

#include <algorithm>

namespace empcc {
namespace {

/// Attenuating a pin may raise a block's noise gain by this factor before it is worth a warning.
constexpr double tolerableCrowding = 1.5;

int partCount(const Circuit &circuit) {
  int parts = 0;
  for (const Block &block : circuit.blocks)
    parts += count(block.components);
  return parts;
}

/// By any of three counts: all parts, active ones, and those with the multiplexers' inputs.
bool isSmallerSomehow(const Circuit &a, const Circuit &b) {
  const auto active = [](const PartCounts &parts) {
    return parts.opAmps + parts.comparators + parts.gates;
  };
  const PartCounts ofA = countParts(a), ofB = countParts(b);
  return partCount(a) < partCount(b) || active(ofA) < active(ofB) ||
         active(ofA) + ofA.muxInputs < active(ofB) + ofB.muxInputs;
}

class Lowering {
public:
  Lowering(const Module &module, const Specification &spec, PassContext &context,
           bool seeksSmallest)
      : module(module), spec(spec), context(context), diagnostics(context.diagnostics),
        seeksSmallest(seeksSmallest), chooser(spec, context.options.effort) {}

  std::optional<Circuit> run() {
    if (const double rough = roughCount(seeksSmallest);
        rough > roughness * context.options.maxParts)
      return refuse("about " + formatNumber(std::round(rough / 10) * 10));
    const Choices choices = seeksSmallest ? chooser.smallest() : chooser.plain();
    const Design design = designCircuit(spec, choices);
    if (design.cost.parts() > context.options.maxParts)
      return refuse("at least " + std::to_string(design.cost.parts()));
    Circuit circuit = buildNetlist(design);
    if (seeksSmallest)
      preferPlainIfSmaller(circuit);
    if (partCount(circuit) > context.options.maxParts)
      return refuse(std::to_string(partCount(circuit)));

    reportRoughLogic(choices);
    reportCrowdedPins(design);
    if (seeksSmallest)
      reportUnusedSensors(circuit);
    context.counters.emplace_back("parts", partCount(circuit));
    if (seeksSmallest) {
      context.counters.emplace_back("lattices", std::ranges::count(choices.forms, Form::Lattice));
      context.counters.emplace_back("shared sums", count(choices.sharedSums));
    }
    return circuit;
  }

private:
  Location place() const {
    return spec.board.declared ? spec.board.location : spec.problem.location;
  }

  double roughCount(bool ofSmallest) const {
    double parts = 0;
    for (int control = 0; control < count(spec.controls); ++control) {
      const double regions = roughPartCount(spec, control, Form::Regions);
      const double lattice = roughPartCount(spec, control, Form::Lattice);
      parts += ofSmallest || std::isinf(regions) ? std::min(regions, lattice) : regions;
    }
    return parts;
  }

  std::nullopt_t refuse(const std::string &parts) {
    refuseSize(module, context, parts);
    return std::nullopt;
  }

  /// Trims are known only once values are chosen, so the netlists have the last word.
  void preferPlainIfSmaller(Circuit &circuit) {
    const auto hasRegions = [](const Rule &rule) { return rule.partition.has_value(); };
    if (!std::ranges::all_of(spec.policy.rules, hasRegions) ||
        isHopeless(roughCount(false), partCount(circuit)))
      return;
    if (Circuit rival = buildNetlist(designCircuit(spec, chooser.plain()));
        isSmallerSomehow(rival, circuit))
      circuit = std::move(rival);
  }

  void reportRoughLogic(const Choices &choices) {
    for (int control = 0; control < count(spec.controls); ++control) {
      const Selection *selection = choices.selections[control];
      if (choices.forms[control] == Form::Lattice || !selection->isRough)
        continue;
      const std::string start =
          "the work budget ran out on the select logic of '" + spec.problem.controls[control].name;
      (selection->mayHaveCracks
           ? diagnostics.warning(Warning::SelectLogic, place(),
                                 start + "': where several regions meet, rounding may "
                                         "leave a narrow gap that selects a wrong law")
           : diagnostics.remark(place(), start + "': it is right, but may have more gates than it "
                                                 "needs"))
          .help("raise --effort");
    }
  }

  void reportCrowdedPins(const Design &design) {
    const Plan &plan = design.plan;
    const std::vector<bool> used = plan.reachedFrom(design.outputs);
    const std::vector<Port> ports = basicPorts(spec.problem);
    const double supply = spec.board.supply;
    for (int i = 0; i < count(spec.board.sensors); ++i) {
      NodeId pin = 0;
      while (plan[pin].port != ports[i].net)
        ++pin;
      const Interval volts = plan[pin].range;
      const Node *worst = nullptr;
      for (NodeId id = 0; id < plan.size(); ++id)
        if (used[id] && std::ranges::count(plan[id].sum.terms, pin, &Sum::Term::node) > 0 &&
            plan[id].fans.crowding > (worst ? worst->fans.crowding : tolerableCrowding))
          worst = &plan[id];
      if (!worst || (volts.lower > -supply / 2 && volts.upper < 1.5 * supply))
        continue;
      const Sensor &sensor = spec.board.sensors[i];
      const auto span = [](double a, double b, std::string_view unit) {
        return formatQuantity(std::min(a, b), unit) + " to " + formatQuantity(std::max(a, b), unit);
      };
      const auto [gain, offset] = *sensor.scale;
      diagnostics
          .warning(Warning::PinRange, sensor.location,
                   "over the domain '" + sensor.name + "' puts " +
                       span(volts.lower, volts.upper, "V") +
                       " on its pin, which would drive the inputs of '" + worst->name +
                       "' past their limits; attenuating it makes that block's errors and delay " +
                       formatNumber(worst->fans.crowding, 2) + " times as large")
          .help("the range that fits is " +
                span(-offset / gain, (supply - offset) / gain, sensor.unit) +
                ": narrow the domain, or change the pin's gain and offset");
    }
  }

  void reportUnusedSensors(const Circuit &circuit) {
    std::set<std::string> nets;
    for (const Block &block : circuit.blocks)
      for (const Component &component : block.components)
        for (const Component::Connection &connection : component.connections)
          nets.insert(connection.net);
    for (const Port &port : circuit.ports)
      if (port.kind == Port::Kind::Sensed && !nets.contains(port.net)) {
        const Sensor &sensor = spec.board.sensors[port.index];
        diagnostics.remark(sensor.location, "the sensor of '" + sensor.name +
                                                "' is not needed: it drops out of the law; its "
                                                "port stays, unconnected");
      }
  }

  const Module &module;
  const Specification &spec;
  PassContext &context;
  Diagnostics &diagnostics;
  bool seeksSmallest;
  Chooser chooser;
};

bool lower(Module &module, PassContext &context, bool seeksSmallest) {
  std::optional<PartChoice> parts =
      PartChoice::choose(*module.problem.board, context.catalog, context.diagnostics);
  if (!parts)
    return false;
  const Specification spec(module.problem, *module.policy, std::move(*parts));
  module.circuit = Lowering(module, spec, context, seeksSmallest).run();
  return module.circuit.has_value();
}

} // namespace

bool lowerPlainly(Module &module, PassContext &context) { return lower(module, context, false); }

bool lowerToSmallest(Module &module, PassContext &context) { return lower(module, context, true); }

} // namespace empcc
