#include "passes/circuit/Values.h"

#include "analysis/SomeVertices.h"
#include "passes/circuit/FanValues.h"
#include "passes/circuit/Impedances.h"
#include "passes/circuit/Specification.h"

#include <algorithm>

namespace empcc {
namespace {

/// By this share the slopes of any sum may be off: the loop's gain depends on them.
constexpr double slopeTolerance = 0.02;
/// Of an integrator's time constant, which the program gives only roughly.
constexpr double integralTolerance = 0.03;

/// Of the areas, or if they are empty, of `otherwise`.
Matrix cornersOf(const std::vector<Polytope> &areas, const Polytope &otherwise) {
  const int dimension = otherwise.cols() - 1, directions = 6 * dimension;
  Matrix corners = someVertices(areas, dimension, directions);
  return corners.rows() > 0 ? corners : someVertices({&otherwise, 1}, dimension, directions);
}

double conductanceOf(std::span<const ResistorPair> fan) {
  double total = 0;
  for (const ResistorPair &pair : fan)
    total += pair.conductance();
  return total;
}

class ValueChooser {
public:
  ValueChooser(const Plan &plan, const Board &board)
      : plan(plan), supply(board.supply), v0(plan[plan.v0].range.upper),
        resistors(board.resistors.valuesPerDecade), capacitors(board.capacitors.valuesPerDecade),
        resistances(fanResistances(plan)), domain(plan.domain()),
        domainCorners(cornersOf({}, domain)),
        feasibleCorners(cornersOf({plan.feasible()}, domain)) {
    for (const Node &node : plan.nodes) {
      accuracies.push_back(node.weighted() ? node.weighted()->accuracy : Accuracy());
      for (Polytope &area : accuracies.back().areas)
        area = intersection(plan.feasible(), area);
      actualRows.push_back(node.row);
    }
    for (NodeId id = plan.size() - 1; id >= 0; --id)
      passAccuracyUpstream(id);
  }

  /// To be asked for each node in turn.
  NodeValues valuesOf(NodeId id) {
    const Node &node = plan[id];
    if (const auto *hold = node.as<shape::Hold>())
      return {{{{}, {{resistors.nearest(hold->resistance)}}}}, {hold->capacitance}};
    if (const auto *output = node.as<shape::Output>())
      return {{{{}, {{resistors.nearest(output->resistance)}}}}};
    if (const auto *own = node.as<shape::HighPass>())
      return highPass(id, *own);
    if (const auto *own = node.as<shape::Tracker>())
      return tracker(id, *own);
    if (const auto *sawtooth = node.as<shape::Sawtooth>()) {
      // Its capacitor is shorted in every period, so it is kept small.
      NodeValues values = timing(sawtooth->time, filterResistance(4 * sawtooth->time, *node.part));
      addLevel(values, sawtooth->start, allowance::level * node.range.width());
      return values;
    }
    return node.weighted() && !node.weighted()->fans.areWires() ? fans(id) : NodeValues();
  }

private:
  /// An inner sum must be as right as its readers need it. A filter of one signal may be less so,
  /// since they can make up for its gain and its offset.
  void passAccuracyUpstream(NodeId id) {
    if (accuracies[id].areas.empty())
      return;
    for (const auto &[operand, gain] : plan[id].weighted()->sum.terms) {
      const Weighted *inner = plan[operand].weighted();
      const bool isFilter = plan[operand].is<shape::LowPass>();
      if (isFilter ? inner->sum.terms.size() > 1
                   : plan[operand].is<shape::Adder>() && inner->accuracy.areas.empty())
        accuracies[operand].tighten({.tolerance = 0.7 * accuracies[id].tolerance / std::abs(gain),
                                     .areas = isFilter ? std::vector{domain} : accuracies[id].areas,
                                     .window = inner->accuracy.window});
    }
  }

