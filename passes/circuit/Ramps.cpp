// With y for what is measured, a ramp's state is min(s, goal), where s always rises at the ramp's
// rate, but stays between y - lag and y + lead. A *tracker* gives s with one op-amp:
//
//   fan 0, of y and V0,              meets at its + input, with a capacitor to ground;
//   fan 1, of y, V0 and its output,  meets at its - input;  and `clamp` joins the two inputs.
//
// Fan 0 stays a constant voltage above the capacitor, and so charges it evenly. The op-amp keeps
// its inputs equal, so no current flows in `clamp`, and its output is a multiple of s - y. At a
// rail it can no longer: fan 1 is then at y + lead or y - lag, and `clamp` pulls the capacitor
// there. Nothing switches at rest, and an empty capacitor goes straight to y - lag.
//
// A goal that can move gets a second tracker t, which always falls, but stays above the goal less a
// margin. The state is then min(s, max(t, goal)).

#include "passes/circuit/Ramps.h"

#include "ir/Format.h"
#include "ir/Readings.h"

#include <algorithm>

namespace empcc {
namespace {

/// As shares of a target's size: by these the rounding of values may move its mean, at rest and
/// anywhere else.
constexpr double setPointAllowance = 2e-4, trackingAllowance = 2e-3;
/// A tracker follows a limit this many times sooner than it would cross the room between them.
constexpr double followingSpeed = 14;
constexpr Interval goalResistance{500, 5e3};

Interval hull(Interval a, Interval b) {
  return {std::min(a.lower, b.lower), std::max(a.upper, b.upper)};
}

/// A node whose voltage is `volts` of some signal, with a positive gain.
struct Carrier {
  NodeId node = 0;
  Scale volts;
};

/// A rising ramp: a falling one is built for the negatives of its signals.
class RampBuilder {
public:
  RampBuilder(PlanBuilder &plan, const Signals &signals, int index)
      : plan(plan), signals(signals), spec(plan.spec), index(index),
        ramp(spec.board.dynamics.ramps[index]), opAmp(*spec.parts.lowBiasOpAmp),
        rails(spec.rails(opAmp)), sign(rises(ramp, spec.problem) ? 1 : -1),
        name(plainIdentifier(ramp.name)), measured(scaled(spec.reading(ramp.measured), sign)),
        goal(scaled(spec.reading(ramp.goal), sign)), goals(rangeOver(goal, spec.domain)),
        span(hull(hull(rangeOver(measured, spec.domain), goals), {0, 0})),
        moves(goals.width() > tolerance::regionRadius * span.width()),
        lead(std::max(ramp.lead, span.width() / 1000)) {
    span = {span.lower - ramp.lag, span.upper + lead};
  }

  NodeId run() {
    const Carrier output = carrierOf(measured, "_measured", {-ramp.lag, lead}, 1);
    const Carrier wanted = moves ? carrierOf(goal, "_goal", fallingRoom(), -1) : Carrier();
    // Both fit, and so does any gain below theirs.
    scale = scaleAt(std::min(gainFor(output, {-ramp.lag, lead}, 1),
                             moves ? gainFor(wanted, fallingRoom(), -1) : INFINITY));
    const NodeId level = moves ? dividedGoal(wanted) : constantGoal();

    const NodeId first = plan.size();
    NodeId limit = level;
    if (moves)
      limit = extreme(true, addTracker("_fall", wanted, fallingRoom(), -1), level, name + "_max");
    const NodeId least =
        extreme(false, addTracker("_rise", output, {-ramp.lag, lead}, 1), limit, name + "_min");
    const NodeId state = addState(least, level);
    for (NodeId id = first; id < plan.size(); ++id)
      plan.edit(id).group = Node::Group::Ramp;
    return state;
  }

private:
  double lag() const { return (lead + ramp.lag) / ramp.rate / followingSpeed; }
  Interval fallingRoom() const { return {-(lead + ramp.lag), goals.width() + lead}; }

  /// The signal that is at V0 / 2. For a constant goal, two equal resistors then give it exactly.
  double pivot() const { return moves ? span.centre() : goals.centre(); }
  Scale scaleAt(double gain) const { return {gain, spec.v0 / 2 - gain * pivot()}; }

  double largestGain() const {
    const double top = std::min(spec.inputRange(*spec.parts.wideComparator).upper, 0.85 * spec.v0);
    return std::min((moves ? 0.15 : 0.42) * spec.v0 / (pivot() - span.lower),
                    std::max(top - spec.v0 / 2, spec.v0 / 10) / (span.upper - pivot()));
  }

