#include "ir/Diagnostics.h"
#include "ir/PartFigures.h"
#include "ir/Plan.h"
#include "ir/Sections.h"

#include <algorithm>
#include <bit>

namespace empcc {
namespace {

std::optional<PartKind> partKindOf(const Node &node) {
  if (node.is<shape::Input>() || node.is<shape::Level>() || node.is<shape::Divider>() ||
      node.is<shape::Output>())
    return std::nullopt;
  return node.is<shape::Reference>()     ? PartKind::Reference
         : node.is<shape::Comparator>()  ? PartKind::Comparator
         : node.is<shape::Gate>()        ? PartKind::Gate
         : node.is<shape::Multiplexer>() ? PartKind::Multiplexer
                                         : PartKind::OpAmp;
}

bool arePositive(std::initializer_list<double> values) {
  return std::ranges::all_of(values, [](double value) { return value > 0; });
}

class PlanVerifier {
public:
  PlanVerifier(const Plan &plan, const Problem &problem, Diagnostics &diagnostics)
      : plan(plan), problem(problem), dynamics(problem.board->dynamics), diagnostics(diagnostics) {}

  bool run() {
    const auto isValid = [&](const auto &part) { return verifyPart(*part, diagnostics); };
    if (!checkHead() || !std::ranges::all_of(plan.parts, isValid))
      return false;
    for (NodeId id = Plan::clock + 1; id < plan.size(); ++id) {
      node = &plan[id];
      // Each step relies on those before it.
      if (!checkReferences(id) || !checkShape() || !checkFans() || !checkAccuracy() ||
          !checkValues())
        return false;
    }
    return true;
  }

private:
  bool require(bool holds, const std::string &message) {
    if (!holds)
      diagnostics.error(node ? node->location : plan.location,
                        (node ? "node '" + node->name : "plan '" + plan.name) + "' " + message);
    return holds;
  }

  bool checkHead() {
    return require(plan.choices.size() == problem.controls.size(),
                   "needs one form for each control") &&
           require(!plan.sources.empty() &&
                       (!plan.rest || plan.rest->size() == plan.sources.size()),
                   "needs sources, and a value for each in its 'rest'") &&
           require(isFullDimensional(plan.domain()), "has cuts that leave nothing");
  }

  bool checkReferences(NodeId id) {
    const bool closesLoop = node->is<shape::LowPass>() || node->is<shape::Hold>() ||
                            node->is<shape::Integral>() || node->group == Node::Group::Modulator;
    bool areKnown = true, areEarlier = true, hasSwitch = true;
    Node(*node).forEachReference(
        [&](NodeId other) {
          areKnown = areKnown && other >= 0 && other < plan.size();
          areEarlier = areEarlier && other < id;
        },
        [&](const Part *part) {
          hasSwitch = hasSwitch && part && (part == node->part || part->kind == PartKind::Switch);
        });
    const std::optional<PartKind> kind = partKindOf(*node);
    return require(areKnown, "reads a node that does not exist") &&
           require(areEarlier || closesLoop, "reads a node that comes after it") &&
           require(kind ? node->part && node->part->kind == *kind : !node->part,
                   kind ? "needs a part of the kind '" + std::string(spelling(*kind)) + "'"
                        : "cannot have a part") &&
           require(hasSwitch, "needs a switch");
  }

  bool checkShape() {
    const double v0 = plan[plan.v0].range.lower;
    const auto positive = [&](std::initializer_list<double> values) {
      return require(arePositive(values), "has a time, a size or a level that is out of range");
    };
    const auto isState = [&](int index, int states, Scale scale) {
      return require(index < states && scale.gain != 0, "needs a state of the board, and a gain");
    };
    if (node->is<shape::Input>() || node->is<shape::Output>())
      if (!require(!node->port.empty(), "needs a port"))
        return false;
    if (node->is<shape::Reference>())
      return positive({node->range.lower}) && require(!node->row.empty(), "needs a row");
    if (const auto *own = node->as<shape::Level>())
      return positive({own->resistance, own->load});
    if (const auto *own = node->as<shape::Buffer>())
      return positive({own->resistance}) && require(own->source >= 0, "has a negative source");
    if (const auto *own = node->as<shape::LowPass>())
      return positive({own->time});
    if (const auto *own = node->as<shape::HighPass>())
      return positive({own->time, own->gain, own->level, v0 - own->level}) &&
             require(!node->row.empty(), "needs a row");
    if (const auto *own = node->as<shape::Hold>())
      return positive({own->resistance, own->capacitance});
    if (const auto *own = node->as<shape::Sawtooth>())
      return positive({own->time, own->start, v0 - own->start, node->range.width()});
    if (const auto *own = node->as<shape::Tracker>())
      return positive({own->slope * own->overdrive, own->lag});
    if (const auto *own = node->as<shape::RampState>())
      return isState(own->ramp, count(dynamics.ramps), own->scale);
    if (const auto *own = node->as<shape::Integral>())
      return positive({own->time}) &&
             isState(own->integrator, count(dynamics.integrators), own->scale);
    if (const auto *own = node->as<shape::Output>())
      return positive({own->resistance});
    if (!node->is<shape::Gate>() && !node->is<shape::Multiplexer>())
      return true;
    const unsigned data = node->part->inputCount();
    const unsigned selects = node->is<shape::Gate>() ? 0 : std::bit_width(data - 1);
    return require(node->operands().size() == data + selects,
                   "needs " + std::to_string(data + selects) + " inputs");
  }

