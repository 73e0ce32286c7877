#include "ir/PartFigures.h"
#include "ir/ProblemChecks.h"
#include "ir/Readings.h"

#include <algorithm>

namespace empcc {
namespace {

class BoardVerifier : ProblemChecks {
public:
  using ProblemChecks::ProblemChecks;

  bool run() {
    const Board &board = *problem.board;
    return require(board.supply > 0 && board.supplyTolerance >= 0 && board.supplyTolerance < 1,
                   board.location, "the supply must be positive, with a tolerance below 100 %") &&
           checkSeries(board.resistors, board.location) &&
           checkSeries(board.capacitors, board.location) && checkPins(board) &&
           require(!board.stage || (board.modulator && problem.system &&
                                    !problem.system->plant.netlist.empty()),
                   board.stage.value_or(Location{}),
                   "a stage needs a modulator, and a plant with a netlist") &&
           checkEstimates(board) && checkTiming(board) && checkRecursion(board) &&
           checkTargetElements(board) && checkLimits(board) &&
           std::all_of(board.chosenParts.begin(), board.chosenParts.end(),
                       [&](const Part &part) { return verifyPart(part, diagnostics); });
  }

private:
  static bool areSizes(std::initializer_list<double> values) {
    return std::ranges::all_of(values, [](double x) { return x >= 0 && std::isfinite(x); });
  }

  bool checkScale(const std::optional<Scale> &scale, Location place) {
    return !scale || require(std::isnormal(scale->gain) && std::isfinite(scale->offset), place,
                             "the gain of a pin must be finite and not zero");
  }

  bool checkSeries(Series series, Location place) {
    constexpr int sizes[] = {3, 6, 12, 24, 48, 96, 192};
    return require(std::count(std::begin(sizes), std::end(sizes), series.valuesPerDecade) == 1 &&
                       series.tolerance >= 0 && series.tolerance < 1,
                   place, "a series is one of E3 to E192, with a tolerance below 100 %");
  }

  bool checkPins(const Board &board) {
    const int sensable = problem.system ? count(problem.system->signalNames()) : parameters;
    for (const Sensor &sensor : board.sensors)
      if (!checkScale(sensor.scale, sensor.location) ||
          !require(
              areSizes(
                  {sensor.sourceResistance, sensor.lag, sensor.offsetError, sensor.gainError}) &&
                  sensor.gainError < 1,
              sensor.location,
              "a sensor's source, lag and errors cannot be negative, nor its gain error 100 %") ||
          !require(isAffineRow(sensor.expression, sensable), sensor.location,
                   "a sensor is not an affine row over the signals"))
        return false;
    std::vector<int> driven;
    for (const Drive &drive : board.drives) {
      if (!checkScale(drive.scale, drive.location))
        return false;
      driven.push_back(drive.control);
    }
    std::sort(driven.begin(), driven.end());
    return require(count(driven) == count(problem.controls) &&
                       isAscendingBelow(driven, count(driven)),
                   board.location, "each control needs exactly one drive");
  }

  bool checkEstimates(const Board &board) {
    const auto sources = board.sourceNames(namesOf(problem.controls));
    for (const Filter &filter : board.dynamics.filters)
      if (!require(filter.timeConstant > 0 && isAffineRow(filter.input, count(sources)),
                   filter.location, "a filter needs a positive time constant and a finite input"))
        return false;
    return distinct(sources, board.location, "sensors, filters or held controls") &&
           require(hasShape(board.dynamics.parameters, parameters, count(sources) + 1),
                   board.location, "the board needs a finite row for each parameter");
  }

  bool checkTiming(const Board &board) {
    const Dynamics &dynamics = board.dynamics;
    return require(areSizes({dynamics.lag, dynamics.driverDelay, dynamics.shortestPulse,
                             dynamics.shortestGap}) &&
                       dynamics.latency >= 0,
                   board.location, "a lag, a delay, a pulse or a gap cannot be negative") &&
           require(dynamics.latency == 0 || dynamics.recursion, board.location,
                   "a latency needs a recursion");
  }