  /// A resistor in `range` and a capacitor whose product is nearest to `time`.
  NodeValues timing(double time, Interval range) const {
    NodeValues best;
    double least = INFINITY;
    for (int index = capacitors.indexBelow(std::log(time / range.upper));
         capacitors.at(index - 1) <= time / range.lower; ++index) {
      const double capacitor = capacitors.at(index), wanted = time / capacitor;
      const auto missOf = [&](ResistorPair pair) {
        return std::abs(pair.conductance() * wanted - 1) / lagTolerance;
      };
      ResistorPair pair{resistors.nearest(wanted)};
      if (missOf(pair) > 1)
        pair = resistors.nearestPair(wanted, largestUsualResistance);
      if (const double error = missOf(pair) + (pair.trim > 0); error < least) {
        best = {{{{}, {pair}}}, {capacitor}};
        least = error;
      }
    }
    return best;
  }

  /// Adds a divider as fan 0, with about the resistance of the other input. Returns its voltage.
  double addLevel(NodeValues &values, double volts, double tolerance) const {
    const double share = volts / v0;
    const double resistance = std::min(values.resistors[1].back().main, 2e4);
    FanGoal goal{{{{{share, {v0}}, {1 - share, {0}}}, {}}}, {volts}, {tolerance}};
    goal.resistance = {resistance / 1.5, resistance * 1.5};
    values.resistors[0] = chooseFanValues(goal, resistors, capacitors).resistors[0];
    return shareOf(goal, values, 0, 0) * v0;
  }

  NodeValues highPass(NodeId id, const shape::HighPass &own) {
    const Node &node = plan[id];
    NodeValues values = timing(own.time, withClampKept(filterResistance(own.time, *node.part),
                                                       liveVolts(plan, own.input), *node.part));
    const double conductance = values.resistors[1].front().conductance();
    values.resistors[1].push_back({resistors.nearest(own.gain / conductance)});

    const double open = node.part->figure(PartFigure::OpenLoopGain);
    const double gain = values.resistors[1].back().main * conductance / own.gain;
    const double level = addLevel(values, own.level, supply / 50) * open / (open + 1);
    actualRows[id] = rescaled(node.row, {gain, level - gain * own.level});
    return values;
  }

  /// Fan 1 sets the limits, and must be right at both rails. The rest sets only times.
  NodeValues tracker(NodeId id, const shape::Tracker &own) const {
    const auto &[charge, limits] = own.fans.branches;
    const Vector ideal = rowOfSum(own.sum);
    Samples samples;
    for (int s = 0; s < domainCorners.rows(); ++s)
      for (const double rail : {0.0, supply}) {
        samples.outputs.push_back(affineAt(ideal, domainCorners.row(s)) +
                                  limits.back().share * rail);
        samples.volts[Fans::feedback].push_back(rail);
        for (const Sum::Term &term : own.sum.terms)
          samples.volts[term.node].push_back(affineAt(actualRows[term.node], domainCorners.row(s)));
      }
    addConstants(samples);
    FanGoal goal{.wanted = scaled(samples.outputs, -1),
                 .tolerances = Vector(samples.outputs.size(), toleranceOf(id)),
                 .resistance = resistances[id]};
    for (const auto &[operand, share] : limits)
      goal.fans[1].push_back({share, samples.volts.at(operand)});
    NodeValues values = chooseFanValues(goal, resistors, capacitors);

    const double conductance = conductanceOf(values.resistors[1]);
    values.resistors[1].push_back({resistors.nearest(2 / conductance)});
    const double least = own.overdrive / own.slope / (1.3 * mostChargingResistance(own));
    values.capacitors = {capacitors.nearest(std::max(own.lag * conductance / 3, least))};
    const double resistance = own.overdrive / own.slope / values.capacitors.front();
    for (const Fans::Branch &branch : charge)
      values.resistors[0].push_back({resistors.nearest(resistance / branch.share)});
    if (charge.back().node == Fans::feedback)
      weakenLast(values.resistors[0],
                 values.resistors[1][limits.size() - 1].conductance() / conductance);
    return values;
  }