  /// Its fans may have shares that no resistor can give; see `gainFor`.
  shape::Tracker trackerOf(Carrier input, Scale own, Interval room, int direction) const {
    // The charging current holds the - node this far past a limit.
    const double drag = direction * ramp.rate * lag() / 3;
    const double share = own.gain / input.volts.gain, fed = own.gain * room.width() / rails.width();
    const double constant = own.offset + own.gain * (room.lower - drag) -
                            share * input.volts.offset - fed * rails.lower;
    const double ofV0 = constant / spec.v0;
    // A narrow room hardly moves the capacitor against its input, and needs no making up for.
    const double bootstrap = fed > 0.03 ? fed : 0, rest = 1 - share - bootstrap;

    shape::Tracker tracker{{{{{input.node, share}}, constant}}};
    auto &[charge, limits] = tracker.fans.branches;
    charge = {{input.node, share}, {direction > 0 ? plan.v0 : Plan::ground, rest}};
    if (bootstrap > 0)
      charge.push_back({Fans::feedback, bootstrap});
    limits = {{input.node, share},
              {plan.v0, ofV0},
              {Plan::ground, 1 - share - ofV0 - fed},
              {Fans::feedback, fed}};
    tracker.accuracy.tolerance = own.gain * (lead + ramp.lag) / 20;
    tracker.slope = direction * own.gain * ramp.rate;
    tracker.overdrive =
        (direction > 0 ? rest * spec.v0 : 0) - constant - (fed - bootstrap) * rails.centre();
    tracker.lag = lag();
    return tracker;
  }

  /// The largest, in volts for each unit of the signal, at which a tracker can be built.
  double gainFor(Carrier input, Interval room, int direction) const {
    constexpr int mostSteps = 200;
    double gain = largestGain();
    for (int step = 0; step < mostSteps; ++step, gain *= 0.95) {
      const shape::Tracker tracker = trackerOf(input, scaleAt(gain), room, direction);
      const std::vector<Fans::Branch> &limits = tracker.fans.branches[1];
      if (limits[1].share > 0.01 && limits[2].share > 0.01 &&
          direction * tracker.overdrive > spec.v0 / 5)
        break;
    }
    return gain;
  }

  /// A source if one gives the signal strongly enough, and else an adder.
  Carrier carrierOf(Row signal, const std::string &suffix, Interval room, int direction) {
    const Sum sum = signals.plainSumOf(signal, setPointAllowance * span.width() / 10);
    if (sum.terms.size() == 1 && sum.terms.front().gain > 0) {
      const auto [node, gain] = sum.terms.front();
      const Carrier direct{node, {1 / gain, -sum.constant / gain}};
      if (gainFor(direct, room, direction) > largestGain() / 2.5)
        return direct;
    }
    const Scale volts = fittedToSupply(span, spec.board.supply);
    SumRequest request{.name = name + suffix, .row = rescaled(signal, volts)};
    request.equation = signals.equationOf(request.name, request.row);
    request.sum = signals.plainSumOf(request.row, setPointAllowance * spec.board.supply / 10);
    request.accuracy = {.tolerance = trackingAllowance * spec.board.supply, .areas = {Polytope()}};
    return {plan.adder(std::move(request), spec.board.supply / 2), volts};
  }

  /// It is stiff enough for the bias currents of what reads it.
  NodeId constantGoal() {
    const double bias = opAmp.figure(PartFigure::BiasCurrent) +
                        spec.parts.wideComparator->figure(PartFigure::BiasCurrent);
    const double resistance = std::clamp(setPointAllowance * spec.v0 / 2 / bias,
                                         goalResistance.lower, goalResistance.upper);
    return plan.level(name + "_goal", spec.v0 / 2, setPointAllowance * spec.v0 / 10, resistance);
  }

  NodeId dividedGoal(Carrier input) {
    const double share = scale.gain / input.volts.gain;
    const double constant = scale.offset - share * input.volts.offset;
    shape::Divider divider{{{{{input.node, share}}, constant}}};
    divider.fans.branches[0] = {{input.node, share},
                                {plan.v0, constant / spec.v0},
                                {Plan::ground, 1 - share - constant / spec.v0}};
    divider.accuracy = {.tolerance = 2 * setPointAllowance * scale.gain * span.width(),
                        .areas = {Polytope()}};
    const Vector row = rescaled(goal, scale);
    return plan.append({divider, name + "_low", signals.equationOf(name + "_low", row), nullptr,
                        row, voltsOf(scale, goals)});
  }

