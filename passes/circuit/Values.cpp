#include "passes/circuit/Values.h"

#include "math/LinearProgram.h"
#include "math/Random.h"

#include <algorithm>
#include <numbers>
#include <set>

namespace empcc {
namespace {

using Kind = Node::Kind;

/// Of a comparator's fans. With the input capacitance it makes a lag of a few nanoseconds.
constexpr Interval comparatorResistance{1e3, 4e3};
/// By this share the slopes of any sum may be off: the loop's gain depends on them.
constexpr double slopeTolerance = 0.02;
/// The share of an output's current that the resistors on it may take.
constexpr double usableCurrent = 0.5;

/// Errors are affine, so they are worst at vertices. These are the ones that are extreme along the
/// axes and some other directions.
Matrix cornersOf(const std::vector<Polytope> &areas, const Polytope &otherwise) {
  const int dimension = otherwise.cols() - 1;
  Matrix corners(0, dimension);
  Random random(1);
  for (int k = 0; k < 6 * dimension; ++k) {
    Vector direction(dimension + 1);
    for (int j = 0; j < dimension; ++j)
      direction[j] = random.uniform(-1, 1) * (k < 2 * dimension ? 1e-3 : 1);
    if (k < 2 * dimension)
      direction[k / 2] = k % 2 ? -1 : 1;
    LpResult best{.value = -INFINITY};
    for (const Polytope &area : areas)
      if (LpResult result = maximize(direction, area); result.value > best.value)
        best = std::move(result);
    if (best.status != LpStatus::Optimal)
      best = maximize(direction, otherwise);
    bool isNew = true;
    for (int row = 0; row < corners.rows(); ++row)
      isNew = isNew && maxAbs(difference(corners.row(row), best.point)) > 1e-4;
    if (isNew)
      corners.appendRow(best.point);
  }
  return corners;
}

/// Of the resistors that go with a capacitor: it is about 1 nF unless they would be extreme.
Interval filterResistance(double time, const Part &opAmp) {
  const double forBias = 1e-2 / opAmp.figure(PartFigure::BiasCurrent);
  const double middle = std::clamp(time / 1e-9, 1e3, std::clamp(forBias, 1e3, 5e4));
  return {middle / 2, middle * 2};
}

class ValueChooser {
public:
  ValueChooser(const Plan &plan, const std::vector<bool> &used)
      : plan(plan), spec(plan.spec), used(used), resistors(spec.board.resistors.valuesPerDecade),
        capacitors(spec.board.capacitors.valuesPerDecade), loads(plan.size()),
        capacitances(plan.size()), domainCorners(cornersOf({}, spec.domain)),
        feasibleCorners(cornersOf({spec.feasibleSources}, spec.domain)) {
    for (NodeId id = 0; id < plan.size(); ++id) {
      accuracies.push_back(plan[id].accuracy);
      actualRows.push_back(plan[id].row);
    }
    for (NodeId id = plan.size() - 1; id >= 0; --id)
      if (used[id]) {
        passAccuracyUpstream(id);
        addLoads(plan[id]);
        addCapacitance(id);
      }
  }

  std::vector<NodeValues> run() {
    std::vector<NodeValues> values(plan.size());
    for (NodeId id = 0; id < plan.size(); ++id)
      if (used[id])
        values[id] = choose(id);
    return values;
  }

private:
  /// An inner sum must be as right as its readers need it. A filter of one signal may be less so,
  /// since they can make up for its gain and its offset.
  void passAccuracyUpstream(NodeId id) {
    if (accuracies[id].areas.empty())
      return;
    for (const auto &[operand, gain] : plan[id].sum.terms) {
      const Node &inner = plan[operand];
      const bool isFilter = inner.kind == Kind::LowPass;
      if (isFilter ? inner.sum.terms.size() > 1
                   : inner.kind == Kind::Adder && inner.accuracy.areas.empty())
        accuracies[operand].tighten(
            {.tolerance = 0.7 * accuracies[id].tolerance / std::abs(gain),
             .areas = isFilter ? std::vector{spec.domain} : accuracies[id].areas,
             .window = inner.accuracy.window});
    }
  }