  bool checkFans() {
    const Weighted *own = node->weighted();
    if (!own)
      return true;
    const auto &[plus, minus] = own->fans.branches;
    const bool isTracker = node->is<shape::Tracker>(), integrates = node->is<shape::Integral>();
    const bool feedsBack = partKindOf(*node) == PartKind::OpAmp && !integrates;
    for (const std::vector<Fans::Branch> &fan : own->fans.branches)
      for (const Fans::Branch &branch : fan) {
        const bool mayFeedBack =
            feedsBack && &branch == &fan.back() && (&fan == &minus || isTracker);
        const bool isKnown = branch.node == Fans::feedback
                                 ? mayFeedBack
                                 : branch.node == Plan::ground || branch.node == plan.v0 ||
                                       std::ranges::count(node->operands(), branch.node) > 0;
        if (!require(isKnown, "has a branch that is not in its sum") ||
            !require(branch.share > 0 && branch.share <= 1, "has a share that is not in (0, 1]"))
          return false;
      }
    const std::vector<int> filtered = node->filteredFans(plan.v0);
    const auto isWire = [&](int fan) { return own->fans.branches[fan].size() < 2; };
    return require(!plus.empty() && minus.empty() == !node->part && own->fans.noiseGain > 0,
                   "needs a fan for each input of its part, and a positive noise gain") &&
           require(!feedsBack || minus.back().node == Fans::feedback, "needs feedback") &&
           require(std::ranges::none_of(filtered, isWire) && !(!node->part && isWire(0)) &&
                       !(isTracker && (isWire(0) || isWire(1))),
                   "has a wire where it needs resistors");
  }

  bool checkAccuracy() {
    const Weighted *own = node->weighted();
    if (!own || own->fans.areWires())
      return true;
    const Accuracy &accuracy = own->accuracy;
    const auto hasRow = [&](Sum::Term term) { return !plan[term.node].row.empty(); };
    const bool byRows =
        node->is<shape::Tracker>() || (!node->row.empty() && !own->sum.terms.empty());
    return require(arePositive({accuracy.tolerance, accuracy.toleranceAtRest}),
                   "needs positive tolerances") &&
           require(plan.rest || std::isinf(accuracy.toleranceAtRest), "needs the plan's 'rest'") &&
           (byRows ? require(std::ranges::all_of(own->sum.terms, hasRow),
                             "reads a node that has no row")
                   : require(accuracy.samples.rows() > 0 &&
                                 accuracy.samples.cols() == count(own->sum.terms),
                             "needs a row, or samples with a voltage for each term"));
  }

  bool checkValues() {
    const auto &[resistors, capacitors] = node->values;
    const std::array given{resistors[0].size(), resistors[1].size(), capacitors.size()};
    return plan.hasValues ? require(given == node->valueCounts(plan.v0),
                                    "needs one value for each of its parts")
                          : require(given == std::array<size_t, 3>{},
                                    "has values, but its plan is not marked 'with values'");
  }

  const Plan &plan;
  const Problem &problem;
  const Dynamics &dynamics;
  Diagnostics &diagnostics;
  /// The one being checked.
  const Node *node = nullptr;
};

} // namespace

bool verifyPlan(const Plan &plan, const Problem &problem, Diagnostics &diagnostics) {
  return PlanVerifier(plan, problem, diagnostics).run();
}

} // namespace empcc
