#pragma once

#include "ir/Module.h"
#include "simulation/Runs.h"

#include <functional>

namespace empcc {

/// Whatever closes the loop: states that move in continuous time, and a law. Its affine rows are
/// over the *sources* [sensors; the controller's states; the controls being held].
/// A copy may be used by one thread at a time.
struct Controller {
  /// Writes the next controls, cut to the guards. Returns false if an estimator is at a rail.
  using Law = std::function<bool(Row sources, std::span<double> controls)>;

  /// Which sample this is: the first or a later one of a run, or one of the period map, which must
  /// depend on the sources alone.
  enum class Moment { First, Later, Isolated };
  /// A processor's period. It also changes the states among the sources, and writes the parameters.
  using Step = std::function<void(Moment, std::span<double> sources, std::span<double> parameters,
                                  std::span<double> controls)>;

  /// A state that moves as `empcc::Ramp` says. Its row of `dynamics` is zero.
  struct Ramp {
    int state = 0;
    Vector measured, goal;
    double rate = 0, lead = 0, lag = 0;
    /// False if it is mirrored.
    bool rises = true;
  };

  /// A state with stops. With no `watched` it is kept within `range`. Otherwise it does not move so
  /// as to take that row, in which its own gain is 1, further out of `range`.
  struct Integral {
    int state = 0;
    Interval range;
    Vector watched = {};
  };

  /// Lowers the state of an integral: at each sample for a period at once, or with no hold all the
  /// time.
  struct Unwinder {
    /// Into `integrals`.
    int integral = 0;
    /// For each second, when these controls have just been chosen.
    std::function<double(Row sources, Row controls)> rate;
  };

  /// A reference that the controller makes itself, such as a target's shift.
  struct Made {
    /// Into `System::references`.
    int reference = 0;
    Vector value;
  };

  /// Affine rows over `System::signalNames`.
  Matrix sensors;
  /// der(states).
  Matrix dynamics;
  Law law;
  /// What the law takes the problem's parameters to be. No rows if they appear nowhere in it.
  Matrix parameters;
  /// In place of `law`. The states then change at the samples alone, ramps and integrals too.
  Step step;
  std::vector<Ramp> ramps;
  std::vector<Integral> integrals;
  std::vector<Unwinder> unwinders;
  /// With bounds over the sources. They only tell when a limit acts: the law applies them.
  std::vector<Guard> guards;
  std::vector<Made> references;

  /// Its first sensors are the board's, with their lag and noise, and it drives the switches
  /// through the board's driver.
  bool onBoard = false;
  /// It is not the program's, so the domain and a scenario's `delay` do not concern it.
  bool isRival = false;
  /// If not, the controls follow the law all the time, der(u) = (law - u) / lag, and a switch is
  /// closed while its control is above a sawtooth from 0 to 1.
  bool holds = true;
  double lag = 0;
  /// With no hold: a switch that has opened stays open until the next period.
  bool latches = false;
  /// The whole periods from a sample until the plant gets its controls.
  int latency = 0;

  /// So many of its first states are the voltages across a circuit's capacitors.
  int capacitors = 0;
  /// Of a circuit whose parts were drawn.
  std::vector<std::pair<std::string, double>> drawnParts;
};

/// Gives a run its controller. Safe to call from any thread.
using ControllerSource = std::function<Controller(const Run &)>;

/// [states; disturbances; references; previous inputs] as they truly are: affine rows over
/// `System::signalNames`. Without delays, these are the problem's parameters.
Matrix trueParameters(const System &system);
/// Whether the plant has dead time or the controller latency.
bool hasDelays(const Problem &problem);

/// The policy behind the board's sensors and estimators, with its ramps, integrators and guards.
Controller exactController(const Module &module);
/// The same as a processor runs it: what `NAME_step` computes.
Controller sampledController(const Module &module);
/// The sampled one if the program has no other, or has `observe`; else the exact one.
Controller programController(const Module &module);

/// The policy, or affine rows over the parameters, with nothing around it and fed with the true
/// parameters. With delays only the recursion can tell those, so it is then kept.
Controller fullStateController(const Module &module);
Controller affineController(const Module &module, const Matrix &laws);

ControllerSource sameForEveryRun(Controller controller);
/// The one that `options` asks for; a circuit has its parts drawn for each random run. Reports an
/// error if the circuit cannot be analysed.
std::optional<ControllerSource> designedController(const Module &module,
                                                   const SimulationOptions &options,
                                                   Diagnostics &diagnostics);

} // namespace empcc
