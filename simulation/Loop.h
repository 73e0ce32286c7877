#pragma once

#include "simulation/Controller.h"
#include "simulation/Flow.h"
#include "simulation/Setup.h"

namespace empcc {

/// The loop at one instant.
struct Snapshot {
  /// In steps from the start of the period.
  double position;
  Row state;
  /// [`System::signalNames`; the watched signals], as affine rows over the state.
  const SparseRows &rows;
  /// Bit j is set while `Plant::switches[j]` is closed.
  int closed = 0;

  double signal(int index) const { return rows.at(index, state); }
};

/// A quantity that moves within a period, as a polynomial in time. Its states are its value and its
/// first `order - 1` derivatives, per step.
struct Channel {
  enum class Kind {
    Disturbance,
    Reference,
    /// A disturbance as it was one of `Plant::deadTimes` ago.
    Delayed,
    /// Added to a sensor, before its lag.
    Noise,
    /// Added to a control on its way to the plant. The controller does not see it.
    Control
  };
  Kind kind = Kind::Disturbance;
  int index = 0, order = 1, deadTime = 0;
};

/// What a run adds to the state of its loop.
struct Extension {
  /// Those of disturbances and references take the place of the values in `Conditions`.
  std::vector<Channel> channels;
  /// Past controls are kept for a dead time this long, in seconds, even if the plant's is shorter.
  double longestDeadTime = 0;
};

/// The true plant and a controller under fixed conditions. Its *state* is
///
///     [plant states; controller states; lagging sensors; controls; past controls; pulses;
///     channels]
///
/// The past controls, latest first, serve dead time, latency and a driver's delay. The pulses are
/// those on their way through the driver when there is no hold.
///
/// For each position of the switches the state obeys a linear equation, which is solved exactly.
/// Ramps and the stops of integrals are applied at each edge and grid point. A discrete plant
/// stands still through the period and steps at its end. Nothing is allocated once every mode in
/// use has been met.
class Loop {
public:
  class Observer {
  public:
    virtual ~Observer() = default;
    /// Called at both ends of each stretch between edges, and at each grid point within.
    virtual void see(const Snapshot &snapshot) = 0;
  };

  struct Sample {
    /// False if an estimator is at a rail.
    bool linear = true;
    /// Whether a guard cuts a control, and whether a ramp is away from its goal.
    bool limited = false, ramping = false;
  };

  Loop(const Setup &setup, Controller &controller, Conditions conditions, Extension extension = {});

  /// Moves `state` between two positions in the period, in steps.
  void advance(std::span<double> state, double from, double to, Observer *observer = nullptr);
  /// Writes the controls that a sample at `position` gives, and lets a processor take its step.
  Sample sample(std::span<double> state, double position, std::span<double> controls,
                Controller::Moment moment = Controller::Moment::Isolated);
  /// Takes a state at the end of a period to the start of the next, which has these controls.
  void beginPeriod(std::span<double> state, Row controls) const;
  /// From just after one sample takes effect to just after the next does.
  Sample runPeriod(std::span<double> state, Observer *observer = nullptr);
  /// The same with the controls held as they are, as duty cycles, and as they always have been.
  void runOpenPeriod(std::span<double> state);
  /// Makes the past controls equal to the present ones.
  void fillPast(std::span<double> state) const;
  /// Brings each ramp within its bounds at once.
  void boundRamps(std::span<double> state);

  /// What a sample at `position` sees. At either end of the period the switches are open.
  Snapshot snapshot(Row state, double position);
  Vector readSources(Row state, double position);
  /// Writes the problem's parameters as the controller takes them to be, or else as they are.
  void readParameters(Row state, double position, std::span<double> parameters);
  /// Those of the last sample.
  Row sampledParameters() const { return parameters; }
  /// der([controller states; lagging sensors]) with the switches open, over the state.
  Matrix controllerDynamics();

  const Setup &setup() const { return *shared; }
  const Controller &controller() const { return *closer; }
  const Conditions &conditions() const { return fixed; }
  const Extension &extension() const { return extra; }
  double samplePosition() const { return closer->holds ? shared->samplePosition : shared->steps; }
  int firstControllerState() const { return shared->layout.inputs; }
  int firstLaggingSensor() const { return firstControllerState() + closer->dynamics.rows(); }
  int firstControl() const { return controlsAt; }
  int controlCount() const { return count(nextControls); }
  int firstPulse() const { return controlsAt + (1 + pastPeriods) * controlCount(); }
  int firstChannel() const { return channelsAt; }
  int stateSize() const { return count(earlier); }

private:
  /// All rows are affine over the state.
  struct Mode {
    SparseRows signals, sources, parameters;
    /// next(plant states), if the plant is discrete.
    Matrix next;
    /// der([controller states; lagging sensors]).
    Matrix controllerRates;
    /// What is measured and the goal of each ramp, then what each integral watches.
    SparseRows stops;
    Flow flow;
    int closed = 0;
  };
  /// Part of a period in one mode.
  struct Stretch {
    int mode = 0;
    double end = 0;
  };
  /// A dead time, as whole periods and the steps that are left.
  struct Lateness {
    int periods = 0;
    double steps = 0;
  };
  /// The board's driver, in steps.
  struct Driver {
    double delay = 0, shortestPulse = 0, longestPulse = 0;
  };
  class Comparison;
  /// In periods: the end of a pulse whose comparator is still high.
  static constexpr double pulseNotEnded = 4;

  Mode &modeAt(int index) { return modes[index] ? *modes[index] : buildMode(index); }
  Mode &buildMode(int index);
  Matrix plantVariables(int periodsAgo, std::optional<int> deadTime) const;
  Matrix plantEquations(int index) const;
  void putChannel(Matrix &rows, int row, Channel::Kind kind, int index, int deadTime = 0) const;

  Stretch heldStretch(Row state, double position) const;
  Stretch comparedStretch(Row state, double position) const;
  Mode &sampledMode(Row state, double position);
  void advanceByDuty(std::span<double> state, double from, double to, Observer *observer);
  void move(Mode &mode, std::span<double> state, double time);
  void moveRamps(const Mode &mode, std::span<double> state, double time) const;
  double addedTo(int control, Row state) const {
    return controlChannels[control] > 0 ? state[controlChannels[control]] : 0;
  }
  void loadSources(const Mode &mode, Row state);
  bool guardActs(Row controls) const;
  /// By so many steps' worth, for the sources that were last loaded.
  void unwind(std::span<double> state, Row controls, double time) const;

  const Setup *shared;
  Controller *closer;
  Conditions fixed;
  Extension extra;
  /// Of `Plant::formulas`.
  Vector formulaValues;
  std::vector<int> laggingSensors;
  /// For each control, the place of its channel in the state, or 0.
  std::vector<int> controlChannels;
  std::vector<Lateness> deadTimes;
  Driver driver;
  int controlsAt = 0, pastPeriods = 0, channelsAt = 0;
  /// Whether ramps or integrals need the grid.
  bool confines = false;
  /// With no hold: whether a guard has ended a pulse since the last sample.
  bool guardEndedPulse = false;
  std::vector<std::optional<Mode>> modes;
  Vector sources, parameters, nextControls, earlier, integralsBefore, demands;
};

} // namespace empcc
