#include "frontend/blocks/Safeguards.h"

#include "control/PeriodMap.h"
#include "control/Rows.h"
#include "frontend/blocks/Controller.h"
#include "frontend/blocks/Estimates.h"
#include "frontend/blocks/Objective.h"
#include "frontend/values/Evaluate.h"
#include "ir/Format.h"

#include <algorithm>
#include <utility>

namespace empcc::frontend {
namespace {

using Role = Symbol::Role;

/// Writes signals over the readings of `Dynamics`. It prefers the sensors, which show the true
/// waveform, to the parameters, which may be estimates.
class ReadingRows {
public:
  ReadingRows(const Board &board, std::span<const int> parameters, int width, const Model &model,
              Context &context)
      : board(board), parameters(parameters), model(model), context(context), width(width),
        firstSensor(board.dynamics.parameters.rows()),
        sensed(sensedSignals(board.sensors, context.firstOf(Role::Previous))) {}

  /// `signal` is an affine row over `System::signalNames`, or over the plant's own signals.
  Vector of(Row signal, Location place) const {
    Vector row(width);
    row.back() = signal.back();
    for (int i = 0; i < count(board.sensors); ++i)
      if (std::ranges::equal(linearPart(signal), linearPart(board.sensors[i].expression))) {
        row[firstSensor + i] = 1;
        row.back() -= board.sensors[i].expression.back();
        return row;
      }
    for (int symbol = 0; symbol + 1 < count(signal); ++symbol)
      if (signal[symbol] != 0)
        addScaled(row, signal[symbol], ofSymbol(symbol, place));
    return row;
  }

private:
  Vector ofSymbol(int symbol, Location place) const {
    Vector row(width);
    const Symbol &read = context.symbols[symbol];
    if (const auto found = sensed.find(symbol); found != sensed.end()) {
      for (const auto &[sensor, transfer] : found->second.bySource)
        row[firstSensor + sensor] = transfer.gain;
      row.back() = found->second.constant;
    } else if (read.role == Role::Output) {
      return of(model.outputs.row(read.index), place);
    } else if (read.role == Role::Input) {
      context.fail(place, "this target reads the input " + quote(read.name) + ", and is not sensed",
                   "sense it in the circuit");
    } else {
      row[std::ranges::find(parameters, symbol) - parameters.begin()] = 1;
    }
    return row;
  }