  /// Raises the last resistor of a fan until its share is below `most`. A tracker that feeds more
  /// back to its + input than to its - input keeps SPICE from finding an operating point.
  void weakenLast(std::vector<ResistorPair> &fan, double most) const {
    const double others = conductanceOf(std::span(fan).first(fan.size() - 1));
    const double least = (1 - most) / (most * others);
    fan.back().main =
        std::max(fan.back().main, resistors.at(resistors.indexBelow(std::log(least)) + 1));
  }

  Vector rowOfSum(const Sum &sum) const {
    Vector row = rescaled(plan[Plan::ground].row, {0, sum.constant});
    for (const auto &[operand, gain] : sum.terms)
      addScaled(row, gain, plan[operand].row);
    return row;
  }

  /// What the sum of a node with a row should be. A node with a capacitor has another output.
  Vector steadyRow(const Node &node) const {
    return node.is<shape::LowPass>() || node.is<shape::Integral>() ? rowOfSum(node.weighted()->sum)
                                                                   : node.row;
  }

  /// An integrator's sum is no voltage of the circuit, and may be far larger than the supply.
  double toleranceOf(NodeId id) const {
    const double given = accuracies[id].tolerance;
    return plan[id].is<shape::Integral>() && std::isfinite(given) ? given
                                                                  : std::min(given, supply / 100);
  }

  /// The voltages at some samples.
  struct Samples {
    std::map<NodeId, Vector> volts;
    Vector outputs, tolerances;
  };

  void addConstants(Samples &samples) const {
    samples.volts[Plan::ground].assign(samples.outputs.size(), 0);
    samples.volts[plan.v0].assign(samples.outputs.size(), v0);
  }

  Samples samplesOf(NodeId id) const {
    const Node &node = plan[id];
    const Sum &sum = node.weighted()->sum;
    const Accuracy &accuracy = accuracies[id];
    const double tolerance = toleranceOf(id);
    Samples samples;
    if (node.row.empty() || sum.terms.empty()) {
      const Matrix &given = accuracy.samples;
      samples.outputs.assign(given.rows(), sum.constant);
      for (int j = 0; j < count(sum.terms); ++j) {
        samples.volts[sum.terms[j].node] = given.column(j);
        addScaled(samples.outputs, sum.terms[j].gain, given.column(j));
      }
      samples.tolerances.assign(given.rows(), tolerance);
    } else {
      Matrix points = cornersOf(accuracy.areas, domain);
      samples.tolerances.assign(points.rows(), tolerance);
      if (std::isfinite(accuracy.toleranceAtRest)) {
        points.appendRow(*plan.rest);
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
        for (const Sum::Term &term : sum.terms)
          samples.volts[term.node].push_back(affineAt(actualRows[term.node], points.row(s)));
      }
    }
    if (const auto *integral = node.as<shape::Integral>())
      addUnwinder(*integral, samples);
    addConstants(samples);
    samples.volts[Fans::feedback] = samples.outputs;
    return samples;
  }

  /// It is at 0 V in every sample but one more, which sets its gain.
  void addUnwinder(const shape::Integral &integral, Samples &samples) const {
    const std::vector<Fans::Branch> &minus = integral.fans.branches[1];
    const auto branch = std::ranges::find(minus, integral.unwinder, &Fans::Branch::node);
    if (integral.unwinder == Plan::ground || branch == minus.end())
      return;
    const double pull = integral.fans.noiseGain * branch->share * supply;
    for (auto &[operand, volts] : samples.volts)
      volts.push_back(volts.front());
    samples.volts[integral.unwinder].assign(samples.outputs.size(), 0);
    samples.volts[integral.unwinder].push_back(supply);
    samples.outputs.push_back(samples.outputs.front() - pull);
    samples.tolerances.push_back(integralTolerance * pull);
  }

  static bool feedsBack(const Node &node) {
    const std::vector<Fans::Branch> &minus = node.weighted()->fans.branches[1];
    return !minus.empty() && minus.back().node == Fans::feedback;
  }

