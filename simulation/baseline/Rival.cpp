#include "simulation/baseline/Rival.h"

#include "simulation/Setup.h"
#include "simulation/response/Responses.h"

#include <algorithm>

namespace empcc {
namespace {

/// A sum of signals, each read by one sensor: the board's where it has one, else an ideal one that
/// is appended.
class SensedSum {
public:
  void add(Row expression, Matrix &sensors) {
    constant += expression.back();
    if (maxAbs(linearPart(expression)) == 0)
      return;
    for (int sensor = 0;; ++sensor) {
      if (sensor == sensors.rows())
        sensors.appendRow(expression);
      if (const std::optional<double> gain = proportionOf(expression, sensors.row(sensor))) {
        terms.emplace_back(sensor, *gain);
        constant -= *gain * sensors.row(sensor).back();
        return;
      }
    }
  }

  Vector overSources(int sources) const {
    Vector row(sources + 1);
    for (const auto &[sensor, gain] : terms)
      row[sensor] += gain;
    row.back() = constant;
    return row;
  }

private:
  std::vector<std::pair<int, double>> terms;
  double constant = 0;
};

/// The part of an affine row over the signals that lies in some of its columns.
Vector columnsOf(Row expression, int first, int end) {
  Vector part(expression.size());
  std::copy(expression.begin() + first, expression.begin() + end, part.begin() + first);
  return part;
}

/// Gives `rival`, whose sensors are settled, all states of the program's controller but its
/// integrator of the target, with their ramps and guards. `more` states follow.
void takeSurroundings(const Controller &ours, const Dynamics &dynamics, int more,
                      Controller &rival) {
  const int oldSensors = ours.sensors.rows(), sensors = rival.sensors.rows();
  const int firstIntegrator = ours.dynamics.rows() - count(dynamics.integrators);
  std::vector<int> kept;
  for (int state = 0; state < ours.dynamics.rows(); ++state)
    if (state < firstIntegrator || !dynamics.integrators[state - firstIntegrator].target)
      kept.push_back(state);
  const int sources = sensors + count(kept) + more + 1;
  Matrix old(oldSensors + ours.dynamics.rows() + 1, sources + 1);
  old.setBlock(0, 0, Matrix::identity(oldSensors));
  for (int i = 0; i < count(kept); ++i)
    old(oldSensors + kept[i], sensors + i) = 1;
  old(old.rows() - 1, sources - 1) = 1;
  const auto translated = [&](Row row) {
    return toVector(substitute(Matrix::fromRow(row), old).row(0));
  };

  rival.dynamics = substitute(ours.dynamics.selectRows(kept), old);
  for (Controller::Ramp ramp : ours.ramps) {
    ramp.measured = translated(ramp.measured);
    ramp.goal = translated(ramp.goal);
    rival.ramps.push_back(std::move(ramp));
  }
  for (const Controller::Integral &integral : ours.integrals)
    if (const auto place = std::ranges::find(kept, integral.state); place != kept.end())
      rival.integrals.push_back({static_cast<int>(place - kept.begin()), integral.range});
  for (const Guard &guard : ours.guards)
    rival.guards.push_back({guard.control, guard.upper, translated(guard.bound)});
}

/// A guard that was made for a hold reads the current's valley. Read all the time, it would end
/// pulses far below the limit. So it is made steeper about its zero, which is at the limit, but not
/// so steep that the falling current lifts it over the sawtooth again.
void steepenGuards(const Rival &rival, Controller &controller) {
  constexpr double steepest = 4, shareOfSawtooth = 0.95;
  const int sensors = controller.sensors.rows();
  for (Guard &guard : controller.guards) {
    const Vector read = controller.sensors.transposed() * Row(guard.bound).first(sensors);
    if (const std::optional<double> gain = proportionOf(read, rival.current);
        guard.upper && gain && *gain < 0 && maxAbs(linearPart(guard.bound).subspan(sensors)) == 0)
      guard.bound =
          scaled(guard.bound, std::clamp(shareOfSawtooth / (-*gain * rival.slope), 1.0, steepest));
  }
}

/// Gives the controller a state that follows `input`, and returns it as a row over the sources.
Vector appendLag(Row input, double timeConstant, Controller &controller) {
  Vector state(input.size());
  state[controller.sensors.rows() + controller.dynamics.rows()] = 1;
  controller.dynamics.appendRow(scaled(difference(input, state), 1 / timeConstant));
  return state;
}

} // namespace

std::string_view nameOf(RivalKind kind) {
  return kind == RivalKind::TypeThree ? "type III" : "current mode";
}

bool admitsRivals(const Problem &problem) {
  if (!problem.system)
    return false;
  const Plant &plant = problem.system->plant;
  return plant.continuous && plant.inputs.size() == 1 && plant.switches.size() == 1 &&
         problem.system->targets.size() == 1;
}

RivalController rivalController(const Module &module, const Rival &rival) {
  const Problem &problem = module.problem;
  const Dynamics &dynamics = problem.board->dynamics;
  const Target &target = problem.system->targets.front();
  const SignalLayout layout(*problem.system);
  const Compensator &compensator = rival.compensator;
  const Controller ours = exactController(module);
  const bool readsCurrent = rival.kind == RivalKind::CurrentMode;
  // The demand of current mode sweeps far past its bounds in each period. A lag after those would
  // stretch every pulse, so there it acts on the error and the current instead.
  const bool lagsInputs = readsCurrent && dynamics.lag > 0;
  Controller controller{.sensors = ours.sensors,
                        .onBoard = true,
                        .isRival = true,
                        .holds = false,
                        .lag = lagsInputs ? 0 : dynamics.lag,
                        .latches = readsCurrent};

  SensedSum measured, current;
  measured.add(columnsOf(target.expression, 0, layout.references), controller.sensors);
  measured.add(columnsOf(target.expression, layout.references, layout.size + 1),
               controller.sensors);
  for (int state = 0; state < layout.inputs && readsCurrent; ++state)
    current.add(columnsOf(rival.current, state, state + 1), controller.sensors);
  const int more = (lagsInputs ? 2 : 0) + compensator.stateCount();
  takeSurroundings(ours, dynamics, more, controller);
  if (!rival.isGuarded)
    controller.guards.clear();
  if (dynamics.holds && rival.slope > 0)
    steepenGuards(rival, controller);

  const int sensors = controller.sensors.rows();
  const int sources = sensors + controller.dynamics.rows() + more + 1;
  Vector error = scaled(measured.overSources(sources), -1);
  error.back() += target.value;
  for (const Controller::Ramp &ramp : controller.ramps) {
    error[sensors + ramp.state] += 1;
    addScaled(error, -1, ramp.goal);
  }
  Vector switched = current.overSources(sources);
  if (lagsInputs)
    for (Vector *signal : {&error, &switched})
      *signal = appendLag(*signal, dynamics.lag, controller);

  // The compensator reads [e; its states], and its first state is the integral.
  const int integral = controller.dynamics.rows();
  const Matrix own = Matrix::identity(sources + 1)
                         .block(sensors + integral, 0, compensator.stateCount(), sources + 1);
  Matrix read = Matrix::fromRow(error);
  read.appendRows(own);
  controller.dynamics.appendRows(compensator.dynamics() * read);
  Vector demand = own.transposed() * compensator.output();
  if (readsCurrent)
    addScaled(demand, -1 / rival.slope, switched);

  const Interval bounds = problem.controls.front().bounds;
  const Interval duty{std::max(0.0, bounds.lower), std::min(1.0, bounds.upper)};
  // In current mode the demand falls by this much during a pulse that lasts the whole period.
  const double fall = readsCurrent ? rival.rise / rival.slope : 0;
  // And ripple may take it below 0 while the latch is open, which is no saturation.
  const double dip = readsCurrent ? 1 : 0;
  for (const Guard &guard : controller.guards)
    controller.integrals.push_back(
        {integral, guard.upper ? Interval{-INFINITY, fall} : Interval{-dip, INFINITY},
         difference(demand, guard.bound)});
  // The last is the one from which the search for a steady state takes the integral.
  controller.integrals.push_back({integral, {duty.lower - dip, duty.upper + fall}, demand});
  controller.law = [demand, duty, guards = controller.guards](Row at, std::span<double> controls) {
    double value = std::clamp(affineAt(demand, at), duty.lower, duty.upper);
    for (const Guard &guard : guards)
      value = guard.upper ? std::min(value, affineAt(guard.bound, at))
                          : std::max(value, affineAt(guard.bound, at));
    controls[0] = value;
    return true;
  };
  return {std::move(controller), std::move(demand), duty};
}

ControllerSource rivalSource(const Module &module, const Rival &rival) {
  return sameForEveryRun(rivalController(module, rival).controller);
}

} // namespace empcc