  /// As if nothing loaded its operands too much.
  Interval nominalResistance(const Node &node) const {
    if (node.kind == Kind::Level)
      return {0.6 * node.resistance, node.resistance};
    if (node.kind == Kind::LowPass)
      return filterResistance(node.time / node.fans.noiseGain, *node.part);
    if (node.kind != Kind::Adder)
      return comparatorResistance;
    // The lag of the input capacitance must stay below the op-amp's own, or the adder rings.
    const double lag =
        node.fans.noiseGain / (2 * std::numbers::pi * node.part->figure(PartFigure::GainBandwidth));
    const double upper =
        std::clamp(0.6 * lag / node.part->figure(PartFigure::InputCapacitance, 2e-12), 1e3, 4e3);
    return {upper / 3, upper};
  }

  void addLoads(const Node &node) {
    for (const std::vector<Fans::Branch> &fan : node.fans.branches)
      for (const auto &[operand, share] : fan)
        if (operand != Fans::feedback && node.kind != Kind::Level)
          loads[operand] +=
              0.7 * spec.board.supply * share * (1 - share) / nominalResistance(node).centre();
  }

  void addCapacitance(NodeId id) {
    const Node &node = plan[id];
    if (node.kind == Kind::Hold)
      capacitances[node.inputs[0]] +=
          node.capacitance + spec.parts.holdSwitch->figure(PartFigure::OnCapacitance);
    else if (node.kind == Kind::Multiplexer)
      for (const NodeId input : std::set(node.inputs.begin(), node.inputs.end()))
        capacitances[input] += capacitances[id] + node.part->figure(PartFigure::OnCapacitance);
  }

  Interval resistanceOf(NodeId id) const {
    const Node &node = plan[id];
    double overload = 1, leastShare = 1;
    for (const std::vector<Fans::Branch> &fan : node.fans.branches)
      for (const auto &[operand, share] : fan) {
        leastShare = std::min(leastShare, share);
        if (operand != Fans::feedback && plan[operand].part && node.kind != Kind::Level)
          overload =
              std::max(overload, loads[operand] / usableCurrent /
                                     plan[operand].part->figure(PartFigure::OutputCurrent, 1));
      }
    const Interval nominal = nominalResistance(node);
    double factor = std::min(overload, 0.9 * largestResistance * leastShare / nominal.upper);
    if (node.kind == Kind::Level && capacitances[id] > node.capacitance)
      factor *= std::max(node.capacitance / capacitances[id], 0.3);
    return {factor * nominal.lower, factor * nominal.upper};
  }

  NodeValues choose(NodeId id) {
    const Node &node = plan[id];
    switch (node.kind) {
    case Kind::Hold:
      return {{{{}, {{resistors.nearest(node.resistance)}}}}, {node.capacitance}};
    case Kind::HighPass:
      return highPass(id);
    case Kind::Ramp:
      return withLevel(node, timing(node), allowance::level * node.range.width());
    case Kind::Level:
    case Kind::Divider:
    case Kind::Adder:
    case Kind::LowPass:
    case Kind::Comparator:
      return fans(id);
    default:
      return {};
    }
  }

  /// The resistor and the capacitor whose product is nearest to the node's time.
  NodeValues timing(const Node &node) const {
    // A ramp's capacitor is shorted in every period, so it is kept small.
    const Interval range =
        filterResistance((node.kind == Kind::Ramp ? 4 : 1) * node.time, *node.part);
    NodeValues best{.error = INFINITY};
    for (int index = capacitors.indexBelow(std::log(node.time / range.upper));
         capacitors.at(index - 1) <= node.time / range.lower; ++index) {
      const double capacitor = capacitors.at(index), wanted = node.time / capacitor;
      const auto missOf = [&](ResistorPair pair) {
        return std::abs(pair.conductance() * wanted - 1) / lagTolerance;
      };
      ResistorPair pair{resistors.nearest(wanted)};
      if (missOf(pair) > 1)
        pair = resistors.nearestPair(wanted, largestUsualResistance);
      if (const double error = missOf(pair) + (pair.trim > 0); error < best.error)
        best = {{{{}, {pair}}}, {capacitor}, error};
    }
    return best;
  }