  FanGoal goalOf(NodeId id) const {
    const Node &node = plan[id];
    const Fans &fans = node.weighted()->fans;
    const auto *buffer = node.as<shape::Buffer>();
    const Samples samples = samplesOf(id);
    FanGoal goal{.resistance = resistances[id], .lags = lagsOf(node)};
    for (int fan = 0; fan < 2; ++fan)
      for (const auto &[operand, share] : fans.branches[fan]) {
        const bool isPin = buffer && operand > Plan::clock && operand != plan.v0;
        const double source =
            isPin ? std::min(buffer->source, goal.resistance.lower / share / 2) : 0;
        goal.fans[fan].push_back({share, samples.volts.at(operand), source});
      }
    goal.wanted =
        scaled(samples.outputs, 1 / (feedsBack(node) ? node.part->figure(PartFigure::OpenLoopGain)
                                                     : fans.noiseGain));
    if (node.is<shape::Integral>())
      for (double &wanted : goal.wanted)
        wanted += supply / 2 / node.part->figure(PartFigure::OpenLoopGain);
    goal.tolerances = scaled(samples.tolerances, 1 / fans.noiseGain);
    if (node.part)
      goal.biasCurrent = node.part->figure(PartFigure::BiasCurrent);
    return goal;
  }

  /// A capacitor across the feedback gives the + input a zero, which its own lag then cancels.
  std::vector<FanGoal::Lag> lagsOf(const Node &node) const {
    const Fans &fans = node.weighted()->fans;
    const auto *integral = node.as<shape::Integral>();
    const std::vector<int> filtered = node.filteredFans(plan.v0);
    std::vector<FanGoal::Lag> lags;
    for (const int fan : filtered) {
      FanGoal::Lag &lag = lags.emplace_back(FanGoal::Lag{fan, {}});
      const int size = count(fans.branches[fan]);
      for (int branch = fan == 0 || integral ? 0 : size - 1; branch < size; ++branch)
        lag.branches.push_back(branch);
      lag.time = integral ? integral->time : node.as<shape::LowPass>()->time;
      if (integral || (fan == 0 && filtered.size() == 2))
        lag.time /= fans.noiseGain;
      if (integral)
        lag.tolerance = integralTolerance;
    }
    return lags;
  }

  NodeValues fans(NodeId id) {
    const Node &node = plan[id];
    const FanGoal goal = goalOf(id);
    NodeValues values = chooseFanValues(goal, resistors, capacitors);
    const auto &branches = node.weighted()->fans.branches;
    const auto hasRow = [&](NodeId operand) { return !plan[operand].row.empty(); };
    if (node.row.empty() || !feedsBack(node) || !std::ranges::all_of(node.operands(), hasRow))
      return values;

    Vector output(node.row.size());
    for (int fan = 0; fan < 2; ++fan)
      for (int j = 0; j < count(branches[fan]); ++j)
        if (const NodeId operand = branches[fan][j].node; operand != Fans::feedback)
          addScaled(output, (fan == 0 ? 1 : -1) * shareOf(goal, values, fan, j),
                    actualRows[operand]);
    const double returned = shareOf(goal, values, 1, count(branches[1]) - 1) +
                            1 / node.part->figure(PartFigure::OpenLoopGain);
    addScaled(actualRows[id], 1, difference(scaled(output, 1 / returned), steadyRow(node)));
    return values;
  }

  const Plan &plan;
  const double supply, v0;
  const PreferredValues resistors, capacitors;
  const std::vector<Interval> resistances;
  const Polytope domain;
  const Matrix domainCorners, feasibleCorners;
  /// With whole areas, and with what the readers of each node need of it.
  std::vector<Accuracy> accuracies;
  /// What each node with a row gives with its rounded values, once they are chosen.
  std::vector<Vector> actualRows;
};

} // namespace

Plan withValues(Plan plan, const Board &board) {
  ValueChooser chooser(plan, board);
  for (NodeId id = 0; id < plan.size(); ++id)
    plan.nodes[id].values = chooser.valuesOf(id);
  plan.hasValues = true;
  return plan;
}

} // namespace empcc