  const Board &board;
  std::span<const int> parameters;
  const Model &model;
  Context &context;
  int width, firstSensor;
  std::map<int, FilteredSum> sensed;
};

} // namespace

void Safeguards::declare(const syntax::Pace &pace, bool isRamp) {
  const std::string keyword = isRamp ? "'ramp'" : "'integrate'";
  const Value value = evaluate(pace.target, scope);
  requireAffine(value, "a target", context);
  if (isRamp && !pace.time)
    context.fail(pace.location, "a ramp needs its time", "write it like 'ramp vo over 500us;'");
  const double time =
      pace.time ? evaluatePositive(*pace.time, scope, second, "the time of " + keyword) : 0;
  for (int i = 0; i < value.size(); ++i) {
    const std::string name = nameOfEntry(pace.target, value, i, context);
    auto shift = std::ranges::find(shifts, name, &Shift::target);
    if (shift == shifts.end())
      shift = shifts.insert(shift,
                            {name, context.addSymbol("shift(" + name + ")", Role::Reference,
                                                     value.entries[i].dimension, pace.location)});
    if (const syntax::Pace *first =
            std::exchange(isRamp ? shift->ramp : shift->integrator, &pace)) {
      context.error(pace.location, keyword + " is given twice for " + quote(name))
          .note(first->location, "it is first given here")
          .help("remove one of them");
      throw Reported();
    }
    (isRamp ? shift->rampTime : shift->integratorTime) = time;
  }
}

void Safeguards::declareShifts() {
  for (const syntax::Pace &pace : controller.ramps)
    declaredAll &= Context::attempt([&] { declare(pace, true); });
  for (const syntax::Pace &pace : controller.integrators)
    declaredAll &= Context::attempt([&] { declare(pace, false); });
}

int Safeguards::targetOf(const Shift &shift) const {
  const std::vector<Target> &targets = problem.system->targets;
  const auto found = std::ranges::find(targets, shift.target, &Target::name);
  if (found == targets.end())
    context.fail(shift.statement().target.location,
                 quote(shift.target) + " has no target to " + (shift.ramp ? "ramp" : "integrate"),
                 targets.empty() ? "add 'target " + shift.target + " = ...;'"
                                 : "name " + formatNames(namesOf(targets), "or"));
  return static_cast<int>(found - targets.begin());
}

bool Safeguards::findTargets() {
  isValid = declaredAll;
  System &system = *problem.system;
  const int inputs = context.countOf(Role::Input);
  int integrators = 0;
  for (const Shift &shift : shifts)
    isValid &= Context::attempt([&] {
      Target &target = system.targets[targetOf(shift)];
      if (shift.integrator && ++integrators > inputs)
        context.fail(shift.integrator->location,
                     "there are more integrators than the plant's " + formatCount(inputs, "input"),
                     "remove one: each needs an input of its own to bring its error to zero");
      if (shift.ramp && target.value == 0 &&
          maxAbs(linearPart(target.expression).last(system.references.size())) == 0)
        context.fail(shift.ramp->location,
                     "the target of " + quote(target.name) + " is zero, so a ramp has no way to go",
                     "remove the ramp");
      for (const Preview &preview : system.previews)
        if (shift.ramp && preview.of.kind == Variable::Kind::Reference &&
            target.expression[context.firstOf(Role::Reference) + preview.of.index] != 0)
          context.fail(shift.ramp->location, "a ramp cannot follow a reference that has a preview",
                       "remove one of them, and shape the reference itself");
      target.shift = context.symbols[shift.symbol].index;
    });
  return isValid;
}

bool Safeguards::isShift(int symbol) const {
  return std::ranges::count(shifts, symbol, &Shift::symbol) > 0;
}

bool Safeguards::ramps(const Target &target) const {
  return std::ranges::find(shifts, target.name, &Shift::target)->ramp != nullptr;
}

void Safeguards::fixRest() {
  for (Scalar &scalar : context.rest)
    std::erase_if(scalar.terms, [&](const Term &term) { return isShift(term.second); });
}

void Safeguards::readLimit(const syntax::Relation &relation) {
  if (std::ranges::count(relation.comparisons, syntax::Relation::Comparison::EqualTo) > 0)
    context.fail(relation.location, "a limit is an inequality", "use '<=' or '>='");
  for (const Inequality &inequality : readRelation(relation, scope, "a limit", true)) {
    const Location place = inequality.location;
    Vector row = scaled(signalRow(inequality.excess, place, "what is limited", context),
                        inequality.isFloor ? -1 : 1);
    const double bound = 0.0 - std::exchange(row.back(), 0);
    bool moves = false;
    for (const Term &term : inequality.excess.terms) {
      if (term.second == Term::none)
        continue;
      const Symbol &read = context.symbols[term.second];
      if (read.role == Role::Input)
        context.fail(place, "a limit cannot read the input " + quote(read.name),
                     "bound an input with 'constrain'");
      if (isShift(term.second))
        context.fail(place, "a limit cannot move with a ramp or an integrator",
                     "write 'ref(...)' in the limit itself, not in a 'let'");
      moves |= read.role == Role::State || read.role == Role::Output;
    }
    if (!moves)
      context.fail(place, "no input can keep this limit: it reads no state and no output",
                   "the range of a disturbance or a reference belongs in 'domain'");
    const Limit limit{{formatAffine(row, namesOf(context.symbols), 6),
                       unitOf(inequality.excess.dimension), place},
                      row,
                      !inequality.isFloor,
                      bound,
                      inequality.ofMean};
    for (const Limit &other : limits)
      if (other.expression == row && other.upper != limit.upper &&
          (limit.upper ? bound <= other.bound : bound >= other.bound)) {
        context.error(place, "the limits on " + quote(limit.name) + " leave it no room")
            .note(other.location, "the other side is here")
            .help("put the lower limit below the upper");
        throw Reported();
      }
    context.charge(limits.size() * row.size(), place);
    limits.push_back(limit);
  }
}

void Safeguards::readLimits() {
  for (const syntax::Relation &relation : controller.limits)
    Context::attempt([&] { readLimit(relation); });
}

const Limit *Safeguards::limitOn(int symbol) const {
  const auto found = std::ranges::find_if(limits, [&](const Limit &limit) {
    return symbol + 1 < count(limit.expression) && limit.expression[symbol] != 0;
  });
  return found == limits.end() ? nullptr : &*found;
}

void Safeguards::checkAtRest(const Limit &limit) const {
  const System &system = *problem.system;
  const Row values = context.coefficients.nominalValues();
  Vector point = system.model.restState;
  point.insert(point.end(), system.model.restInput.begin(), system.model.restInput.end());
  double mean = 0, extreme = limit.upper ? -INFINITY : INFINITY;
  for (const auto &[mode, share, plantSignals] :
       PeriodMap(system.plant, values, system.period).waveformFrom(point)) {
    Vector signals = toVector(linearPart(plantSignals));
    const Matrix outputs =
        mode == 0 ? system.model.outputs : system.plant.modes[mode].outputs.evaluate(values);
    for (int i = 0; i < outputs.rows(); ++i)
      signals.push_back(dot(outputs.row(i), plantSignals));
    const double value = affineAt(limit.expression, signals);
    mean += share * value;
    extreme = limit.upper ? std::max(extreme, value) : std::min(extreme, value);
  }
  const double reached = limit.ofMean ? mean : extreme;
  if ((limit.upper ? 1 : -1) * (reached - limit.bound) > 1e-9 * std::abs(limit.bound))
    context
        .error(limit.location, "the target itself breaks this limit: at rest " + quote(limit.name) +
                                   (limit.ofMean ? " has a mean of " : " reaches ") +
                                   formatQuantity(reached, limit.unit, 4))
        .note(system.targets[0].location, "the target is here")
        .help("widen the limit, or change the target");
}

void Safeguards::checkAgainstLaw() const {
  const System &system = *problem.system;
  for (const Shift &shift : shifts) {
    const int column = context.countOf(Role::State) + context.countOf(Role::Disturbance) +
                       context.symbols[shift.symbol].index;
    if (maxAbs(problem.program->gradient.column(column)) == 0 &&
        maxAbs(problem.program->limits.column(column)) == 0)
      context
          .error(shift.statement().location,
                 "the law cannot follow this: no cost reads a 'ref(...)' that moves with " +
                     quote(shift.target))
          .help("write the cost with 'ref(" + shift.target + ")' in place of the target's value");
  }
  const bool isFixed = std::ranges::all_of(system.targets, [&](const Target &target) {
    return maxAbs(linearPart(target.expression).last(system.references.size())) == 0;
  });
  for (const Limit &limit : limits)
    if (!system.targets.empty() && isFixed &&
        maxAbs(linearPart(limit.expression).last(system.references.size())) == 0)
      checkAtRest(limit);
}

void Safeguards::addTo(Board &board, std::span<const int> parameters) const {
  const System &system = *problem.system;
  Dynamics &dynamics = board.dynamics;
  dynamics.limits = limits;
  const auto ramps = static_cast<int>(
      std::ranges::count_if(shifts, [](const Shift &shift) { return shift.ramp != nullptr; }));
  const int added = ramps + static_cast<int>(std::ranges::count_if(shifts, [](const Shift &shift) {
                      return shift.integrator != nullptr;
                    }));
  const int sensors = count(board.sensors), firstRamp = dynamics.parameters.rows() + sensors;
  const ReadingRows readings(board, parameters, firstRamp + added + 1, system.model, context);
  std::vector<Matrix *> parameterRows{&dynamics.parameters};
  for (Filter &filter : dynamics.filters)
    filter.input = widened(filter.input, added);
  if (dynamics.recursion) {
    parameterRows.push_back(&dynamics.recursion->parameters);
    dynamics.recursion->next = widened(dynamics.recursion->next, added);
    dynamics.recursion->initial = widened(dynamics.recursion->initial, added);
  }
  for (Matrix *rows : parameterRows)
    *rows = widened(*rows, added);

  for (const Shift &shift : shifts) {
    const int index = targetOf(shift);
    const Target &target = system.targets[index];
    Vector signal = target.expression, goal(signal.size());
    goal.back() = target.value;
    for (int j = context.firstOf(Role::Reference); j + 1 < count(signal); ++j)
      goal[j] -= std::exchange(signal[j], 0);
    const Vector measured = readings.of(signal, shift.statement().location);
    Vector wanted = readings.of(goal, shift.statement().location), moved(wanted.size());
    if (shift.ramp) {
      Vector overParameters(problem.domain.dimension() + 1);
      for (int i = 0; i < count(parameters); ++i)
        overParameters[i] = parameters[i] + 1 < count(goal) ? goal[parameters[i]] : 0;
      overParameters.back() = goal.back();
      const Interval range = rangeOverUnitBox(problem.domain.toScaled(Row(overParameters)));
      const int state = firstRamp + count(dynamics.ramps);
      dynamics.ramps.push_back(
          {{"ramp(" + target.name + ")", target.unit, shift.ramp->location},
           index,
           measured,
           wanted,
           std::max(std::abs(range.lower), std::abs(range.upper)) / shift.rampTime});
      addScaled(moved, -1, wanted);
      std::ranges::fill(wanted, 0);
      wanted[state] = moved[state] = 1;
    }
    if (shift.integrator) {
      moved[firstRamp + ramps + count(dynamics.integrators)] = 1;
      dynamics.integrators.push_back(
          {{"integral(" + target.name + ")", target.unit, shift.integrator->location},
           index,
           difference(wanted, measured),
           shift.integratorTime});
    }
    const auto parameter =
        static_cast<int>(std::ranges::find(parameters, shift.symbol) - parameters.begin());
    for (Matrix *rows : parameterRows)
      rows->setBlock(parameter, 0, Matrix::fromRow(overSources(moved, *rows, sensors)));
  }
}

} // namespace empcc::frontend