  NodeId addTracker(const std::string &suffix, Carrier input, Interval room, int direction) {
    const auto quantity = [&](double value) { return formatQuantity(value, ramp.unit); };
    const std::string equation = name + suffix + " moves by " + quantity(ramp.rate / 1000) +
                                 " in each ms, from " + quantity(-room.lower) + " behind " +
                                 (direction > 0 ? "what is measured" : "the goal") + " to " +
                                 quantity(room.upper) + " ahead";
    return plan.append({shape::Tracker(trackerOf(input, scale, room, direction)),
                        name + suffix,
                        equation,
                        &opAmp,
                        {},
                        voltsOf(scale, span)});
  }

  NodeId extreme(bool isMaximum, NodeId a, NodeId b, const std::string &result) {
    return plan.extreme(isMaximum, a, b, result, trackingAllowance * scale.gain * span.width());
  }

  NodeId addState(NodeId input, NodeId level) {
    const Scale volts{sign * scale.gain, scale.offset};
    shape::RampState state{following(input), index, volts};
    if (!moves) {
      state.base = level;
      state.scale.offset -= spec.v0 / 2;
    }
    const Vector row = rescaled(signals.sourceRow(spec.firstRamp() + index), volts);
    return plan.append({std::move(state), name, signals.equationOf(name, row), &opAmp, row,
                        rangeOver(row, spec.domain)});
  }

  PlanBuilder &plan;
  const Signals &signals;
  const Specification &spec;
  const int index;
  const Ramp &ramp;
  const Part &opAmp;
  const Interval rails;
  const double sign;
  const std::string name;
  const Vector measured, goal;
  /// The values of the goal, and all that a tracker can take, from power-up on.
  const Interval goals;
  Interval span;
  const bool moves;
  const double lead;
  /// From those to the volts of the trackers.
  Scale scale;
};

} // namespace

NodeId addRamp(PlanBuilder &plan, const Signals &signals, int index) {
  return RampBuilder(plan, signals, index).run();
}

// The op-amp's rails are the ends of the state's range. Past one, its capacitor takes up only the
// error itself, which is far smaller than the rails are apart, so nothing winds up.
NodeId addIntegrator(PlanBuilder &plan, const Signals &signals, int index) {
  const Specification &spec = plan.spec;
  const Integrator &wanted = spec.board.dynamics.integrators[index];
  const Part &opAmp = *spec.parts.lowBiasOpAmp;
  const Interval rails = spec.rails(opAmp);
  const double gain = rails.width() / wanted.range.width();
  const Scale scale{gain, rails.lower - gain * wanted.range.lower};

  const Vector error = scaled(spec.reading(wanted.error), gain);
  double size = rangeOver(error, spec.domain).width() / 2;
  if (wanted.target)
    size = std::max(size, gain * std::abs(spec.problem.system->targets[*wanted.target].value));
  shape::Integral integral{
      {signals.plainSumOf(error, setPointAllowance * size / 10)}, wanted.time, index, scale};
  integral.fans = plan.layOut(integral.sum, opAmp, PlanBuilder::Inputs::Integrated,
                              plan.gainForDifferential({.row = error, .sum = integral.sum}, opAmp));

  Polytope nearZero;
  nearZero.appendRow(rescaled(error, {1 / size, setPointAllowance}));
  nearZero.appendRow(rescaled(error, {-1 / size, setPointAllowance}));
  integral.accuracy = {.tolerance = (wanted.target ? trackingAllowance : setPointAllowance) * size,
                       .areas = {nearZero},
                       .window = {0, 0}};
  if (spec.rest && std::abs(affineAt(error, *spec.rest)) <= trackingAllowance * size)
    integral.accuracy.toleranceAtRest = setPointAllowance * size;

  const int source = spec.firstRamp() + count(spec.board.dynamics.ramps) + index;
  const std::string equation = wanted.name + " = (" + signals.textOf(scaled(error, 1 / gain)) +
                               ") / (s " + formatQuantity(wanted.time, "s") + "), from " +
                               formatQuantity(wanted.range.lower, wanted.unit) + " to " +
                               formatQuantity(wanted.range.upper, wanted.unit);
  return plan.append({std::move(integral), plainIdentifier(wanted.name), equation, &opAmp,
                      rescaled(signals.sourceRow(source), scale), rails});
}

} // namespace empcc