  /// Adds the divider that gives the node's constant, with about the resistance of its other input.
  NodeValues withLevel(const Node &node, NodeValues values, double tolerance) const {
    const double share = node.sum.constant / spec.v0;
    const double resistance = std::min(values.resistors[1].back().main, 2e4);
    FanGoal goal{{{{{share, {spec.v0}}, {1 - share, {0}}}, {}}}, {node.sum.constant}, {tolerance}};
    goal.resistance = {resistance / 1.5, resistance * 1.5};
    values.resistors[0] = chooseFanValues(goal, resistors, capacitors).resistors[0];
    return values;
  }

  NodeValues highPass(NodeId id) {
    const Node &node = plan[id];
    NodeValues values = timing(node);
    const double wanted = -node.sum.terms.front().gain;
    const double conductance = values.resistors[1].front().conductance();
    values.resistors[1].push_back({resistors.nearest(wanted / conductance)});
    values = withLevel(node, std::move(values), spec.board.supply / 50);

    const double open = node.part->figure(PartFigure::OpenLoopGain);
    const double gain = values.resistors[1].back().main * conductance / wanted;
    const double level = values.share(0, 0) * spec.v0 * open / (open + 1);
    actualRows[id] = rescaled(node.row, {gain, level - gain * node.sum.constant});
    return values;
  }

  /// The ideal output of a node with a row; for a low-pass, the one that it tends to.
  Vector steadyRow(const Node &node) const {
    if (node.kind != Kind::LowPass)
      return node.row;
    Vector row = rescaled(plan[Plan::ground].row, {0, node.sum.constant});
    for (const auto &[operand, gain] : node.sum.terms)
      addScaled(row, gain, plan[operand].row);
    return row;
  }

  /// The voltages at some samples.
  struct Samples {
    std::map<NodeId, Vector> volts;
    Vector outputs, tolerances;
  };

  Samples samplesOf(NodeId id) const {
    const Node &node = plan[id];
    const Accuracy &accuracy = accuracies[id];
    const double tolerance = std::min(accuracy.tolerance, spec.board.supply / 100);
    Samples samples;
    if (node.row.empty() || node.sum.terms.empty()) {
      const Matrix &given = accuracy.samples;
      samples.outputs.assign(given.rows(), node.sum.constant);
      for (int j = 0; j < count(node.sum.terms); ++j) {
        samples.volts[node.sum.terms[j].node] = given.column(j);
        addScaled(samples.outputs, node.sum.terms[j].gain, given.column(j));
      }
      samples.tolerances.assign(given.rows(), tolerance);
    } else {
      Matrix points = cornersOf(accuracy.areas, spec.domain);
      samples.tolerances.assign(points.rows(), tolerance);
      if (std::isfinite(accuracy.toleranceAtRest)) {
        points.appendRow(*spec.rest);
        samples.tolerances.push_back(accuracy.toleranceAtRest);
      }
      const Vector steady = steadyRow(node);
      // Its areas may be too small to pin its slopes down, so the sum is also held, loosely, at the
      // corners of the feasible set and of the domain.
      for (int s = 0; s < feasibleCorners.rows() && !accuracy.areas.empty(); ++s) {
        const double value = affineAt(steady, feasibleCorners.row(s));
        const double distance =
            std::max({0.0, value - accuracy.window.upper, accuracy.window.lower - value});
        points.appendRow(feasibleCorners.row(s));
        samples.tolerances.push_back(tolerance + distance / 10);
      }
      points.appendRows(domainCorners);
      samples.tolerances.resize(points.rows(),
                                tolerance + slopeTolerance * rangeOverUnitBox(steady).width() / 2);
      for (int s = 0; s < points.rows(); ++s) {
        samples.outputs.push_back(affineAt(steady, points.row(s)));
        for (const Sum::Term &term : node.sum.terms)
          samples.volts[term.node].push_back(affineAt(actualRows[term.node], points.row(s)));
      }
    }
    samples.volts[Plan::ground].assign(samples.outputs.size(), 0);
    samples.volts[plan.v0].assign(samples.outputs.size(), spec.v0);
    samples.volts[Fans::feedback] = samples.outputs;
    return samples;
  }