  bool checkRecursion(const Board &board) {
    if (!board.dynamics.recursion)
      return true;
    const Recursion &recursion = *board.dynamics.recursion;
    for (const Recursion::Cell &cell : recursion.memory)
      if (!require(areSizes({cell.range.width()}), cell.location,
                   "'" + cell.name + "' needs a finite range"))
        return false;
    const auto sources = recursionSourceNames(problem);
    const int cells = count(recursion.memory), width = count(sources) + 1;
    return distinct(sources, board.location, "sensors, cells or held controls") &&
           require(hasShape(recursion.parameters, parameters, width) &&
                       hasShape(recursion.next, cells, width) &&
                       hasShape(recursion.initial, cells, width),
                   board.location,
                   "the recursion needs a finite row for each parameter, and two for each cell");
  }

  /// `taken` holds the targets of the elements of its kind so far.
  bool checkTarget(int target, Location place, std::vector<int> &taken) {
    taken.push_back(target);
    return require(target >= 0 && target < count(problem.system->targets), place,
                   "there is no such target") &&
           require(std::ranges::count(taken, target) == 1, place,
                   "a target has at most one ramp and one integrator");
  }

  bool checkTargetElements(const Board &board) {
    const Dynamics &dynamics = board.dynamics;
    if (!dynamics.needsSizing())
      return true;
    const auto names = readingNames(problem);
    const int readings = count(names);
    if (!require(problem.system.has_value(), board.location,
                 "a ramp, an integrator or a limit needs a system") ||
        !distinct(names, board.location, "parameters, ramps or integrators"))
      return false;
    std::vector<int> ramped, integrated;
    for (const Ramp &ramp : dynamics.ramps)
      if (!checkTarget(ramp.target, ramp.location, ramped) ||
          !require(ramp.rate > 0 && areSizes({ramp.rate, ramp.lead, ramp.lag}), ramp.location,
                   "a ramp needs a positive rate, and its lead and lag cannot be negative") ||
          !require(isAffineRow(ramp.measured, readings) && isAffineRow(ramp.goal, readings),
                   ramp.location, "a ramp needs finite rows over the readings"))
        return false;
    for (const Integrator &z : dynamics.integrators)
      if ((z.target && !checkTarget(*z.target, z.location, integrated)) ||
          !require(areSizes({z.time, -z.range.lower, z.range.upper}), z.location,
                   "an integrator's time cannot be negative, and its finite range must hold 0") ||
          !require(isAffineRow(z.error, readings) &&
                       (z.ripple.empty() || isAffineRow(z.ripple, readings)),
                   z.location, "an integrator needs a finite row over the readings") ||
          !require(!z.unwinding || (!z.target && isAffineRow(z.unwinding->excess, readings) &&
                                    isAffineRow(z.unwinding->slack, readings) &&
                                    hasShape(Matrix::fromRow(z.unwinding->ofControls), 1,
                                             count(problem.controls))),
                   z.location, "only a trim can unwind, and it needs finite rows for that"))
        return false;
    return true;
  }

  bool checkLimits(const Board &board) {
    for (const Limit &limit : board.dynamics.limits) {
      if (!require(isAffineRow(limit.expression, count(problem.system->signalNames())) &&
                       std::isfinite(limit.bound),
                   limit.location, "a limit needs a finite bound, and a row over the signals"))
        return false;
      for (const Guard &guard : limit.guards)
        if (!require(guard.control >= 0 && guard.control < count(problem.controls) &&
                         isAffineRow(guard.bound, count(readingNames(problem))),
                     limit.location, "a guard needs a control, and a finite row over the readings"))
          return false;
    }
    return true;
  }
};

} // namespace

bool verifyBoard(const Problem &problem, Diagnostics &diagnostics) {
  return BoardVerifier(problem, diagnostics).run();
}

} // namespace empcc