  FanGoal goalOf(NodeId id) const {
    const Node &node = plan[id];
    const Samples samples = samplesOf(id);
    FanGoal goal{.resistance = resistanceOf(id)};
    for (int fan = 0; fan < 2; ++fan)
      for (const auto &[operand, share] : node.fans.branches[fan])
        goal.fans[fan].push_back({share, samples.volts.at(operand)});
    const bool hasOpAmp = node.kind == Kind::Adder || node.kind == Kind::LowPass;
    goal.wanted =
        scaled(samples.outputs,
               1 / (hasOpAmp ? node.part->figure(PartFigure::OpenLoopGain) : node.fans.noiseGain));
    goal.tolerances = scaled(samples.tolerances, 1 / node.fans.noiseGain);
    if (node.part)
      goal.biasCurrent = node.part->figure(PartFigure::BiasCurrent);
    if (node.kind == Kind::LowPass)
      goal.lags = lagsOf(node);
    return goal;
  }

  /// A capacitor across the feedback gives the + input a zero, which its own lag then cancels.
  std::vector<FanGoal::Lag> lagsOf(const Node &node) const {
    const std::vector<int> filtered = filteredFans(plan, node);
    std::vector<FanGoal::Lag> lags;
    for (const int fan : filtered) {
      const int size = count(node.fans.branches[fan]);
      lags.push_back({fan, {}, node.time});
      for (int branch = fan == 0 ? 0 : size - 1; branch < size; ++branch)
        lags.back().branches.push_back(branch);
      if (fan == 0 && filtered.size() == 2)
        lags.back().time /= node.fans.noiseGain;
    }
    return lags;
  }

  NodeValues fans(NodeId id) {
    const Node &node = plan[id];
    if (node.fans.branches[0].size() <= 1 && node.fans.branches[1].size() <= 1)
      return {};
    NodeValues values = chooseFanValues(goalOf(id), resistors, capacitors);
    if (node.row.empty() || (node.kind != Kind::Adder && node.kind != Kind::LowPass))
      return values;

    Vector output(node.row.size());
    for (int fan = 0; fan < 2; ++fan)
      for (int j = 0; j < count(node.fans.branches[fan]); ++j)
        if (const NodeId operand = node.fans.branches[fan][j].node; operand != Fans::feedback)
          addScaled(output, (fan == 0 ? 1 : -1) * values.share(fan, j), actualRows[operand]);
    const double returned = values.share(1, count(node.fans.branches[1]) - 1) +
                            1 / node.part->figure(PartFigure::OpenLoopGain);
    addScaled(actualRows[id], 1, difference(scaled(output, 1 / returned), steadyRow(node)));
    return values;
  }

  const Plan &plan;
  const Specification &spec;
  const std::vector<bool> &used;
  const PreferredValues resistors, capacitors;
  std::vector<Accuracy> accuracies;
  /// What each node with a row gives with its rounded values, once they are chosen.
  std::vector<Vector> actualRows;
  /// The current that each node's readers would draw, in amperes.
  Vector loads;
  /// What each node may have to charge through switches.
  Vector capacitances;
  const Matrix domainCorners, feasibleCorners;
};

} // namespace

std::vector<int> filteredFans(const Plan &plan, const Node &lowPass) {
  const auto isSignal = [&](Fans::Branch branch) {
    return branch.node != Plan::ground && branch.node != plan.v0 && branch.node != Fans::feedback;
  };
  std::vector<int> fans;
  for (int fan = 0; fan < 2; ++fan)
    if (std::ranges::any_of(lowPass.fans.branches[fan], isSignal))
      fans.push_back(fan);
  return fans;
}

std::vector<NodeValues> chooseValues(const Plan &plan, const std::vector<bool> &used) {
  return ValueChooser(plan, used).run();
}

} // namespace empcc
